"""Computes only a part of a result, for a preview."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sharpvoxel.compute.progress import Progress
from sharpvoxel.engine.method import Method
from sharpvoxel.engine.regions import Box, Region, result_grid, run_within
from sharpvoxel.engine.settings import Settings
from sharpvoxel.image import Array, Grid, Image


@dataclass(frozen=True)
class Slab:
    """A part of a result. `exact` is False where the full run may differ visibly.

    A `partial` one holds only the middle of what was wanted.
    """

    channels: Array
    grid: Grid
    exact: bool
    partial: bool = False


def run_slab(
    method: Method[Any],
    resolved: Sequence[Settings],
    image: Image,
    region: Region,
    wanted: Box,
    progress: Progress,
) -> Slab | None:
    """The result over the `wanted` input voxels, computing only those and their margin."""
    box, exact, whole = [], True, result_grid(method, resolved[0], image, region)
    shown, partial = list(wanted), False
    for axis, (part, bound) in enumerate(zip(wanted, region.box_in(image), strict=True)):
        if part.start >= bound.stop or part.stop <= bound.start:
            return None
        reach = method.reach(resolved[0], whole, axis)
        start, stop = max(part.start, bound.start), min(part.stop, bound.stop)
        if reach.most_shown and stop - start > reach.most_shown:
            start = (start + stop - reach.most_shown) // 2
            part = shown[axis] = slice(start, start + reach.most_shown)
            partial = True
        start, stop = (
            max(part.start - reach.voxels, bound.start),
            min(part.stop + reach.voxels, bound.stop),
        )
        # Some methods update voxels by parity, and all treat an axis of one voxel as absent.
        start -= (start - bound.start) % 2
        if stop - start == 1:
            start, stop = (
                (start, stop + 1) if stop < bound.stop else (max(start - 2, bound.start), stop)
            )
        box.append(slice(start, stop))
        exact &= reach.exact or box[-1] == bound
    around, image = replace(region, box=tuple(box)), replace(image, shown=tuple(shown))
    channels = run_within(method, resolved, image, around, progress).channels
    grid = result_grid(method, resolved[0], image, around)

    kept = []
    for axis, part in enumerate(shown):
        first, last = np.searchsorted(grid.positions(axis), [part.start - 0.5, part.stop - 0.5])
        first = min(first, grid.shape[axis] - 1)  # a coarser grid may end short of the voxel
        kept.append(slice(int(first), int(max(last, first + 1))))
    channels = channels[(slice(None), *kept)]
    offset = tuple(float(grid.offset[a] + grid.step[a] * part.start) for a, part in enumerate(kept))
    return Slab(channels, Grid(channels.shape[1:], grid.step, offset), exact, partial)
