"""The inner loops of directional interpolation, on padded and flattened volumes."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from sharpvoxel.compute.jit import helper, kernel
from sharpvoxel.compute.tile_kernels import clear
from sharpvoxel.compute.vector_math import HALF, ONE
from sharpvoxel.image import Array, Floats

_RUN = 528
# Rows of scratch: the mean error, and sums over the directions.
_TYPICAL, _WEIGHTS, _SQUARES, _BLEND, _LINEAR, SCRATCH_SIZE = range(0, 6 * _RUN, _RUN)
_FLOOR = np.float32(1e-12)  # of the squared range
_SPLINE_SHARE = np.float32(0.55)


class Estimates(NamedTuple):
    """What the voxels of one parity class are estimated from.

    `source` is the volume with its columns split, and `strides` its steps along z and y. For each
    direction, `taps` has the class's first places there and `errors` its `prediction_errors`.
    """

    parity: tuple[int, ...]
    source: Floats
    strides: Array
    taps: Array
    errors: Floats
    noise: np.float32


@helper
def _window_sum(source: Floats, stride: int, count: int, target: Floats) -> None:
    second, third, fourth = source[stride:], source[2 * stride :], source[(count - 1) * stride :]
    share, last = ONE / np.float32(count), np.float32(count - 3)
    for i in range(len(target)):
        target[i] = (source[i] + second[i] + third[i] + last * fourth[i]) * share


@kernel
def prediction_errors(
    samples: Floats, offset: int, window: Array, scale: np.float32, spare: Floats, errors: Floats
) -> None:
    """How badly a known sample's two neighbours at `offset` predict it, around each new voxel.

    `samples` is padded by 3, and `window` has each axis's stride and length (3 or 4). The mean
    squared error around new voxel (z, y, x) is put where sample (z, y, x) would be with no padding.
    """
    margin = 0
    for axis in range(len(window)):
        margin += window[axis, 0]
    size = len(samples) - 3 * margin
    first, second = (spare, errors) if len(window) % 2 else (errors, spare)
    centre = samples[2 * margin :]
    before, after = samples[2 * margin - offset :], samples[2 * margin + offset :]
    for i in range(size):
        error = (centre[i] - HALF * (before[i] + after[i])) * scale
        first[i] = error * error
    for axis in range(len(window)):
        stride, count = window[axis, 0], window[axis, 1]
        size -= (count - 1) * stride
        _window_sum(first, stride, count, second[:size])
        first, second = second, first


@helper
def _add_direction(
    source: Floats, taps: Array, errors: Floats, noise: np.float32, s: Floats
) -> None:
    a1, b1, a3, b3 = source[taps[0] :], source[taps[1] :], source[taps[2] :], source[taps[3] :]
    a5, b5 = source[taps[4] :], source[taps[5] :]
    for i in range(len(errors)):
        linear, typical = HALF * (a1[i] + b1[i]), s[_TYPICAL + i]
        far = np.float32(3 / 256) * (a5[i] + b5[i]) - np.float32(25 / 256) * (a3[i] + b3[i])
        detail = np.float32(22 / 128) * linear + far
        trust = typical / (errors[i] + np.float32(0.2) * typical)
        weight = trust * trust
        s[_WEIGHTS + i] += weight
        s[_SQUARES + i] += weight * weight
        s[_BLEND + i] += weight * (linear + detail * (typical / (typical + noise)))
        s[_LINEAR + i] += linear


@helper
def _combine(spline: Floats, directions: np.float32, noise: np.float32, s: Floats) -> None:
    share, uneven = ONE / directions, directions / (directions - ONE)
    for i in range(len(spline)):
        linear, typical, inverse = s[_LINEAR + i] * share, s[_TYPICAL + i], ONE / s[_WEIGHTS + i]
        directed = s[_BLEND + i] * inverse
        clean = typical / (typical + noise)
        smooth = linear + (spline[i] - linear) * clean
        evenness = (ONE - s[_SQUARES + i] * inverse * inverse) * uneven
        s[_BLEND + i] = directed + _SPLINE_SHARE * evenness * (clean * clean) ** 2 * (
            smooth - directed
        )


@kernel
def fill(estimates: Estimates, start: int, stop: int, scratch: Floats, fine: Floats) -> None:
    """Replace the spline's values in `fine`, in rows `start` to `stop` of one parity class.

    Each direction gives a six-tap estimate, eased towards a two-tap one as noise outweighs its
    errors. Where no direction stands out and noise is slight, the spline keeps a share.
    The last of `taps` is the voxel.
    """
    parity, source, strides, taps, errors, noise = estimates
    height, width = (fine.shape[1] + 1 - parity[1]) // 2, (fine.shape[2] + 1 - parity[2]) // 2
    share = ONE / np.float32(len(taps))
    for row in range(start, stop):
        z, y = divmod(row, height)
        for first in range(0, width, _RUN):
            count, here = (
                min(_RUN, width - first),
                source[2 * (z * strides[0] + y * strides[1]) + first :],
            )
            clear(scratch)
            for direction in range(len(taps)):
                own = errors[direction, z, y, first:]
                for i in range(count):
                    scratch[_TYPICAL + i] += (own[i] + _FLOOR) * share
            for direction in range(len(taps)):
                own = errors[direction, z, y, first : first + count]
                _add_direction(here, taps[direction], own, noise, scratch)
            _combine(here[taps[0, 6] :][:count], np.float32(len(taps)), noise, scratch)
            target = fine[2 * z + parity[0], 2 * y + parity[1], 2 * first + parity[2] :]
            for i in range(count):
                target[np.uintp(2 * i)] = scratch[_BLEND + i]
