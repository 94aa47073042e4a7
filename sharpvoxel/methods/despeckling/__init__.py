"""Ultrasound despeckling: the edge-enhanced anisotropic diffusion of Fu, Ruan, Wang and Li 2004."""

from sharpvoxel.engine.method import Method, Reach
from sharpvoxel.methods.despeckling.apply import apply
from sharpvoxel.methods.despeckling.resolve import cautions, check_channels, resolve
from sharpvoxel.methods.despeckling.settings import DespeckleSettings

METHOD = Method(
    name="despeckling",
    command="despeckle",
    title="Remove speckle from an ultrasound image",
    suffix="despeckled",
    settings=DespeckleSettings,
    resolve=resolve,
    apply=apply,
    reach=lambda settings, grid, axis: (
        Reach(0) if axis == settings.slice_axis else Reach(12, exact=False)
    ),
    working_copies=lambda settings: 4 if settings.three_d is False else 15,
    couples_channels=True,
    grid=check_channels,
    cautions=cautions,
    recommended={"US": "eead"},
)
