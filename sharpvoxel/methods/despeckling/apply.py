"""Runs despeckling with resolved settings."""

from __future__ import annotations

import numpy as np

from sharpvoxel.compute import threads
from sharpvoxel.compute.progress import Progress
from sharpvoxel.engine.method import Outcome
from sharpvoxel.engine.planes import map_slices, plane_sides
from sharpvoxel.i18n import tr as _
from sharpvoxel.image import Array, Floats, Image
from sharpvoxel.methods.despeckling import sector
from sharpvoxel.methods.despeckling.settings import DespeckleSettings

# c1, c2, c3 and l: ours for intensities in units of σ, the paper's for 0 to 255.
_CONSTANTS = {"default": (20.0, 140.0, 6.0, 10.0), "paper": (0.15, 1.4, 0.015, 0.015)}


def apply(image: Image, settings: DespeckleSettings, progress: Progress) -> Outcome:
    from sharpvoxel.methods.despeckling.solver import Solver

    result = threads.float_copy(image)
    low, high = settings.limits or (0, 0)
    unit = (high - low) / 255 if settings.preset == "paper" else settings.sigma
    if not unit or not settings.sigma:
        return Outcome(result, {}, (_("No speckle was found, so nothing was changed."),))
    sides = plane_sides(image, settings.slice_axis)
    whole = settings.slice_axis is None or image.shape[settings.slice_axis] == 1
    report = progress.advance if whole else lambda _: progress.check()

    def change(*channels: Array) -> Floats:
        grey = sector.grey_levels(list(channels))
        mask = sector.echo_mask(grey, list(channels), settings.surround, (low, high))
        changes = np.zeros(grey.shape, np.float32)
        if mask.any():
            box = sector.bounds(mask)
            mask, grey = mask[box], np.where(mask[box], grey[box], np.float32(low))
            solver = Solver((grey - low) / unit, mask, sides, _CONSTANTS[settings.preset])
            solver.diffuse(settings.time or 0, report)
            solver.enhance(settings.enhancement)
            # Another frame may go beyond the limits, which came from one.
            kept = np.clip(
                solver.values * unit + low, np.minimum(low, grey), np.maximum(high, grey)
            )
            changes[box] = (kept - grey) * mask
        return changes

    result += map_slices(change, list(result), settings.slice_axis, image.shape, progress)
    return Outcome(result)
