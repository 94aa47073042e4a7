"""Runs a method over frames in time, within a box or a mask. Panels and files share this."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sharpvoxel.image import Array, Grid, Image
from sharpvoxel.methods.method import Method, Outcome
from sharpvoxel.methods.progress import Progress
from sharpvoxel.methods.resampling import resample
from sharpvoxel.methods.settings import Settings

Box = tuple[slice, ...]


@dataclass(frozen=True)
class Region:
    """A `box` crops the run. A `mask`, on the whole input's grid, limits the change."""

    box: Box | None = None
    mask: Array | None = None

    def box_in(self, image: Image) -> Box:
        return self.box or tuple(slice(0, size) for size in image.shape)

    def facts(self) -> dict[str, Any]:
        """For the provenance record."""
        box = self.box and [[part.start, part.stop] for part in self.box]
        return {"box": box, "masked_voxels": None if self.mask is None else int(self.mask.sum())}

    def crop(self, image: Image) -> Image:
        return image.cropped(self.box_in(image))


def result_grid(method: Method[Any], settings: Settings, image: Image, region: Region) -> Grid:
    return method.grid(region.crop(image), settings).within(region.box_in(image))


def run_frames(
    method: Method[Any],
    settings: Settings,
    frames: Sequence[Image],
    progress: Progress,
    region: Region = Region(),
    leading_frame: int | None = None,
) -> Iterator[Outcome]:
    """Settings are resolved once, on the leading or else the middle frame, so nothing flickers."""
    leader = frames[len(frames) // 2 if leading_frame is None else leading_frame]
    resolved = method.prepare(region.crop(leader), settings, progress)
    for frame in progress.over(frames):
        yield run_within(method, resolved, frame, region, progress)


def run_within(
    method: Method[Any],
    resolved: Sequence[Settings],
    image: Image,
    region: Region,
    progress: Progress,
) -> Outcome:
    """Outside the mask the result is the input, or on a finer grid its bicubic interpolation."""
    part = region.crop(image)
    outcome = method.execute(part, resolved, progress)
    if region.mask is None:
        return outcome
    grid = method.grid(part, resolved[0])
    inside = region.mask[region.box_in(image)][grid.nearest(part.shape)]
    for result, channel in zip(outcome.channels, part.channels, strict=True):
        np.copyto(result, resample(channel, grid), where=~inside)
    return outcome if outcome.labels is None else replace(outcome, labels=outcome.labels & inside)


@dataclass(frozen=True)
class Slab:
    """A part of a result. `exact` is False where the full run may differ visibly."""

    channels: Array
    grid: Grid
    exact: bool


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
    for axis, (part, bound) in enumerate(zip(wanted, region.box_in(image), strict=True)):
        if part.start >= bound.stop or part.stop <= bound.start:
            return None
        reach = method.reach(resolved[0], whole, axis)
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
    around = replace(region, box=tuple(box))
    channels = run_within(method, resolved, image, around, progress).channels
    grid = result_grid(method, resolved[0], image, around)

    kept = []
    for axis, part in enumerate(wanted):
        first, last = np.searchsorted(grid.positions(axis), [part.start - 0.5, part.stop - 0.5])
        first = min(first, grid.shape[axis] - 1)  # a coarser grid may end short of the voxel
        kept.append(slice(int(first), int(max(last, first + 1))))
    channels = channels[(slice(None), *kept)]
    offset = tuple(float(grid.offset[a] + grid.step[a] * part.start) for a, part in enumerate(kept))
    return Slab(channels, Grid(channels.shape[1:], grid.step, offset), exact)
