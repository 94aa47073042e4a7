"""How far a blob's centroid moves in world space, through a module's logic."""

import numpy as np

from sharpvoxel.measure import phantoms
from Testing.hosting import start_viewer


def centroid_shift(module, **settings):
    logic = start_viewer().modules[module].panel().logic
    from sharpvoxel.scene.nodes.samples import add_sample, world_centroid
    from Testing.panel.nodes import add_transform

    blob = add_sample("Blob", phantoms.blob(), spacing=(0.5, 0.5, 3), tilt=25)
    blob.SetAndObserveTransformNodeID(add_transform(33, 12).GetID())
    return np.linalg.norm(world_centroid(logic.process(blob, **settings)) - world_centroid(blob))
