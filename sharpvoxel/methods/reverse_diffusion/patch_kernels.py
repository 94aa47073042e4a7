"""The quick form of averaging like patches, which moves through a flattened tile plane by plane.

Only a few planes are held for each neighbour, so they stay in the cache.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from sharpvoxel.compute.jit import fused, helper, kernel
from sharpvoxel.compute.lanes import ALL, LANES, Count, Lanes, filled, greater, load, store
from sharpvoxel.compute.similar_kernels import row_distances
from sharpvoxel.compute.vector_math import ONE, TINY, ZERO
from sharpvoxel.image import Array, Floats

HELD_PLANES = 4
_TOLERANCE = np.float32(0.41)
_RELAXATION = np.float32(1.33)


class Neighborhood(NamedTuple):
    """The tile's strides, and one of each opposite pair of `steps`, the three faces first.

    A step is 0 or 1 planes and an offset within a plane.
    """

    plane: int
    row: int
    steps: Array


class Scratch(NamedTuple):
    """`held` is (step, HELD_PLANES, plane), `rows` one plane, and `places` 3 integers a step."""

    held: Floats
    rows: Floats
    places: Array


@helper
def _finish_sheets(rows: Floats, stride: int, sums: Floats, middle: Floats, oldest: Floats) -> None:
    second, third = rows[stride:], rows[2 * stride :]
    for i in range(len(sums)):
        sums[i] = newest = rows[i] + second[i] + third[i]
        oldest[i] += middle[i] + newest


@helper
def _measure_plane(
    values: Floats, z: int, around: Neighborhood, scale: np.float32, scratch: Scratch
) -> None:
    """Sum squared differences within this plane, and finish the patch distances of the one before.

    Those take the place of the sums of the plane before that.
    """
    (plane, row, steps), (held, rows, _) = around, scratch
    for k in range(len(steps)):
        within = steps[k, 1]
        first, last = 2 * (row + 1) - max(within, 0), plane - 2 * (row + 1) - min(within, 0)
        at = z * plane + first - row - 1
        own, other = values[at:], values[at + steps[k, 0] * plane + within :]
        row_distances(own, other, 1, scale, rows[: last - first + 2 * row])
        middle, oldest = held[k, (z - 1) % HELD_PLANES], held[k, (z - 2) % HELD_PLANES]
        _finish_sheets(
            rows, row, held[k, z % HELD_PLANES, first:last], middle[first:], oldest[first:]
        )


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
    share of its sum over the neighbours across faces. `scale` keeps squares in float32's range.
    """
    (plane, row, steps), places = around, scratch.places
    margin = 2 * (row + 1)
    rest = (plane - 2 * margin) % LANES
    whole = plane - margin - rest
    for newest in range(len(values) // plane - 1):
        _measure_plane(values, newest, around, scale, scratch)
        if newest < 3:
            continue
        for k in range(len(steps)):
            planes, within = steps[k, 0], steps[k, 1]
            places[k, 0] = planes * plane + within
            places[k, 1] = (k * HELD_PLANES + (newest - 2) % HELD_PLANES) * plane
            places[k, 2] = (k * HELD_PLANES + (newest - 2 - planes) % HELD_PLANES) * plane - within
        start = (newest - 1) * plane
        for i in range(margin, whole, LANES):
            store(result, start + i, ALL, _averaged(values, start + i, i, scratch, ALL))
        store(result, start + whole, rest, _averaged(values, start + whole, whole, scratch, rest))
