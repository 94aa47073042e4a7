"""Turns the automatic settings of reverse diffusion into numbers."""

from __future__ import annotations

from dataclasses import replace

from sharpvoxel.compute.progress import Progress
from sharpvoxel.compute.slice_profiles import noise_ridge
from sharpvoxel.compute.tiles import padded
from sharpvoxel.engine.enlargement import split_grid
from sharpvoxel.engine.method import Reach
from sharpvoxel.engine.settings import per_axis
from sharpvoxel.i18n import tr as _
from sharpvoxel.image import Grid, Image, finite_range, usual_range
from sharpvoxel.measure.noise import measure_noise
from sharpvoxel.measure.scan_noise import noise_model
from sharpvoxel.measure.scan_type import scan_type
from sharpvoxel.methods.reverse_diffusion import thickness
from sharpvoxel.methods.reverse_diffusion.settings import MOST_FACTOR, ReverseDiffusionSettings
from sharpvoxel.methods.reverse_diffusion.subvoxels import neighborhood_axes

_SOFT_TISSUE_WINDOW = 400  # HU
_MOST_PARTS = 3
_REACH = 7
_NOISY_SHARE = 0.045  # about where plain cubic interpolation catches up


def factors(image: Image, settings: ReverseDiffusionSettings) -> tuple[int, ...]:
    """One for each axis. Time, or an axis of one voxel, is split only if it is named."""
    if settings.isotropic:
        finest = min((image.spacing[axis] for axis in image.long_axes), default=1)
        wanted = tuple(min(MOST_FACTOR, int(side / finest + 0.5)) for side in image.spacing)
    else:
        wanted = per_axis("factor", settings.factor, len(image.shape))
        if isinstance(settings.factor, tuple):
            return wanted
    spatial = [axis for axis in image.long_axes if axis or not image.is_cine]
    return tuple(factor if axis in spatial else 1 for axis, factor in enumerate(wanted))


def grid(image: Image, settings: ReverseDiffusionSettings) -> Grid:
    thickness.check(image, settings)
    return split_grid(image.shape, factors(image, settings))


def cautions(image: Image, settings: ReverseDiffusionSettings) -> list[str]:
    parts = factors(image, settings)
    found = thickness.cautions(image, settings) if parts[image.stack_axis] > 1 else []
    if max(parts) == 1:
        found.append(_("No axis is split, so the result is a copy. Choose a factor above 1."))
    if (settings.noise_share or 0) > _NOISY_SHARE:
        found.append(
            _(
                "The noise is {noise_share:.0%} of the usual display range, and is sharpened along "
                "with the anatomy. Denoise first."
            ).format(noise_share=settings.noise_share)
        )
    return found


def survey(image: Image) -> dict[str, float]:
    return {"noise_share": _noise_share(image)}


def _noise_share(image: Image) -> float:
    """The noise of CT and PET is correlated, so the plain estimate reads it low.

    Inferring any type but CT would take a tenth of a small run, for no more than a warning.
    """
    low, high = usual_range(image.channels[0])
    kind, span = scan_type(image).code if image.modality or low < 0 else "", high - low
    sigma = noise_model(image).sigma if kind in ("CT", "PT") else measure_noise(image).sigma
    span = min(span, _SOFT_TISSUE_WINDOW) if kind == "CT" else span
    return sigma / span if span else 0.0


def resolve(
    image: Image, settings: ReverseDiffusionSettings, _progress: Progress
) -> ReverseDiffusionSettings:
    parts = factors(image, settings)
    settings = replace(settings, factor=parts, isotropic=False)
    if settings.noise_share is None:
        settings = replace(settings, noise_share=_noise_share(image))
    if settings.method == "salvado":
        return settings.with_defaults(iterations=500)

    if settings.most_overshoot is None:
        settings = replace(settings, most_overshoot=2 * measure_noise(image).sigma)
    if settings.slice_thickness is None:
        settings = replace(settings, slice_thickness=thickness.from_header(image))
    if settings.damping is None and thickness.modelled_share(image, settings):
        ridge = noise_ridge(image.channels[0], measure_noise(image).sigma, image.stack_axis)
        settings = replace(settings, damping=ridge)
    # At other factors the quick rounds cost over 0.1 dB.
    settings = settings.with_defaults(quick=parts == (2, 2, 2))
    return settings.with_defaults(
        iterations=2 if settings.quick else 4,
        most_parts=_MOST_PARTS,
        limits=finite_range(image.channels[0]),
    )


def reach(settings: ReverseDiffusionSettings, target: Grid, axis: int) -> Reach:
    z, y, x = padded([round(1 / step) for step in target.step], 1)
    linked = neighborhood_axes(padded(target.shape, 1), (z, y, x))
    if axis + 3 - len(target.shape) not in linked:
        return Reach(0)
    # Undoing an overlap reads further, both before and after the rounds.
    further = _REACH if settings.damping and target.step[axis] < 1 else 0
    return Reach(_REACH + further, exact=settings.method == "refined")


def draft(settings: ReverseDiffusionSettings) -> ReverseDiffusionSettings:
    most = 1 if settings.method == "refined" else 8
    return replace(settings, iterations=min(most, settings.iterations or 0))
