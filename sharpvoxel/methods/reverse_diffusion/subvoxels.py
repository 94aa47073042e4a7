"""Splits the voxels of a volume, and says which axes a subvoxel's neighbours lie along."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from sharpvoxel.compute import resampling
from sharpvoxel.image import Floats
from sharpvoxel.methods.reverse_diffusion.settings import (
    Parts,
)


def neighborhood_axes(shape: tuple[int, ...], parts: Parts) -> list[int]:
    """Two split axes work slice by slice. One needs its neighbours, or nothing would flow."""
    split = [axis for axis in range(3) if parts[axis] > 1]
    axes = split if len(split) == 2 else [a for a in range(3) if shape[a] > 1 or a in split]
    spare = [axis for axis in (2, 1, 0) if axis not in axes]
    return sorted(axes + spare[: max(0, 2 - len(axes))])


def repeated(means: Floats, parts: Parts) -> Floats:
    fine = np.empty(np.multiply(means.shape, parts), np.float32)
    for z, y, x in np.ndindex(parts):
        fine[z :: parts[0], y :: parts[1], x :: parts[2]] = means
    return fine


def upsampled(means: Floats, parts: Parts, kernel: Callable[[int], resampling.Kernel]) -> Floats:
    for axis in (2, 1, 0):
        positions = (np.arange(means.shape[axis] * parts[axis]) + 0.5) / parts[axis] - 0.5
        means = resampling.resample_axis(means, axis, positions, kernel(parts[axis]))
    return means
