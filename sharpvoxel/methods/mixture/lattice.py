"""Stores an image as its parity classes, whose sites share no term and so update together.

Each class is a padded, flat row of one array. A neighbour is then a fixed offset away, and a
whole class updates in long loops.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, TypeVar

import numpy as np

from sharpvoxel.compute import threads
from sharpvoxel.compute.progress import Progress
from sharpvoxel.compute.tiles import strides_of
from sharpvoxel.image import Array, Image

Result = TypeVar("Result")


class Sites(NamedTuple):
    """A stretch of one parity class. Opposite neighbours lie at opposite ends of `offsets`."""

    start: int
    stop: int
    offsets: Array


def linked_axes(image: Image, neighbors: int | None) -> list[int]:
    axes = list(image.long_axes)
    if neighbors == 8 and len(axes) == 3:
        axes.remove(image.stack_axis)
    return axes


class Lattice:
    """`steps` are the neighbours along the linked axes, and `weights` one over their distances.

    `cliques` lists each 2 × 2 block of a site as its two adjacent steps and its diagonal one.
    """

    def __init__(self, image: Image, axes: list[int]) -> None:
        self._shape, self._axes = image.shape, axes
        self._parities = list(itertools.product((0, 1), repeat=len(axes)))
        self._padded = [(n + 1) // 2 + 2 if a in axes else n for a, n in enumerate(image.shape)]
        self._size = int(np.prod(self._padded))
        strides = strides_of(self._padded)[axes]
        self._margin = int(strides.sum())

        steps = [step for step in itertools.product((-1, 0, 1), repeat=len(axes)) if any(step)]
        self.steps = np.array(steps, np.int64).reshape(len(steps), len(axes))
        sides = np.take(image.spacing, axes)
        distances = np.linalg.norm(self.steps * sides, axis=1) / min(sides, default=1)
        self.weights = (1 / distances).astype(np.float32)
        cliques = [
            [steps.index(tuple(s * (a == axis) for a, s in enumerate(step))) for axis in moved]
            + [index]
            for index, step in enumerate(steps)
            if len(moved := np.flatnonzero(step)) == 2
        ]
        self.cliques = np.array(cliques, np.int64).reshape(-1, 3)
        self._offsets = []
        for own, parity in enumerate(self._parities):
            shifts, others = np.divmod(self.steps + np.array(parity, np.int64), 2)
            rows = np.array([self._parities.index(tuple(other)) for other in others], np.int64)
            self._offsets.append((rows - own) * self._size + shifts @ strides)

    def pack(self, array: Array, dtype: Any) -> Array:
        """Padding is zero."""
        packed = np.zeros((len(self._parities), *self._padded), dtype)
        for inside, outside in self._pieces():
            packed[inside] = array[outside]
        return packed.ravel()

    def unpack(self, packed: Array) -> Array:
        array = np.empty(self._shape, packed.dtype)
        for inside, outside in self._pieces():
            array[outside] = packed.reshape(-1, *self._padded)[inside]
        return array

    def sweep(self, update: Callable[[Sites], Result], progress: Progress) -> list[Result]:
        """Call `update` on every class in turn, each on all cores."""
        sites = self._size - 2 * self._margin
        spans, results = threads.split(sites, 8 * sites), []
        for own, offsets in enumerate(self._offsets):
            progress.check()
            first = own * self._size + self._margin
            tasks = [Sites(first + a, first + b, offsets) for a, b in spans]
            results += threads.run_all(update, tasks)
        return results

    def _pieces(self) -> Iterator[tuple[tuple[Any, ...], tuple[slice, ...]]]:
        for own, parity in enumerate(self._parities):
            inside, outside = [slice(None)] * len(self._shape), [slice(None)] * len(self._shape)
            for axis, first in zip(self._axes, parity, strict=True):
                inside[axis] = slice(1, 1 + (self._shape[axis] + 1 - first) // 2)
                outside[axis] = slice(first, None, 2)
            yield (own, *inside), tuple(outside)
