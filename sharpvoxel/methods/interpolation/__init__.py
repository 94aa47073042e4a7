"""Edge-directed interpolation: NEDI, the robust NEDI of Mai et al. 2011, and a fast method."""

from sharpvoxel.engine.method import Method
from sharpvoxel.methods.interpolation.apply import apply
from sharpvoxel.methods.interpolation.resolve import grid, reach, resolve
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
    working_copies=lambda settings: (
        1.5 + 2.5 * settings.three_d + 8 * bool(settings.target_spacing)
    ),
    grid=grid,
)
