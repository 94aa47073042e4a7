"""The inner loops of NEDI. Each runs along a stretch of new pixels, so all their fits vectorise.

Four weights that sum to one have three degrees of freedom, so the taps are turned into three
orthonormal contrasts and the normal equations are 3 × 3. Scratch rows lie `RUN` apart.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from sharpvoxel.compute.jit import helper, kernel
from sharpvoxel.compute.tile_kernels import clear
from sharpvoxel.compute.vector_math import (
    HALF,
    INFINITY,
    ONE,
    VANISHED,
    ZERO,
    clamp,
    decay,
    greater,
    lesser,
)
from sharpvoxel.image import Array, Floats

RUN = 272
_SUMS, _FIT, _SPARE, _WEIGHTS = 0, 11 * RUN, 15 * RUN, 17 * RUN
SCRATCH_SIZE = _WEIGHTS + 112 * RUN

_QUARTER = np.float32(0.25)
_FLAT_VARIANCE = np.float32(4)
_RIDGE = np.float32(0.01 / 4)
_WELSCH = np.float32(2.985**2)


class Sources(NamedTuple):
    """The slice so far, its bicubic enlargement and its `training_features`, with columns split."""

    known: Floats
    cubic: Floats
    features: Floats


class Places(NamedTuple):
    """Those of a parity class's first pixel, and how far on the class's next row lies.

    `patches[0]` is the pixel's own 3 × 3 patch, and the others are its training pixels'.
    """

    taps: Array
    patches: Array
    row_step: int


class Fit(NamedTuple):
    """`scale` maps intensities to 0..255, where the noise has this variance."""

    scale: np.float32
    noise: np.float32
    welsch: bool
    nonlocal_weights: bool


@helper
def _contrasts(
    a: np.float32, b: np.float32, c: np.float32, d: np.float32, scale: np.float32
) -> tuple[np.float32, np.float32, np.float32]:
    half = HALF * scale
    return (a - c + (b - d)) * half, (a - b + (c - d)) * half, (a - b - (c - d)) * half


@kernel
def training_features(source: Floats, offsets: Array, scale: np.float32, features: Floats) -> None:
    """Each pixel's tap contrasts at twice the distance, and itself less their mean."""
    margin = offsets[3]
    a, b = source[margin + offsets[0] :], source[margin + offsets[1] :]
    c, d = source[margin + offsets[2] :], source[margin + offsets[3] :]
    own, f = source[margin:], features[:, margin:]
    for i in range(len(source) - 2 * margin):
        f[0, i], f[1, i], f[2, i] = _contrasts(a[i], b[i], c[i], d[i], scale)
        f[3, i] = (own[i] - _QUARTER * (a[i] + b[i] + c[i] + d[i])) * scale


@helper
def _add_row_distance(
    cubic: Floats, at: int, own: Array, other: Array, scale: np.float32, distances: Floats
) -> None:
    a0, a1, a2 = cubic[at + own[0] :], cubic[at + own[1] :], cubic[at + own[2] :]
    b0, b1, b2 = cubic[at + other[0] :], cubic[at + other[1] :], cubic[at + other[2] :]
    for i in range(len(distances)):
        x, y, z = (a0[i] - b0[i]) * scale, (a1[i] - b1[i]) * scale, (a2[i] - b2[i]) * scale
        distances[i] += x * x + y * y + z * z


@helper
def _weigh_by_likeness(
    cubic: Floats, at: int, patches: Array, scale: np.float32, count: int, scratch: Floats
) -> None:
    """exp(-(d - least d) / h), where d is the mean squared difference of 3 × 3 patches."""
    bandwidth, least = scratch[_SPARE:], scratch[_SPARE + RUN :]
    for i in range(count):
        least[i] = INFINITY
    for q in range(len(patches) - 1):
        distances = scratch[_WEIGHTS + q * RUN :][:count]
        clear(distances)
        for row in range(0, 9, 3):
            _add_row_distance(cubic, at, patches[0, row:], patches[q + 1, row:], scale, distances)
        for i in range(count):
            least[i] = lesser(least[i], distances[i])
    for q in range(len(patches) - 1):
        weights = scratch[_WEIGHTS + q * RUN :]
        for i in range(count):
            x = (weights[i] - least[i]) * bandwidth[i]
            weights[i] = decay(x) if x < VANISHED else ZERO


@helper
def _add_sample(features: Floats, at: int, weights: Floats, count: int, s: Floats) -> None:
    """Add one training pixel to the normal equations, weighed also by its residual."""
    f0, f1, f2, f3 = features[0, at:], features[1, at:], features[2, at:], features[3, at:]
    for i in range(count):
        a, b, c, y = f0[i], f1[i], f2[i], f3[i]
        residual = y - s[_FIT + i] * a - s[_FIT + RUN + i] * b - s[_FIT + 2 * RUN + i] * c
        x = residual * residual * s[_FIT + 3 * RUN + i]
        w = weights[i] * decay(x) if x < VANISHED else ZERO
        wa, wb, wc, wy = w * a, w * b, w * c, w * y
        s[i] += wa * a
        s[RUN + i] += wa * b
        s[2 * RUN + i] += wa * c
        s[3 * RUN + i] += wb * b
        s[4 * RUN + i] += wb * c
        s[5 * RUN + i] += wc * c
        s[6 * RUN + i] += wy * a
        s[7 * RUN + i] += wy * b
        s[8 * RUN + i] += wy * c
        s[9 * RUN + i] += wy * y
        s[10 * RUN + i] += w


@helper
def _solve(count: int, welsch: bool, s: Floats) -> None:
    """The ridge fit and its Welsch scale. A singular system keeps the fit that it had."""
    for i in range(count):
        trace = s[i] + s[3 * RUN + i] + s[5 * RUN + i]
        usable = trace > np.float32(1e-12)
        unit = ONE / trace
        aa, ab, ac = s[i] * unit + _RIDGE, s[RUN + i] * unit, s[2 * RUN + i] * unit
        bb, bc = s[3 * RUN + i] * unit + _RIDGE, s[4 * RUN + i] * unit
        cc = s[5 * RUN + i] * unit + _RIDGE
        ya, yb, yc = s[6 * RUN + i] * unit, s[7 * RUN + i] * unit, s[8 * RUN + i] * unit
        bb, bc, cc = bb - ab * ab / aa, bc - ab * ac / aa, cc - ac * ac / aa
        rb, rc = yb - ab * ya / aa, yc - ac * ya / aa
        z = (rc - bc * rb / bb) / (cc - bc * bc / bb)
        y = (rb - bc * z) / bb
        x = (ya - ab * y - ac * z) / aa
        explained = (x * ya + y * yb + z * yc + _RIDGE * (x * x + y * y + z * z)) * trace
        spread = greater((s[9 * RUN + i] - explained) / s[10 * RUN + i], np.float32(1e-6))
        s[_FIT + i] = x if usable else s[_FIT + i]
        s[_FIT + RUN + i] = y if usable else s[_FIT + RUN + i]
        s[_FIT + 2 * RUN + i] = z if usable else s[_FIT + 2 * RUN + i]
        s[_FIT + 3 * RUN + i] = ONE / (_WELSCH * spread) if usable and welsch else ZERO


@kernel
def fill(
    sources: Sources,
    places: Places,
    fit: Fit,
    start: int,
    stop: int,
    scratch: Floats,
    values: Floats,
) -> None:
    """Rows `start` to `stop` of one parity class."""
    (source, cubic, features), (taps, patches, row_step) = sources, places
    scale, noise, welsch, nonlocal_weights = fit
    solves = 3 if welsch else 1 + nonlocal_weights
    ones = scratch[_SPARE + RUN :]
    for row in range(start, stop):
        for first in range(0, values.shape[1], RUN):
            at, out = row * row_step + first, values[row, first : first + RUN]
            count = len(out)
            a, b = source[at + taps[0] :], source[at + taps[1] :]
            c, d = source[at + taps[2] :], source[at + taps[3] :]
            if nonlocal_weights:
                for i in range(count):
                    x, y, z = _contrasts(a[i], b[i], c[i], d[i], scale)
                    variance = greater(_QUARTER * (x * x + y * y + z * z), _FLAT_VARIANCE)
                    scratch[_SPARE + i] = ONE / (np.float32(9) * (noise + variance + variance))
                _weigh_by_likeness(cubic, at, patches, scale, count, scratch)
            for i in range(count):
                ones[i] = ONE
            clear(scratch[_FIT:_SPARE])
            for solve in range(solves):
                clear(scratch[_SUMS:_FIT])
                for q in range(len(patches) - 1):
                    weights = scratch[_WEIGHTS + q * RUN :] if solve and nonlocal_weights else ones
                    _add_sample(features, at + patches[q + 1, 4], weights, count, scratch)
                _solve(count, welsch, scratch)
            for i in range(count):
                x, y, z = _contrasts(a[i], b[i], c[i], d[i], scale)
                change = scratch[_FIT + i] * x + scratch[_FIT + RUN + i] * y
                change = (change + scratch[_FIT + 2 * RUN + i] * z) / scale
                flat = _QUARTER * (x * x + y * y + z * z) <= _FLAT_VARIANCE
                low = lesser(lesser(a[i], b[i]), lesser(c[i], d[i]))
                high = greater(greater(a[i], b[i]), greater(c[i], d[i]))
                mean = _QUARTER * (a[i] + b[i] + c[i] + d[i])
                out[i] = clamp(mean if flat else mean + change, low, high)
