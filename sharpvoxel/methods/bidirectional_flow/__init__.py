"""Enlargement with sharpening: the bidirectional flow of Fu, Ruan and Wang 2004."""

from sharpvoxel.engine.enlargement import factor_grid
from sharpvoxel.engine.method import Method
from sharpvoxel.methods.bidirectional_flow.apply import apply, reach, resolve
from sharpvoxel.methods.bidirectional_flow.settings import FlowSettings

METHOD = Method(
    name="bidirectional_flow",
    command="sharpen",
    title="Enlarge an image and sharpen its edges by bidirectional flow",
    suffix="sharpened",
    settings=FlowSettings,
    resolve=resolve,
    apply=apply,
    reach=reach,
    working_copies=lambda settings: 2,
    grid=factor_grid,
)
