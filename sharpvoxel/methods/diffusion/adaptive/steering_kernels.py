"""Steered diffusion on flattened planes. No loop tests for a border: the planes have margins.

A neighbour along y is `pitch` away. A tensor is six planes in one array, in the order of the
constants below. Each loop leaves out the ends of a plane, from which it would read beyond it.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from sharpvoxel.compute.jit import fused, kernel
from sharpvoxel.compute.lanes import LANES, Lanes, filled, greater, store
from sharpvoxel.compute.lanes import lanes_at as _at
from sharpvoxel.compute.vector_math import HALF, ONE
from sharpvoxel.image import Floats

ZZ, YY, XX, ZY, ZX, YX = range(6)
SPARE = 4 * LANES  # values after a plane's last row
_TWO = np.float32(2)
_DRAG = np.float32(0.003)  # slows the flow along the strongest edges too
_SAFETY = np.float32(1e-5)  # keeps the tensor positive definite in float32

Three = tuple[Floats, Floats, Floats]  # the planes below, at and above the one being made


class Lattice(NamedTuple):
    """`z`, `y` and `x` are one over the voxel's sides, and 0 along an axis that is not crossed."""

    pitch: int
    z: np.float32
    y: np.float32
    x: np.float32


@fused
def _mixed(before: Lanes, here: Lanes, after: Lanes, weight: np.float32) -> Lanes:
    return here + (before + after - here * _TWO) * weight


@fused
def _blur_along(source: Floats, stride: int, weight: np.float32, target: Floats) -> None:
    for i in range(stride, len(source) - stride - LANES, LANES):
        around = _at(source, i - stride), _at(source, i), _at(source, i + stride)
        store(target, i, None, _mixed(*around, weight))


@kernel
def blur(
    planes: Three, lattice: Lattice, weight: np.float32, spare: Floats, target: Floats
) -> None:
    """Three taps along each axis, of which the outer have `weight` over the side squared."""
    below, here, above = planes
    across = weight * lattice.z * lattice.z
    for i in range(0, len(target), LANES):
        store(target, i, None, _mixed(_at(below, i), _at(here, i), _at(above, i), across))
    _blur_along(target, lattice.pitch, weight * lattice.y * lattice.y, spare)
    _blur_along(spare, 1, weight * lattice.x * lattice.x, target)


@kernel
def structure(
    planes: Three, gains: Floats, lattice: Lattice, kappa: np.float32, target: Floats
) -> None:
    """g gᵀ of the slopes, plus the squared bends, which alone show a line one voxel wide."""
    below, here, above = planes
    size, pitch = len(here), lattice.pitch
    for i in range(pitch, size - pitch - LANES, LANES):
        unit, twice = (
            filled(HALF) / (greater(_at(gains, i), filled(_SAFETY)) * kappa),
            _at(here, i) * _TWO,
        )
        z, zz = _slope_and_bend(_at(below, i), twice, _at(above, i), unit * lattice.z)
        y, yy = _slope_and_bend(_at(here, i - pitch), twice, _at(here, i + pitch), unit * lattice.y)
        x, xx = _slope_and_bend(_at(here, i - 1), twice, _at(here, i + 1), unit * lattice.x)
        _put(
            target,
            i,
            size,
            (z * z + zz * zz, y * y + yy * yy, x * x + xx * xx, z * y, z * x, y * x),
        )


@fused
def _slope_and_bend(before: Lanes, twice: Lanes, after: Lanes, unit: Lanes) -> tuple[Lanes, Lanes]:
    return (after - before) * unit, (after + before - twice) * unit


@fused
def _put(tensor: Floats, index: int, size: int, parts: tuple[Lanes, ...]) -> None:
    for part in range(6):
        store(tensor, part * size + index, None, parts[part])


@kernel
def conductance(
    structures: Floats, lattice: Lattice, time_step: np.float32, target: Floats
) -> None:
    """(e I + J²)⁻¹, with the factors that `step` would apply to each part."""
    size, rz, ry, rx = len(target) // 6, lattice.z, lattice.y, lattice.x
    own, cross = time_step * HALF, time_step * HALF * HALF
    for i in range(0, size, LANES):
        zz, yy, xx = (
            _at(structures, i),
            _at(structures, YY * size + i),
            _at(structures, XX * size + i),
        )
        zy, zx, yx = (
            _at(structures, ZY * size + i),
            _at(structures, ZX * size + i),
            _at(structures, YX * size + i),
        )
        a, b, c = (
            zz * zz + zy * zy + zx * zx,
            zy * zy + yy * yy + yx * yx,
            zx * zx + yx * yx + xx * xx,
        )
        ab, ac, bc = zy * (zz + yy) + zx * yx, zx * (zz + xx) + zy * yx, yx * (yy + xx) + zy * zx
        e = (zz + yy + xx) * _DRAG + (a + b + c) * _SAFETY + ONE
        # By elimination, since cofactors would cancel at a strong edge.
        first = filled(ONE) / (a + e)
        p, q = ab * first, ac * first
        second = filled(ONE) / (b + e - p * ab)
        r = (bc - p * ac) * second
        third = filled(ONE) / (c + e - q * ac - r * (bc - p * ac))
        s = p * r - q
        inverse = (
            (first + p * p * second + s * s * third) * (own * rz * rz),
            (second + r * r * third) * (own * ry * ry),
            third * (own * rx * rx),
            (p * second + s * r * third) * (-cross * rz * ry),
            s * third * (cross * rz * rx),
            r * third * (-cross * ry * rx),
        )
        _put(target, i, size, inverse)


@kernel
def step(planes: Three, tensors: Three, pitch: int, skipped: int, target: Floats) -> None:
    """u + div(D ∇u): one-sided differences on the diagonal of D, and central ones off it.

    The first and the last `skipped` rows, at least two, are left as they are.
    """
    (below, here, above), (lower, level, upper), size = planes, tensors, len(target)
    for i in range(skipped * pitch, size - SPARE - skipped * pitch, LANES):
        u, down, up = _at(here, i), _at(below, i), _at(above, i)
        own = _at(level, i)
        change = (own + _at(lower, i)) * (down - u) + (own + _at(upper, i)) * (up - u)
        change = change + _in_plane(here, level, i, YY * size + i, pitch)
        change = change + _in_plane(here, level, i, XX * size + i, 1)
        change = change + _across(planes, tensors, i, ZY * size + i, pitch)
        change = change + _across(planes, tensors, i, ZX * size + i, 1)
        j = YX * size + i
        corners = (
            (_at(here, i - pitch - 1), _at(here, i - pitch + 1)),
            (_at(here, i + pitch - 1), _at(here, i + pitch + 1)),
        )
        rows = _at(level, j - pitch), _at(level, j + pitch)
        change = change + _twist(corners, rows, (_at(level, j - 1), _at(level, j + 1)))
        store(target, i, None, u + change)


@fused
def _in_plane(here: Floats, level: Floats, i: int, j: int, stride: int) -> Lanes:
    u, own = _at(here, i), _at(level, j)
    back = (own + _at(level, j - stride)) * (_at(here, i - stride) - u)
    return back + (own + _at(level, j + stride)) * (_at(here, i + stride) - u)


@fused
def _across(planes: Three, tensors: Three, i: int, j: int, stride: int) -> Lanes:
    corners = (
        (_at(planes[0], i - stride), _at(planes[0], i + stride)),
        (_at(planes[2], i - stride), _at(planes[2], i + stride)),
    )
    columns = _at(tensors[1], j - stride), _at(tensors[1], j + stride)
    return _twist(corners, (_at(tensors[0], j), _at(tensors[2], j)), columns)


@fused
def _twist(
    corners: tuple[Lanes, ...], rows: tuple[Lanes, ...], columns: tuple[Lanes, ...]
) -> Lanes:
    """The two mixed terms in a 3 × 3 square, from u at its corners and D on its sides."""
    (a, b), (c, d) = corners
    return rows[1] * (d - c) - rows[0] * (b - a) + columns[1] * (d - b) - columns[0] * (c - a)
