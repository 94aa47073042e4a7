"""Generated thick stacks as nodes, for the self-tests."""

from __future__ import annotations

from sharpvoxel.image import Array
from sharpvoxel.scene.nodes import volumes
from sharpvoxel.scene.nodes.observing import Node


def add_stack(name: str, voxels: Array, affine: Array) -> Node:
    """`affine` takes its indices to those of a truth with 1 mm voxels, both in (k, j, i)."""
    order = [2, 1, 0, 3]
    return volumes.add_volume(name, voxels, volumes.Geometry(affine[order][:, order], None))
