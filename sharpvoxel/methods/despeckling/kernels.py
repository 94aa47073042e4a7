"""The inner loops of despeckling, on padded and flattened arrays."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from sharpvoxel.compute.jit import helper, inline, kernel
from sharpvoxel.compute.tile_kernels import clear, copy
from sharpvoxel.compute.vector_math import HALF, ONE, ZERO, greater, lesser, tanh
from sharpvoxel.image import Array, Floats

_NO_SLOPE = np.float32(1e-12)


class Mesh(NamedTuple):
    """`faces[axis][i]` is 1 where voxel i and its next neighbour are both echoes.

    Every difference is multiplied by it. `rates` is one over each side.
    """

    faces: Floats
    strides: Array
    rates: Floats


class Stretch(NamedTuple):
    """One thread's voxels, to be taken in blocks, and five rows of scratch for a block."""

    start: int
    stop: int
    block: int
    scratch: Floats


class Constants(NamedTuple):
    """The paper's c1, c2, c3 and l."""

    slope_damping: np.float32
    bend_damping: np.float32
    edge_gain: np.float32
    steepness: np.float32


class _Axis(NamedTuple):
    faces: Floats
    stride: int
    rate: np.float32


@inline
def _axis(mesh: Mesh, axis: int) -> _Axis:
    return _Axis(mesh.faces[axis], mesh.strides[axis], mesh.rates[axis])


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
def _add_slope(values: Floats, at: int, axis: _Axis, weights: Floats, out: Floats) -> None:
    faces, stride, rate = axis
    before, centre, after = values[at - stride :], values[at:], values[at + stride :]
    near, far, half = faces[at - stride :], faces[at:], HALF * rate
    for i in range(len(out)):
        out[i] += (
            weights[i]
            * half
            * (near[i] * (centre[i] - before[i]) + far[i] * (after[i] - centre[i]))
        )


@helper
def _slope_and_bend(values: Floats, at: int, axis: _Axis, slopes: Floats, sums: Floats) -> None:
    faces, stride, rate = axis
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
    at: int,
    axes: tuple[_Axis, _Axis],
    slopes: tuple[Floats, Floats],
    curved: Floats,
) -> None:
    """Add 2 v_a v_b v_ab, except beside a masked voxel."""
    a, b, faces = axes[0].stride, axes[1].stride, axes[1].faces
    factor = HALF * axes[0].rate * axes[1].rate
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
def _structure(blurred: Floats, mesh: Mesh, at: int, size: int, scratch: Floats) -> None:
    """Leaves |∇v|² in scratch[0], the bend v_nn in scratch[1], and ∇v in the rows after."""
    squared, curved = scratch[0, :size], scratch[1, :size]
    clear(squared)
    clear(curved)
    for a in range(len(mesh.strides)):
        _slope_and_bend(blurred, at, _axis(mesh, a), scratch[2 + a, :size], scratch)
        for b in range(a):
            axes, slopes = (_axis(mesh, a), _axis(mesh, b)), (scratch[2 + a], scratch[2 + b])
            _add_twist(blurred, at, axes, slopes, curved)
    for i in range(size):
        curved[i] /= squared[i] + _NO_SLOPE


@kernel
def diffusion_tensor(
    stretch: Stretch, mesh: Mesh, blurred: Floats, constants: Constants, tensor: Floats
) -> None:
    """f1 = 1 / (1 + c1 |∇v|² + c2 v_nn²) across an edge, and √f1 along it."""
    start, stop, block, scratch = stretch
    c1, c2 = constants.slope_damping, constants.bend_damping
    along, excess = scratch[0], scratch[1]
    for at in range(start, stop, block):
        size = min(block, stop - at)
        _structure(blurred, mesh, at, size, scratch)
        for i in range(size):
            across = ONE / (ONE + c1 * along[i] + c2 * excess[i] * excess[i])
            root = np.sqrt(across)
            excess[i] = (across - root) / (along[i] + _NO_SLOPE)
            along[i] = root
        for a in range(len(mesh.strides)):
            for b in range(a + 1):
                first, second, entry = scratch[2 + a], scratch[2 + b], tensor[_entry(a, b), at:]
                diagonal = np.float32(a == b)
                for i in range(size):
                    entry[i] = diagonal * along[i] + excess[i] * first[i] * second[i]


@helper
def _add_divergence(
    values: Floats, at: int, axis: _Axis, own: Floats, cross: Floats, step: np.float32, out: Floats
) -> None:
    faces, stride, rate = axis
    factor = HALF * step * rate
    before, centre, after = values[at - stride :], values[at:], values[at + stride :]
    d0, d1, d2 = own[at - stride :], own[at:], own[at + stride :]
    near, far, j1, j2 = faces[at - stride :], faces[at:], cross[stride:], cross[2 * stride :]
    for i in range(len(out)):
        inflow = far[i] * ((d1[i] + d2[i]) * (after[i] - centre[i]) * rate + (j1[i] + j2[i]))
        outflow = near[i] * ((d0[i] + d1[i]) * (centre[i] - before[i]) * rate + (cross[i] + j1[i]))
        out[i] += factor * (inflow - outflow)


@kernel
def diffusion_step(
    stretch: Stretch, mesh: Mesh, values: Floats, tensor: Floats, step: np.float32, result: Floats
) -> None:
    """u + step · div(D ∇u), from fluxes through faces, so that the operator is symmetric."""
    (start, stop, block, scratch), strides = stretch, mesh.strides
    for at in range(start, stop, block):
        out = result[at : min(at + block, stop)]
        copy(values[at:], out)
        for a in range(len(strides)):
            first, cross = at - strides[a], scratch[0, : len(out) + 2 * strides[a]]
            clear(cross)
            for b in range(len(strides)):
                if b != a:
                    _add_slope(values, first, _axis(mesh, b), tensor[_entry(a, b), first:], cross)
            _add_divergence(values, at, _axis(mesh, a), tensor[_entry(a, a)], cross, step, out)


@kernel
def shock_step(
    stretch: Stretch,
    mesh: Mesh,
    values: Floats,
    blurred: Floats,
    constants: Constants,
    step: np.float32,
    result: Floats,
) -> None:
    """Steepen edges. The slope is minmod, as a central one would overshoot without bound."""
    (start, stop, block, scratch), (faces, strides, rates) = stretch, mesh
    c3, steepness = constants.edge_gain, constants.steepness
    for at in range(start, stop, block):
        size = min(block, stop - at)
        _structure(blurred, mesh, at, size, scratch)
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
