"""Scans on other grids that a method takes beside its input: other stacks, or a guide.

They travel inside the input, as `Image.further`, so frames, boxes and previews need not know of
them. A result's grid is still told in the input's voxels.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from sharpvoxel.errors import InputError
from sharpvoxel.i18n import tr as _
from sharpvoxel.image import Array, Derived, Grid, Image


@dataclass(frozen=True)
class FurtherInputs:
    """`name` is stored in scenes and records. `variants` names those that take them, if not all.

    A run needs `result_copies` more results' worth of memory with them, and `own_copies` of each.
    """

    name: str
    label: str
    help: str
    several: bool = False
    required: bool = False
    variants: tuple[str, ...] = ()
    result_copies: float = 0
    own_copies: float = 1

    def serves(self, variant: str) -> bool:
        return not self.variants or variant in self.variants

    def check(self, image: Image) -> None:
        if not image.further:
            if self.required:
                text = _("This method needs more than one scan. {label}: {help}")
                raise InputError(text.format(label=self.label, help=self.help))
            return
        if len(image.further) > 1 and not self.several:
            raise InputError(_("{label}: choose only one scan.").format(label=self.label))
        for scan in (image, *image.further):
            _check_placed_volume(scan)

    def working_voxels(self, image: Image, result_voxels: int) -> float:
        if not image.further:
            return 0
        own = sum(math.prod(scan.shape) for scan in (image, *image.further))
        return self.result_copies * result_voxels + self.own_copies * own


def placed(image: Image, name: str, ijk_to_ras: Array) -> Image:
    """An image of (k, j, i) voxels, with the place that a file or a node gives it."""
    return replace(image, name=name, affine=np.array(ijk_to_ras, float)[:, [2, 1, 0, 3]])


def with_further(image: Image, further: Sequence[Image]) -> Image:
    """All of them must have been `placed`."""
    return replace(image, further=tuple(further))


def affine_of(image: Image, grid: Grid | None = None) -> Array:
    """From the indices of an image, cropped or not, or of a result on `grid`, to millimetres."""
    whole = np.diag([*image.spacing, 1.0]) if image.affine is None else image.affine
    to_whole = np.diag([*(grid.step if grid else (1.0, 1.0, 1.0)), 1.0])
    to_whole[:3, 3] = np.add(image.corner or 0, grid.offset if grid else 0)
    return np.asarray(whole @ to_whole)


def remembered_together(image: Image, name: object, derive: Callable[[], Derived]) -> Derived:
    """`derive()`, made once for this image with these further inputs, where they now lie."""
    scans = image, *image.further
    key = tuple((id(scan.channels[0]), scan.name) for scan in image.further)
    places = b"".join(affine_of(scan).tobytes() for scan in scans)
    # Holding the further inputs keeps their identities from being used again.
    return image.remembered((name, key, places), lambda _image: (derive(), scans))[0]


def _check_placed_volume(scan: Image) -> None:
    if len(scan.channels) > 1:
        text = _("“{name}” has several channels. Choose scans with one value in each voxel.")
    elif scan.is_cine or len(scan.shape) < 3 or min(scan.whole_shape or scan.shape) < 2:
        text = _("“{name}” is not a volume. Choose scans with several slices through space.")
    elif not np.isfinite(affine := affine_of(scan)).all() or np.linalg.cond(affine[:3, :3]) > 1e4:
        text = _("The position of “{name}” is not usable. Correct its header or its transform.")
    else:
        return
    raise InputError(text.format(name=scan.name))
