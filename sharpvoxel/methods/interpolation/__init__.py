"""Interpolation: NEDI, robust NEDI (Mai et al. 2011), a fast edge-directed one, and Fourier."""

from sharpvoxel.engine.method import Method
from sharpvoxel.methods.interpolation.apply import apply
from sharpvoxel.methods.interpolation.resolve import cautions, grid, reach, resolve
from sharpvoxel.methods.interpolation.settings import InterpolationSettings

METHOD = Method(
    name="interpolation",
    command="interpolate",
    title="Enlarge an image, interpolating along its edges",
    suffix="interpolated",
    settings=InterpolationSettings,
    resolve=resolve,
    apply=apply,
    reach=reach,
    draft_reach=9,  # all that one doubling needs, unless it is by Fourier
    working_copies=lambda settings: (
        1.5
        + (3.5 if settings.method == "blended" else 2.5) * settings.three_d
        + 8 * bool(settings.target_spacing)
    ),
    grid=grid,
    cautions=cautions,
    recommended={"MR": "fourier"},
)
