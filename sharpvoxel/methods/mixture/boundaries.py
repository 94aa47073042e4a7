"""Maps the boundaries in real tissue, where the model's own mixture sites are nearly everywhere."""

from __future__ import annotations

import numpy as np

from sharpvoxel.compute import resampling
from sharpvoxel.compute.jit import helper, kernel
from sharpvoxel.compute.non_finite import without_holes
from sharpvoxel.compute.progress import Progress
from sharpvoxel.compute.tile_kernels import clear
from sharpvoxel.compute.tiles import Tile, as_volume, update_in_tiles
from sharpvoxel.compute.vector_math import ONE, ZERO, greater, lesser
from sharpvoxel.image import Array, Floats

_BLUR = 0.7  # in the smallest voxel side
_LEAST_BLUR = 1 / 3  # voxels


def boundary_map(
    restored: Floats, axes: list[int], sides: Array, contrast: float, progress: Progress
) -> Array:
    """True where a voxel is the steepest across an edge of at least this contrast.

    `sides` are the voxel's along `axes`, in units of the smallest.
    """
    values, holes = without_holes(restored)
    for axis, width in zip(axes, _BLUR / sides, strict=True):
        if width >= _LEAST_BLUR:
            places = np.arange(values.shape[axis])
            values = resampling.resample_axis(values, axis, places, resampling.gaussian(width))
    volume, linked = as_volume(values), [axis + 3 - values.ndim for axis in axes]
    marked, rates = np.empty(volume.shape, bool), (1 / sides).astype(np.float32)

    def work(tile: Tile) -> None:
        marks, slopes = tile.scratch(2)
        _mark(tile.values, tile.strides[linked], rates, np.float32(contrast), slopes, marks)
        marked[tile.box] = tile.core(marks)

    update_in_tiles(volume, [2 * (axis in linked) for axis in range(3)], work, progress)
    marked = marked.reshape(values.shape)
    return marked if holes is None else marked & ~holes


@helper
def _mark_if_steeper(
    line: Floats, stride: int, rate: np.float32, contrast: np.float32, slopes: Floats, marks: Floats
) -> None:
    """`line` starts two voxels before the first one, along an axis of this `stride`."""
    a, b, c, d, e = line, line[stride:], line[2 * stride :], line[3 * stride :], line[4 * stride :]
    for i in range(len(slopes)):
        sign = ONE if d[i] > b[i] else -ONE
        own, before, after = (d[i] - b[i]) * sign, (c[i] - a[i]) * sign, (e[i] - c[i]) * sign
        rise = greater(d[i] * sign, e[i] * sign) - lesser(a[i] * sign, b[i] * sign)
        mark = ONE if (own >= before) & (own > after) & (rise >= contrast) else ZERO
        marks[i] = mark if own * rate > slopes[i] else marks[i]
        slopes[i] = greater(own * rate, slopes[i])


@kernel
def _mark(
    values: Floats,
    strides: Array,
    rates: Floats,
    contrast: np.float32,
    slopes: Floats,
    marks: Floats,
) -> None:
    """The axis along which a voxel changes fastest decides."""
    margin = 0
    for stride in strides:
        margin += 2 * stride
    clear(slopes)
    clear(marks)
    inner = slopes[margin : len(values) - margin]
    for k in range(len(strides)):
        line = values[margin - 2 * strides[k] :]
        _mark_if_steeper(line, strides[k], rates[k], contrast, inner, marks[margin:])
