"""Sees any image as a volume whose first axis crosses its slices."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from sharpvoxel.compute.tiles import as_volume, padded
from sharpvoxel.image import Array, Image

_FEWEST_ROWS = 8
_NEARLY_CUBIC = 1.15


@dataclass(frozen=True)
class Stacking:
    """`order` permutes the axes of `as_volume`. `sides` are in that order, over the smallest.

    The side along an axis of one voxel, along time or along a `slice_axis` is infinite.
    """

    order: tuple[int, ...]
    sides: tuple[float, ...]

    @classmethod
    def of(cls, image: Image, slice_axis: int | None = None) -> Stacking:
        shape = np.array(padded(image.shape, 1))
        slice_axis = 0 if slice_axis is None and image.is_cine else slice_axis
        across = image.stack_axis if shape.min() >= _FEWEST_ROWS else int(shape.argmin())
        if shape.min() >= _FEWEST_ROWS and max(image.spacing) < _NEARLY_CUBIC * min(image.spacing):
            across = 0  # any will do, and this needs no transposed copy
        across = across if slice_axis is None else slice_axis
        order = [across, *(axis for axis in range(3) if axis != across)]
        sides = np.where(shape > 1, padded(image.spacing, 1.0), np.inf)[order]
        if slice_axis is not None:
            sides[0] = np.inf
        smallest = sides.min() if np.isfinite(sides).any() else 1
        return cls(tuple(order), tuple((sides / smallest).tolist()))

    def volume(self, array: Array) -> Array:
        return as_volume(array).transpose(self.order)

    def restored(self, volume: Array, shape: tuple[int, ...]) -> Array:
        """The reverse of `volume`, for an image of this shape."""
        return volume.transpose(np.argsort(self.order)).reshape(shape)

    def place(self, corner: tuple[int, ...]) -> Array:
        return np.take(padded(corner, 0), self.order)
