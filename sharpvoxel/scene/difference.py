"""The volume that shows what a filter took away."""

from __future__ import annotations

import numpy as np
import slicer

from sharpvoxel.scene import volumes
from sharpvoxel.scene.observing import Node

_SAMPLE_VOXELS = 200_000


def add_difference(original: Node, result: Node) -> Node:
    """Original minus result, shown with zero as mid-grey. It is not saved with the scene."""
    before, after = (slicer.util.arrayFromVolume(node) for node in (original, result))
    with np.errstate(invalid="ignore"):
        voxels = np.subtract(before, after, dtype=np.float32)
    voxels[~np.isfinite(voxels)] = 0
    node = volumes.add_volume(f"{result.GetName()} difference", voxels, volumes.Geometry.of(result))
    sample = np.abs(voxels.ravel()[:: voxels.size // _SAMPLE_VOXELS + 1])
    reach = float(np.percentile(sample[sample > 0], 99.5)) if sample.any() else 1.0
    display = node.GetDisplayNode()
    display.AutoWindowLevelOff()
    display.SetWindowLevel(2 * reach, 0)
    for part in (node, display):
        part.SaveWithSceneOff()
    return node
