"""Doubles a slice by NEDI or robust NEDI. See docs/methods.md for the repairs to the paper."""

from __future__ import annotations

import itertools

import numpy as np
from numpy.typing import ArrayLike

from sharpvoxel.compute import resampling, threads
from sharpvoxel.compute.progress import Progress
from sharpvoxel.engine.enlargement import enlarged_grid
from sharpvoxel.image import Array, Floats
from sharpvoxel.methods.interpolation import nedi_kernels as kernels
from sharpvoxel.methods.interpolation.columns import split_columns
from sharpvoxel.methods.interpolation.settings import InterpolationSettings

_REACH = 7  # of the training window, in new pixels
_PAD = 10
_PASSES = (
    (((1, 1),), ((-1, -1), (-1, 1), (1, -1), (1, 1))),
    (((0, 1), (1, 0)), ((-1, 0), (0, -1), (0, 1), (1, 0))),
)
_PATCH = tuple(itertools.product((-1, 0, 1), repeat=2))


def double(known: Floats, settings: InterpolationSettings, progress: Progress) -> Floats:
    fine = resampling.resample(known, enlarged_grid(known.shape, [2, 2]))
    if min(known.shape) == 1:
        return fine
    # The paper's thresholds are for intensities from 0 to 255.
    scale = np.float32(255 / (np.ptp(settings.limits or 0) or 255))
    robust = settings.method == "rnedi"
    fit = kernels.Fit(
        scale,
        np.float32(((settings.sigma or 0) * scale) ** 2),
        robust and settings.welsch,
        robust and settings.nonlocal_weights,
    )
    layout = split_columns((1, *fine.shape), (0, _PAD, _PAD))
    cubic = layout.copy_of(fine[np.newaxis])

    def place(pixels: ArrayLike) -> Array:
        return layout.places(np.insert(pixels, 0, 0, axis=-1))

    filled = {(0, 0)}
    for parities, taps in _PASSES:
        progress.check()
        source = layout.copy_of(fine[np.newaxis])
        features = np.zeros((4, source.size), np.float32)
        kernels.training_features(
            source, place(2 * np.array(taps)) - place((0, 0)), scale, features
        )
        for row, column in parities:
            window = itertools.product(range(-_REACH, _REACH + 1), repeat=2)
            training = [(j, i) for j, i in window if ((j + row) % 2, (i + column) % 2) in filled]
            own = np.array([row, column])
            patches = place(own + np.array([(0, 0), *training])[:, np.newaxis] + _PATCH)
            places = kernels.Places(place(own + taps), patches, 2 * int(layout.strides[1]))
            _fill(kernels.Sources(source, cubic, features), places, fit, fine[row::2, column::2])
        filled |= set(parities)
    return fine


def _fill(
    sources: kernels.Sources, places: kernels.Places, fit: kernels.Fit, targets: Floats
) -> None:
    values = np.empty(targets.shape, np.float32)

    def work(span: tuple[int, int]) -> None:
        kernels.fill(
            sources, places, fit, *span, np.empty(kernels.SCRATCH_SIZE, np.float32), values
        )

    threads.run_all(work, threads.split(len(values), 100 * values.size))
    targets[...] = values
