"""Private slice views in a grid: their layout, their linking and their framing."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from xml.etree import ElementTree

import numpy as np
import slicer

from sharpvoxel.image import Image
from sharpvoxel.scene.observing import Node
from sharpvoxel.scene.volumes import Geometry

PLANES = ("Axial", "Sagittal", "Coronal")
_VIEW_GROUP = 7301  # links stay inside a group, which spares Red, Yellow and Green


@dataclass(frozen=True)
class View:
    tag: str
    plane: str
    color: str

    @property
    def slice_node(self) -> Node:
        return slicer.mrmlScene.GetSingletonNode(self.tag, "vtkMRMLSliceNode")

    @property
    def logic(self) -> Node:
        return slicer.app.applicationLogic().GetSliceLogic(self.slice_node)

    @property
    def composite(self) -> Node:
        return self.logic.GetSliceCompositeNode()

    def prepare(self, volume: Node) -> None:
        for node in (self.slice_node, self.composite):
            node.SaveWithSceneOff()
        self.slice_node.SetViewGroup(_VIEW_GROUP)
        self.slice_node.SetOrientation(self.plane)
        self.slice_node.RotateToVolumePlane(volume)
        self.set_volume(volume)

    def set_volume(self, volume: Node) -> None:
        """Show this volume alone, linked. None lets the view go."""
        composite = self.composite
        with slicer.util.NodeModify(composite):
            composite.SetDoPropagateVolumeSelection(False)  # or loading a scan would take the view
            composite.SetBackgroundVolumeID(volume.GetID() if volume else None)
            composite.SetForegroundVolumeID(None)
            composite.SetLabelVolumeID(None)
            composite.SetLinkedControl(volume is not None)
            composite.SetHotLinkedControl(volume is not None)


def layout_xml(rows: Sequence[Sequence[View]]) -> str:
    root = ElementTree.Element("layout", type="vertical")
    for row in rows:
        across = ElementTree.SubElement(ElementTree.SubElement(root, "item"), "layout")
        across.set("type", "horizontal")
        for view in row:
            element = ElementTree.SubElement(ElementTree.SubElement(across, "item"), "view")
            element.attrib = {"class": "vtkMRMLSliceNode", "singletontag": view.tag}
            for name, value in (("orientation", view.plane), ("viewcolor", view.color)):
                ElementTree.SubElement(
                    element, "property", name=name, action="default"
                ).text = value
    return ElementTree.tostring(root, encoding="unicode")


def scan_plane(volume: Node) -> str:
    """The anatomical plane nearest to the one that the volume was acquired in."""
    shape = volume.GetImageData().GetDimensions()[::-1]
    grid = Image((np.broadcast_to(0, shape),), volume.GetSpacing()[::-1])
    normal = Geometry.of(volume).ijk_to_ras[:3, 2 - grid.thickest_axis]
    return ("Sagittal", "Coronal", "Axial")[int(np.argmax(np.abs(normal)))]


def fit_row(row: Sequence[View]) -> None:
    """Frame the first view on its volume, and give the others the same place and scale."""
    leader = row[0].slice_node
    row[0].logic.FitSliceToAll()
    # Between two slices a view shows their average, which hides noise.
    row[0].logic.SnapSliceOffsetToIJK()
    width, _, depth = leader.GetFieldOfView()
    scale = width / leader.GetDimensions()[0]
    for view in row[1:]:
        node = view.slice_node
        with slicer.util.NodeModify(node):
            node.GetSliceToRAS().DeepCopy(leader.GetSliceToRAS())
            node.SetXYZOrigin(*leader.GetXYZOrigin())
            columns, rows, _ = node.GetDimensions()
            node.SetFieldOfView(scale * columns, scale * rows, depth)
            node.UpdateMatrices()
