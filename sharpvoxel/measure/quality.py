"""Figures that compare a result with a known truth."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from sharpvoxel.image import Array


def rms_error(image: Array, truth: Array, mask: Array | None = None) -> float:
    error = np.subtract(image, truth, dtype=np.float64)
    return float(np.sqrt(np.mean((error if mask is None else error[mask]) ** 2)))


def psnr(image: Array, truth: Array, peak: float, mask: Array | None = None) -> float:
    """The peak signal-to-noise ratio in dB."""
    error = rms_error(image, truth, mask)
    return float(20 * np.log10(peak / error)) if error else np.inf


def ssim(image: Array, truth: Array, peak: float) -> float:
    """The mean structural similarity, over windows of up to 7 voxels a side."""
    from scipy.ndimage import uniform_filter

    sides = [min(7, size - 1 + size % 2) for size in truth.shape]
    x, y = image.astype(float), truth.astype(float)
    mean_x, mean_y = uniform_filter(x, sides), uniform_filter(y, sides)
    unbiased = np.prod(sides) / max(1, np.prod(sides) - 1)
    variances = unbiased * (uniform_filter(x * x + y * y, sides) - mean_x**2 - mean_y**2)
    covariance = unbiased * (uniform_filter(x * y, sides) - mean_x * mean_y)
    c1, c2 = (0.01 * peak) ** 2, (0.03 * peak) ** 2
    likeness = (2 * mean_x * mean_y + c1) * (2 * covariance + c2)
    likeness /= (mean_x**2 + mean_y**2 + c1) * (variances + c2)
    inner = (slice(side // 2, size - side // 2) for side, size in zip(sides, x.shape, strict=True))
    return float(likeness[tuple(inner)].mean())


def site_disagreements(image: Array, truth: Array, span: float) -> float:
    """Salvado's NSD: the share of voxels that are wrong by more than a tenth of the range."""
    return float(np.mean(np.abs(np.subtract(image, truth, dtype=np.float64)) > 0.1 * span))


def edge_strength(image: Array, spacing: Sequence[float]) -> Array:
    """The gradient's magnitude, per unit of `spacing`."""
    values, squares = image.astype(np.float32), np.zeros(image.shape, np.float32)
    with np.errstate(invalid="ignore"):
        for axis in np.flatnonzero(np.array(image.shape) > 1).tolist():
            squares += np.gradient(values, np.float32(spacing[axis]), axis=axis) ** 2
    return np.asarray(np.sqrt(squares, out=squares))
