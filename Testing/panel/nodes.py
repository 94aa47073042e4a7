"""Real MRML nodes of each kind, for tests."""

from dataclasses import replace

import numpy as np
import slicer
from vtk.util.numpy_support import numpy_to_vtk

from sharpvoxel.measure.tensors import Gradients
from sharpvoxel.scene.nodes import kinds, sequences, volumes

PLACE = volumes.Geometry(np.diag([1.0, 1, 2, 1]), None)
DIRECTIONS = np.array([(0, 0, 0), *np.eye(3), *(1 - np.eye(3)) / np.sqrt(2)])
GRADIENTS = Gradients(DIRECTIONS, np.r_[0, np.full(6, 900.0)], np.diag([-1.0, 1, -1]))


def add_dwi(baseline):
    voxels = baseline[..., None] * np.exp(
        -GRADIENTS.b_values * (DIRECTIONS**2 @ (1.5e-3, 4e-4, 4e-4))
    )
    voxels += np.random.default_rng(0).uniform(0, 4, voxels.shape)
    return volumes.add_volume(
        "DWI", voxels.astype("f4"), PLACE, replace(kinds.DIFFUSION, gradients=GRADIENTS)
    )


def add_cine(frames, times):
    proxy = volumes.add_volume("Cine", frames[0], PLACE)
    sequence = sequences.add_sequence("Cine sequence", "time", "ms")
    for time, voxels in zip(times, frames, strict=True):
        volumes.write_volume(frame := kinds.SCALAR.new_node(), voxels, PLACE)
        sequence.SetDataNodeAtValue(frame, time)
    sequences.play_in(None, sequence, proxy)
    return proxy


def add_segments(volume, masks):
    node = slicer.mrmlScene.AddNewNodeByClass("vtkMRMLSegmentationNode", "Segments")
    for name, mask in masks.items():
        image, segment = slicer.vtkOrientedImageData(), slicer.vtkSegment()
        image.SetDimensions(mask.shape[::-1])
        image.GetPointData().SetScalars(numpy_to_vtk(mask.astype("u1").ravel(), deep=True))
        image.SetImageToWorldMatrix(
            slicer.util.vtkMatrixFromArray(volumes.Geometry.of(volume).ijk_to_ras)
        )
        segment.SetName(name)
        segment.AddRepresentation("Binary labelmap", image)
        node.GetSegmentation().AddSegment(segment)
    return node


def add_transform(degrees, shift):
    cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    matrix = np.array([[cos, -sin, 0, shift], [sin, cos, 0, 0], [0, 0, 1, -shift], [0, 0, 0, 1]])
    node = slicer.mrmlScene.AddNewNodeByClass("vtkMRMLLinearTransformNode")
    slicer.util.updateTransformMatrixFromArray(node, matrix)
    return node


def save_as_slicer_does(node, path):
    node.AddDefaultStorageNode()
    node.GetStorageNode().SetFileName(path)
    assert node.GetStorageNode().WriteData(node)
