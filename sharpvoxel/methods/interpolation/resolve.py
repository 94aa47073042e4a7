"""Turns the automatic settings of edge-directed interpolation into numbers."""

from __future__ import annotations

import math
from dataclasses import replace

from sharpvoxel.compute.progress import Progress
from sharpvoxel.compute.resampling import spline
from sharpvoxel.engine.enlargement import enlarged_grid, factor_grid
from sharpvoxel.engine.method import Reach
from sharpvoxel.engine.settings import per_axis
from sharpvoxel.errors import InputError
from sharpvoxel.i18n import tr as _
from sharpvoxel.image import Grid, Image, finite_range, usual_range
from sharpvoxel.measure.noise import finest_scale_noise
from sharpvoxel.measure.scan_type import scan_type
from sharpvoxel.methods.interpolation.settings import InterpolationSettings

_MOST_DOUBLINGS = 3
_SPECTRAL = "fourier", "blended"


def grid(image: Image, settings: InterpolationSettings) -> Grid:
    if settings.three_d and not settings.uses("three_d"):
        raise InputError(
            _("{method} works slice by slice only. Use the directional method for 3D.").format(
                method=settings.method
            )
        )
    if settings.target_spacing is None:
        return factor_grid(image, settings)
    targets = per_axis("target_spacing", settings.target_spacing, len(image.shape))
    ratios = [side / target for side, target in zip(image.spacing, targets, strict=True)]
    across = settings.with_plane(image).slice_axis
    if across is not None and not isinstance(settings.target_spacing, tuple):
        ratios[across] = 1.0
    if not all(0.5 <= ratios[axis] <= 1024 for axis in image.long_axes):
        sides = ", ".join(f"{side:.3g}" for side in image.spacing)
        raise InputError(
            _(
                "A target spacing of {target_spacing} does not suit voxels of {sides}. It may "
                "be at most twice as coarse, and at most 1024 times as fine. Check its unit."
            ).format(target_spacing=settings.target_spacing, sides=sides)
        )
    return enlarged_grid(image.shape, ratios, image.corner)


def resolve(
    image: Image, settings: InterpolationSettings, _progress: Progress
) -> InterpolationSettings:
    if settings.sigma is None and settings.uses("sigma"):
        settings = replace(settings, sigma=finest_scale_noise(image))
    find_limits = usual_range if settings.method in ("nedi", "rnedi") else finite_range
    return settings.with_plane(image).with_defaults(limits=find_limits(image.channels[0]))


def cautions(image: Image, settings: InterpolationSettings) -> list[str]:
    if settings.method != "fourier":
        return []
    if (kind := scan_type(image)).code not in ("MR", ""):
        text = _("Zero-filling is for MR, and this scan is {type}. Sharp edges may ring.")
        return [text.format(type=kind.title)]
    if settings.three_d and image.has_thick_slices:
        return [
            _(
                "Thick slices are not sampled in k-space, so zero-filling rings across them. "
                "Split them in Partial Volume Tools instead."
            )
        ]
    return []


def doublings(settings: InterpolationSettings, target: Grid) -> dict[int, int]:
    """How often each axis in the plane is doubled, before a spline goes the rest of the way."""
    return {
        axis: min(max(math.ceil(-math.log2(step) - 1e-6), 0), _MOST_DOUBLINGS)
        for axis, step in enumerate(target.step)
        if axis != settings.slice_axis
    }


def reach(settings: InterpolationSettings, target: Grid, axis: int) -> Reach:
    counts = doublings(settings, target)
    own, rounds = counts.get(axis, 0), max(counts.values()) if axis in counts else 0
    voxels = sum((12 if settings.three_d else 9) / 2 ** min(done, own) for done in range(rounds))
    if target.step[axis] * 2**own != 1:
        voxels += spline().radius / 2**own + 1
    if own and settings.method in _SPECTRAL:  # every sample of a line has some say
        return Reach(max(math.ceil(voxels), 16 if settings.three_d else 48), exact=False)
    return Reach(math.ceil(voxels))
