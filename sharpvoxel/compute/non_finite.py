"""Lets a method that knows nothing of NaN and infinity work around them."""

from __future__ import annotations

import numpy as np

from sharpvoxel.image import Array, Floats, Grid


def without_holes(array: Array) -> tuple[Floats, Array | None]:
    """A float32 array with each hole set to its nearest finite voxel, and the holes, if any.

    The array may be the input itself, so it must only be read.
    """
    values = np.ascontiguousarray(array, np.float32)
    if array.dtype.kind != "f" or np.isfinite([values.min(), values.max()]).all():
        return _as_writable(values), None
    from scipy import ndimage

    holes = ~np.isfinite(values)
    if holes.all():
        return np.zeros_like(values), holes
    nearest = ndimage.distance_transform_edt(holes, return_distances=False, return_indices=True)
    return values[tuple(nearest)], holes


def restore_holes(result: Floats, original: Array, holes: Array | None, grid: Grid) -> None:
    """Put each hole back in the result voxels whose centres lie strictly inside it.

    A voxel midway between two is a hole only if both are.
    """
    if holes is None:
        return
    covered, nearest = holes, []
    for axis, size in enumerate(holes.shape):
        below, above = (
            np.clip(np.floor(grid.positions(axis) + 0.5 + slack), 0, size - 1).astype(int)
            for slack in (-1e-6, 1e-6)
        )
        covered = covered.take(below, axis) & covered.take(above, axis)
        nearest.append(below)
    where = np.nonzero(covered)
    result[where] = original[tuple(near[at] for near, at in zip(nearest, where, strict=True))]


def _as_writable(values: Floats) -> Floats:
    # Numba would compile every kernel again for a read-only array.
    return values if values.flags.writeable else values.copy()
