"""Turns the automatic settings of despeckling into numbers."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from sharpvoxel.compute import resampling
from sharpvoxel.compute.progress import Progress
from sharpvoxel.engine.planes import resolved_slice_axis
from sharpvoxel.errors import InputError
from sharpvoxel.i18n import tr as _
from sharpvoxel.image import Array, Floats, Grid, Image, finite_range
from sharpvoxel.measure.noise import MAD_TO_SIGMA
from sharpvoxel.measure.scan_type import scan_type
from sharpvoxel.methods.despeckling import sector
from sharpvoxel.methods.despeckling.settings import DespeckleSettings

_FEWEST_SLICES_FOR_3D = 8
_TIME_PER_GRAIN = {False: 47.0, True: 10.0}  # 3D averages far more voxels in the same time
_PAPER_TIME = 1.4
_ECHO_SHARE = 0.15


def check_channels(image: Image, _settings: DespeckleSettings) -> Grid:
    if len(image.channels) not in (1, 3):
        raise InputError(
            _(
                "Despeckling takes a grey or an RGB image, and this has {channels} channels. "
                "Use anisotropic diffusion for those."
            ).format(channels=len(image.channels))
        )
    return Grid.of(image)


def cautions(image: Image, _settings: DespeckleSettings) -> list[str]:
    if (scan_type(image).code or image.modality) in ("", "US"):
        return []
    return [_("This is not ultrasound, so anatomy is taken for speckle. Use the adaptive method.")]


def resolve(image: Image, settings: DespeckleSettings, _progress: Progress) -> DespeckleSettings:
    deep = len(image.long_axes) == 3 and min(image.shape) >= _FEWEST_SLICES_FOR_3D
    in_3d = deep and not image.has_thick_slices and settings.slice_axis is None
    settings = settings.with_defaults(three_d=in_3d)
    if not settings.three_d and len(image.shape) == 3 and not (deep or image.has_thick_slices):
        settings = settings.with_defaults(slice_axis=int(np.argmin(image.shape)))
    across = resolved_slice_axis(image, settings.slice_axis, bool(settings.three_d))
    ranges = np.array([finite_range(channel) for channel in image.channels])
    settings = replace(settings, slice_axis=across).with_defaults(
        limits=(ranges[:, 0].min(), ranges[:, 1].max())
    )

    channels = [_middle_slices(channel, across or 0) for channel in image.channels]
    grey = sector.grey_levels(channels)
    settings = settings.with_defaults(surround=sector.surround_level(grey[len(grey) // 2]))
    if settings.sigma is None or settings.time is None:
        mask = sector.echo_mask(grey, channels, settings.surround, settings.limits or ())
        sigma, grain = _speckle(np.ascontiguousarray(np.where(mask, grey, 0)), mask)
        default = _TIME_PER_GRAIN[across is None and len(image.long_axes) == 3] * grain**2
        time = (_PAPER_TIME if settings.preset == "paper" else default) * settings.strength
        settings = settings.with_defaults(sigma=sigma, time=time)
    return settings


def _middle_slices(voxels: Array, axis: int) -> Array:
    stack = np.moveaxis(voxels, axis, 0) if voxels.ndim == 3 else np.atleast_2d(voxels)[np.newaxis]
    return stack[np.unique(len(stack) * np.arange(1, 4) // 4)]


def _speckle(grey: Floats, mask: Array) -> tuple[float, float]:
    """σ, as the spread about a wide blur; and the share of it that a narrow blur leaves.

    Speckle is correlated, so differences of neighbours would miss most of it.
    """
    positions = [np.arange(0.0, size, 1 + size // 160) for size in grey.shape[1:]]

    def blurred(values: Floats, width: float) -> Floats:
        for axis, places in enumerate(positions, start=1):
            values = resampling.resample_axis(values, axis, places, resampling.gaussian(width))
        return values

    inside = blurred(mask.astype(np.float32, order="C"), 3) > 0.97
    if not inside.any():
        return 0.0, 0.0
    wide = blurred(grey, 3)
    # Fluid and shadow hold almost no speckle, and would pass for a clean image.
    darkest, brightest = np.percentile(wide[inside], [1, 99])
    inside &= wide >= darkest + _ECHO_SHARE * (brightest - darkest)
    wide = wide[inside]
    rows, columns = (places.astype(int) for places in positions)
    residues = grey[:, rows][..., columns][inside] - wide, blurred(grey, 1)[inside] - wide
    sigma, coarse = (MAD_TO_SIGMA * float(np.median(np.abs(r - np.median(r)))) for r in residues)
    return (sigma, min(1.0, coarse / sigma)) if sigma > 1e-5 * np.abs(wide).max() else (0.0, 0.0)
