"""A small mosaic of tissue blocks that stands in for a whole image while settings are tried."""

from __future__ import annotations

import math

import numpy as np

from sharpvoxel.image import Array, Floats, Image

_SIDE_BY_AXES = {0: 1, 1: 4096, 2: 48, 3: 18}
_MARGIN = 2  # voxels this near a cut edge lack neighbours, so they are not scored


def tissue_mosaic(image: Image, tissue_level: float, voxels: int) -> tuple[Floats, Array]:
    """About `voxels` voxels of each channel, channels first, and a mask of those worth scoring.

    Blocks lie side by side along the last long axis, parted by a layer of NaN.
    """
    if math.prod(image.shape) <= voxels:
        mosaic = np.array(image.channels, dtype=np.float32)
        inner = np.ones(image.shape, bool)
    else:
        mosaic, inner = _cut_blocks(image, tissue_level, voxels)
    mosaic[~np.isfinite(mosaic)] = np.nan
    finite = np.isfinite(mosaic).all(axis=0)
    first = np.where(finite, mosaic[0], 0)
    varying = np.zeros(mosaic.shape, bool)
    for axis in image.long_axes:
        varying |= mosaic != np.roll(mosaic, 1, axis + 1)
    scored = finite & inner & varying & (_local_mean(first, image.long_axes) >= tissue_level)
    return mosaic, scored if scored.any() else np.broadcast_to(finite, mosaic.shape)


def _cut_blocks(image: Image, tissue_level: float, voxels: int) -> tuple[Floats, Array]:
    size = np.minimum(image.shape, _SIDE_BY_AXES[len(image.long_axes)])
    count = max(1, voxels // int(size.prod()))
    # Centres are drawn over the whole image and then moved inside, so that its rim is sampled too.
    centres = np.random.default_rng(0).integers(image.shape, size=(64 * count, len(size)))
    in_tissue = image.channels[0][tuple(centres.T)] >= tissue_level
    centres = centres[np.argsort(~in_tissue, kind="stable")[:count]]
    corners = np.clip(centres - size // 2, 0, image.shape - size)

    axis = image.long_axes[-1]
    parted = size + (np.arange(len(size)) == axis)
    blocks = np.full((count, len(image.channels), *parted), np.nan, np.float32)
    for block, corner in zip(blocks, corners, strict=True):
        for target, channel in zip(block, image.channels, strict=True):
            target[tuple(map(slice, size))] = channel[tuple(map(slice, corner, corner + size))]
    inner = np.zeros(parted, bool)
    margins = _MARGIN * (size < image.shape)
    inner[tuple(map(slice, margins, size - margins))] = True
    return np.concatenate(list(blocks), axis + 1), np.concatenate([inner] * count, axis)


def _local_mean(values: Array, axes: tuple[int, ...]) -> Array:
    for axis in axes:
        values = sum((np.roll(values, shift, axis) for shift in (-2, -1, 1, 2)), values) / 5
    return values
