"""Chooses between working in slices and in 3D, and hands a method one slice at a time."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from sharpvoxel.compute import threads
from sharpvoxel.compute.progress import Progress
from sharpvoxel.errors import InputError
from sharpvoxel.i18n import tr as _
from sharpvoxel.image import Array, Floats, Image

_CACHE_LINE = 16  # float32 values


def resolved_slice_axis(image: Image, slice_axis: int | None, in_3d: bool) -> int | None:
    """The axis that is not crossed, or None where all are."""
    if slice_axis is not None and (in_3d or len(image.shape) < 3):
        raise InputError(
            _(
                "A slice axis is for working through a volume slice by slice. Leave it "
                "automatic for a 2D image and in the 3D mode."
            )
        )
    if len(image.shape) < 3 or (in_3d and len(image.long_axes) == 3):
        return None
    return image.stack_axis if slice_axis is None else slice_axis


def map_slices(
    work: Callable[..., Floats],
    arrays: list[Array],
    slice_axis: int | None,
    shape: tuple[int, ...],
    progress: Progress,
) -> Floats:
    """Call `work` with the matching slices of `arrays`, and stack its results into `shape`.

    With no slice axis it gets the arrays whole. A line becomes a slice of one row.
    """
    if slice_axis is None:
        return work(*map(np.atleast_2d, arrays)).reshape(shape)
    result = np.empty(shape, np.float32)
    count, done = shape[slice_axis], []
    # Along the last axis a lone slice would use a sixteenth of each cache line that it touches.
    together = min(_CACHE_LINE, max(1, count // 8)) if slice_axis == 2 else 1
    stacks = [np.moveaxis(array, slice_axis, 0) for array in (result, *arrays)]

    def do(start: int) -> None:
        target, *sources = (stack[start : start + together] for stack in stacks)
        made = target if together == 1 else np.empty(target.shape, np.float32)
        for index, slices in enumerate(zip(*map(np.ascontiguousarray, sources), strict=True)):
            progress.check()
            made[index] = work(*slices)
        if made is not target:
            target[:] = made
        done.append(len(target))
        progress.advance(sum(done) / count)

    threads.run_all(do, range(0, count, together))
    return result


def plane_sides(image: Image, slice_axis: int | None) -> Array:
    """The voxel's sides on the axes that `map_slices` passes on, in units of the smallest."""
    sides = np.array([side for axis, side in enumerate(image.spacing) if axis != slice_axis])
    return np.asarray(np.resize(sides, max(2, len(sides))) / sides.min())
