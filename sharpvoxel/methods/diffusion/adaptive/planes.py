"""Streams a volume through a chain of stages, a strip of one plane at a time, on all cores."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sharpvoxel.compute import threads
from sharpvoxel.compute.lanes import LANES
from sharpvoxel.compute.resampling import mirrored
from sharpvoxel.image import Array, Floats
from sharpvoxel.methods.diffusion.adaptive.plane_kernels import gather
from sharpvoxel.methods.diffusion.adaptive.steering_kernels import SPARE

_STRIP_VOXELS = 24_000  # so that the planes of all stages stay in the cache
_FEWEST_ROWS = 64
_LEAST_SHARED_VOXELS = 8_000  # on smaller planes, threads would only wait for Python


class Stage:
    """Planes that are made when first asked for. Only the last `kept` stay valid."""

    def __init__(self, size: int, kept: int, make: Callable[[int, Floats], None]) -> None:
        self._planes = list(np.zeros((kept, size), np.float32))
        self._held: list[int | None] = [None] * kept
        self._make = make

    def __getitem__(self, z: int) -> Floats:
        slot = z % len(self._planes)
        plane: Floats = self._planes[slot]
        if self._held[slot] != z:
            self._make(z, plane)
            self._held[slot] = z
        return plane


@dataclass(frozen=True)
class Strip:
    """Some `rows` of a volume, with a `margin` around them in which the volume is mirrored."""

    shape: tuple[int, ...]
    rows: slice
    margin: int

    @functools.cached_property
    def row_indices(self) -> Array:
        return self._mirrored(self.rows.start, self.rows.stop, axis=1)

    @functools.cached_property
    def column_indices(self) -> Array:
        spare = -(self.shape[2] + 2 * self.margin) % (2 * LANES)
        return self._mirrored(0, self.shape[2] + spare, axis=2)

    @property
    def pitch(self) -> int:
        return len(self.column_indices)

    @property
    def size(self) -> int:
        """Of a flattened plane. A row is whole pairs of vectors."""
        return len(self.row_indices) * self.pitch + SPARE

    def plane_index(self, z: int) -> int:
        z %= 2 * self.shape[0]
        return min(z, 2 * self.shape[0] - 1 - z)

    def read(self, volume: Floats, z: int, target: Floats) -> None:
        source = volume[self.plane_index(z)]
        gather(source, self.row_indices, self.column_indices, self.margin, target)

    def core(self, plane: Floats) -> Floats:
        rows = plane[: len(self.row_indices) * self.pitch].reshape(-1, self.pitch)
        return rows[self.margin : -self.margin, self.margin : self.margin + self.shape[2]]

    def _mirrored(self, start: int, stop: int, axis: int) -> Array:
        indices = np.arange(start - self.margin, stop + self.margin)
        return mirrored(indices, self.shape[axis], about_the_edge=True)


def for_each_strip(shape: tuple[int, ...], margin: int, work: Callable[[Strip], None]) -> None:
    """Strips start at even rows. With a wide enough margin, the cuts do not show in a result."""
    height, voxels = shape[1], shape[1] * shape[2]
    cores = min(threads.thread_count(), max(1, voxels // _LEAST_SHARED_VOXELS))
    count = cores * math.ceil(voxels / _STRIP_VOXELS / cores)
    count = max(1, min(count, height // _FEWEST_ROWS))
    count -= count % cores if count > cores else 0
    cuts = [*(height * index // count // 2 * 2 for index in range(count)), height]
    threads.run_all(work, [Strip(shape, slice(*cut), margin) for cut in itertools.pairwise(cuts)])
