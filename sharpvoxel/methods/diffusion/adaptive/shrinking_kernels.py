"""Shrinks the cosine coefficients of 4 × 4 blocks that lie two voxels apart.

A plane is stored as its even columns and then its odd ones, so each lane takes one block.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from sharpvoxel.compute.jit import fused, kernel
from sharpvoxel.compute.lanes import LANES, Lanes, filled, store, where_below
from sharpvoxel.compute.lanes import lanes_at as _at
from sharpvoxel.compute.tile_kernels import clear
from sharpvoxel.compute.vector_math import HALF, ONE, ZERO
from sharpvoxel.image import Floats

Four = tuple[Lanes, Lanes, Lanes, Lanes]
Block = tuple[Four, Four, Four, Four]

_FAR, _NEAR = (np.float32(math.cos(k * math.pi / 8) / math.sqrt(2)) for k in (1, 3))
# Each voxel is the outer sample of one block and the inner of another, which counts more.
OUTER, INNER = np.float32(0.32), np.float32(0.68)


class Noise(NamedTuple):
    """In a plane of `rows` × `pitch`, coefficient (y, x) has variances[y, x] · (sigma · gain)²."""

    variances: Floats
    sigma: np.float32
    gains: Floats
    rows: int
    pitch: int


@fused
def _waves(samples: Four) -> Four:
    a, b, c, d = samples
    outer, inner, far, near = a + d, b + c, a - d, b - c
    return (
        (outer + inner) * HALF,
        far * _FAR + near * _NEAR,
        (outer - inner) * HALF,
        far * _NEAR - near * _FAR,
    )


@fused
def _samples(waves: Four) -> Four:
    """The reverse of `_waves`, times each sample's share of its voxel."""
    a, b, c, d = waves
    outer, inner = (a + c) * (HALF * OUTER), (a - c) * (HALF * INNER)
    far, near = b * (_FAR * OUTER) + d * (_NEAR * OUTER), b * (_NEAR * INNER) - d * (_FAR * INNER)
    return outer + far, inner + near, inner - near, outer - far


@fused
def _turned(block: Block) -> Block:
    a, b, c, d = block
    return (
        (a[0], b[0], c[0], d[0]),
        (a[1], b[1], c[1], d[1]),
        (a[2], b[2], c[2], d[2]),
        (a[3], b[3], c[3], d[3]),
    )


@fused
def _row(plane: Floats, even: int) -> Four:
    odd = even + len(plane) // 2
    return _waves((_at(plane, even), _at(plane, odd), _at(plane, even + 1), _at(plane, odd + 1)))


@fused
def _block(plane: Floats, i: int, pitch: int) -> Block:
    """Indexed by the frequency along x, and then along y."""
    rows = (
        _row(plane, i),
        _row(plane, i + pitch),
        _row(plane, i + 2 * pitch),
        _row(plane, i + 3 * pitch),
    )
    a, b, c, d = _turned(rows)
    return _waves(a), _waves(b), _waves(c), _waves(d)


@fused
def _shrunk(value: Lanes, pilot: Lanes, unit: Lanes, variance: np.float32, hard: bool) -> Lanes:
    power = (pilot * unit) * (pilot * unit)
    if hard:
        return where_below(variance - power, ZERO, value)
    return value - value * (variance / (power + variance))


@fused
def _column(values: Four, pilots: Four, unit: Lanes, variances: Floats, x: int, hard: bool) -> Four:
    return _samples(
        (
            _shrunk(values[0], pilots[0], unit, variances[0, x], hard),
            _shrunk(values[1], pilots[1], unit, variances[1, x], hard),
            _shrunk(values[2], pilots[2], unit, variances[2, x], hard),
            _shrunk(values[3], pilots[3], unit, variances[3, x], hard),
        )
    )


@fused
def _add(target: Floats, index: int, values: Lanes) -> None:
    store(target, index, None, _at(target, index) + values)


@fused
def _add_row(plane: Floats, even: int, waves: Four) -> None:
    a, b, c, d = _samples(waves)
    odd = even + len(plane) // 2
    _add(plane, even, a)
    _add(plane, odd, b)
    _add(plane, even + 1, c)
    _add(plane, odd + 1, d)


@kernel
def shrink(plane: Floats, pilot: Floats, noise: Noise, hard: bool, target: Floats) -> None:
    """If `hard`, drop what is below the noise. Otherwise apply the Wiener gains of `pilot`."""
    pitch, variances = noise.pitch // 2, noise.variances
    clear(target)
    for y in range(0, noise.rows - 3, 2):
        for i in range(y * pitch, (y + 1) * pitch, LANES):
            unit = filled(ONE) / (_at(noise.gains, len(plane) // 2 + i + pitch) * noise.sigma)
            values = _block(plane, i, pitch)
            pilots = values if hard else _block(pilot, i, pitch)
            rows = _turned(
                (
                    _column(values[0], pilots[0], unit, variances, 0, hard),
                    _column(values[1], pilots[1], unit, variances, 1, hard),
                    _column(values[2], pilots[2], unit, variances, 2, hard),
                    _column(values[3], pilots[3], unit, variances, 3, hard),
                )
            )
            for row in range(4):
                _add_row(target, i + row * pitch, rows[row])


@kernel
def weigh(planes: tuple[Floats, ...], weights: Floats, target: Floats) -> None:
    for i in range(0, len(target), LANES):
        total = filled(ZERO)
        for index in range(len(planes)):
            total = total + _at(planes[index], i) * weights[index]
        store(target, i, None, total)


@kernel
def part_columns(plane: Floats, target: Floats) -> None:
    half = len(plane) // 2
    even, odd = target[:half], target[half:]
    for i in range(half):
        even[i], odd[i] = plane[2 * i], plane[2 * i + 1]


@kernel
def join_columns(plane: Floats, target: Floats) -> None:
    half = len(plane) // 2
    even, odd = plane[:half], plane[half:]
    for i in range(half):
        target[2 * i], target[2 * i + 1] = even[i], odd[i]
