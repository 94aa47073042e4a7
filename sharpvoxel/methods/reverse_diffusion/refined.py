"""The refined form of reverse diffusion, for real scans."""

from __future__ import annotations

import functools
from dataclasses import replace

import numpy as np

from sharpvoxel.compute import resampling, threads
from sharpvoxel.compute.banded import Banded
from sharpvoxel.compute.progress import Progress
from sharpvoxel.compute.slice_profiles import slice_model
from sharpvoxel.image import Floats, spread
from sharpvoxel.methods.reverse_diffusion.settings import (
    MOST_FACTOR,
    Parts,
    ReverseDiffusionSettings,
)
from sharpvoxel.methods.reverse_diffusion.solver import Record, Solver
from sharpvoxel.methods.reverse_diffusion.subvoxels import neighborhood_axes, upsampled

_NEGLIGIBLE = 1e-4
_PLANES_AT_ONCE = 12
_NARROW = 4  # rows this short, as in a sagittal draft, would leave the vectors empty


def split(
    means: Floats,
    parts: Parts,
    settings: ReverseDiffusionSettings,
    record: Record,
    progress: Progress,
) -> Floats:
    if settings.quick and means.shape[2] <= _NARROW < min(means.shape[:2]):
        turned = split(np.ascontiguousarray(means.T), parts[::-1], settings, record, progress)
        return np.ascontiguousarray(turned.T)
    low, high = _bounds(means, parts, settings)
    z, y, x = (min(part, settings.most_parts or MOST_FACTOR) for part in parts)
    sharpened = z, y, x
    fine = upsampled(means, sharpened, resampling.spline)
    solver = Solver(fine, means, sharpened, progress)
    # Slice by slice there are so few neighbours that the full form is quick enough.
    quick = bool(settings.quick) and len(neighborhood_axes(means.shape, parts)) == 3
    if not (quick and settings.iterations):
        solver.keep_means(low, high)
    least, greatest = settings.limits or (0, 0)
    for _step in progress.over(range(settings.iterations or 0)):
        flow = solver.flow()
        progress.advance(0.3)
        solver.average_like_patches(abs(greatest - least) or 1, quick)
        solver.keep_means(low, high)
        record(fine, flow)
    if sharpened == parts:
        return fine

    del solver  # it would keep the coarser subvoxels in memory
    for axis in (2, 1, 0):
        if sharpened[axis] < parts[axis]:
            progress.check()
            fine = _finer(means.shape[axis], sharpened[axis], parts[axis]).along(fine, axis)
    Solver(fine, means, parts, progress).keep_means(low, high)
    return fine


def _bounds(
    means: Floats, parts: Parts, settings: ReverseDiffusionSettings
) -> tuple[Floats, Floats]:
    least, greatest = settings.limits or (0, 0)
    axes = neighborhood_axes(means.shape, parts)
    low, high = np.empty_like(means), np.empty_like(means)

    def work(start: int) -> None:
        own, first = slice(start, start + _PLANES_AT_ONCE), max(start - 1, 0)
        around, inner = means[first : own.stop + 1], slice(start - first, own.stop - first)
        lowest, highest = (spread(around, axes, pick)[inner] for pick in (np.minimum, np.maximum))
        slack = np.minimum(
            np.float32(settings.overshoot) * (highest - lowest), np.float32(settings.most_overshoot)
        )
        # Limits narrower than the data give way, or a voxel's mean could not be kept.
        np.minimum(np.maximum(lowest - slack, np.float32(least)), means[own], out=low[own])
        np.maximum(np.minimum(highest + slack, np.float32(greatest)), means[own], out=high[own])

    threads.run_all(work, range(0, len(means), _PLANES_AT_ONCE))
    return low, high


@functools.lru_cache(maxsize=8)
def _finer(count: int, old: int, new: int) -> Banded:
    """From `old` to `new` parts a voxel: a spline, and a smooth correction that keeps the means."""
    positions = (np.arange(count * new) + 0.5) * old / new - 0.5
    spline = resampling.resampling_matrix(count * old, positions, resampling.spline()).sparse()
    before, after = (slice_model(count, parts, 1, "box", 0) for parts in (old, new))
    lost = before.acquire.sparse() - after.acquire.sparse() @ spline
    matrix = spline + after.enlarge.sparse() @ lost
    short = Banded.of(matrix.multiply(abs(matrix) > _NEGLIGIBLE))
    return replace(short, weights=short.weights / short.weights.sum(axis=1, keepdims=True))
