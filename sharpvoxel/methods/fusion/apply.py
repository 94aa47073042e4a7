"""Runs fusion with resolved settings."""

from __future__ import annotations

import math
from dataclasses import asdict

import numpy as np

from sharpvoxel.compute.progress import Progress
from sharpvoxel.engine.further_inputs import affine_of
from sharpvoxel.engine.method import Outcome, Reach
from sharpvoxel.i18n import tr as _
from sharpvoxel.image import Grid, Image
from sharpvoxel.methods.fusion import agreement, layout
from sharpvoxel.methods.fusion.settings import FusionSettings

_STILL = 0.06  # the broad disagreement that stacks may have without any motion
_MOST_DISTRUST = 8
_PREVIEW_SIDE = 256  # voxels of the result


def apply(image: Image, settings: FusionSettings, progress: Progress) -> Outcome:
    from sharpvoxel.compute.similar_mean import average_similar
    from sharpvoxel.methods.fusion.solver import Solver
    from sharpvoxel.methods.fusion.stack import Space

    aligned, grid = settings.derived, layout.grid(image, settings)
    space = Space(grid.shape, affine_of(image, grid))
    low, high = aligned.usual_range
    sigma, reports = settings.sigma or 0, aligned.reports

    # Stacks that contradict each other would be sharpened into a cross-hatch.
    distrust = (np.mean([report.broad_disagreement for report in reports]) / _STILL) ** 2
    fineness = min(stack.thickness for stack in aligned.stacks) / space.side
    stiffness = (0.004 + 0.2 * sigma / (high - low)) * fineness**2 * settings.smoothing
    stiffness *= np.clip(distrust, 1, _MOST_DISTRUST)
    solver = Solver(aligned.stacks, space, stiffness, progress)
    cancellable = Progress(lambda *_report: progress.check())  # leaves the bar to the solver
    tolerance = (2 * sigma + 0.015 * (high - low)) * math.sqrt(settings.smoothing)
    for index, steps in enumerate(progress.over((3, 2, 2, 2))):
        if index:
            average_similar(solver.volume, tolerance, progress=cancellable)
        solver.improve(steps, keep_detail=index > 0)
    solver.volume[solver.unseen] = min(low, 0)
    if not aligned.is_signed:
        np.maximum(solver.volume, 0, out=solver.volume)

    facts = {"stacks": [asdict(report) for report in reports]}
    purpose = _("The result is for reformatting and segmenting. Read fine detail in its sources.")
    return Outcome(solver.volume[np.newaxis], facts, (*agreement.remarks(reports), purpose))


def reach(settings: FusionSettings, grid: Grid, axis: int) -> Reach:
    voxels = max(2, 1.5 * float(np.max(settings.thickness or 0)) / (settings.voxel_size or 1))
    step = grid.step[axis]
    return Reach(math.ceil(voxels * step), exact=False, most_shown=math.ceil(_PREVIEW_SIDE * step))
