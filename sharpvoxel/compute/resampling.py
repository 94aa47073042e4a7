"""Linear resampling onto a grid, one axis at a time."""

from __future__ import annotations

import functools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sharpvoxel.compute.banded import Banded
from sharpvoxel.compute.non_finite import restore_holes, without_holes
from sharpvoxel.image import Array, Floats, Grid


@dataclass(frozen=True)
class Kernel:
    """A sample's weight by its distance, which is 0 from `radius` on.

    One that `interpolates` leaves an axis alone if no sample on it moves.
    """

    radius: int
    weight: Callable[[Array], Array]
    interpolates: bool = True


def _keys(distance: Array) -> Array:
    near, far = (
        (1.5 * distance - 2.5) * distance**2 + 1,
        -0.5 * (distance - 1) * (distance - 2) ** 2,
    )
    return np.where(distance < 1, near, np.where(distance < 2, far, 0))


def _b_spline(position: Array) -> Array:
    distance = np.abs(position)
    return np.asarray((np.maximum(2 - distance, 0) ** 3 - 4 * np.maximum(1 - distance, 0) ** 3) / 6)


@functools.cache
def spline(subvoxels: int = 1) -> Kernel:
    """The cubic spline whose mean over a voxel's `subvoxels` is that voxel's value.

    It is cut off where its tail is below 0.2 %, so that a preview needs only a narrow margin.
    """
    knots = np.arange(-20, 21)
    phases = (np.arange(subvoxels) + 0.5) / subvoxels - 0.5
    means = _b_spline(knots[:, None, None] - knots[:, None] + phases).mean(axis=2)
    coefficients = np.linalg.solve(means, knots == 0)
    return Kernel(6, lambda distance: _b_spline(distance[..., None] - knots) @ coefficients)


@functools.cache
def gaussian(width: float) -> Kernel:
    return Kernel(int(3 * width + 1), lambda d: np.exp(-0.5 * (d / width) ** 2), interpolates=False)


LINEAR = Kernel(1, lambda distance: np.maximum(1 - distance, 0))
CUBIC = Kernel(2, _keys)


def resample(array: Array, grid: Grid, kernel: Kernel = CUBIC) -> Floats:
    """Any array on `grid`, in a new array. NaN and infinity stay where they are."""
    values, holes = without_holes(array)
    for axis in reversed(range(array.ndim)):
        values = resample_axis(values, axis, grid.positions(axis), kernel)
    result = values.copy() if np.may_share_memory(values, array) else values
    restore_holes(result, array, holes, grid)
    return result


def resample_axis(values: Floats, axis: int, positions: Array, kernel: Kernel) -> Floats:
    """Finite, contiguous `values` at `positions` along one axis; the same array if none moves."""
    size = values.shape[axis]
    unmoved = len(positions) == size and np.abs(positions - np.arange(size)).max() < 1e-6
    if unmoved and kernel.interpolates:
        return values
    return resampling_matrix(size, positions, kernel).along(values, axis)


def resampling_matrix(size: int, positions: Array, kernel: Kernel) -> Banded:
    return _matrix(size, positions.astype(float).tobytes(), kernel)


@functools.lru_cache(maxsize=32)
def _matrix(size: int, position_bytes: bytes, kernel: Kernel) -> Banded:
    """Cached, because every slice of a volume needs the same."""
    positions = np.frombuffer(position_bytes)
    below = np.floor(positions + 1e-9)
    reach = np.arange(1 - kernel.radius, 1 + kernel.radius)
    phases, phase_of = np.unique(np.round(positions - below, 9), return_inverse=True)
    weights = kernel.weight(np.abs(reach - phases[:, None]))
    weights[np.abs(weights) < 1e-9] = 0
    weights = (weights / weights.sum(axis=1, keepdims=True)).astype(np.float32)[phase_of]
    taps = below.astype(np.int64)[:, None] + reach
    return Banded(mirrored(taps, size, about_the_edge=bool(positions[0] < -1e-6)), weights, size)


def mirrored(indices: Array, size: int, about_the_edge: bool = False) -> Array:
    """Fold indices into an axis. Split voxels reach its outer edge, others only its last sample."""
    period = max(1, 2 * (size - 1 + about_the_edge))
    indices = indices % period
    return np.where(indices < size, indices, period - about_the_edge - indices)
