"""Turns the automatic settings of diffusion into numbers."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from sharpvoxel.compute.progress import Progress
from sharpvoxel.engine.method import Reach
from sharpvoxel.errors import InputError
from sharpvoxel.i18n import tr as _
from sharpvoxel.image import Grid, Image, finite_range
from sharpvoxel.measure.channel_noise import measure_channels
from sharpvoxel.measure.noise import NoiseReport, measure_noise
from sharpvoxel.methods.diffusion.adaptive import resolve as adaptive
from sharpvoxel.methods.diffusion.settings import DiffusionSettings
from sharpvoxel.methods.diffusion.stencil import AXES_OF_NEIGHBORHOOD

_NEIGHBORS_BY_AXES = {"smoothed": {1: 2, 2: 4, 3: 6}, "gerig": {1: 2, 2: 8, 3: 26}}
_PAPER_KAPPA_PER_SIGMA = 1.75
_PAPER_STEPS = 3
_MOST_BIASED_STEPS = 200


def resolve(image: Image, settings: DiffusionSettings, progress: Progress) -> DiffusionSettings:
    _check(image, settings)
    if settings.method == "adaptive":
        return adaptive.resolve(image, settings, progress)
    settings = _with_neighborhood(image, settings)
    paper = settings.method == "gerig"
    if paper:
        settings = settings.with_defaults(
            conductance="exponential", smoothing=0.0, rician=False, step_size=1.0
        )
    settings = settings.with_defaults(conductance="rational", smoothing=0.6)
    if settings.biased:
        settings = settings.with_defaults(iterations=_MOST_BIASED_STEPS)
    if settings.iterations is not None:
        settings = settings.with_defaults(step_size=1.0)

    open_choices = settings.kappa is None or (settings.iterations is None and not paper)
    tissue_level = -np.inf
    if open_choices or settings.rician is not False or len(image.channels) > 1:
        reports = _noise_reports(image, settings, progress)
        tissue_level = reports[0].tissue_level
        settings = replace(settings, sigma=_sigmas(image, reports))
        settings = settings.with_defaults(rician=all(report.rician for report in reports))

    sigma = settings.channel_sigmas(len(image.channels))[0]
    if settings.kappa is None and not sigma:
        return replace(settings, iterations=0)
    kappa, steps = _PAPER_KAPPA_PER_SIGMA * sigma, float(_PAPER_STEPS)
    if open_choices and sigma and not paper:
        from sharpvoxel.methods.diffusion.tuning import tune

        kappa, steps, step_size = tune(image, settings, tissue_level, progress)
        settings = replace(settings, step_size=step_size)
    return settings.with_defaults(
        kappa=kappa * settings.strength,
        iterations=max(1, round(steps * settings.strength)),
        step_size=1.0,
    )


def _check(image: Image, settings: DiffusionSettings) -> None:
    for name, spec in settings.specs().items():
        if not settings.uses(name) and getattr(settings, name) != spec.default:
            raise InputError(
                _(
                    "The adaptive method has no setting {name!r}. Leave it out, or choose the "
                    "method 'smoothed'."
                ).format(name=name)
            )
    if settings.rician:
        _refuse_negative_values(image)
    _check_sigma_count(image, settings)
    if settings.slice_axis is not None and len(image.shape) < 3:
        raise InputError(
            _("slice_axis needs a 3D image, and this is {shape}. Leave it out.").format(
                shape=image.shape
            )
        )


def _with_neighborhood(image: Image, settings: DiffusionSettings) -> DiffusionSettings:
    axes = max(1, len(image.long_axes))
    if settings.neighbors is None:
        used = 2 if image.has_thick_slices or settings.slice_axis is not None else axes
        settings = replace(settings, neighbors=_NEIGHBORS_BY_AXES[settings.method][used])

    needed = AXES_OF_NEIGHBORHOOD[settings.neighbors or 0]
    if needed > len(image.shape) or (needed == 1 and axes > 1):
        fitting = {1: "2", 2: _("4 or 8"), 3: _("6 or 26, or 4 or 8 for slice by slice")}[axes]
        raise InputError(
            _("{neighbors} neighbours do not fit an image of shape {shape}. Use {fitting}.").format(
                neighbors=settings.neighbors, shape=image.shape, fitting=fitting
            )
        )
    if needed != 2 and settings.slice_axis is not None:
        raise InputError(
            _(
                "A slice axis was given, but {neighbors} neighbours do not work slice by slice. "
                "Use 4 or 8 neighbours, or leave the slice axis automatic."
            ).format(neighbors=settings.neighbors)
        )
    if needed == 2 and len(image.shape) == 3:
        return settings.with_defaults(slice_axis=image.stack_axis)
    return settings


def _check_sigma_count(image: Image, settings: DiffusionSettings) -> None:
    if isinstance(settings.sigma, tuple) and len(settings.sigma) != len(image.channels):
        raise InputError(
            _(
                "sigma has {sigma} values for {channels} channel(s). Give one for each channel, "
                "or a single number."
            ).format(sigma=len(settings.sigma), channels=len(image.channels))
        )


def _refuse_negative_values(image: Image) -> None:
    if any(np.any((channel < 0) & np.isfinite(channel)) for channel in image.channels):
        raise InputError(
            _(
                "Rician bias can only be removed from magnitude MR, and this image has negative "
                "values. Turn Rician bias removal off."
            )
        )


def _noise_reports(
    image: Image, settings: DiffusionSettings, progress: Progress
) -> list[NoiseReport]:
    if settings.sigma is None:
        return list(measure_channels(image, progress.check))
    reports = []
    for channel, sigma in enumerate(settings.channel_sigmas(len(image.channels))):
        progress.check()
        reports.append(measure_noise(image, channel, sigma))
    return reports


def _sigmas(image: Image, reports: list[NoiseReport]) -> float | tuple[float, ...]:
    if len(reports) == 1 or not any(report.sigma for report in reports):
        return reports[0].sigma
    # Channels are weighed by 1 / σ, so a noise-free one among noisy ones needs a stand-in.
    return tuple(
        report.sigma
        or float(np.ptp(finite_range(channel))) / 100
        or max(report.sigma for report in reports)
        for report, channel in zip(reports, image.channels, strict=True)
    )


def cautions(image: Image, _settings: DiffusionSettings) -> list[str]:
    return [_("This is ultrasound. The despeckling method suits it better.")] * (
        image.modality == "US"
    )


def reach(settings: DiffusionSettings, grid: Grid, axis: int) -> Reach:
    """The blur doubles the reach in theory, but carries next to nothing past 3 more voxels."""
    if settings.method == "adaptive":
        return adaptive.reach(settings, axis + 3 - len(grid.shape))
    steps = 0 if axis == settings.slice_axis else settings.iterations or 0
    if settings.biased:  # it stops when the whole image has settled
        return Reach(min(steps, 12), exact=False)
    return Reach(steps + (min(steps, 3) if settings.smoothing else 0))
