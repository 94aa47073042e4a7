"""Averages each voxel with those neighbours whose surroundings resemble its own."""

from __future__ import annotations

import itertools
import math

import numpy as np

from sharpvoxel.compute.progress import Progress
from sharpvoxel.compute.tiles import Tile, update_in_tiles
from sharpvoxel.image import Floats


def average_similar(
    volume: Floats,
    tolerance: float,
    radius: int = 1,
    *,
    guide: Floats | None = None,
    guide_tolerance: float = math.inf,
    progress: Progress | None = None,
) -> None:
    """Non-local means over a cube of this `radius`, in place on a finite, contiguous volume.

    A neighbour weighs exp(-d / tolerance² - Δg² / guide_tolerance²): d is the mean squared
    difference of the two 3 × 3 × 3 patches, and Δg the guide's difference. The voxel weighs 1.
    """
    from sharpvoxel.compute import similar_kernels, tile_kernels

    long = [size > 1 for size in volume.shape]
    if not (tolerance > 0 and any(long)):
        return
    steps = itertools.product(*(range(-radius, radius + 1) if on else (0,) for on in long))
    forward = np.array([step for step in steps if step > (0, 0, 0)])
    halo = [(radius + 1) * on for on in long]
    scales = similar_kernels.Scales(
        np.float32(1 / (tolerance * math.sqrt(27))), np.float32(1 / (guide_tolerance or math.inf))
    )

    def work(tile: Tile) -> None:
        scratch, guiding = tile.scratch(5), tile.values
        if guide is not None:
            guiding, corner = scratch[4], np.array([part.start for part in tile.box]) - halo
            tile_kernels.gather(guide, corner, guiding.reshape(tile.shape))
        strides = tile.strides * long
        similar_kernels.average(tile.values, guiding, strides, forward @ strides, scales, scratch)
        volume[tile.box] = tile.core(scratch[0])

    update_in_tiles(volume, halo, work, progress or Progress())
