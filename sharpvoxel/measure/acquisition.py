"""Degrades a known truth as scanners do, so that a method can be scored against it."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from sharpvoxel.compute.slice_profiles import Shape, profile_matrix
from sharpvoxel.image import Array, Floats
from sharpvoxel.measure.phantoms import with_rician_noise


def thick_slices(
    truth: Array, step: float, thickness: float, shape: Shape = "gaussian", axis: int = 0
) -> Floats:
    """Slices every `step` voxels of the truth, from its first face on. Any ratio will do."""
    size = truth.shape[axis]
    return profile_matrix(int(size / step + 1e-6), step, size, thickness, shape).along(truth, axis)


def truncated(truth: Array, factors: Sequence[int], keep_places: bool = False) -> Floats:
    """MR with a smaller matrix: only the lowest frequencies along each axis are measured.

    The new voxels tile the old extent, or with `keep_places` lie on old voxels, from the first.
    """
    from scipy import fft

    scan = np.asarray(truth, np.float32)
    for axis, factor in enumerate(factors):
        if factor == 1:
            continue
        lines = np.moveaxis(scan, axis, -1)
        if keep_places:
            spectrum = fft.dct(lines)
            spectrum[..., lines.shape[-1] // factor :] = 0
            lines = fft.idct(spectrum)[..., ::factor]
        else:
            count = lines.shape[-1] // factor
            lines = fft.idct(fft.dct(lines[..., : count * factor]), n=count) / factor
        scan = np.moveaxis(lines, -1, axis)
    return np.ascontiguousarray(scan, np.float32)


def zero_filled(scan: Array, factors: Sequence[int]) -> Floats:
    """The way back from `truncated` voxels that tile the extent."""
    from scipy import fft

    axes = [axis for axis, factor in enumerate(factors) if factor > 1]
    sizes = [scan.shape[axis] * factors[axis] for axis in axes]
    fine = fft.idctn(fft.dctn(np.asarray(scan, np.float32), axes=axes), s=sizes, axes=axes)
    return np.asarray(fine * np.prod(factors), np.float32)


def with_noise(scan: Array, sigma: float, seed: int = 0, rician: bool = True) -> Floats:
    if rician:
        return with_rician_noise(scan, sigma, seed)
    return np.asarray(scan + np.random.default_rng(seed).normal(0, sigma, scan.shape), np.float32)
