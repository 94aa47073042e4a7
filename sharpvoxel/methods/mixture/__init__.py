"""Restoration with Fessler's mixture-site model of partial volume."""

from sharpvoxel.methods.method import Method
from sharpvoxel.methods.mixture.apply import apply
from sharpvoxel.methods.mixture.resolve import resolve
from sharpvoxel.methods.mixture.settings import MixtureSettings

METHOD = Method(
    name="mixture",
    command="mixture",
    title="Restore a noisy image of even materials, and map the voxels that mix two",
    suffix="restored",
    settings=MixtureSettings,
    resolve=resolve,
    apply=apply,
    reach=lambda image, settings: 8,
    working_copies=6.5,
    exact=lambda settings: settings.stage == "ml",
)
