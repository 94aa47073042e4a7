"""Turns the automatic settings of mixture-site restoration into numbers."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from sharpvoxel.compute.progress import Progress
from sharpvoxel.errors import InputError
from sharpvoxel.i18n import tr as _
from sharpvoxel.image import Array, Image, usual_range
from sharpvoxel.measure.blocks import tissue_mosaic
from sharpvoxel.measure.noise import finest_scale_noise, measure_noise
from sharpvoxel.measure.scan_noise import noise_model
from sharpvoxel.measure.scan_type import scan_type
from sharpvoxel.methods.mixture.classes import (
    Histogram,
    class_interiors,
    is_piecewise_constant,
    recentred,
)
from sharpvoxel.methods.mixture.lattice import linked_axes
from sharpvoxel.methods.mixture.settings import MOST_CLASSES, TISSUE_PRESETS, MixtureSettings

_SAMPLE_VOXELS = 64_000
# γ for none, one and both mixed; β for one, two diagonal, two adjacent, three and four mixed.
_PRESETS = {
    "piecewise": ((25, 0.5, 0.06), (1.5, 4, 4.5, 4.864, 4)),
    "paper": ((25, 0.15, 0.2), (2.5, 4, 6, 5.985, 4)),
    "mri": ((1, 0.2, 0.03), (0.5, 1.3, 1.5, 1.621, 1.3)),
    "ct": ((1, 0.2, 0.03), (1.5, 4, 4.5, 4.864, 4)),  # dear sites, or streaks would stay as edges
}
_WHITE_PEAK = 1.6  # of a noise spectrum whose mean is 1
_CT_CONTRAST = 50  # HU; fat and muscle differ by about 150, but a soft edge shows only part of it
_CONTRAST_SHARE = 0.12  # of the usual range; grey and white matter differ by more


def resolve(image: Image, settings: MixtureSettings, progress: Progress) -> MixtureSettings:
    _check(image, settings)
    in_3d = len(image.long_axes) == 3 and not image.has_thick_slices
    settings = settings.with_defaults(neighbors=26 if in_3d else 8)
    if settings.sigma is None:
        settings = replace(settings, sigma=_noise_level(image) * settings.strength)
    sigma = settings.sigma or 0.0
    sample = Image(tuple(tissue_mosaic(image, -np.inf, _SAMPLE_VOXELS)[0]), image.spacing)
    if not np.isfinite(sample.channels[0]).any():
        return replace(settings, sigma=0.0, stage="joint")

    voxels, axes = sample.channels[0], linked_axes(sample, settings.neighbors)
    histogram = Histogram(voxels, axes)
    if settings.preset is None or (settings.uses_classes and settings.means is None):
        means = histogram.means(settings.classes, sigma)
        interiors = _interiors(sample, settings, means, progress)
        means = recentred(voxels, interiors, means)
        even = is_piecewise_constant(voxels, interiors, means, axes)
        settings = settings.with_defaults(preset=_preset(image, settings, even))
        if settings.uses_classes:
            settings = settings.with_defaults(means=means)
    if settings.means is not None:
        settings = replace(settings, classes=int(np.size(settings.means)))

    (none, one, both), beta = _PRESETS[settings.preset or ""]
    # Without this easing, edges far above the noise would blur.
    easing = min(1, 8 * sigma / (histogram.span or 1)) ** 2 if settings.preset == "piecewise" else 1
    is_tissue = settings.preset in TISSUE_PRESETS
    if settings.boundary_contrast is None:
        contrast = _boundary_contrast(image, settings) if is_tissue else 0.0
        settings = replace(settings, boundary_contrast=contrast)
    sweeps = 3 if is_tissue else 6  # more only wear away the texture of real tissue
    return settings.with_defaults(
        gamma=(none, one * easing, both * easing), beta=beta, sweeps=sweeps
    )


def cautions(image: Image, _settings: MixtureSettings) -> list[str]:
    if (kind := scan_type(image)).code not in ("PT", "US"):
        return []
    text = _(
        "This scan is {type}, where a blur or speckle wider than a voxel hides which voxels are "
        "mixed. The map will not show true boundaries."
    )
    return [text.format(type=kind.title)]


def _preset(image: Image, settings: MixtureSettings, even: bool) -> str:
    """Heavy streaks make real CT look even, but unlike a drawn phantom's noise they are not white.

    The CT preset is for the map of boundaries, so asking for the model's own sites leaves it out.
    """
    is_ct = scan_type(image).code == "CT" and settings.boundary_contrast != 0
    if is_ct and not (even and noise_model(image).spectrum.max() < _WHITE_PEAK):
        return "ct"
    return "piecewise" if even else "mri"


def _boundary_contrast(image: Image, settings: MixtureSettings) -> float:
    least = _CONTRAST_SHARE * np.ptp(usual_range(image.channels[0]))
    if settings.preset == "ct":  # the share is less only in a CT that was rescaled or has no air
        least = min(_CT_CONTRAST, 2 * least)
    return max(float(least) * settings.strength, settings.sigma or 0)


def _noise_level(image: Image) -> float:
    """The class count hinges on σ. Where noise is white, the quick estimate scatters less."""
    general, white = measure_noise(image).sigma, finest_scale_noise(image)
    return white if abs(white - general) < 0.2 * general else general


def _check(image: Image, settings: MixtureSettings) -> None:
    if settings.means is not None:
        given = np.size(settings.means)
        if given > MOST_CLASSES or settings.classes not in (None, given):
            raise InputError(
                _(
                    "{given} means were given. Give one for each class, and at most {most_classes}."
                ).format(given=given, most_classes=MOST_CLASSES)
            )
    elif settings.classes and (found := _count_values(image.channels[0], settings.classes)):
        raise InputError(
            _(
                "{classes} classes were asked for, but the image has only {found} different "
                "value(s). Ask for fewer, or leave the count automatic."
            ).format(classes=settings.classes, found=found)
        )


def _count_values(voxels: Array, enough: int) -> int:
    """The number of different finite values if it is below `enough`, else 0."""
    for part in (voxels.ravel()[:: voxels.size // 10_000 + 1], voxels):
        if (count := len(np.unique(part[np.isfinite(part)]))) >= enough:
            return 0
    return count


def _interiors(sample: Image, settings: MixtureSettings, means: Array, progress: Progress) -> Array:
    from sharpvoxel.methods.mixture.estimates import Estimates

    estimates = Estimates(sample, settings, progress)
    labels = estimates.lattice.unpack(estimates.labels(means, with_icm=bool(settings.sigma)))
    return class_interiors(labels, linked_axes(sample, settings.neighbors))
