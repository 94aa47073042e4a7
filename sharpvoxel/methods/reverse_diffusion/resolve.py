"""Turns the automatic settings of reverse diffusion into numbers."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from sharpvoxel.compute.progress import Progress
from sharpvoxel.engine.settings import per_axis
from sharpvoxel.i18n import tr as _
from sharpvoxel.image import Grid, Image, finite_range, usual_range
from sharpvoxel.measure.noise import measure_noise
from sharpvoxel.methods.reverse_diffusion.settings import ReverseDiffusionSettings

_ITERATIONS = {"refined": 4, "salvado": 500}
_NOISY_SHARE = 0.045  # about where plain cubic interpolation catches up


def factors(image: Image, settings: ReverseDiffusionSettings) -> tuple[int, ...]:
    """One for each axis. Time, or an axis of one voxel, is split only if it is named."""
    if settings.isotropic:
        finest = min((image.spacing[axis] for axis in image.long_axes), default=1)
        most = int(settings.specs()["factor"].maximum)
        wanted = tuple(min(most, int(side / finest + 0.5)) for side in image.spacing)
    else:
        wanted = per_axis("factor", settings.factor, len(image.shape))
        if isinstance(settings.factor, tuple):
            return wanted
    spatial = [axis for axis in image.long_axes if axis or not image.is_cine]
    return tuple(factor if axis in spatial else 1 for axis, factor in enumerate(wanted))


def grid(image: Image, settings: ReverseDiffusionSettings) -> Grid:
    parts = np.array(factors(image, settings))
    shape, step, offset = parts * image.shape, 1 / parts, 0.5 / parts - 0.5
    return Grid(*(tuple(values.tolist()) for values in (shape, step, offset)))


def cautions(image: Image, settings: ReverseDiffusionSettings) -> list[str]:
    found, parts, across = [], factors(image, settings), image.stack_axis
    if max(parts) == 1:
        found.append(_("No axis is split, so the result is a copy. Choose a factor above 1."))
    if parts[across] > 1 and 0 < image.slice_thickness < 0.98 * image.spacing[across]:
        found.append(
            _(
                "The slices are {slice_thickness:g} mm thick but {spacing:.3g} mm apart. The "
                "method assumes no gap, so distrust detail across the slices."
            ).format(slice_thickness=image.slice_thickness, spacing=image.spacing[across])
        )
    if (settings.noise_share or 0) > _NOISY_SHARE:
        found.append(
            _(
                "The noise is {noise_share:.0%} of the intensity range, and is sharpened along "
                "with the anatomy. Denoise first."
            ).format(noise_share=settings.noise_share)
        )
    return found


def survey(image: Image) -> dict[str, float]:
    return {"noise_share": _noise_share(image, measure_noise(image).sigma)}


def _noise_share(image: Image, sigma: float) -> float:
    span = float(np.ptp(usual_range(image.channels[0])))
    return sigma / span if span else 0.0


def resolve(
    image: Image, settings: ReverseDiffusionSettings, _progress: Progress
) -> ReverseDiffusionSettings:
    settings = replace(settings, factor=factors(image, settings), isotropic=False)
    refined = settings.method == "refined"
    if settings.noise_share is None or (refined and settings.most_overshoot is None):
        sigma = measure_noise(image).sigma
        settings = settings.with_defaults(
            noise_share=_noise_share(image, sigma), most_overshoot=2 * sigma if refined else None
        )
    if refined:
        settings = settings.with_defaults(limits=finite_range(image.channels[0]))
    return settings.with_defaults(iterations=_ITERATIONS[settings.method])
