"""Chooses between working in slices and in 3D, and hands a method one slice at a time."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from sharpvoxel.compute import threads
from sharpvoxel.compute.progress import Progress
from sharpvoxel.errors import InputError
from sharpvoxel.i18n import tr as _
from sharpvoxel.image import Array, Floats, Image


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
    done = []

    def do(index: int) -> None:
        progress.check()
        place = (slice(None),) * slice_axis + (index,)
        result[place] = work(*(np.ascontiguousarray(array[place]) for array in arrays))
        done.append(index)
        progress.advance(len(done) / shape[slice_axis])

    threads.run_all(do, range(shape[slice_axis]))
    return result


def plane_sides(image: Image, slice_axis: int | None) -> Array:
    """The voxel's sides on the axes that `map_slices` passes on, in units of the smallest."""
    sides = np.array([side for axis, side in enumerate(image.spacing) if axis != slice_axis])
    return np.asarray(np.resize(sides, max(2, len(sides))) / sides.min())
