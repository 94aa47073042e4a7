"""The quick form of averaging like patches, which moves through a flattened tile plane by plane.

Only a few planes are held for each neighbour, so they stay in the cache.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from sharpvoxel.compute.jit import fused, helper, kernel
from sharpvoxel.compute.lanes import ALL, LANES, Count, Lanes, filled, greater, load, store
from sharpvoxel.compute.vector_math import ONE, TINY, ZERO
from sharpvoxel.image import Array, Floats

HELD_PLANES = 4
_TOLERANCE = np.float32(0.41)
_RELAXATION = np.float32(1.33)


class Neighborhood(NamedTuple):
    """The tile's strides, and one of each opposite pair of `steps`, the three faces first."""

    plane: int
    row: int
    steps: Array


class Scratch(NamedTuple):
    """`held` is (step, HELD_PLANES, plane), and `places` 3 integers a step."""

    held: Floats
    places: Array


class Sums(NamedTuple):
    """The held planes of one step."""

    newest: Floats
    middle: Floats
    oldest: Floats


@fused
def _row_distance(values: Floats, at: int, offset: int, count: Count) -> Lanes:
    """The summed squared differences of three voxels in a row from those `offset` further on."""
    left = load(values, at + offset - 1, count, ZERO) - load(values, at - 1, count, ZERO)
    middle = load(values, at + offset, count, ZERO) - load(values, at, count, ZERO)
    right = load(values, at + offset + 1, count, ZERO) - load(values, at + 1, count, ZERO)
    return left * left + middle * middle + right * right


@fused
def _measure_columns(
    plane: Floats, offset: int, row: int, span: tuple[int, int], sums: Sums, count: Count
) -> None:
    """Go down some columns, from the first place of `span` to before its last."""
    newest, middle, oldest = sums
    above = _row_distance(plane, span[0] - row, offset, count)
    own = _row_distance(plane, span[0], offset, count)
    for at in range(span[0], span[1], row):
        below = _row_distance(plane, at + row, offset, count)
        sheet = above + own + below
        store(newest, at, count, sheet)
        earlier = load(oldest, at, count, ZERO) + load(middle, at, count, ZERO)
        store(oldest, at, count, earlier + sheet)
        above, own = own, below


@helper
def _measure_plane(values: Floats, z: int, around: Neighborhood, held: Floats) -> None:
    """Sum squared differences within this plane, and finish the patch distances of the one before.

    Those take the place of the sums of the plane before that.
    """
    plane, row, steps = around
    own = values[z * plane :]
    for k in range(len(steps)):
        dz, dy, dx = steps[k, 0], steps[k, 1], steps[k, 2]
        offset = dz * plane + dy * row + dx
        first = (2 - max(dy, 0)) * row + 2 - max(dx, 0)
        last = plane - (2 + min(dy, 0)) * row
        width = row - 4 + abs(dx)
        rest = width % LANES
        sums = Sums(
            held[k, z % HELD_PLANES], held[k, (z - 1) % HELD_PLANES], held[k, (z - 2) % HELD_PLANES]
        )
        for x in range(0, width - rest, LANES):
            _measure_columns(own, offset, row, (first + x, last), sums, ALL)
        if rest:
            _measure_columns(own, offset, row, (first + width - rest, last), sums, rest)


@fused
def _weight(distance: Lanes, rate: Lanes) -> Lanes:
    root = greater(ONE - distance * rate, ZERO)
    return root * root


@fused
def _averaged(values: Floats, at: int, i: int, scratch: Scratch, count: Count) -> Lanes:
    """Of the voxels at `at`, which is `i` into their plane."""
    held, places = scratch.held, scratch.places
    tolerance = filled(ZERO)
    for k in range(3):
        forward, back = places[k, 1] + i, places[k, 2] + i
        tolerance = tolerance + (load(held, forward, count, ZERO) + load(held, back, count, ZERO))
    rate = ONE / (_TOLERANCE * tolerance + TINY)
    centre, total, weight = load(values, at, count, ZERO), filled(ZERO), filled(ONE)
    for k in range(len(places)):
        first = _weight(load(held, places[k, 1] + i, count, ZERO), rate)
        second = _weight(load(held, places[k, 2] + i, count, ZERO), rate)
        ahead = load(values, at + places[k, 0], count, ZERO) - centre
        behind = load(values, at - places[k, 0], count, ZERO) - centre
        total, weight = total + (first * ahead + second * behind), weight + (first + second)
    return centre + _RELAXATION * total / weight


@kernel
def average_quickly(
    values: Floats, around: Neighborhood, scale: np.float32, scratch: Scratch, result: Floats
) -> None:
    """Move each voxel somewhat past the weighted mean of its nearest neighbours. The halo is 2.

    A neighbour weighs (1 - δ / t)², or 0 from t on: δ is the distance of the two patches, and t a
    share of its sum over the neighbours across faces. `values` are multiplied by `scale`, a power
    of two that keeps their squares in float32's range.
    """
    (plane, row, steps), places = around, scratch.places
    for i in range(len(values)):
        values[i] *= scale
    unit, margin = ONE / scale, 2 * (row + 1)
    rest = (plane - 2 * margin) % LANES
    whole = plane - margin - rest
    for newest in range(len(values) // plane - 1):
        _measure_plane(values, newest, around, scratch.held)
        if newest < 3:
            continue
        for k in range(len(steps)):
            planes, within = steps[k, 0], steps[k, 1] * row + steps[k, 2]
            places[k, 0] = planes * plane + within
            places[k, 1] = (k * HELD_PLANES + (newest - 2) % HELD_PLANES) * plane
            places[k, 2] = (k * HELD_PLANES + (newest - 2 - planes) % HELD_PLANES) * plane - within
        start = (newest - 1) * plane
        for i in range(margin, whole, LANES):
            store(result, start + i, ALL, _averaged(values, start + i, i, scratch, ALL) * unit)
        store(
            result,
            start + whole,
            rest,
            _averaged(values, start + whole, whole, scratch, rest) * unit,
        )
