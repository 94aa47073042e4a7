"""Checks volume nodes, and moves voxels and geometry in and out of them."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import slicer
import vtk
from vtk.util.numpy_support import get_vtk_array_type

from sharpvoxel.errors import InputError
from sharpvoxel.i18n import tr as _
from sharpvoxel.image import Array, Grid, Image
from sharpvoxel.scene.nodes import display, sequences
from sharpvoxel.scene.nodes.kinds import FILTERABLE_CLASSES, SCALAR, Kind, hints_of
from sharpvoxel.scene.nodes.observing import Node

ImageData = Any  # a vtkImageData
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

    def on(self, grid: Grid) -> Geometry:
        return replace(self, ijk_to_ras=grid.ijk_to_ras(self.ijk_to_ras))

    def place(self, node: Node) -> None:
        node.SetIJKToRASMatrix(slicer.util.vtkMatrixFromArray(self.ijk_to_ras))
        exists = self.transform_id and slicer.mrmlScene.GetNodeByID(self.transform_id)
        node.SetAndObserveTransformNodeID(self.transform_id if exists else None)


def in_scene(node: Node) -> bool:
    return node is not None and bool(slicer.mrmlScene.IsNodePresent(node))


def has_voxels(node: Node) -> bool:
    return bool(node and node.GetImageData() and node.GetImageData().GetNumberOfPoints())


def is_scan(node: Node) -> bool:
    """Whether it holds voxels that could be filtered."""
    try:
        _check_volume(node)
    except InputError:
        return False
    return True


def voxel_stamp(node: Node) -> int:
    """No other voxels have this number. It stays the same while a sequence plays."""
    return int((sequences.sequence_of(node) or node.GetImageData()).GetMTime())


def file_of(node: Node) -> Path | None:
    """The file that it was read from or saved to, if that is there: a bundle's is not."""
    storage = node.GetStorageNode()
    name = storage.GetFileName() if storage else None
    return Path(name).resolve() if name and Path(name).is_file() else None


def describe_sides(sides: Iterable[float]) -> str:
    return " × ".join(f"{side:.3g}" for side in sides)


def check_volumes(nodes: Sequence[Node]) -> None:
    """Refuse nodes that cannot be filtered together. Quick enough to call on every change."""
    for node in nodes:
        _check_volume(node)
        if len(nodes) > 1 and node.GetImageData().GetNumberOfScalarComponents() > 1:
            raise InputError(
                _(
                    "“{node}” has channels of its own, and cannot be joined with others. Untick "
                    "the further channels."
                ).format(node=node.GetName())
            )
    for other in nodes[1:]:
        check_same_grid(nodes[0], other)


def same_grid(first: Node, other: Node) -> bool:
    return _grid_mismatch(first, other) is None


def check_same_grid(first: Node, other: Node) -> None:
    if mismatch := _grid_mismatch(first, other):
        raise InputError(
            _(
                "“{other}” is not on the grid of “{first}”: {mismatch}. Resample it first, for "
                "example with Resample Image (BRAINS)."
            ).format(other=other.GetName(), first=first.GetName(), mismatch=mismatch)
        )


def channels_of(node: Node) -> list[Array]:
    """Views on the scene's own memory."""
    voxels = slicer.util.arrayFromVolume(node)
    return [voxels] if voxels.ndim == 3 else list(np.moveaxis(voxels, -1, 0))


def view_image(nodes: Sequence[Node]) -> Image:
    """No copy. It keeps its memory alive, but shows what is written into the same voxels."""
    channels = tuple(channel for node in nodes for channel in channels_of(node))
    return Image(channels, tuple(reversed(nodes[0].GetSpacing())), **asdict(hints_of(nodes[0])))


def read_image(nodes: Sequence[Node]) -> Image:
    return copied(view_image(nodes))


def copied(image: Image) -> Image:
    """With voxels of its own, which no later edit in the scene reaches."""
    channels = tuple(channel.copy() for channel in image.channels)
    return replace(image, channels=channels, further=tuple(map(copied, image.further)))


def grid_between(original: Node, result: Node) -> Grid:
    """Where a result's voxels lie among its original's."""
    matrix = np.linalg.solve(Geometry.of(original).ijk_to_ras, Geometry.of(result).ijk_to_ras)
    if np.abs(matrix[:3, :3] - np.diag(matrix.diagonal()[:3])).max() > 1e-3:
        raise InputError(_("The result has been turned since it was made. Apply again."))
    step, offset = (np.round(v[2::-1], 5).tolist() for v in (matrix.diagonal(), matrix[:, 3]))
    return Grid(result.GetImageData().GetDimensions()[::-1], tuple(step), tuple(offset))


def node_voxels(channels: Array) -> Array:
    """Channels first, as a node holds them: last, or absent if there is one."""
    return np.asarray(channels[0] if len(channels) == 1 else np.moveaxis(channels, 0, -1))


def image_data(voxels: Array) -> ImageData:
    """Takes the array over, without a copy if it is in one piece. Any thread may call this.

    `voxels` is (k, j, i), with a last axis of channels for a vector or diffusion node.
    """
    if voxels.ndim not in (3, 4):
        raise RuntimeError(f"A volume cannot hold an array of shape {voxels.shape}.")
    # Slicer refuses 64-bit integers; a double holds every value that a float32 result has.
    wide = voxels.dtype.kind in "iu" and voxels.dtype.itemsize == 8
    dtype = np.dtype(np.float64) if wide else voxels.dtype.newbyteorder("=")
    memory = np.require(voxels, dtype, ("C", "A", "W")).reshape(-1)
    scalars = vtk.vtkDataArray.CreateDataArray(get_vtk_array_type(dtype))
    scalars.SetNumberOfComponents(math.prod(voxels.shape[3:]))
    scalars.SetVoidArray(memory, memory.size, 1)
    # The observer lives just as long as VTK's array does, and the memory with it.
    scalars.AddObserver("UserEvent", lambda *_event: memory)
    data = vtk.vtkImageData()
    data.SetDimensions(voxels.shape[2::-1])
    data.GetPointData().SetScalars(scalars)
    return data


def write_volume(node: Node, voxels: Array | ImageData, geometry: Geometry) -> None:
    """An array is copied."""
    data = image_data(np.array(voxels, order="C")) if isinstance(voxels, np.ndarray) else voxels
    with slicer.util.NodeModify(node):
        geometry.place(node)
        node.SetAndObserveImageData(data)


def add_volume(
    name: str, voxels: Array | ImageData, geometry: Geometry, kind: Kind = SCALAR, like: Node = None
) -> Node:
    """It is drawn `like` that volume, or else as Slicer sees fit."""
    scene = slicer.mrmlScene
    node = kind.new_node()
    node.SetName(scene.GenerateUniqueName(name) if scene.GetFirstNodeByName(name) else name)
    # Filled first: an empty volume in the scene would make that impossible to save.
    write_volume(node, voxels, geometry)
    display.add_display(scene.AddNode(node), like)
    return node


def add_temporary(
    name: str, voxels: Array | ImageData, geometry: Geometry, kind: Kind = SCALAR, like: Node = None
) -> Node:
    """A volume that is only for looking at: no selector offers it and no scene stores it."""
    node = kind.new_node()
    node.SetName(name)
    node.HideFromEditorsOn()
    write_volume(node, voxels, geometry)
    display.add_display(slicer.mrmlScene.AddNode(node), like)
    for part in (node, node.GetDisplayNode()):
        part.SaveWithSceneOff()
    return node


def add_slab(name: str, volume: Node, like: Node) -> Node:
    """A temporary volume for slices yet to come: scalar, or of the kind that it is drawn `like`."""
    voxels, place = first_voxel(volume)
    if like is None:
        return add_temporary(name, np.zeros((1, 1, 1), np.float32), place)
    return add_temporary(name, voxels, place, Kind.of(like), like)


def first_voxel(volume: Node) -> tuple[Array, Geometry]:
    """What stands for nothing, since a volume cannot be empty."""
    corner = np.array([channel[:1, :1, :1] for channel in channels_of(volume)], np.float32)
    return node_voxels(corner), Geometry.of(volume)


def add_backdrop(volume: Node) -> Node:
    """A temporary volume that shares the voxels of this one, and draws them all black."""
    place, kind = Geometry.of(volume), Kind.of(volume)
    node = add_temporary(volume.GetName(), volume.GetImageData(), place, kind, like=volume)
    display.draw_plainly(node, 1e12, 2e12)
    return node


def remove_node(node: Node) -> None:
    displayable = node.IsA("vtkMRMLDisplayableNode")
    for part in (node, node.GetDisplayNode(), node.GetStorageNode()) if displayable else (node,):
        if in_scene(part):
            slicer.mrmlScene.RemoveNode(part)


def show_volume(node: Node) -> None:
    """Make it the background of the user's own views, as loading it would."""
    application = slicer.app.applicationLogic()
    application.GetSelectionNode().SetActiveVolumeID(node.GetID())
    application.PropagateBackgroundVolumeSelection(1)


def _check_volume(node: Node) -> None:
    if node is None:
        raise InputError(_("Choose an input volume. If the list is empty, load a scan first."))
    if not isinstance(node, slicer.vtkMRMLVolumeNode):
        raise InputError(
            _("The input must be a volume node, not {kind}.").format(kind=type(node).__name__)
        )
    name, image = node.GetName(), node.GetImageData()
    if node.IsA("vtkMRMLLabelMapVolumeNode"):
        raise InputError(
            _(
                "“{name}” is a label map. Its numbers name structures, and mixing them would "
                "invent labels. Choose the scan itself, or smooth the labels in Segment Editor."
            ).format(name=name)
        )
    if not has_voxels(node):
        raise InputError(
            _("“{name}” holds no voxels. Choose a volume with image data.").format(name=name)
        )
    if node.GetClassName() not in FILTERABLE_CLASSES:
        raise InputError(
            _(
                "“{name}” is a {kind}, which no method can take. Choose a scalar, vector or "
                "diffusion-weighted volume."
            ).format(name=name, kind=node.GetClassName())
        )
    if node.GetClassName() == SCALAR.class_name and image.GetNumberOfScalarComponents() > 1:
        raise InputError(
            _("“{name}” has several values in each voxel. Load it as a vector volume.").format(
                name=name
            )
        )


def _grid_mismatch(first: Node, other: Node) -> str | None:
    def sides(values: Sequence[float]) -> str:
        return " × ".join(f"{value:.6g}" for value in values)

    size, other_size = (node.GetImageData().GetDimensions() for node in (first, other))
    if size != other_size:
        return _("its size is {other_size} voxels, not {size}").format(
            other_size=sides(other_size), size=sides(size)
        )
    between = vtk.vtkMatrix4x4()
    parents = other.GetParentTransformNode(), first.GetParentTransformNode()
    if not slicer.vtkMRMLTransformNode.GetMatrixTransformBetweenNodes(*parents, between):
        return _("a warping transform lies between them")
    ours = Geometry.of(first).ijk_to_ras
    theirs = slicer.util.arrayFromVTKMatrix(between) @ Geometry.of(other).ijk_to_ras
    tolerance = _GRID_TOLERANCE * min(first.GetSpacing())
    if np.max(np.abs(np.subtract(first.GetSpacing(), other.GetSpacing())) * size) > tolerance:
        return _("its spacing is {other} mm, not {first}").format(
            other=sides(other.GetSpacing()), first=sides(first.GetSpacing())
        )
    if np.max(np.linalg.norm((ours - theirs)[:3, :3], axis=0) * size) > tolerance:
        return _("its axes point in other directions")
    if (shift := float(np.linalg.norm((ours - theirs)[:3, 3]))) > tolerance:
        return _("its origin is {shift:.3g} mm away").format(shift=shift)
    return None
