"""Runs a stencil over a volume in cache-sized tiles, on all cores.

A tile is copied out with a halo and flattened. A neighbour is then a fixed stride away, and a
kernel is a few long loops with no test for the border.
"""

from __future__ import annotations

import itertools
import math
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from sharpvoxel.compute import threads
from sharpvoxel.compute.progress import Progress
from sharpvoxel.image import Array, Floats

Result = TypeVar("Result")

_CORE_VOXELS = 90_000
_ROW_PREFERENCE = 16  # long rows stream from memory; short ones wait on it
_local = threading.local()


@dataclass(frozen=True)
class Tile:
    """`values` is the flattened tile; `box` is where its core lies in the volume."""

    values: Floats
    shape: tuple[int, ...]
    halo: Sequence[int]
    box: tuple[slice, ...]

    @property
    def strides(self) -> Array:
        return strides_of(self.shape)

    def core(self, flat: Array) -> Array:
        inner = (slice(h, n - h) for h, n in zip(self.halo, self.shape, strict=True))
        return flat.reshape(self.shape)[tuple(inner)]

    def planes(self, count: int) -> Floats:
        """Like `scratch`, but each is only one of the tile's planes."""
        return _buffer("planes", count * math.prod(self.shape[1:])).reshape(count, -1)

    def scratch(self, count: int) -> Floats:
        """`count` flat arrays like `values`, holding leftovers. The next call reuses them."""
        return _buffer("scratch", count * self.values.size).reshape(count, -1)


def strides_of(shape: Sequence[int]) -> Array:
    """How far apart neighbours along each axis lie once an array is flattened."""
    return np.array([math.prod(shape[axis + 1 :]) for axis in range(len(shape))], np.int64)


def as_volume(array: Array) -> Array:
    return array.reshape(padded(array.shape, 1))


def padded(values: Sequence[Result], filler: Result) -> tuple[Result, ...]:
    """A value for each of up to three axes, on the axes of `as_volume`."""
    return (filler,) * (3 - len(values)) + tuple(values)


def update_in_tiles(
    volume: Floats,
    halo: Sequence[int],
    work: Callable[[Tile], Result],
    progress: Progress,
    multiples: Sequence[int] = (1, 1, 1),
) -> list[Result]:
    """Call `work` on every tile. It may overwrite `volume[tile.box]`: all tiles see the old values.

    Beyond the border the nearest voxel repeats. Cores are cut at `multiples`, and never by the
    number of threads.
    """
    from sharpvoxel.compute.tile_kernels import gather

    cuts = _cuts(volume.shape, halo, multiples)
    axis = 0 if len(cuts[0]) >= min(len(cuts[1]), 8) else 1
    bands, reach = cuts[axis], halo[axis]

    def layers(array: Floats, start: int, stop: int) -> Floats:
        return array[(slice(None),) * axis + (slice(max(start, 0), stop),)]

    def do_bands(task: tuple[list[slice], Floats, Floats]) -> list[Result]:
        """`before` and `after` are the old layers around these bands, which other threads own."""
        own, before, after = task
        results, layer_size = [], volume.size // volume.shape[axis]
        thickest = max(band.stop - band.start for band in own) + 2 * reach
        room = np.empty(thickest * layer_size, np.float32)  # reused, to spare page faults
        for band in own:
            rest = layers(volume, band.start, min(band.stop + reach, own[-1].stop))
            beyond = layers(after, 0, max(0, band.stop + reach - own[-1].stop))
            old = room[: before.size + rest.size + beyond.size]
            old = old.reshape([-1 if a == axis else n for a, n in enumerate(volume.shape)])
            np.concatenate([before, rest, beyond], axis, out=old)
            top = band.start - before.shape[axis]
            for box in itertools.product(*cuts[:axis], [band], *cuts[axis + 1 :]):
                progress.check()
                shape = tuple(s.stop - s.start + 2 * h for s, h in zip(box, halo, strict=True))
                corner = np.array([s.start for s in box]) - halo
                corner[axis] -= top
                values = _buffer("tile", math.prod(shape))
                gather(old, corner, values.reshape(shape))
                results.append(work(Tile(values, shape, halo, box)))
            before = layers(old, band.stop - reach - top, band.stop - top).copy()
        return results

    tasks = []
    for first, last in threads.split(len(bands), volume.size):
        start, stop = bands[first].start, bands[last - 1].stop
        around = layers(volume, start - reach, start), layers(volume, stop, stop + reach)
        tasks.append((bands[first:last], around[0].copy(), around[1].copy()))
    return list(itertools.chain.from_iterable(threads.run_all(do_bands, tasks)))


def _cuts(shape: Sequence[int], halo: Sequence[int], multiples: Sequence[int]) -> list[list[slice]]:
    """Cut each axis evenly, so that cores are near cubes of the right size, longer along x."""
    sides = np.array(shape, float)
    preference = [1 if halo[0] else 0.25, 1, _ROW_PREFERENCE]
    while sides.prod() > _CORE_VOXELS:
        sides[np.argmax(np.where(sides > 1, sides / preference, 0))] *= 0.9
    cuts = []
    for size, side, multiple in zip(shape, sides, multiples, strict=True):
        units = size // multiple
        count = min(units, math.ceil(size / side - 0.2))
        edges = (units * index // count * multiple for index in range(count + 1))
        cuts.append([slice(*pair) for pair in itertools.pairwise(edges)])
    return cuts


def _buffer(name: str, size: int) -> Floats:
    """Kept by each thread, because fresh pages cost as much as a light stencil."""
    buffer: Floats = getattr(_local, name, np.empty(0, np.float32))
    if buffer.size < size:
        buffer = np.zeros(size, np.float32)
        setattr(_local, name, buffer)
    return buffer[:size]
