"""Resolves and runs bidirectional flow."""

from __future__ import annotations

import numpy as np

from sharpvoxel.compute import resampling
from sharpvoxel.compute.non_finite import restore_holes, without_holes
from sharpvoxel.compute.progress import Progress
from sharpvoxel.compute.tiles import Tile, as_volume, update_in_tiles
from sharpvoxel.engine.enlargement import enlarged_grid, factor_grid
from sharpvoxel.engine.method import Outcome, Reach
from sharpvoxel.engine.planes import map_slices, plane_sides
from sharpvoxel.image import Floats, Grid, Image, usual_range
from sharpvoxel.methods.bidirectional_flow.settings import FlowSettings

_PAPER_STEPS = 10


def resolve(image: Image, settings: FlowSettings, _progress: Progress) -> FlowSettings:
    steps = _PAPER_STEPS if settings.preset == "paper" else 2 * settings.factor
    return settings.with_plane(image).with_defaults(
        iterations=max(1, round(steps * settings.strength)), limits=usual_range(image.channels[0])
    )


def reach(settings: FlowSettings, _grid: Grid, axis: int) -> Reach:
    return Reach(
        0 if axis == settings.slice_axis else 3 + (settings.iterations or 0) // settings.factor
    )


def apply(image: Image, settings: FlowSettings, progress: Progress) -> Outcome:
    from sharpvoxel.methods.bidirectional_flow.kernels import flow_step

    paper = settings.preset == "paper"
    scale = np.float32(255 / (np.ptp(settings.limits or 0) or 255))
    rates = (1 / plane_sides(image, settings.slice_axis)).astype(np.float32)
    steepness = np.float32(200 if paper else 0.1)

    def sharpen(known: Floats) -> Floats:
        finer = enlarged_grid(known.shape, [settings.factor] * known.ndim)
        fine = resampling.resample(known, finer, resampling.LINEAR if paper else resampling.CUBIC)
        volume = as_volume(fine)

        def step(tile: Tile) -> None:
            scratch, strides = tile.scratch(8), tile.strides[-known.ndim :]
            flow_step(tile.values, strides, rates, scale, steepness, not paper, scratch)
            volume[tile.box] = tile.core(scratch[0])

        for done in range(settings.iterations or 0):
            update_in_tiles(volume, (known.ndim - 2, 1, 1), step, progress)
            if settings.slice_axis is None:
                progress.advance((done + 1) / (settings.iterations or 1))
        return fine

    target = factor_grid(image, settings)
    filled, holes = without_holes(image.channels[0])
    result = map_slices(sharpen, [filled], settings.slice_axis, target.shape, progress)
    restore_holes(result, image.channels[0], holes, target)
    return Outcome(result[np.newaxis])
