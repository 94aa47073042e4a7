"""The inner loops of despeckling, on padded and flattened arrays.

`faces[axis][i]` is 1 where voxel i and its next neighbour are both echoes, and every difference
is multiplied by it. `rates` is one over each side. Kernels go from `start` to `stop` in blocks.
"""

from __future__ import annotations

import numpy as np

from sharpvoxel.compute.jit import helper, kernel
from sharpvoxel.compute.tile_kernels import clear, copy
from sharpvoxel.compute.vector_math import HALF, ONE, ZERO, greater, lesser, tanh
from sharpvoxel.image import Array, Floats

_NO_SLOPE = np.float32(1e-12)


@kernel
def blur(start: int, stop: int, values: Floats, faces: Floats, stride: int, out: Floats) -> None:
    before, centre, after = values[start - stride :], values[start:stop], values[start + stride :]
    near, far, target = faces[start - stride :], faces[start:], out[start:]
    for i in range(len(centre)):
        change = near[i] * (before[i] - centre[i]) + far[i] * (after[i] - centre[i])
        target[i] = centre[i] + np.float32(0.25) * change


@helper
def _entry(a: int, b: int) -> int:
    """The row of a symmetric tensor's entry."""
    return max(a, b) * (max(a, b) + 1) // 2 + min(a, b)


@helper
def _add_slope(
    values: Floats,
    faces: Floats,
    at: int,
    stride: int,
    rate: np.float32,
    weights: Floats,
    out: Floats,
) -> None:
    before, centre, after = values[at - stride :], values[at:], values[at + stride :]
    near, far, half = faces[at - stride :], faces[at:], HALF * rate
    for i in range(len(out)):
        out[i] += (
            weights[i]
            * half
            * (near[i] * (centre[i] - before[i]) + far[i] * (after[i] - centre[i]))
        )


@helper
def _slope_and_bend(
    values: Floats,
    faces: Floats,
    at: int,
    stride: int,
    rate: np.float32,
    slopes: Floats,
    sums: Floats,
) -> None:
    before, centre, after = values[at - stride :], values[at:], values[at + stride :]
    near, far, squared, curved = faces[at - stride :], faces[at:], sums[0], sums[1]
    for i in range(len(slopes)):
        rise, fall = (
            far[i] * (after[i] - centre[i]) * rate,
            near[i] * (centre[i] - before[i]) * rate,
        )
        slope = HALF * (rise + fall)
        slopes[i] = slope
        squared[i] += slope * slope
        curved[i] += slope * slope * (rise - fall) * rate


@helper
def _add_twist(
    values: Floats,
    faces: Floats,
    at: int,
    a: int,
    b: int,
    factor: np.float32,
    slopes: tuple[Floats, Floats],
    curved: Floats,
) -> None:
    """Add 2 v_a v_b v_ab, except beside a masked voxel. `faces` are those along b."""
    pp, pm, mp, mm = (
        values[at + a + b :],
        values[at + a - b :],
        values[at - a + b :],
        values[at - a - b :],
    )
    f0, f1, f2, f3 = faces[at + a :], faces[at + a - b :], faces[at - a :], faces[at - a - b :]
    for i in range(len(curved)):
        twist = (pp[i] - pm[i] - (mp[i] - mm[i])) * (f0[i] * f1[i]) * (f2[i] * f3[i])
        curved[i] += factor * slopes[0][i] * slopes[1][i] * twist


@helper
def _structure(
    blurred: Floats,
    faces: Floats,
    strides: Array,
    rates: Floats,
    at: int,
    size: int,
    scratch: Floats,
) -> None:
    """Leaves |∇v|² in scratch[0], the bend v_nn in scratch[1], and ∇v in the rows after."""
    squared, curved = scratch[0, :size], scratch[1, :size]
    clear(squared)
    clear(curved)
    for a in range(len(strides)):
        _slope_and_bend(blurred, faces[a], at, strides[a], rates[a], scratch[2 + a, :size], scratch)
        for b in range(a):
            slopes, factor = (scratch[2 + a], scratch[2 + b]), HALF * rates[a] * rates[b]
            _add_twist(blurred, faces[b], at, strides[a], strides[b], factor, slopes, curved)
    for i in range(size):
        curved[i] /= squared[i] + _NO_SLOPE


@kernel
def diffusion_tensor(
    start: int,
    stop: int,
    block: int,
    faces: Floats,
    strides: Array,
    rates: Floats,
    scratch: Floats,
    blurred: Floats,
    constants: Floats,
    tensor: Floats,
) -> None:
    """f1 = 1 / (1 + c1 |∇v|² + c2 v_nn²) across an edge, and √f1 along it."""
    c1, c2, along, excess = constants[0], constants[1], scratch[0], scratch[1]
    for at in range(start, stop, block):
        size = min(block, stop - at)
        _structure(blurred, faces, strides, rates, at, size, scratch)
        for i in range(size):
            across = ONE / (ONE + c1 * along[i] + c2 * excess[i] * excess[i])
            root = np.sqrt(across)
            excess[i] = (across - root) / (along[i] + _NO_SLOPE)
            along[i] = root
        for a in range(len(strides)):
            for b in range(a + 1):
                first, second, entry = scratch[2 + a], scratch[2 + b], tensor[_entry(a, b), at:]
                diagonal = np.float32(a == b)
                for i in range(size):
                    entry[i] = diagonal * along[i] + excess[i] * first[i] * second[i]


@helper
def _add_divergence(
    values: Floats,
    faces: Floats,
    own: Floats,
    cross: Floats,
    at: int,
    stride: int,
    rate: np.float32,
    factor: np.float32,
    out: Floats,
) -> None:
    before, centre, after = values[at - stride :], values[at:], values[at + stride :]
    d0, d1, d2 = own[at - stride :], own[at:], own[at + stride :]
    near, far, j1, j2 = faces[at - stride :], faces[at:], cross[stride:], cross[2 * stride :]
    for i in range(len(out)):
        inflow = far[i] * ((d1[i] + d2[i]) * (after[i] - centre[i]) * rate + (j1[i] + j2[i]))
        outflow = near[i] * ((d0[i] + d1[i]) * (centre[i] - before[i]) * rate + (cross[i] + j1[i]))
        out[i] += factor * (inflow - outflow)


@kernel
def diffusion_step(
    start: int,
    stop: int,
    block: int,
    faces: Floats,
    strides: Array,
    rates: Floats,
    scratch: Floats,
    values: Floats,
    tensor: Floats,
    step: np.float32,
    result: Floats,
) -> None:
    """u + step · div(D ∇u), from fluxes through faces, so that the operator is symmetric."""
    for at in range(start, stop, block):
        out = result[at : min(at + block, stop)]
        copy(values[at:], out)
        for a in range(len(strides)):
            first, cross = at - strides[a], scratch[0, : len(out) + 2 * strides[a]]
            clear(cross)
            for b in range(len(strides)):
                if b != a:
                    _add_slope(
                        values,
                        faces[b],
                        first,
                        strides[b],
                        rates[b],
                        tensor[_entry(a, b), first:],
                        cross,
                    )
            own, factor = tensor[_entry(a, a)], HALF * step * rates[a]
            _add_divergence(values, faces[a], own, cross, at, strides[a], rates[a], factor, out)


@kernel
def shock_step(
    start: int,
    stop: int,
    block: int,
    faces: Floats,
    strides: Array,
    rates: Floats,
    scratch: Floats,
    values: Floats,
    blurred: Floats,
    constants: Floats,
    step: np.float32,
    result: Floats,
) -> None:
    """Steepen edges. The slope is minmod, as a central one would overshoot without bound."""
    c3, steepness = constants[2], constants[3]
    for at in range(start, stop, block):
        size = min(block, stop - at)
        _structure(blurred, faces, strides, rates, at, size, scratch)
        squared, bend, slope, centre = scratch[0], scratch[1], scratch[2, :size], values[at:]
        clear(slope)
        for a in range(len(strides)):
            before, after = values[at - strides[a] :], values[at + strides[a] :]
            near, far, rate = faces[a, at - strides[a] :], faces[a, at:], rates[a]
            for i in range(size):
                fall, rise = near[i] * (centre[i] - before[i]), far[i] * (after[i] - centre[i])
                least = (
                    greater(lesser(fall, rise), ZERO) + lesser(greater(fall, rise), ZERO)
                ) * rate
                slope[i] += least * least
        out = result[at:]
        for i in range(size):
            edge = c3 * squared[i] / (ONE + c3 * squared[i])
            out[i] = centre[i] - step * edge * tanh(steepness * bend[i]) * np.sqrt(slope[i])
