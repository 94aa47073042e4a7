"""Runs deconvolution with resolved settings."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from sharpvoxel.compute import resampling
from sharpvoxel.compute.banded import Banded
from sharpvoxel.compute.non_finite import restore_holes, without_holes
from sharpvoxel.compute.progress import Progress
from sharpvoxel.compute.similar_mean import average_similar
from sharpvoxel.compute.slice_profiles import FWHM, profile_matrix
from sharpvoxel.compute.tiles import as_volume
from sharpvoxel.engine.method import Outcome
from sharpvoxel.i18n import tr as _
from sharpvoxel.image import Floats, Image
from sharpvoxel.methods.deconvolution.resolve import factors, grid, widths
from sharpvoxel.methods.deconvolution.settings import DeconvolutionSettings

_SMOOTHING_PERIOD = 3
_STEPS_AFTER_SMOOTHING = 2  # the last ones set the noise, so their number is fixed
_TOLERANCE = 4  # in noise levels
_FLOOR = 1e-9  # of the peak; keeps every quotient finite


def apply(image: Image, settings: DeconvolutionSettings, progress: Progress) -> Outcome:
    measured, holes = without_holes(image.channels[0])
    target = grid(image, settings)
    if (peak := float(measured.max())) > 0:
        scanner = Scanner(image.shape, factors(image, settings), widths(image, settings))
        counts = np.maximum(measured, np.float32(_FLOOR * peak))
        result = _richardson_lucy(counts, scanner, settings, image.is_cine, progress)
    else:
        result = np.zeros(target.shape, np.float32)
    if measured.min() < 0:  # as filtered back-projection leaves; the total must keep that too
        result += resampling.resample(np.minimum(measured, 0), target, resampling.LINEAR)

    gained = result.mean(dtype=float) - measured.mean(dtype=float)
    kept = 1 + float(gained / (np.abs(measured).mean(dtype=float) or 1))
    restore_holes(result, image.channels[0], holes, target)
    remark = _("Activity kept: {share:.1%}.").format(share=kept)
    return Outcome(result[np.newaxis], {"signal_kept": kept}, (remark,))


class Scanner:
    """A Gaussian blur of the subvoxels, mirrored at the border, and then each voxel's mean."""

    def __init__(self, shape: Sequence[int], parts: Sequence[int], fwhm: Sequence[float]) -> None:
        """`fwhm` is in voxels."""
        self._forward, self._back = {}, {}
        for axis, (count, part, width) in enumerate(zip(shape, parts, fwhm, strict=True)):
            matrix = profile_matrix(count, part, count * part, part, "box").sparse()
            if width:
                matrix = matrix @ _blur(count * part, width * part / FWHM).sparse()
            self._forward[axis], self._back[axis] = Banded.of(matrix), Banded.of(part * matrix.T)

    def see(self, activity: Floats) -> Floats:
        for axis, matrix in self._forward.items():
            activity = matrix.along(activity, axis)
        return activity

    def spread_back(self, voxels: Floats) -> Floats:
        """The transpose, scaled to keep a constant. The last axis is slowest, so it comes first."""
        for axis, matrix in reversed(self._back.items()):
            voxels = matrix.along(voxels, axis)
        return voxels


def _blur(size: int, sigma: float) -> Banded:
    reach = int(4 * sigma + 0.5)
    steps = np.arange(-reach, reach + 1)
    weights = np.exp(-0.5 * (steps / sigma) ** 2)
    indices = resampling.mirrored(np.arange(size)[:, np.newaxis] + steps, size, about_the_edge=True)
    return Banded(indices, np.tile(weights / weights.sum(), (size, 1)).astype(np.float32), size)


def _richardson_lucy(
    counts: Floats,
    scanner: Scanner,
    settings: DeconvolutionSettings,
    is_cine: bool,
    progress: Progress,
) -> Floats:
    """Each step gives the estimate the total of the counts, so the smoothing loses none."""
    activity = scanner.spread_back(counts)
    steps = settings.iterations or 0
    for left in progress.over(range(steps, 0, -1)):
        if (
            settings.root_noise
            and left < steps
            and left % _SMOOTHING_PERIOD == _STEPS_AFTER_SMOOTHING
        ):
            # Counting noise is equally strong at every level of the square root.
            np.sqrt(activity, out=activity)
            for part in activity if is_cine else [activity]:
                average_similar(
                    as_volume(part), _TOLERANCE * settings.root_noise, progress=progress
                )
            np.square(activity, out=activity)
        expected = scanner.see(activity)
        activity *= scanner.spread_back(np.divide(counts, expected, out=expected))
        progress.advance(1.0)
    return activity
