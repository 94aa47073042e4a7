"""Anisotropic diffusion: Gerig et al. 1992, and the smoothed form of Catté et al. 1992."""

from sharpvoxel.engine.method import Method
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
    working_copies=lambda settings: 2.2 + 2 * settings.biased,
    couples_channels=True,
)
