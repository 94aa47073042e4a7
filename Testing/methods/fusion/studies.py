"""Simulated and real studies of several stacks, and how results on them are scored."""

import json
from dataclasses import replace

import numpy as np
from scipy import ndimage

import sharpvoxel as sv
from sharpvoxel.engine.further_inputs import with_further
from sharpvoxel.image import as_image
from sharpvoxel.measure.acquisition import thick_slices, with_noise
from sharpvoxel.measure.stack_phantoms import Protocol, displacement, three_stacks
from Testing.scans import data_path

REAL = {"fetal": ("run1", "run3", "run5"), "prostate": ("axial", "coronal", "sagittal")}


def as_study(scans, thickness=4.0):
    """`scans` are pairs of voxels and an affine."""
    first, *others = (
        replace(
            as_image(voxels, np.linalg.norm(affine[:3, :3], axis=0)),
            affine=affine,
            name=f"stack {number}",
            slice_thickness=thickness,
        )
        for number, (voxels, affine) in enumerate(scans, 1)
    )
    return with_further(first, others)


def real_study(name, first=0):
    import nibabel

    paths = [data_path(f"stacks/{name}/{stack}.nii.gz") for stack in REAL[name]]
    images = [nibabel.load(path) for path in paths[first:] + paths[:first]]
    sidecar = json.loads(paths[0].with_name(f"{REAL[name][0]}.json").read_text())
    scans = [(np.asarray(image.dataobj).T, image.affine[:, [2, 1, 0, 3]]) for image in images]
    return as_study(scans, sidecar["SliceThickness"])


def fused(scans, **settings):
    voxels, affines = zip(*scans, strict=True)
    return sv.fuse_stacks(voxels, affines=affines, **{"thickness": 4} | settings)


def on_truth(voxels, affine, shape):
    """By a cubic spline."""
    return ndimage.affine_transform(
        voxels, np.linalg.inv(affine), output_shape=shape, mode="nearest"
    )


def gain(truth, result, first, margin=4):
    """dB over the first stack's cubic spline, in tissue. Both are pairs with their affines."""
    tissue = np.zeros(truth.shape, bool)
    tissue[(slice(margin, -margin),) * 3] = True
    tissue &= truth > 0.1 * np.percentile(truth, 99.5)
    ours, spline = (
        np.mean((on_truth(*scan, truth.shape) - truth)[tissue] ** 2) for scan in (result, first)
    )
    return float(10 * np.log10(spline / ours))


def ball_volume_errors(diameter=5):
    """Mean errors of the spline and of fusion, for 27 balls thresholded at half their contrast."""
    random, places = np.random.default_rng(0), np.indices((72, 72, 72))
    centres = 11.5 + 24 * np.indices((3, 3, 3)) + random.uniform(-2.4, 2.4, (3, 3, 3, 3))
    nearest = centres.repeat(24, 1).repeat(24, 2).repeat(24, 3)
    truth = 100 + 100 * np.clip(diameter / 2 + 0.5 - np.linalg.norm(places - nearest, axis=0), 0, 1)
    scans = three_stacks(truth.astype("f4"), Protocol())
    errors = []
    for scan in (scans[0], fused(scans)):
        inside = on_truth(*scan, truth.shape) > 150
        volumes = inside.reshape(3, 24, 3, 24, 3, 24).sum(axis=(1, 3, 5))
        errors.append(float(np.abs(volumes / (np.pi * diameter**3 / 6) - 1).mean()))
    return errors


def thick_scan(truth):
    """Gaussian slices 3.2 voxels thick every 4, with 2 % noise, and their affine."""
    affine = np.diag([4.0, 1, 1, 1])
    affine[0, 3] = 1.5
    return with_noise(thick_slices(truth, 4, 3.2), 0.02 * np.percentile(truth, 99.5)), affine


def moved_guide(sharp, seed=0):
    """Three voxels and three degrees out of place, with 1 % noise."""
    pose = displacement(sharp.shape, 3, 3, np.random.default_rng(seed))
    moved = ndimage.affine_transform(sharp, pose, mode="nearest")
    return with_noise(moved, 0.01 * np.percentile(sharp, 99.5), seed + 1)


def split(thick, guide=None, **settings):
    return sv.reduce_partial_volume(
        thick, spacing=(4, 1, 1), isotropic=True, guide=guide, **settings
    )


def lesion_shares(truth, sharp, count=8):
    """The contrast that 4 mm lesions show: from only the guide; from only the scan; unguided."""
    bright = np.percentile(truth, 99.5)
    roughness = ndimage.generic_gradient_magnitude(truth, ndimage.sobel)
    even = np.where(truth > 0.25 * bright, ndimage.maximum_filter(roughness, 7), np.inf)
    even = np.pad(even[10:-10, 10:-10, 10:-10], 10, constant_values=np.inf)
    lesions = np.zeros_like(truth)
    for _ in range(count):
        centre = np.reshape(np.unravel_index(even.argmin(), even.shape), (3, 1, 1, 1))
        distance = np.linalg.norm(np.indices(truth.shape) - centre, axis=0)
        lesions += np.clip(2.5 - distance, 0, 1)
        even[distance < 12] = np.inf
    plain, marked = (thick_scan(truth + share * bright * lesions)[0] for share in (0, 0.4))
    guide, marked_guide = (moved_guide(sharp + share * sharp.max() * lesions) for share in (0, 0.4))
    base = split(plain, guide)
    pairs = (
        (split(plain, marked_guide), base),
        (split(marked, guide), base),
        (split(marked), split(plain)),
    )
    return [float((a - b)[lesions > 0.9].mean() / (0.4 * bright)) for a, b in pairs]
