"""Checks volume nodes, and moves voxels and geometry in and out of them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import slicer
import vtk

from sharpvoxel.errors import InputError
from sharpvoxel.image import Array, Image
from sharpvoxel.scene.observing import Node

_GRID_TOLERANCE = 0.01  # of a voxel


@dataclass(frozen=True)
class Geometry:
    """Where a grid lies: its IJK-to-RAS matrix, under an optional parent transform."""

    ijk_to_ras: Array
    transform_id: str | None

    @classmethod
    def of(cls, node: Node) -> Geometry:
        matrix = vtk.vtkMatrix4x4()
        node.GetIJKToRASMatrix(matrix)
        return cls(slicer.util.arrayFromVTKMatrix(matrix), node.GetTransformNodeID())

    def place(self, node: Node) -> None:
        node.SetIJKToRASMatrix(slicer.util.vtkMatrixFromArray(self.ijk_to_ras))
        exists = self.transform_id and slicer.mrmlScene.GetNodeByID(self.transform_id)
        node.SetAndObserveTransformNodeID(self.transform_id if exists else None)


def in_scene(node: Node) -> bool:
    return node is not None and bool(slicer.mrmlScene.IsNodePresent(node))


def check_volumes(nodes: Sequence[Node]) -> None:
    """Refuse nodes that cannot be filtered together. Quick enough to call on every change."""
    for node in nodes:
        _check_volume(node)
    for other in nodes[1:]:
        if mismatch := _grid_mismatch(nodes[0], other):
            raise InputError(
                f"“{other.GetName()}” is not on the grid of “{nodes[0].GetName()}”: {mismatch}. "
                "Resample it onto the input first, for example with Resample Image (BRAINS)."
            )


def read_image(nodes: Sequence[Node]) -> Image:
    """A copy of the voxels, since the scene may free its own while a run is under way."""
    channels = tuple(slicer.util.arrayFromVolume(node).copy() for node in nodes)
    return Image(channels, tuple(reversed(nodes[0].GetSpacing())), _modality(nodes[0]))


def write_volume(node: Node, voxels: Array, geometry: Geometry) -> None:
    with slicer.util.NodeModify(node):
        geometry.place(node)
        # Slicer refuses 64-bit integers; a double holds every value that a float32 result has.
        wide = voxels.dtype.kind in "iu" and voxels.dtype.itemsize == 8
        slicer.util.updateVolumeFromArray(node, voxels.astype(np.float64) if wide else voxels)
    node.CreateDefaultDisplayNodes()


def add_volume(name: str, voxels: Array, geometry: Geometry) -> Node:
    scene = slicer.mrmlScene
    unique = scene.GenerateUniqueName(name) if scene.GetFirstNodeByName(name) else name
    node = scene.AddNewNodeByClass("vtkMRMLScalarVolumeNode", unique)
    try:
        write_volume(node, voxels, geometry)
    except BaseException:
        remove_volume(node)  # an empty volume would make the scene impossible to save
        raise
    return node


def remove_volume(node: Node) -> None:
    for part in (node.GetDisplayNode(), node.GetStorageNode(), node):
        if in_scene(part):
            slicer.mrmlScene.RemoveNode(part)


def show_volume(node: Node) -> None:
    """Make it the background of the user's own views, as loading it would."""
    application = slicer.app.applicationLogic()
    application.GetSelectionNode().SetActiveVolumeID(node.GetID())
    application.PropagateBackgroundVolumeSelection(1)


def copy_appearance(source: Node, target: Node) -> None:
    """Give `target` the window, level and colours of `source`, so that they compare fairly."""
    wanted, shown = source.GetDisplayNode(), target.GetDisplayNode()
    if wanted is None or shown is None or _appearance(wanted) == _appearance(shown):
        return
    with slicer.util.NodeModify(shown):
        shown.AutoWindowLevelOff()
        shown.SetWindowLevel(wanted.GetWindow(), wanted.GetLevel())
        shown.SetAndObserveColorNodeID(wanted.GetColorNodeID())
        shown.SetInterpolate(wanted.GetInterpolate())


def _appearance(display: Node) -> tuple[object, ...]:
    return (
        display.GetWindow(),
        display.GetLevel(),
        display.GetColorNodeID(),
        display.GetInterpolate(),
    )


def _check_volume(node: Node) -> None:
    if node is None:
        raise InputError("Choose an input volume. If the list is empty, load a scan first.")
    if not isinstance(node, slicer.vtkMRMLVolumeNode):
        raise InputError(f"The input must be a volume node, not {type(node).__name__}.")
    name, image = node.GetName(), node.GetImageData()
    if node.IsA("vtkMRMLLabelMapVolumeNode"):
        raise InputError(
            f"“{name}” is a label map. Its numbers name structures, and mixing them would invent "
            "labels. Choose the scan itself, or smooth the labels in Segment Editor."
        )
    if image is None or image.GetNumberOfPoints() == 0:
        raise InputError(f"“{name}” holds no voxels. Choose a volume with image data.")
    if node.GetClassName() != "vtkMRMLScalarVolumeNode" or image.GetNumberOfScalarComponents() > 1:
        raise InputError(
            f"“{name}” has several values in each voxel. Make a scalar volume of it first, for "
            "example with Vector to Scalar Volume."
        )


def _grid_mismatch(first: Node, other: Node) -> str | None:
    def sides(values: Sequence[float]) -> str:
        return " × ".join(f"{value:.6g}" for value in values)

    size, other_size = (node.GetImageData().GetDimensions() for node in (first, other))
    if size != other_size:
        return f"its size is {sides(other_size)} voxels, not {sides(size)}"
    between = vtk.vtkMatrix4x4()
    parents = other.GetParentTransformNode(), first.GetParentTransformNode()
    if not slicer.vtkMRMLTransformNode.GetMatrixTransformBetweenNodes(*parents, between):
        return "a warping transform lies between them"
    ours = Geometry.of(first).ijk_to_ras
    theirs = slicer.util.arrayFromVTKMatrix(between) @ Geometry.of(other).ijk_to_ras
    tolerance = _GRID_TOLERANCE * min(first.GetSpacing())
    if np.max(np.abs(np.subtract(first.GetSpacing(), other.GetSpacing())) * size) > tolerance:
        return f"its spacing is {sides(other.GetSpacing())} mm, not {sides(first.GetSpacing())}"
    if np.max(np.linalg.norm((ours - theirs)[:3, :3], axis=0) * size) > tolerance:
        return "its axes point in other directions"
    if (shift := float(np.linalg.norm((ours - theirs)[:3, 3]))) > tolerance:
        return f"its origin is {shift:.3g} mm away"
    return None


def _modality(node: Node) -> str:
    """What Slicer's DICOM import noted on the node's subject hierarchy item, if anything."""
    hierarchy = slicer.mrmlScene.GetFirstNodeByClass("vtkMRMLSubjectHierarchyNode")
    item = hierarchy.GetItemByDataNode(node) if hierarchy else 0
    return str(hierarchy.GetItemAttribute(item, "DICOM.Modality")) if item else ""
