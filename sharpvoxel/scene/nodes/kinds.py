"""What a volume node is besides its voxels and grid: its class, gradients and origin."""

from __future__ import annotations

import functools
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import slicer
import vtk
from vtk.util.numpy_support import numpy_to_vtk, vtk_to_numpy

from sharpvoxel.headers import Hints, hints_in_file, number
from sharpvoxel.measure.tensors import Gradients
from sharpvoxel.scene.nodes.observing import Node

MODALITY_ATTRIBUTE = "SharpVoxel.Modality"
THICKNESS_ATTRIBUTE = "SharpVoxel.SliceThickness"


@dataclass(frozen=True)
class Kind:
    class_name: str
    gradients: Gradients | None = None
    vector_type: int = 0

    @classmethod
    def of(cls, node: Node) -> Kind:
        if node.GetClassName() != DIFFUSION.class_name:
            return cls(node.GetClassName(), None, node.GetVoxelVectorType())
        frame = vtk.vtkMatrix4x4()
        node.GetMeasurementFrameMatrix(frame)
        tables = (vtk_to_numpy(t).copy() for t in (node.GetDiffusionGradients(), node.GetBValues()))
        directions, b_values = tables
        axes = slicer.util.arrayFromVTKMatrix(frame)[:3, :3]
        return cls(node.GetClassName(), Gradients(directions, b_values, axes))

    def new_node(self) -> Node:
        """An empty node that is in no scene."""
        node = getattr(slicer, self.class_name)()
        self.describe(node)
        return node

    def describe(self, node: Node) -> None:
        if hasattr(node, "SetVoxelVectorType"):
            node.SetVoxelVectorType(self.vector_type)
        if self.gradients is not None:
            frame = np.eye(4)
            frame[:3, :3] = self.gradients.frame
            node.SetMeasurementFrameMatrix(slicer.util.vtkMatrixFromArray(frame))
            node.SetDiffusionGradients(numpy_to_vtk(self.gradients.directions, deep=True))
            node.SetBValues(numpy_to_vtk(self.gradients.b_values, deep=True))


SCALAR = Kind("vtkMRMLScalarVolumeNode")
LABELS = Kind("vtkMRMLLabelMapVolumeNode")
VECTOR = Kind("vtkMRMLVectorVolumeNode")
RGB = replace(VECTOR, vector_type=slicer.vtkMRMLVolumeNode.VoxelVectorTypeColorRGB)
DIFFUSION = Kind("vtkMRMLDiffusionWeightedVolumeNode")
FILTERABLE_CLASSES = (SCALAR.class_name, VECTOR.class_name, DIFFUSION.class_name)


def hints_of(node: Node) -> Hints:
    """From our own attributes, Slicer's DICOM import, or the header of the node's file."""
    storage = node.GetStorageNode()
    from_file = _hints_in(storage.GetFileName() or "") if storage else Hints()
    hierarchy = slicer.mrmlScene.GetFirstNodeByClass("vtkMRMLSubjectHierarchyNode")
    item = hierarchy.GetItemByDataNode(node) if hierarchy else 0
    imported = hierarchy.GetItemAttribute(item, "DICOM.Modality") if item else ""
    thickness = number(node.GetAttribute(THICKNESS_ATTRIBUTE)) or _imported_thickness(node)
    return Hints(
        node.GetAttribute(MODALITY_ATTRIBUTE) or imported or from_file.modality,
        thickness or from_file.slice_thickness,
        from_file.is_cine,
    )


@functools.lru_cache(maxsize=64)
def _hints_in(file_name: str) -> Hints:
    return hints_in_file(Path(file_name)) if file_name else Hints()


def _imported_thickness(node: Node) -> float:
    instances = (node.GetAttribute("DICOM.instanceUIDs") or "").split()
    database = getattr(slicer, "dicomDatabase", None)
    return (
        number(database.instanceValue(instances[0], "0018,0050")) if instances and database else 0
    )
