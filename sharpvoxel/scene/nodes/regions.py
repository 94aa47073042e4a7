"""Boxes, segments and points in world space, brought onto a volume's grid."""

from __future__ import annotations

import itertools

import numpy as np
import slicer
import vtk
from vtk.util.numpy_support import vtk_to_numpy

from sharpvoxel.engine.regions import Region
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
    mask = np.logical_or.reduce([segment_mask(volume, node, key) for key in chosen])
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
    reference, stored, resampled = (slicer.vtkOrientedImageData() for _step in range(3))
    reference.SetExtent(volume.GetImageData().GetExtent())
    reference.SetImageToWorldMatrix(slicer.util.vtkMatrixFromArray(Geometry.of(volume).ijk_to_ras))
    between = vtk.vtkGeneralTransform()
    parents = segmentation.GetParentTransformNode(), volume.GetParentTransformNode()
    slicer.vtkMRMLTransformNode.GetTransformBetweenNodes(*parents, between)
    segmentation.CreateBinaryLabelmapRepresentation()
    segmentation.GetBinaryLabelmapRepresentation(key, stored)
    mask = np.zeros(reference.GetDimensions()[::-1], bool)
    resample = slicer.vtkOrientedImageDataResample.ResampleOrientedImageToReferenceOrientedImage
    if not stored.IsEmpty() and resample(stored, reference, resampled, False, False, between):
        values = resampled.GetPointData().GetScalars()
        if values is not None and resampled.GetExtent() == reference.GetExtent():
            mask[...] = vtk_to_numpy(values).reshape(mask.shape) > 0
    return mask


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
