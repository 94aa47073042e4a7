"""Restoration with Fessler's mixture-site model of partial volume."""

from sharpvoxel.engine.method import Method, Reach
from sharpvoxel.methods.mixture.apply import apply
from sharpvoxel.methods.mixture.resolve import cautions, resolve
from sharpvoxel.methods.mixture.settings import MixtureSettings

METHOD = Method(
    name="mixture",
    command="mixture",
    title="Restore a noisy image of even materials, and map the voxels that mix two",
    suffix="restored",
    settings=MixtureSettings,
    resolve=resolve,
    apply=apply,
    reach=lambda settings, grid, axis: Reach(8, exact=settings.stage == "ml"),
    working_copies=lambda settings: 6.5 + 4 * bool(settings.psf),
    cautions=cautions,
)
