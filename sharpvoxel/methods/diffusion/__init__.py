"""Anisotropic diffusion: steered by the measured noise, or after Gerig or Catté (both 1992)."""

from sharpvoxel.engine.method import Method
from sharpvoxel.measure.scan_noise import FEWEST_IN_A_SERIES
from sharpvoxel.methods.diffusion.apply import apply
from sharpvoxel.methods.diffusion.resolve import cautions, reach, resolve
from sharpvoxel.methods.diffusion.settings import DiffusionSettings

METHOD = Method(
    name="diffusion",
    command="denoise",
    title="Remove noise by anisotropic diffusion",
    suffix="denoised",
    settings=DiffusionSettings,
    resolve=resolve,
    apply=apply,
    reach=reach,
    cautions=cautions,
    working_copies=lambda settings: (
        4.6 if settings.method == "adaptive" else 2.2 + 2 * settings.biased
    ),
    couples_channels=True,
    joins_frames=lambda settings, count: (
        settings.method == "adaptive" and count >= FEWEST_IN_A_SERIES
    ),
)
