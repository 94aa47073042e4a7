"""Doubles a slice or a volume by zero-filling its spectrum, as an MR scanner would."""

from __future__ import annotations

import numpy as np
from scipy import fft

from sharpvoxel.compute import threads
from sharpvoxel.compute.progress import Progress
from sharpvoxel.image import Floats, spread
from sharpvoxel.methods.interpolation import directional
from sharpvoxel.methods.interpolation.settings import InterpolationSettings


def double(known: Floats, settings: InterpolationSettings, progress: Progress) -> Floats:
    fine = known
    for axis in reversed(range(known.ndim)):
        progress.check()
        fine = _interleaved(fine, _midpoints(fine, axis), axis)
    if settings.ringing_guard:
        np.maximum(fine, _nearby(known, np.minimum), out=fine)
        np.minimum(fine, _nearby(known, np.maximum), out=fine)
    elif min(settings.limits or (-1,)) >= 0 and known.min() >= 0:
        np.maximum(fine, 0, out=fine)  # a magnitude has no negative lobes
    return fine


def double_blended(known: Floats, settings: InterpolationSettings, progress: Progress) -> Floats:
    """One rings where the other blurs, so their mean is safe however a scan was sampled."""
    fine = double(known, settings, progress)
    fine += directional.double(known, settings, progress)
    fine /= 2
    return fine


def _midpoints(values: Floats, axis: int) -> Floats:
    """Between each two samples, from the cosine series. That mirrors, so nothing wraps around."""
    lines = np.moveaxis(values, axis, -1)
    count, level = lines.shape[-1], lines[..., :1]
    if count == 1:
        return np.moveaxis(lines[..., :0], -1, axis)
    workers = threads.thread_count() if values.ndim == 3 else 1  # slices have a thread each
    spectrum = fft.dct(lines - level, overwrite_x=True, workers=workers)
    at_faces = fft.dct(spectrum, type=1, n=count + 1, workers=workers)
    between: Floats = at_faces[..., 1:-1] / np.float32(2 * count) + level
    return np.moveaxis(between, -1, axis)


def _interleaved(known: Floats, between: Floats, axis: int) -> Floats:
    shape = [2 * size - 1 if a == axis else size for a, size in enumerate(known.shape)]
    fine, before = np.empty(shape, np.float32), (slice(None),) * axis
    fine[(*before, slice(0, None, 2))], fine[(*before, slice(1, None, 2))] = known, between
    return fine


def _nearby(known: Floats, pick: np.ufunc) -> Floats:
    """For each new voxel, the `pick` of the known ones within 1.5 voxels on each axis."""
    found = spread(known, range(known.ndim), pick)
    for axis in reversed(range(known.ndim)):
        lines = found.swapaxes(0, axis)
        found = _interleaved(found, pick(lines[:-1], lines[1:]).swapaxes(0, axis), axis)
    return found
