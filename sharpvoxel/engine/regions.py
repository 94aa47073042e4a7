"""Runs a method within a box or a mask."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sharpvoxel.compute.progress import Progress
from sharpvoxel.compute.resampling import resample
from sharpvoxel.engine.method import Method, Outcome
from sharpvoxel.engine.settings import Settings
from sharpvoxel.image import Array, Grid, Image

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


WHOLE = Region()


def result_grid(method: Method[Any], settings: Settings, image: Image, region: Region) -> Grid:
    return method.grid(region.crop(image), settings).within(region.box_in(image))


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
