"""Runs edge-directed interpolation with resolved settings."""

from __future__ import annotations

import numpy as np

from sharpvoxel.compute import resampling
from sharpvoxel.compute.non_finite import restore_holes, without_holes
from sharpvoxel.compute.progress import Progress
from sharpvoxel.engine.method import Outcome
from sharpvoxel.engine.planes import map_slices
from sharpvoxel.image import Floats, Image
from sharpvoxel.methods.interpolation.resolve import doublings, grid
from sharpvoxel.methods.interpolation.settings import InterpolationSettings


def apply(image: Image, settings: InterpolationSettings, progress: Progress) -> Outcome:
    from sharpvoxel.methods.interpolation import directional, fourier, nedi

    double = {
        "directional": directional.double,
        "fourier": fourier.double,
        "blended": fourier.double_blended,
    }.get(settings.method, nedi.double)
    target, across = grid(image, settings), settings.slice_axis
    by_axis = doublings(settings, target)
    counts = [0] * (2 - len(by_axis)) + list(by_axis.values())

    def enlarge(values: Floats) -> Floats:
        for done in range(max(counts)):
            finer = double(values, settings, progress)
            # An axis that is fine enough already only lent its edges to the others.
            values = finer[tuple(slice(None, None, 1 if n > done else 2) for n in counts)]
            values = np.ascontiguousarray(values)
        for own, axis in enumerate(by_axis, start=values.ndim - len(by_axis)):
            positions = target.positions(axis) * 2 ** counts[own]
            values = resampling.resample_axis(values, own, positions, resampling.spline())
        return values

    filled, holes = without_holes(image.channels[0])
    shape = tuple(image.shape[a] if a == across else size for a, size in enumerate(target.shape))
    result = map_slices(enlarge, [filled], across, shape, progress)
    if across is not None:
        result = resampling.resample_axis(
            result, across, target.positions(across), resampling.spline()
        )
    result = result.copy() if np.may_share_memory(result, image.channels[0]) else result
    restore_holes(result, image.channels[0], holes, target)
    return Outcome(result[np.newaxis])
