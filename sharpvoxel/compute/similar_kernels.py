"""The loops of the similar mean, on a flattened tile."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from sharpvoxel.compute.jit import helper, kernel
from sharpvoxel.compute.tile_kernels import sum_of_three
from sharpvoxel.compute.vector_math import ONE, VANISHED, ZERO, decay
from sharpvoxel.image import Array, Floats


class Scales(NamedTuple):
    """Each turns a difference into one whose square adds to a weight's exponent."""

    values: np.float32
    guide: np.float32


@helper
def row_distances(a: Floats, b: Floats, stride: int, scale: np.float32, out: Floats) -> None:
    """out[i] is the sum of three squared differences around a[i + stride]."""
    a1, a2, b1, b2 = a[stride:], a[2 * stride :], b[stride:], b[2 * stride :]
    for i in range(len(out)):
        first, second, third = (
            (a[i] - b[i]) * scale,
            (a1[i] - b1[i]) * scale,
            (a2[i] - b2[i]) * scale,
        )
        out[i] = first * first + second * second + third * third


@helper
def _to_weights(
    sheets: Floats, stride: int, guide: Floats, offset: int, scale: np.float32, weights: Floats
) -> None:
    middle, last, ahead = sheets[stride:], sheets[2 * stride :], guide[offset:]
    for i in range(len(weights)):
        step = (ahead[i] - guide[i]) * scale
        x = sheets[i] + middle[i] + last[i] + step * step
        weights[i] = decay(x) if x < VANISHED else ZERO


@helper
def _add_pair(behind: Floats, weights: Floats, offset: int, total: Floats, weight: Floats) -> None:
    centre, ahead, forward = behind[offset:], behind[2 * offset :], weights[offset:]
    for i in range(len(total)):
        total[i] += forward[i] * (ahead[i] - centre[i]) + weights[i] * (behind[i] - centre[i])
        weight[i] += forward[i] + weights[i]


@kernel
def average(
    values: Floats, guide: Floats, strides: Array, offsets: Array, scales: Scales, scratch: Floats
) -> None:
    """Into scratch[0], of four rows. `offsets` has one of each opposite pair, the longest last.

    The two voxels of a pair share one weight. An axis of one voxel has a stride of 0.
    """
    patch = strides[0] + strides[1] + strides[2]
    margin = offsets[-1] + patch
    size = len(values) - 2 * margin
    total, weight = scratch[0, margin : margin + size], scratch[1, :size]
    rows, sheets, centre = scratch[2], scratch[3], values[margin:]
    for i in range(size):
        total[i], weight[i] = ZERO, ONE
    for offset in offsets:
        first, pairs = margin - offset, size + offset
        near, far = values[first - patch :], values[margin - patch :]
        row_distances(
            near, far, strides[2], scales.values, rows[: pairs + 2 * (patch - strides[2])]
        )
        sum_of_three(rows, strides[1], sheets[: pairs + 2 * strides[0]])
        _to_weights(sheets, strides[0], guide[first:], offset, scales.guide, rows[:pairs])
        _add_pair(values[first:], rows, offset, total, weight)
    for i in range(size):
        total[i] = centre[i] + total[i] / weight[i]
