"""Generated scans as nodes, for the self-tests and the demo."""

from __future__ import annotations

import numpy as np
import slicer

from sharpvoxel.image import Array
from sharpvoxel.scene.nodes import volumes
from sharpvoxel.scene.nodes.observing import Node


def add_sample(
    name: str, voxels: Array, spacing: tuple[float, float, float] = (1, 1, 1), tilt: float = 0
) -> Node:
    """`spacing` is in I, J, K order, and `tilt` turns the grid about its I axis, in degrees."""
    cos, sin = np.cos(np.radians(tilt)), np.sin(np.radians(tilt))
    matrix = np.eye(4)
    matrix[:3, :3] = np.array([[1, 0, 0], [0, cos, -sin], [0, sin, cos]]) * spacing
    matrix[:3, 3] = -matrix[:3, :3] @ (np.array(voxels.shape[::-1]) - 1) / 2
    return volumes.add_volume(name, voxels, volumes.Geometry(matrix, None))


def world_centroid(node: Node) -> Array:
    """The centre of a volume's intensity, in world millimetres."""
    voxels = slicer.util.arrayFromVolume(node).astype(float)
    index = [np.average(along, weights=voxels) for along in np.indices(voxels.shape)[::-1]]
    world = [0.0] * 3
    node.TransformPointToWorld((volumes.Geometry.of(node).ijk_to_ras @ (*index, 1))[:3], world)
    return np.array(world)
