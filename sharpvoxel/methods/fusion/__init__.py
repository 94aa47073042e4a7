"""Fusion: thick stacks in several planes made into one isotropic volume."""

from sharpvoxel.engine.further_inputs import FurtherInputs
from sharpvoxel.engine.method import Method
from sharpvoxel.i18n import tr as _
from sharpvoxel.methods.fusion.apply import apply, reach
from sharpvoxel.methods.fusion.layout import grid
from sharpvoxel.methods.fusion.resolve import cautions, resolve
from sharpvoxel.methods.fusion.settings import FusionSettings

METHOD = Method(
    name="fusion",
    command="fuse",
    title="Fuse thick stacks from several planes into one isotropic volume",
    suffix="fused",
    settings=FusionSettings,
    resolve=resolve,
    apply=apply,
    reach=reach,
    working_copies=lambda settings: 4.5,
    grid=grid,
    cautions=cautions,
    further=FurtherInputs(
        name="stacks",
        label=_("Other stacks"),
        help=_("Choose one or more scans of the same contrast, in other planes."),
        several=True,
        required=True,
        own_copies=6,
    ),
)
