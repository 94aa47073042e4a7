"""Real MRML nodes of each kind, for tests."""

from dataclasses import replace

import numpy as np
import slicer
from vtk.util.numpy_support import numpy_to_vtk

from sharpvoxel.measure.tensors import Gradients
from sharpvoxel.scene.nodes import kinds, sequences, volumes
from sharpvoxel.scene.nodes.samples import add_sample

PLACE = volumes.Geometry(np.diag([1.0, 1, 2, 1]), None)
DIRECTIONS = np.array([(0, 0, 0), *np.eye(3), *(1 - np.eye(3)) / np.sqrt(2)])
GRADIENTS = Gradients(DIRECTIONS, np.r_[0, np.full(6, 900.0)], np.diag([-1.0, 1, -1]))


def _body(shape):
    """Distances from the trunk's axis, 1 at the skin, and from a lesion, 1 at its rim."""
    z, y, x = np.meshgrid(*(np.linspace(-1, 1, n) for n in shape), indexing="ij", sparse=True)
    lesion = np.sqrt(((z - 0.5) / 0.3) ** 2 + (y / 0.2) ** 2 + ((x - 0.3) / 0.2) ** 2)
    return np.hypot(y / 0.85, x / 0.92) + 0 * z, lesion


def add_ct(name="CT"):
    """Fat around muscle, with a lesion and a pocket of gas, as it opens: with its full range."""
    depth, lesion = _body((12, 72, 72))
    values = np.select([lesion < 1, depth < 0.6, depth < 1], [110, 50, -100], -1000)
    values[:, 32:40, 20:26] = -1000
    noise = np.random.default_rng(0).normal(0, 1, values.shape) * np.where(values < -500, 3, 25)
    return add_sample(name, (values + noise).astype("i2"), spacing=(2, 2, 5))


def add_pet(name="PET"):
    """Of the same body, in SUV."""
    depth, lesion = _body((20, 36, 36))
    values = np.select([lesion < 1, depth < 1], [8, 1.0], 0.01)
    values *= np.random.default_rng(1).gamma(40, 1 / 40, values.shape)
    node = add_sample(name, values.astype("f4"), spacing=(4, 4, 3))
    node.SetAttribute(kinds.MODALITY_ATTRIBUTE, "PT")
    units = slicer.vtkCodedEntry()
    units.SetValueSchemeMeaning("{SUVbw}g/ml", "UCUM", "Standardized Uptake Value body weight")
    node.SetVoxelValueUnits(units)
    return node


def add_lesion_segment(scan):
    node = add_segments(scan, {"Lesion": _body(slicer.util.arrayFromVolume(scan).shape)[1] < 1})
    node.SetReferenceImageGeometryParameterFromVolumeNode(scan)
    return node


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
