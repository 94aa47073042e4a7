"""Files a result with its input: same patient and study, same modality, quantity and units."""

from __future__ import annotations

import slicer

from sharpvoxel.scene.nodes import kinds, scan_types
from sharpvoxel.scene.nodes.observing import Node

# What is still true of a derived series. Its number, its UIDs and its instances are its own.
_SERIES_FACTS = (
    "DICOM.Modality",
    "DICOM.FrameOfReferenceUID",
    "DICOM.SeriesDate",
    "DICOM.SeriesTime",
    "DICOM.Manufacturer",
    "DICOM.Model",
)
_DESCRIPTION_LENGTH = 64  # DICOM's limit


def file_beside(source: Node, node: Node, as_series: bool = True) -> None:
    """Only a volume in the scan's own intensities is filed `as_series`."""
    hierarchy = slicer.vtkMRMLSubjectHierarchyNode.GetSubjectHierarchyNode(slicer.mrmlScene)
    if not (theirs := hierarchy.GetItemByDataNode(source)):
        return
    parent = hierarchy.GetItemParent(theirs)
    item = hierarchy.GetItemByDataNode(node) or hierarchy.CreateItem(parent, node)
    hierarchy.SetItemParent(item, parent)
    if not as_series:
        return
    facts = {name: hierarchy.GetItemAttribute(theirs, name) for name in _SERIES_FACTS}
    # Without a modality, Slicer exports every volume as a CT.
    facts["DICOM.Modality"] = facts["DICOM.Modality"] or scan_types.scan_type_of(source).code
    facts["DICOM.SeriesDescription"] = node.GetName()[:_DESCRIPTION_LENGTH]
    for name, value in facts.items():
        if value:
            hierarchy.SetItemAttribute(item, name, value)
        elif hierarchy.HasItemAttribute(item, name):
            hierarchy.RemoveItemAttribute(item, name)


def copy_meaning(source: Node, node: Node, same_slices: bool) -> None:
    """Split or interpolated slices have no thickness of their own."""
    hints = kinds.hints_of(source)
    modality = hints.modality or scan_types.scan_type_of(source).code
    thickness = str(hints.slice_thickness) if same_slices and hints.slice_thickness else None
    node.SetAttribute(kinds.MODALITY_ATTRIBUTE, modality or None)
    node.SetAttribute(kinds.THICKNESS_ATTRIBUTE, thickness)
    node.SetVoxelValueQuantity(_copied(source.GetVoxelValueQuantity()))
    node.SetVoxelValueUnits(_copied(source.GetVoxelValueUnits()))


def _copied(entry: Node) -> Node:
    if entry is None:
        return None
    copy = slicer.vtkCodedEntry()
    copy.Copy(entry)
    return copy
