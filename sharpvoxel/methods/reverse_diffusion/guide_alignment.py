"""Registers a guide of another contrast to a scan, and samples it on the scan's grid."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from sharpvoxel.compute import threads
from sharpvoxel.compute.non_finite import without_holes
from sharpvoxel.compute.progress import Progress
from sharpvoxel.engine.further_inputs import affine_of
from sharpvoxel.errors import Cancelled
from sharpvoxel.image import Array, Floats, Image, usual_range

if TYPE_CHECKING:
    import SimpleITK as sitk

_SAMPLES = 30_000
# The blur in slices, and the lever of a turn in diagonals. With more blur a head is a plain ball,
# which fits at any angle; with a long lever to the end, the search stops before the turn is found.
_LEVELS = (0.6, 1 / 4), (0.2, 1 / 8)
_BINS = 48
_STEPS = 60
_PLANES_AT_ONCE = 8


def register(scan: Image, guide: Image, progress: Progress) -> Array | None:
    """The rigid motion that takes a place in the scan to the same anatomy in the guide.

    It maximises mutual information, which needs no likeness of contrast. None if that fails.
    """
    import SimpleITK as sitk

    motion = sitk.Euler3DTransform()
    motion.SetCenter((affine_of(scan) @ (*(np.array(scan.shape) - 1) / 2, 1))[:3].tolist())
    thickness = max(scan.spacing)
    for blur, lever in progress.over(_LEVELS):
        fixed, moving = (_for_itk(image, blur * thickness) for image in (scan, guide))
        method = sitk.ImageRegistrationMethod()
        # With more threads, sums come in any order and a record could not be repeated.
        method.SetNumberOfThreads(1)
        method.SetNumberOfWorkUnits(1)
        method.SetMetricAsMattesMutualInformation(_BINS)
        method.SetMetricSamplingStrategy(method.RANDOM)
        method.SetMetricSamplingPercentage(min(1, _SAMPLES / fixed.GetNumberOfPixels()), seed=1)
        method.MetricUseFixedImageGradientFilterOff()
        method.MetricUseMovingImageGradientFilterOff()
        method.SetInterpolator(sitk.sitkLinear)
        method.SetOptimizerAsRegularStepGradientDescent(
            0.5 * blur * thickness,
            0.005 * blur * thickness,
            _STEPS,
            relaxationFactor=0.8,
            gradientMagnitudeTolerance=0,
        )
        radius = float(np.linalg.norm(np.multiply(scan.shape, scan.spacing))) * lever
        method.SetOptimizerScales([radius**2] * 3 + [1.0] * 3)
        method.SetInitialTransform(motion, inPlace=True)
        method.AddCommand(sitk.sitkIterationEvent, lambda method=method: _report(method, progress))
        try:
            method.Execute(fixed, moving)
        except RuntimeError:  # ITK's word for images that have slid apart
            return None
        finally:
            method.RemoveAllCommands()
        progress.check()
    pose = np.eye(4)
    pose[:3, :3] = np.reshape(motion.GetMatrix(), (3, 3))
    pose[:3, 3] = motion.TransformPoint((0.0, 0.0, 0.0))
    return pose


def sampled(guide: Floats, to_guide: Array, shape: tuple[int, ...], progress: Progress) -> Floats:
    """The guide at the indices that `to_guide` gives each voxel. NaN beyond its outer faces."""
    from scipy import ndimage

    result = np.empty(shape, np.float32)

    def work(start: int) -> None:
        progress.check()
        part, matrix = result[start : start + _PLANES_AT_ONCE], to_guide[:3].copy()
        matrix[:, 3] += start * matrix[:, 0]
        ndimage.affine_transform(guide, matrix, output=part, order=1, mode="nearest")
        k, j, i = np.ix_(*(np.arange(size, dtype=np.float32) for size in part.shape))
        for (deep, down, along, first), size in zip(matrix.tolist(), guide.shape, strict=True):
            from_middle = (deep * k + down * j + first - (size - 1) / 2) + along * i
            part[np.abs(from_middle) > size / 2 + 1e-3] = np.nan

    threads.run_all(work, range(0, shape[0], _PLANES_AT_ONCE))
    return result


def _report(method: sitk.ImageRegistrationMethod, progress: Progress) -> None:
    """An exception cannot pass through ITK."""
    try:
        progress.advance(method.GetOptimizerIteration() / _STEPS)
    except Cancelled:
        method.StopRegistration()


def _for_itk(image: Image, blur: float) -> sitk.Image:
    """Blurred to a deviation of about so many millimetres, with no more voxels than that needs."""
    import SimpleITK as sitk

    from sharpvoxel.compute import resampling

    values, to_image = without_holes(image.channels[0])[0], np.eye(4)
    low, high = usual_range(values)
    for axis, side in enumerate(image.spacing):
        if (width := math.sqrt(max(blur**2 - (0.3 * side) ** 2, 0)) / side) > 0.3:
            to_image[axis, axis] = skip = max(1, min(int(width), values.shape[axis] // 8))
            positions = np.arange(0, values.shape[axis], skip)
            values = resampling.resample_axis(values, axis, positions, resampling.gaussian(width))
    converted = sitk.GetImageFromArray((values.clip(low, high) - low) / np.float32(high - low))
    affine = (affine_of(image) @ to_image)[:3, [2, 1, 0, 3]]
    sides = np.linalg.norm(affine[:, :3], axis=0)
    converted.SetSpacing(sides.tolist())
    converted.SetDirection((affine[:, :3] / sides).ravel().tolist())
    converted.SetOrigin(affine[:, 3].tolist())
    return converted
