"""A small scan of each kind, and the formats that can hold it."""

import numpy as np

from sharpvoxel.files.scan import Scan
from sharpvoxel.measure.tensors import Gradients

OBLIQUE = np.array([[0, -0.9, 0, 5], [0.64, 0, -1.8, -7], [0.48, 0, 2.4, 11], [0, 0, 0, 1]])
DIRECTIONS = np.array([(0, 0, 0), *np.eye(3), *(1 - np.eye(3)) / np.sqrt(2)])
GRADIENTS = Gradients(DIRECTIONS, np.array([0, 500, *[900.5] * 5]), np.eye(3)[[1, 2, 0]])


def voxels(frames, slices, channels, dtype):
    return (
        np.random.default_rng(0)
        .integers(200, size=(frames, slices, 12, 10, channels))
        .astype(dtype)
    )


SCANS = {
    "volume": Scan(voxels(1, 4, 1, "f4"), OBLIQUE),
    "sheared": Scan(voxels(1, 4, 1, "i2"), OBLIQUE + 0.7 * np.eye(4, k=2) * (1, 1, 1, 0)),
    "vector": Scan(voxels(1, 4, 3, "f4"), OBLIQUE),
    "dwi": Scan(voxels(1, 4, 7, "u2"), OBLIQUE, gradients=GRADIENTS),
    "series": Scan(voxels(3, 4, 1, "i2"), OBLIQUE, times=("0", "2.5", "5")),
    "colour cine": Scan(voxels(3, 1, 3, "u1"), times=("0", "0.04", "0.08"), is_color=True),
    "picture": Scan(voxels(1, 1, 1, "u1")),
    "colour picture": Scan(voxels(1, 1, 3, "u1"), is_color=True),
}
ENDINGS = {
    "volume": ".nrrd .nii .nii.gz .mha",
    "sheared": ".nrrd .mha",
    "vector": ".nrrd .nii .mha",
    "dwi": ".nrrd .nii.gz",
    "series": ".seq.nrrd .nii",
    "colour cine": ".seq.nrrd .mha .nii",
    "picture": ".png .tif .nrrd",
    "colour picture": ".png .tiff .nrrd",
}
WRITABLE_AS = [(kind, ending) for kind, endings in ENDINGS.items() for ending in endings.split()]
