"""Turns the automatic settings of deconvolution into numbers."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from sharpvoxel.compute.progress import Progress
from sharpvoxel.engine.enlargement import split_grid
from sharpvoxel.engine.method import Reach
from sharpvoxel.engine.settings import per_axis
from sharpvoxel.errors import InputError
from sharpvoxel.i18n import tr as _
from sharpvoxel.image import Grid, Image
from sharpvoxel.measure.scan_noise import noise_model
from sharpvoxel.measure.scan_type import scan_type
from sharpvoxel.methods.deconvolution.settings import DeconvolutionSettings

_STEPS = 10
_VOXELS_TO_A_BLUR = 3  # with fewer, the grid is too coarse for what can be recovered
_WIDEST_BLUR = 40  # voxels


def widths(image: Image, settings: DeconvolutionSettings) -> tuple[float, ...]:
    """The blur's FWHM in voxels; 0 along time and along an axis of one voxel."""
    if settings.fwhm is None:
        raise InputError(
            _(
                "Give the scanner's blur, fwhm, in mm. It is never guessed: take it from a point "
                "source or a phantom, reconstructed as this scan was."
            )
        )
    in_voxels = np.divide(per_axis("fwhm", settings.fwhm, len(image.shape)), image.spacing)
    if not 0 < in_voxels.max() <= _WIDEST_BLUR:
        raise InputError(
            _(
                "A blur of {fwhm} does not suit voxels of {sides}. It must be above 0 and at most "
                "{most} voxels. Check its unit and the spacing."
            ).format(
                fwhm=settings.fwhm,
                sides=", ".join(f"{side:.3g}" for side in image.spacing),
                most=_WIDEST_BLUR,
            )
        )
    spatial = [axis for axis in image.long_axes if axis or not image.is_cine]
    return tuple(float(width) * (axis in spatial) for axis, width in enumerate(in_voxels))


def factors(image: Image, settings: DeconvolutionSettings) -> tuple[int, ...]:
    blurs = widths(image, settings)
    if isinstance(settings.factor, tuple):
        return per_axis("factor", settings.factor, len(blurs))
    return tuple((settings.factor or 1 + (b < _VOXELS_TO_A_BLUR)) if b else 1 for b in blurs)


def grid(image: Image, settings: DeconvolutionSettings) -> Grid:
    return split_grid(image.shape, factors(image, settings))


def cautions(image: Image, settings: DeconvolutionSettings) -> list[str]:
    found = [
        _(
            "SUVmax rises, and is no longer comparable with thresholds or with scans that were "
            "not deconvolved in the same way."
        )
    ]
    if (kind := scan_type(image)).code not in ("PT", ""):
        text = _("Deconvolution is for PET and SPECT, and this scan is {type}.")
        found.append(text.format(type=kind.title))
    return found


def resolve(
    image: Image, settings: DeconvolutionSettings, _progress: Progress
) -> DeconvolutionSettings:
    settings = replace(settings, factor=factors(image, settings), derived=widths(image, settings))
    if settings.root_noise is None:
        settings = replace(settings, root_noise=_root_noise(image))
    return settings.with_defaults(iterations=max(1, round(_STEPS * settings.strength)))


def _root_noise(image: Image) -> float:
    """Read in the more active half of the tissue, since that is where lesions are sought."""
    image = image.of_type("PT")
    model, activity = noise_model(image), image.channels[0]
    if not model.sigma:
        return 0.0
    active = np.isfinite(activity) & (activity > 0)
    if (busy := active & (activity >= model.usual_signal)).any():
        active = busy
    if not active.any():
        return 0.0
    return float(np.median(model.map(image)[active] / (2 * np.sqrt(activity[active], dtype=float))))


def reach(settings: DeconvolutionSettings, _grid: Grid, axis: int) -> Reach:
    """What lies further off changes a voxel by under a thousandth."""
    return Reach(math.ceil(settings.derived[axis] * math.sqrt(settings.iterations or 1)) + 3)
