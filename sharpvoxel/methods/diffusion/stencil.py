"""Which voxels exchange intensity, and how fast they may do so."""

from __future__ import annotations

import itertools
from dataclasses import dataclass

import numpy as np

from sharpvoxel.image import Array, Image

AXES_OF_NEIGHBORHOOD = {2: 1, 4: 2, 8: 2, 6: 3, 26: 3}
_WITH_DIAGONALS = (8, 26)


@dataclass(frozen=True)
class Stencil:
    """A neighbourhood on a grid of three axes. Lengths are in units of the smallest side used.

    `links` holds one offset of each opposite pair. `sides` is infinite along unused axes.
    """

    links: Array
    distances: Array
    sides: Array

    @property
    def faces_only(self) -> bool:
        return bool(np.all(np.count_nonzero(self.links, axis=1) == 1))

    def time_step(self, bias: float) -> float:
        """The largest step after which no neighbour outweighs the voxel itself."""
        return float(1 / (1 + bias + 2 * np.sum(self.distances**-2)))


def fold(image: Image) -> tuple[int, int, int]:
    """The image's shape on three axes, with a long axis first for threads to divide."""
    sizes = [image.shape[axis] for axis in image.long_axes] or [1]
    if len(sizes) == 3:
        return sizes[0], sizes[1], sizes[2]
    return (sizes[0] if len(sizes) == 2 else 1), 1, sizes[-1]


def make_stencil(image: Image, neighbors: int | None, slice_axis: int | None) -> Stencil:
    """The stencil for `fold(image)`. No link leaves its slice if `slice_axis` is given."""
    folded_axes = {0: (), 1: (2,), 2: (0, 2), 3: (0, 1, 2)}[len(image.long_axes)]
    sides = np.full(3, np.inf)
    for axis, folded in zip(image.long_axes, folded_axes, strict=True):
        if axis != slice_axis:
            sides[folded] = image.spacing[axis]
    used = np.isfinite(sides)
    sides[used] /= sides.min()
    forward = [
        offset
        for offset in itertools.product(*((-1, 0, 1) if on else (0,) for on in used))
        if offset > (0, 0, 0) and (neighbors in _WITH_DIAGONALS or np.count_nonzero(offset) == 1)
    ]
    links = np.array(forward, dtype=np.int64).reshape(-1, 3)
    return Stencil(links, np.linalg.norm(links[:, used] * sides[used], axis=1), sides)
