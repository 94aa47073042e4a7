"""Loops that several methods share."""

from __future__ import annotations

import numpy as np

from sharpvoxel.compute.jit import helper, kernel
from sharpvoxel.compute.vector_math import ZERO
from sharpvoxel.image import Array, Floats


@helper
def clear(values: Floats) -> None:
    for i in range(len(values)):
        values[i] = ZERO


@helper
def copy(source: Floats, target: Floats) -> None:
    for i in range(len(target)):
        target[i] = source[i]


@helper
def add_scaled(source: Floats, weight: float, target: Floats) -> None:
    for i in range(len(target)):
        target[i] += weight * source[i]


@helper
def sum_of_three(source: Floats, stride: int, target: Floats) -> None:
    """target[i] is the sum around source[i + stride]."""
    middle, last = source[stride:], source[2 * stride :]
    for i in range(len(target)):
        target[i] = source[i] + middle[i] + last[i]


@kernel
def gather(volume: Floats, corner: Array, tile: Floats) -> None:
    """Copy the box at `corner`, repeating the nearest voxel where it leaves the volume."""
    depth, height, width = volume.shape
    first, last = max(0, -corner[2]), min(tile.shape[2], width - corner[2])
    for z in range(tile.shape[0]):
        for y in range(tile.shape[1]):
            row = volume[
                min(max(corner[0] + z, 0), depth - 1), min(max(corner[1] + y, 0), height - 1)
            ]
            target = tile[z, y]
            copy(row[corner[2] + first :], target[first:last])
            for x in range(first):
                target[x] = row[0]
            for x in range(last, len(target)):
                target[x] = row[width - 1]


@helper
def _weigh(source: Floats, first: int, indices: Array, weights: Floats, target: Floats) -> None:
    clear(target)
    for tap in range(len(indices)):
        if weights[tap] != 0:
            add_scaled(source[indices[tap], first:], weights[tap], target)


@kernel
def weigh_rows(source: Floats, indices: Array, weights: Floats, target: Floats) -> None:
    """target[a, m, b] = Σ weights[m, t] · source[a, indices[m, t], b]."""
    for a in range(len(source)):
        for first in range(0, source.shape[2], 2048):  # so that the rows' parts stay in the cache
            for m in range(len(indices)):
                _weigh(source[a], first, indices[m], weights[m], target[a, m, first : first + 2048])


@kernel
def weigh_columns(
    source: Floats, indices: Array, weights: Floats, turned: Floats, target: Floats
) -> None:
    """`weigh_rows` along the last axis. Bands of rows are turned in `turned` to vectorise."""
    width, band = source.shape[1], turned.shape[1]
    for first in range(0, len(source), band):
        rows = min(band, len(source) - first)
        for row in range(rows):
            for x in range(width):
                turned[x, row] = source[first + row, x]
        for m in range(len(indices)):
            _weigh(turned, 0, indices[m], weights[m], turned[width + m])
        for row in range(rows):
            for m in range(len(indices)):
                target[first + row, m] = turned[np.uintp(width + m), row]
