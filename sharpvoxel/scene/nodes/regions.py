"""Boxes, segments and points in world space, brought onto a volume's grid."""

from __future__ import annotations

import functools
import itertools

import numpy as np
import slicer
import vtk
from vtk.util.numpy_support import vtk_to_numpy

from sharpvoxel.engine.regions import Box, Region
from sharpvoxel.errors import InputError
from sharpvoxel.i18n import tr as _
from sharpvoxel.image import Array
from sharpvoxel.scene.nodes.observing import Node
from sharpvoxel.scene.nodes.volumes import Geometry

BOX, SEGMENTATION = "vtkMRMLMarkupsROINode", "vtkMRMLSegmentationNode"


def to_indices(volume: Node, points: Array) -> Array:
    """World points, (n, 3) or homogeneous, as (k, j, i)."""
    transform = vtk.vtkGeneralTransform()
    slicer.vtkMRMLTransformNode.GetTransformBetweenNodes(
        None, volume.GetParentTransformNode(), transform
    )
    local = np.array([(*transform.TransformPoint(point[:3]), 1) for point in points])
    return np.asarray(np.linalg.solve(Geometry.of(volume).ijk_to_ras, local.T).T[:, 2::-1])


def to_world(volume: Node, indices: Array) -> Array:
    """(n, 3) indices in (k, j, i) order, as world points."""
    transform = vtk.vtkGeneralTransform()
    slicer.vtkMRMLTransformNode.GetTransformBetweenNodes(
        volume.GetParentTransformNode(), None, transform
    )
    matrix = Geometry.of(volume).ijk_to_ras
    local = np.asarray(indices)[:, ::-1] @ matrix[:3, :3].T + matrix[:3, 3]
    return np.array([transform.TransformPoint(point) for point in local])


def region_of(volume: Node, node: Node, segment: str | None, with_mask: bool = True) -> Region:
    """A mask takes a while to make, and a quick check of the request does without it."""
    if node is None:
        return Region()
    if isinstance(node, getattr(slicer, BOX)):
        return Region(box=_box(volume, node))
    if not isinstance(node, getattr(slicer, SEGMENTATION)):
        raise InputError(
            _("A region must be a box ROI or a segmentation, not {kind}.").format(
                kind=type(node).__name__
            )
        )
    names = segment_names(node)
    chosen = [key for key, name in names.items() if segment in (None, key, name)]
    if not chosen:
        text = (
            _("“{node}” has no segment “{segment}”. Draw one in Segment Editor.")
            if segment
            else _("“{node}” has no segments. Draw one in Segment Editor.")
        )
        raise InputError(text.format(node=node.GetName(), segment=segment))
    if not with_mask:
        return Region()
    mask = functools.reduce(np.logical_or, (segment_mask(volume, node, key) for key in chosen))
    if not mask.any():
        raise InputError(
            _("The segment is empty within “{volume}”. Choose another.").format(
                volume=volume.GetName()
            )
        )
    return Region(mask=mask)


def segment_names(node: Node) -> dict[str, str]:
    """By segment ID. Empty for anything but a segmentation."""
    if node is None or not node.IsA(SEGMENTATION):
        return {}
    segments = node.GetSegmentation()
    keys = map(segments.GetNthSegmentID, range(segments.GetNumberOfSegments()))
    return {key: segments.GetSegment(key).GetName() for key in keys}


def segment_mask(volume: Node, segmentation: Node, key: str) -> Array:
    """Only the box around the segment is resampled, so a small one costs little."""
    reference, stored, resampled = (slicer.vtkOrientedImageData() for _step in range(3))
    segmentation.CreateBinaryLabelmapRepresentation()
    segmentation.GetBinaryLabelmapRepresentation(key, stored)
    mask = np.zeros(volume.GetImageData().GetDimensions()[::-1], bool)
    if (box := _box_around(stored, segmentation, volume)) is None:
        return mask
    reference.SetExtent([end for part in box[::-1] for end in (part.start, part.stop - 1)])
    reference.SetImageToWorldMatrix(slicer.util.vtkMatrixFromArray(Geometry.of(volume).ijk_to_ras))
    between = vtk.vtkGeneralTransform()
    parents = segmentation.GetParentTransformNode(), volume.GetParentTransformNode()
    slicer.vtkMRMLTransformNode.GetTransformBetweenNodes(*parents, between)
    resample = slicer.vtkOrientedImageDataResample.ResampleOrientedImageToReferenceOrientedImage
    if resample(stored, reference, resampled, False, False, between):
        values = resampled.GetPointData().GetScalars()
        if values is not None and resampled.GetExtent() == reference.GetExtent():
            mask[box] = vtk_to_numpy(values).reshape(mask[box].shape) > 0
    return mask


def _box_around(labels: Node, segmentation: Node, volume: Node) -> Box | None:
    """The volume's voxels that the labels can reach. A warp could take them anywhere."""
    extent, between = [0] * 6, vtk.vtkMatrix4x4()
    if labels.IsEmpty() or not slicer.vtkOrientedImageDataResample.CalculateEffectiveExtent(
        labels, extent
    ):
        return None
    sizes = volume.GetImageData().GetDimensions()[::-1]
    parents = segmentation.GetParentTransformNode(), volume.GetParentTransformNode()
    linear = all(parent is None or parent.IsTransformToWorldLinear() for parent in parents)
    if not linear:
        return tuple(slice(0, size) for size in sizes)
    slicer.vtkMRMLTransformNode.GetMatrixTransformBetweenNodes(*parents, between)
    labels.GetImageToWorldMatrix(own := vtk.vtkMatrix4x4())
    to_parent = slicer.util.arrayFromVTKMatrix(between) @ slicer.util.arrayFromVTKMatrix(own)
    ends = np.add(np.reshape(extent, (3, 2)), (-1, 1))
    corners = np.array(list(itertools.product(*ends, [1])))
    indices = np.linalg.solve(Geometry.of(volume).ijk_to_ras, to_parent @ corners.T)[2::-1]
    starts = np.maximum(np.floor(indices.min(axis=1)), 0).astype(int)
    stops = np.minimum(np.ceil(indices.max(axis=1)) + 1, sizes).astype(int)
    return tuple(map(slice, starts.tolist(), stops.tolist())) if np.all(stops > starts) else None


def _box(volume: Node, roi: Node) -> tuple[slice, ...]:
    """The voxels whose centres lie in the ROI; for a turned ROI, the grid's box around it."""
    to_world = slicer.util.arrayFromVTKMatrix(roi.GetObjectToWorldMatrix())
    corners = np.array(list(itertools.product((-0.5, 0.5), repeat=3))) * roi.GetSize()
    indices = to_indices(volume, corners @ to_world[:3, :3].T + to_world[:3, 3])
    starts = np.maximum(np.ceil(indices.min(axis=0) - 1e-4), 0).astype(int)
    stops = np.minimum(
        np.floor(indices.max(axis=0) + 1e-4) + 1, volume.GetImageData().GetDimensions()[::-1]
    )
    if np.any(stops <= starts):
        raise InputError(
            _("“{roi}” holds no voxel of “{volume}”. Move or enlarge it.").format(
                roi=roi.GetName(), volume=volume.GetName()
            )
        )
    return tuple(map(slice, starts.tolist(), stops.astype(int).tolist()))


def add_box(volume: Node) -> Node:
    """A box ROI over the middle half of a volume."""
    bounds = [0.0] * 6
    volume.GetRASBounds(bounds)
    low, high = np.reshape(bounds, (3, 2)).T
    roi = slicer.mrmlScene.AddNewNodeByClass(BOX, slicer.mrmlScene.GenerateUniqueName(_("Box")))
    roi.CreateDefaultDisplayNodes()
    roi.GetDisplayNode().FillVisibilityOff()
    roi.SetCenterWorld((low + high) / 2)
    roi.SetSize(np.maximum((high - low) / 2, volume.GetMaxSpacing()))
    return roi
