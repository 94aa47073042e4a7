"""Scores fusion on real stacks, by how well it predicts one that it was not given."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from sharpvoxel.compute import resampling
from sharpvoxel.compute.progress import Progress
from sharpvoxel.engine.further_inputs import affine_of, with_further
from sharpvoxel.image import Floats, Image
from sharpvoxel.methods.fusion import METHOD, layout
from sharpvoxel.methods.fusion.alignment import align
from sharpvoxel.methods.fusion.projection import Profile, Projector
from sharpvoxel.methods.fusion.rigid import Focus
from sharpvoxel.methods.fusion.settings import FusionSettings
from sharpvoxel.methods.fusion.stack import Space


def errors_without(
    image: Image, settings: FusionSettings, left_out: int, progress: Progress
) -> tuple[float, float]:
    """The RMS errors of the first stack's cubic spline, and of the other stacks fused.

    `left_out` counts from 0, and is neither the first stack nor the reference.
    """
    thicknesses = list(layout.thicknesses(image, settings))
    others = list(image.further)
    scan, thickness = others.pop(left_out - 1), thicknesses.pop(left_out)
    reference = settings.reference and settings.reference - (settings.reference > left_out)
    fewer = with_further(image, others)
    settings = replace(settings, thickness=tuple(thicknesses), reference=reference, extent="first")
    grid, errors = METHOD.grid(fewer, settings), []
    for is_fused in progress.over((True, False)):
        if is_fused:
            outcome = METHOD.run(fewer, settings, progress)
            volume, settings = (
                outcome.channels[0],
                settings.from_keywords(outcome.settings.keywords()),
            )
        else:
            volume = resampling.resample(image.channels[0], grid, resampling.spline())
        sides = np.multiply(grid.step, image.spacing).tolist()
        candidate = Image((volume,), tuple(sides), affine=affine_of(image, grid), further=(scan,))
        fitting = replace(settings, reference=1, thickness=(max(sides), thickness))
        errors.append(_error(candidate, fitting, progress))
    return errors[1], errors[0]


def _error(candidate: Image, settings: FusionSettings, progress: Progress) -> float:
    """The stack is aligned to each candidate afresh, so that neither is favoured."""
    stack = align(candidate, settings, progress).stacks[1]
    space = Space(candidate.shape, affine_of(candidate))
    volume: Floats = candidate.channels[0]
    projector = Projector(stack, space, Profile.of_slice(stack.thickness), progress)
    difference = projector.project(volume) - stack.values()
    focus = Focus.of(stack.places[:, space.holds(stack.places)], whole=False)
    weights = stack.at_pixels(focus.weights(stack.places)) * np.isfinite(difference)
    weights *= space.holds(stack.at_pixels(stack.places)) * (
        1 if stack.known is None else stack.known
    )
    return math.sqrt(np.average(np.square(np.nan_to_num(difference)), weights=weights))
