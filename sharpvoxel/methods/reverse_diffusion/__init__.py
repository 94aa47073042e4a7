"""Reverse diffusion: Salvado, Hillenbrand and Wilson 2006, and a refined form for real scans."""

from sharpvoxel.engine.method import Method
from sharpvoxel.methods.reverse_diffusion.apply import apply
from sharpvoxel.methods.reverse_diffusion.guided import with_guide
from sharpvoxel.methods.reverse_diffusion.resolve import (
    cautions,
    draft,
    grid,
    reach,
    resolve,
    survey,
)
from sharpvoxel.methods.reverse_diffusion.settings import ReverseDiffusionSettings

_UNGUIDED = Method(
    name="reverse_diffusion",
    command="partial-volume",
    title="Split voxels and sharpen their boundaries, keeping each voxel's mean",
    suffix="upsampled",
    settings=ReverseDiffusionSettings,
    resolve=resolve,
    apply=apply,
    reach=reach,
    draft_reach=0,
    draft_settings=draft,
    working_copies=lambda settings: 3.5 if settings.slice_thickness else 3,
    grid=grid,
    cautions=cautions,
    survey=survey,
)
METHOD = with_guide(_UNGUIDED)
