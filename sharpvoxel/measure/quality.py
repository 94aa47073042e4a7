"""Figures that compare a result with a known truth."""

from __future__ import annotations

import numpy as np

from sharpvoxel.image import Array


def rms_error(image: Array, truth: Array, mask: Array | None = None) -> float:
    error = np.subtract(image, truth, dtype=np.float64)
    return float(np.sqrt(np.mean((error if mask is None else error[mask]) ** 2)))


def psnr(image: Array, truth: Array, peak: float, mask: Array | None = None) -> float:
    """The peak signal-to-noise ratio in dB."""
    error = rms_error(image, truth, mask)
    return float(20 * np.log10(peak / error)) if error else np.inf
