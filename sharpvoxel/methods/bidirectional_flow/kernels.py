"""One step of bidirectional flow on a flattened tile with a halo of 1."""

from __future__ import annotations

import numpy as np

from sharpvoxel.compute.jit import helper, kernel
from sharpvoxel.compute.tile_kernels import clear
from sharpvoxel.compute.vector_math import HALF, ONE, ZERO, clamp, greater, lesser, tanh
from sharpvoxel.image import Array, Floats

_TIME_STEP = np.float32(0.05)
_BACKWARD, _FORWARD = np.float32(3), np.float32(2)  # α and β
_ACROSS_DAMPING, _ALONG_DAMPING = np.float32(0.008), np.float32(0.003)  # l1 and l2


@helper
def _add_axis(
    values: Floats,
    at: int,
    stride: int,
    rate: np.float32,
    scale: np.float32,
    sums: Floats,
    size: int,
) -> None:
    before, centre, after = values[at - stride :], values[at:], values[at + stride :]
    squared, curved, laplacian = sums[0], sums[1], sums[2]
    first, second = HALF * rate * scale, rate * rate * scale
    for i in range(size):
        slope = (after[i] - before[i]) * first
        bend = (after[i] - centre[i] + (before[i] - centre[i])) * second
        squared[i] += slope * slope
        curved[i] += slope * slope * bend
        laplacian[i] += bend


@helper
def _add_pair(
    values: Floats, at: int, a: int, b: int, factor: np.float32, scale: np.float32, curved: Floats
) -> None:
    """Add 2 u_a u_b u_ab; `factor` holds the axes' rates."""
    plus_a, minus_a, plus_b, minus_b = (
        values[at + a :],
        values[at - a :],
        values[at + b :],
        values[at - b :],
    )
    pp, pm, mp, mm = (
        values[at + a + b :],
        values[at + a - b :],
        values[at - a + b :],
        values[at - a - b :],
    )
    for i in range(len(curved)):
        twist = (pp[i] - pm[i] - (mp[i] - mm[i])) * scale
        curved[i] += (
            (plus_a[i] - minus_a[i]) * scale * ((plus_b[i] - minus_b[i]) * scale) * twist * factor
        )


@helper
def _widen(
    low: Floats, high: Floats, stride: int, size: int, new_low: Floats, new_high: Floats
) -> None:
    low1, low2, high1, high2 = low[stride:], low[2 * stride :], high[stride:], high[2 * stride :]
    for i in range(size):
        new_low[i] = lesser(low[i], lesser(low1[i], low2[i]))
        new_high[i] = greater(high[i], greater(high1[i], high2[i]))


@kernel
def flow_step(
    values: Floats,
    strides: Array,
    rates: Floats,
    scale: np.float32,
    steepness: np.float32,
    limited: bool,
    scratch: Floats,
) -> None:
    """Run backwards across edges and forwards along them, into scratch[0].

    `rates` is one over each side, and `scale` maps intensities to 0..255. If `limited`, no value
    leaves the range of its old neighbourhood.
    """
    margin = 0
    for stride in strides:
        margin += stride
    size = len(values) - 2 * margin
    squared, curved, laplacian = scratch[1, :size], scratch[2, :size], scratch[3, :size]
    for row in range(1, 4):
        clear(scratch[row])
    for a in range(len(strides)):
        _add_axis(values, margin, strides[a], rates[a], scale, scratch[1:], size)
        for b in range(a):
            factor = (rates[a] * rates[b]) ** 2 * np.float32(1 / 8)
            _add_pair(values, margin, strides[a], strides[b], factor, scale, curved)

    centre, result = values[margin:], scratch[0, margin : margin + size]
    tangents = np.float32(len(strides) - 1)
    for i in range(size):
        across = curved[i] / squared[i]
        along = (laplacian[i] - across) / tangents
        back = (
            np.sqrt(squared[i])
            * tanh(steepness * across)
            / (ONE + _ACROSS_DAMPING * across * across)
        )
        rate = _FORWARD * along / (ONE + _ALONG_DAMPING * along * along) - _BACKWARD * back
        result[i] = centre[i] + (
            _TIME_STEP * rate / scale if squared[i] > np.float32(1e-8) else ZERO
        )

    if limited:
        low, high, length = values, values, len(values)
        for axis in range(len(strides)):
            length -= 2 * strides[axis]
            new_low, new_high = scratch[4 + 2 * (axis % 2)], scratch[5 + 2 * (axis % 2)]
            _widen(low, high, strides[axis], length, new_low, new_high)
            low, high = new_low, new_high
        for i in range(size):
            result[i] = clamp(result[i], low[i], high[i])
