"""Doubles a slice or a volume, trusting most the direction in which it changes least."""

from __future__ import annotations

import functools
import itertools
from dataclasses import dataclass

import numpy as np

from sharpvoxel.compute import resampling, threads
from sharpvoxel.compute.progress import Progress
from sharpvoxel.compute.tiles import as_volume, strides_of
from sharpvoxel.image import Array, Floats
from sharpvoxel.methods.interpolation import directional_kernels as kernels
from sharpvoxel.methods.interpolation.columns import SplitColumns, pick
from sharpvoxel.methods.interpolation.settings import InterpolationSettings

_TAPS = np.array([1, -1, 3, -3, 5, -5, 0])


def double(known: Floats, settings: InterpolationSettings, progress: Progress) -> Floats:
    """Fills new voxels in passes: those between the most axes first, as they need no others."""
    fine = known
    for axis in reversed(range(known.ndim)):
        positions = np.arange(2 * known.shape[axis] - 1) / 2
        fine = resampling.resample_axis(fine, axis, positions, resampling.spline())
    if min(known.shape) == 1:
        return fine

    volume = as_volume(fine)
    scale = np.float32(1 / (np.ptp(settings.limits or 0) or 1))
    noise = np.float32(2 * ((settings.sigma or 0) * scale) ** 2)
    plan = _plan(as_volume(known).shape)
    samples = np.empty([len(source) for source in plan.sample_sources], np.float32)
    planes, rows, columns = plan.sample_sources
    pick(as_volume(known), planes, rows, columns, samples)
    for classes in plan.passes:
        source = plan.layout.copy_of(volume)
        for parity_class in classes:
            progress.check()
            _fill(parity_class, samples, source, plan.layout.strides, (scale, noise), volume)
    return fine


@dataclass(frozen=True)
class _ParityClass:
    """`taps` has a row of places for each direction; `offsets` are the same among the samples."""

    parity: tuple[int, ...]
    taps: Array
    offsets: Array
    window: Array


@dataclass(frozen=True)
class _Plan:
    layout: SplitColumns
    sample_sources: list[Array]
    passes: list[list[_ParityClass]]


def _fill(
    own: _ParityClass,
    samples: Floats,
    source: Floats,
    strides: Array,
    levels: tuple[np.float32, np.float32],
    volume: Floats,
) -> None:
    scale, noise = levels
    errors = np.empty((len(own.offsets), *samples.shape), np.float32)
    estimates = kernels.Estimates(own.parity, source, strides, own.taps, errors, noise)

    def measure(span: tuple[int, int]) -> None:
        spare = np.empty(samples.size, np.float32)
        for offset, out in zip(own.offsets[slice(*span)], errors[slice(*span)], strict=True):
            kernels.prediction_errors(
                samples.ravel(), offset, own.window, scale, spare, out.ravel()
            )

    def fill(span: tuple[int, int]) -> None:
        scratch = np.empty(kernels.SCRATCH_SIZE, np.float32)
        kernels.fill(estimates, *span, scratch, volume)

    depth, height, width = (np.array(volume.shape) + 1 - own.parity) // 2
    threads.run_all(measure, threads.split(len(errors), samples.size // 2))
    threads.run_all(fill, threads.split(int(depth * height), int(depth * height * width)))


@functools.lru_cache(maxsize=8)
def _plan(shape: tuple[int, ...]) -> _Plan:
    """Directions are the diagonals across the axes a voxel lies between, and each other axis."""
    axes = [axis for axis in range(3) if shape[axis] > 1]
    layout = SplitColumns([2 * size - 1 for size in shape], [6 * (size > 1) for size in shape])
    sources = [
        resampling.mirrored(np.arange(-3, n + 3) if n > 1 else np.arange(1), n) for n in shape
    ]
    strides = strides_of([len(source) for source in sources])
    unit = np.eye(3, dtype=np.int64)

    def parity_class(between: tuple[int, ...]) -> _ParityClass:
        signs = [(1, *rest) for rest in itertools.product((1, -1), repeat=len(between) - 1)]
        others = unit[[axis for axis in axes if axis not in between]]
        directions = np.concatenate([np.array(signs) @ unit[list(between)], others])
        parity = directions[0]
        taps = layout.places(parity + directions[:, np.newaxis] * _TAPS[:, np.newaxis])
        window = np.array([(strides[axis], 3 + parity[axis]) for axis in axes])
        return _ParityClass(tuple(parity.tolist()), taps, directions @ strides, window)

    counts = range(len(axes), 0, -1)
    passes = [list(map(parity_class, itertools.combinations(axes, count))) for count in counts]
    return _Plan(layout, sources, passes)
