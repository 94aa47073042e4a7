"""Anisotropic diffusion: Gerig et al. 1992, and the smoothed form of Catté et al. 1992."""

from sharpvoxel.methods.diffusion.apply import apply
from sharpvoxel.methods.diffusion.resolve import resolve
from sharpvoxel.methods.diffusion.settings import DiffusionSettings
from sharpvoxel.methods.method import Method

METHOD = Method(
    name="diffusion",
    command="denoise",
    title="Remove noise by anisotropic diffusion",
    suffix="denoised",
    settings=DiffusionSettings,
    resolve=resolve,
    apply=apply,
    reach=lambda image, settings: (settings.iterations or 0) * (2 if settings.smoothing else 1),
    working_copies=2.2,
    couples_channels=True,
)
