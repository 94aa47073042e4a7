"""Private slice views in a grid: their layout, their linking and their framing."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from xml.etree import ElementTree

import numpy as np
import slicer

from sharpvoxel.scene.nodes.observing import Node
from sharpvoxel.scene.nodes.regions import to_indices
from sharpvoxel.scene.nodes.volumes import Geometry, view_image

PLANES = ("Axial", "Sagittal", "Coronal")
FIGURE_TAG = "SharpVoxelFigure"
_VIEW_GROUP = 7301  # links stay inside a group, which spares Red, Yellow and Green


@dataclass(frozen=True)
class Cell:
    """What one view shows: a volume, perhaps under an overlay and a label map."""

    plane: str
    color: str
    volume: Node
    overlay: Node = None
    opacity: float = 1.0
    labels: Node = None


@dataclass(frozen=True)
class View:
    tag: str
    plane: str

    @property
    def slice_node(self) -> Node:
        return slicer.mrmlScene.GetSingletonNode(self.tag, "vtkMRMLSliceNode")

    @property
    def logic(self) -> Node:
        return slicer.app.applicationLogic().GetSliceLogic(self.slice_node)

    @property
    def composite(self) -> Node:
        return self.logic.GetSliceCompositeNode()

    def turn_to(self, volume: Node) -> None:
        for node in (self.slice_node, self.composite):
            node.SaveWithSceneOff()
        self.slice_node.SetViewGroup(_VIEW_GROUP)
        self.slice_node.SetOrientation(self.plane)
        self.slice_node.RotateToVolumePlane(volume)

    def show(self, cell: Cell | None) -> None:
        """None lets the view go."""
        composite = self.composite
        layers = (cell.volume, cell.overlay, cell.labels) if cell else (None,) * 3
        volume, overlay, labels = (node.GetID() if node else None for node in layers)
        with slicer.util.NodeModify(composite):
            composite.SetDoPropagateVolumeSelection(False)  # or loading a scan would take the view
            composite.SetBackgroundVolumeID(volume)
            composite.SetForegroundVolumeID(overlay)
            composite.SetForegroundOpacity(cell.opacity if cell else 0)
            composite.SetLabelVolumeID(labels)
            composite.SetLabelOpacity(0.45)
            composite.SetLinkedControl(cell is not None)
            composite.SetHotLinkedControl(cell is not None)
        if cell:
            self.slice_node.SetLayoutColor(*(part / 255 for part in bytes.fromhex(cell.color)))

    def visible_box(self, volume: Node) -> tuple[slice, ...]:
        """The voxels, in (k, j, i), that this view needs in order to draw the volume."""
        node = self.slice_node
        width, height, _ = node.GetDimensions()
        corners = np.array([(x, y, 0, 1) for x in (0, width) for y in (0, height)])
        points = to_indices(
            volume, (slicer.util.arrayFromVTKMatrix(node.GetXYToRAS()) @ corners.T).T
        )
        sizes = volume.GetImageData().GetDimensions()[::-1]
        starts = np.clip(np.floor(points.min(axis=0) + 1e-3), 0, np.subtract(sizes, 1))
        stops = np.clip(np.ceil(points.max(axis=0) - 1e-3) + 1, starts + 1, sizes)
        return tuple(map(slice, starts.astype(int).tolist(), stops.astype(int).tolist()))


def layout_xml(rows: Sequence[Sequence[View]], figure_class: str | None) -> str:
    """A plot or table view, if there is one, goes under the slice views."""
    root = ElementTree.Element("layout", type="vertical", split=str(bool(figure_class)).lower())
    grid = ElementTree.SubElement(ElementTree.SubElement(root, "item", splitSize="600"), "layout")
    grid.set("type", "vertical")
    for row in rows:
        across = ElementTree.SubElement(ElementTree.SubElement(grid, "item"), "layout")
        across.set("type", "horizontal")
        for view in row:
            element = ElementTree.SubElement(ElementTree.SubElement(across, "item"), "view")
            element.attrib = {"class": "vtkMRMLSliceNode", "singletontag": view.tag}
    if figure_class:
        element = ElementTree.SubElement(
            ElementTree.SubElement(root, "item", splitSize="350"), "view"
        )
        element.attrib = {"class": figure_class, "singletontag": FIGURE_TAG}
    return ElementTree.tostring(root, encoding="unicode")


def scan_plane(volume: Node) -> str:
    """The anatomical plane nearest to the one that the volume was acquired in."""
    normal = Geometry.of(volume).ijk_to_ras[:3, 2 - view_image([volume]).stack_axis]
    return ("Sagittal", "Coronal", "Axial")[int(np.argmax(np.abs(normal)))]


def fit_together(group: Sequence[View], offset: float | None) -> None:
    """Frame the first view on its volume, and give the others the same place and scale."""
    leader = group[0].slice_node
    group[0].logic.FitSliceToAll()
    if offset is None:
        # Between two slices a view shows their average, which hides noise.
        group[0].logic.SnapSliceOffsetToIJK()
    else:
        group[0].logic.SetSliceOffset(offset)
    width, _, depth = leader.GetFieldOfView()
    scale = width / leader.GetDimensions()[0]
    for view in group[1:]:
        node = view.slice_node
        with slicer.util.NodeModify(node):
            node.GetSliceToRAS().DeepCopy(leader.GetSliceToRAS())
            node.SetXYZOrigin(*leader.GetXYZOrigin())
            columns, rows, _ = node.GetDimensions()
            node.SetFieldOfView(scale * columns, scale * rows, depth)
            node.UpdateMatrices()
