"""The function of the Partial Volume Tools module that works on several stacks."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sharpvoxel.compute.progress import Progress
from sharpvoxel.engine.further_inputs import affine_of, with_further
from sharpvoxel.engine.regions import Box, Region, result_grid
from sharpvoxel.errors import InputError
from sharpvoxel.image import Array, Floats, Image
from sharpvoxel.library.calls import Modality, runs, warn
from sharpvoxel.library.images import Given, receive
from sharpvoxel.methods import fusion


class FusedStacks(NamedTuple):
    """The fused `image`, and the `affine` that takes its indices to the stacks' millimetres."""

    image: Floats
    affine: Array


@runs(fusion.METHOD)
def fuse_stacks(
    stacks: Sequence[Any],
    *,
    affines: Sequence[ArrayLike] | None = None,
    box: Sequence[slice] | None = None,
    method: Literal["fusion"] = "fusion",
    modality: Modality | None = None,
    voxel_size: float | None = None,
    extent: Literal["first", "all"] = "first",
    smoothing: float = 1.0,
    reference: int | None = None,
    alignment: Literal["full", "rigid", "none"] = "full",
    match_shading: bool | None = None,
    thickness: float | Sequence[float] | None = None,
    sigma: float | None = None,
) -> Any:
    """Make one isotropic volume from thick stacks of one contrast in different planes.

    The stacks are aligned first. One that cannot be used raises `InputError`, and a doubtful one
    gives a `UserWarning`. Both count the stacks from 1.

    Parameters
    ----------
    stacks
        Two or more SimpleITK images, nibabel images or arrays. The result has the first's axes.
    affines
        For arrays: a 4 × 4 matrix for each, from its indices, in its own order, to millimetres.
    box
        Three slices of the first stack's array, which say where to align and what to make.

    The other keywords are the settings in docs/fusion.md. None means automatic.

    Returns
    -------
    An image of the first stack's kind, or for arrays the named pair (`image`, `affine`).

    Examples
    --------
    >>> import numpy as np
    >>> ball = np.linalg.norm(np.indices((24, 24, 24)) - 11.5, axis=0) < 8
    >>> axial, coronal = ball[::3], ball[:, ::3]
    >>> affines = [np.diag([3, 1, 1, 1]), np.diag([1, 3, 1, 1])]
    >>> fuse_stacks([axial, coronal], affines=affines).image.shape
    (24, 24, 24)
    """
    arguments = locals()
    settings = fusion.METHOD.settings(**{n: arguments[n] for n in fusion.METHOD.settings.specs()})
    if not isinstance(stacks, list | tuple) or len(stacks) < 2:
        raise InputError("Pass a list of two or more stacks.")
    if affines is not None and len(affines) != len(stacks):
        raise InputError(
            f"There are {len(affines)} affines for {len(stacks)} stacks. Give one each."
        )
    given = [receive(stack, None, None) for stack in stacks]
    first, *others = (
        _placed(stack, f"stack {index + 1}", None if affines is None else affines[index])
        for index, stack in enumerate(given)
    )
    image = with_further(first, others)
    fusion.METHOD.check_further(image, settings)
    region = Region(box=None if box is None else _checked_box(box, given[0]))
    outcome = fusion.METHOD.run(region.crop(image), settings, Progress())
    warn(outcome, stacklevel=4)
    grid = result_grid(fusion.METHOD, settings, image, region)
    if affines is None:
        return given[0].like(outcome.channels, grid)
    return FusedStacks(outcome.channels[0], affine_of(image, grid))


def _placed(given: Given, name: str, affine: ArrayLike | None) -> Image:
    image = given.placed(name)
    if len(image.shape) != 3:
        return image  # the method says why it is of no use
    if (affine is None) == (image.affine is None):
        raise InputError(
            "Pass SimpleITK or nibabel images, which know their places, or else arrays with "
            "affines: a 4 × 4 matrix for each, from its indices to millimetres."
        )
    if affine is None:
        return image
    matrix = np.asarray(affine)
    if matrix.shape != (4, 4) or matrix.dtype.kind not in "iuf" or any(matrix[3] != (0, 0, 0, 1)):
        raise InputError(f"The affine of {name} must be 4 × 4 numbers that end in 0, 0, 0, 1.")
    spacing = tuple(np.linalg.norm(matrix[:3, :3], axis=0).tolist())
    return replace(image, spacing=spacing, affine=matrix.astype(float))


def _checked_box(box: Sequence[slice], first: Given) -> Box:
    parts = list(box)[:: -1 if first.axes_reversed else 1]
    if len(parts) == 3 and all(isinstance(part, slice) for part in parts):
        spans = [range(size)[part] for part, size in zip(parts, first.image.shape, strict=True)]
        if all(span and span.step == 1 for span in spans):
            return tuple(slice(span.start, span.stop) for span in spans)
    raise InputError(
        f"box must be three slices that hold voxels of the first stack, not {box!r}. "
        "Write it as numpy.s_[2:20, 40:160, 40:160]."
    )
