"""Private slice views in a grid: what each shows, their linking and their layout."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from xml.etree import ElementTree

import numpy as np
import slicer

from sharpvoxel.image import Array
from sharpvoxel.scene.nodes.observing import Node
from sharpvoxel.scene.nodes.regions import to_indices
from sharpvoxel.scene.nodes.volumes import Geometry, view_image

PLANES = ("Axial", "Sagittal", "Coronal")
TAG = "SharpVoxel"
FIGURE_TAG = f"{TAG}Figure"
_VIEW_GROUP = 7301  # links stay inside a group, which spares Red, Yellow and Green
_SLOTS = 0, 1, 3  # of a composite node's layers; 2 is for labels
_MOST_ACROSS = 3  # more would be too narrow to judge


@dataclass(frozen=True)
class Layer:
    volume: Node
    opacity: float = 1.0


@dataclass(frozen=True)
class Cell:
    """What one view shows: up to three layers from the bottom up, and perhaps a label map.

    From the share `wipe_from` of its width on, it shows the layers of `wipe` instead. It is turned
    to the slices of the volume `along`, by default the original.
    """

    plane: str
    color: str
    layers: tuple[Layer, ...]
    labels: Node = None
    outlined: bool = False
    wipe: tuple[Layer, ...] = ()
    wipe_from: float = 0.5
    along: Node = None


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
        layers = dict(zip(_SLOTS, cell.layers if cell else (), strict=False))
        if _SLOTS[-1] not in layers and (third := self.logic.GetNthLayer(_SLOTS[-1])):
            # Slicer holds on to a third layer, and would blend no inputs once the others are gone.
            composite.SetNthLayerVolumeID(_SLOTS[-1], None)
            third.SetVolumeNode(None)
        with slicer.util.NodeModify(composite):
            composite.SetDoPropagateVolumeSelection(False)  # or loading a scan would take the view
            # Linked views would otherwise share their layers as soon as one is renamed.
            composite.SetInteractionFlagsModifier(0)
            for slot in _SLOTS:
                if layer := layers.get(slot):
                    composite.SetNthLayerVolumeID(slot, layer.volume.GetID())
                    composite.SetNthLayerOpacity(slot, layer.opacity)
                elif slot in self._slots():
                    composite.SetNthLayerVolumeID(slot, None)
            composite.SetLabelVolumeID(cell.labels.GetID() if cell and cell.labels else None)
            composite.SetLabelOpacity(1 if cell and cell.outlined else 0.45)
            composite.SetLinkedControl(cell is not None)
            composite.SetHotLinkedControl(cell is not None)
        if cell:
            self.slice_node.SetUseLabelOutline(cell.outlined)
            self.slice_node.SetLayoutColor(*(part / 255 for part in bytes.fromhex(cell.color)))

    def layers(self) -> list[Layer]:
        """As they are now, whoever put them there."""
        composite = self.composite
        found = ((composite.GetNthLayerVolume(slot), slot) for slot in self._slots())
        return [
            Layer(volume, composite.GetNthLayerOpacity(slot) if slot else 1.0)
            for volume, slot in found
            if volume
        ]

    def _slots(self) -> tuple[int, ...]:
        return _SLOTS[: 2 + self.composite.GetNumberOfAdditionalLayers()]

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
    for row in _wrapped(rows):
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


def _wrapped(rows: Sequence[Sequence[View]]) -> Sequence[Sequence[View]]:
    if len(rows) > 1:
        return list(zip(*rows, strict=True)) if len(rows[0]) > _MOST_ACROSS else rows
    (row,) = rows
    across = math.ceil(len(row) / math.ceil(len(row) / _MOST_ACROSS))
    return [row[start : start + across] for start in range(0, len(row), across)]


def scan_plane(volume: Node) -> str:
    """The anatomical plane nearest to the one that the volume was acquired in."""
    return plane_across(Geometry.of(volume).ijk_to_ras[:3, 2 - view_image([volume]).stack_axis])


def plane_across(normal: Array) -> str:
    return ("Sagittal", "Coronal", "Axial")[int(np.argmax(np.abs(normal)))]
