"""Reads the volumes that a method takes beside its input, each where the scene shows it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import slicer
import vtk

from sharpvoxel.engine.further_inputs import placed, with_further
from sharpvoxel.errors import InputError
from sharpvoxel.i18n import tr as _
from sharpvoxel.image import Array, Image
from sharpvoxel.scene.nodes import results, volumes
from sharpvoxel.scene.nodes.observing import Node

_FURTHER_ROLE = "SharpVoxel.Further"  # stored in users' scenes


def attach(image: Image, first: Node, others: Sequence[Node], copy: bool = False) -> Image:
    """`image`, which holds the voxels of `first`, with the `others` as its further inputs.

    They are placed in the space under the parent transform of `first`, as its result will be.
    Without `copy` this is quick, and valid only until the scene next changes.
    """
    if not others:
        return image
    further = []
    for node in others:
        volumes.check_volumes([node])
        voxels = volumes.read_image([node]) if copy else volumes.view_image([node])
        further.append(placed(voxels, node.GetName(), _place_beside(first, node)))
    own = placed(image, first.GetName(), volumes.Geometry.of(first).ijk_to_ras)
    return with_further(own, further)


def state(first: Node, others: Sequence[Node]) -> list[tuple[Any, ...]]:
    """Changes whenever the voxels of the others do, or their places beside `first`."""
    if not others:
        return []
    return [
        (node.GetID(), node.GetImageData().GetMTime(), _place_beside(first, node).tolist())
        for node in (first, *others)
    ]


def mark(result: Node, others: Sequence[Node]) -> None:
    results.set_referenced_nodes(result, _FURTHER_ROLE, [n for n in others if volumes.in_scene(n)])


def of_result(result: Node) -> list[Node]:
    """Those that it was made from, as far as they are still in the scene."""
    return results.referenced_nodes(result, _FURTHER_ROLE)


def _place_beside(first: Node, node: Node) -> Array:
    between = vtk.vtkMatrix4x4()
    parents = node.GetParentTransformNode(), first.GetParentTransformNode()
    if parents[0] is not parents[1] and not (
        slicer.vtkMRMLTransformNode.GetMatrixTransformBetweenNodes(*parents, between)
    ):
        raise InputError(
            _(
                "A warping transform lies between “{name}” and “{first}”. Harden it in the Data "
                "module, or remove it."
            ).format(name=node.GetName(), first=first.GetName())
        )
    own = volumes.Geometry.of(node).ijk_to_ras
    return np.asarray(slicer.util.arrayFromVTKMatrix(between) @ own)
