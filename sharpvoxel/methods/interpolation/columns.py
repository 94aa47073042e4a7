"""A mirrored, flat copy of a volume in which each row holds its even columns and then its odd.

The voxels of one parity are then contiguous, so loops over them vectorise.
"""

from __future__ import annotations

import functools
from collections.abc import Sequence

import numpy as np

from sharpvoxel.compute.jit import kernel
from sharpvoxel.compute.resampling import mirrored
from sharpvoxel.image import Array, Floats


class SplitColumns:
    """For volumes of this `shape`, whose last axis is odd, padded by `pads` along each axis."""

    def __init__(self, shape: Sequence[int], pads: Sequence[int]) -> None:
        self._pads = np.array(pads)
        planes, rows, columns = (
            mirrored(np.arange(-pad, size + pad + (axis == 2)), size)
            for axis, (size, pad) in enumerate(zip(shape, pads, strict=True))
        )
        self._sources = planes, rows, np.concatenate([columns[::2], columns[1::2]])
        self.strides = np.array([len(rows) * len(columns), len(columns)])

    def copy_of(self, volume: Floats) -> Floats:
        copy = np.empty([len(source) for source in self._sources], np.float32)
        pick(volume, *self._sources, copy)
        return copy.ravel()

    def places(self, voxels: Array) -> Array:
        """Where the volume's (z, y, x) lie in the copy."""
        padded = voxels + self._pads
        halves, odd = np.divmod(padded[..., 2], 2)
        return np.asarray(padded[..., :2] @ self.strides + odd * (self.strides[1] // 2) + halves)


split_columns = functools.lru_cache(maxsize=8)(SplitColumns)


@kernel
def pick(volume: Floats, planes: Array, rows: Array, columns: Array, out: Floats) -> None:
    for z in range(len(planes)):
        for y in range(len(rows)):
            source, target = volume[planes[z], rows[y]], out[z, y]
            for x in range(len(columns)):
                target[x] = source[np.uintp(columns[x])]
