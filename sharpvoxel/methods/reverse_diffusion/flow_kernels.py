"""One step of reverse diffusion on a flattened tile: each subvoxel's bounds, then the flow."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from sharpvoxel.compute.jit import fused, kernel
from sharpvoxel.compute.lanes import (
    ALL,
    LANES,
    MID_ROW,
    Count,
    Counts,
    Lanes,
    filled,
    greater,
    lesser,
    load,
    merged,
    shifted,
    store,
    where_below,
)
from sharpvoxel.compute.vector_math import HALF, ZERO
from sharpvoxel.image import Array, Floats
from sharpvoxel.methods.reverse_diffusion.settings import Parts

Sorted = tuple[Lanes, ...]


class Sources(NamedTuple):
    """A tile's values and their bounds, and the guide, which may be a whole volume."""

    values: Floats
    low: Floats
    high: Floats
    guide: Floats


class Layout(NamedTuple):
    """Where a tile's core lies in a flat array: its strides along z and y, and its first voxel."""

    plane: int
    row: int
    first: int


class Core(NamedTuple):
    shape: tuple[int, int, int]
    in_tile: Layout
    in_guide: Layout
    in_result: Layout


class Split(NamedTuple):
    """`share` is what one face may pass of a subvoxel's room.

    `closed` is 1 where x has no next subvoxel in its voxel, and fills whole lanes.
    """

    parts: Parts
    share: np.float32
    closed: Floats


class _Site(NamedTuple):
    spare: Lanes
    room: Lanes
    guide: Lanes


class _Place(NamedTuple):
    in_tile: int
    in_guide: int
    x: int
    counts: Counts


@fused
def _sorted_three(values: Floats, at: int, stride: int, count: Count) -> Sorted:
    before, after = load(values, at - stride, count, ZERO), load(values, at + stride, count, ZERO)
    return merged(merged((before,), (load(values, at, count, ZERO),)), (after,))


@fused
def _sorted_nine(values: Floats, at: int, far: int, near: int, count: Count) -> Sorted:
    before = _sorted_three(values, at - far, near, count)
    after = _sorted_three(values, at + far, near, count)
    return merged(merged(before, after), _sorted_three(values, at, near, count))


@fused
def _store_ranks(ordered: Sorted, low: Floats, high: Floats, at: int, count: Count) -> None:
    store(low, at, count, ordered[8])
    store(high, at, count, ordered[18])


@fused
def _bounds_in_depth(
    values: Floats, first: int, strides: Array, count: Count, low: Floats, high: Floats
) -> None:
    """Two planes at a time, since both need the 18 values that lie in the two."""
    plane, far, near = strides[0], strides[1], strides[2]
    last = first + len(values) - plane
    behind = _sorted_nine(values, first, far, near, count)
    own = _sorted_nine(values, first + plane, far, near, count)
    for at in range(first + plane, last, 2 * plane):
        ahead = _sorted_nine(values, at + plane, far, near, count)
        beyond = _sorted_nine(values, min(at + 2 * plane, last), far, near, count)
        both = merged(own, ahead)
        _store_ranks(merged(both, behind), low, high, at, count)
        _store_ranks(merged(both, beyond), low, high, at + plane, count)
        behind, own = ahead, beyond


@kernel
def ranks_of_27(values: Floats, strides: Array, low: Floats, high: Floats) -> None:
    """Ranks 9 and 19 of each 3 × 3 × 3 neighbourhood."""
    margin = strides[1] + strides[2]
    end = strides[0] - margin
    whole = end - (end - margin) % LANES
    for at in range(margin, whole, LANES):
        _bounds_in_depth(values, at, strides, ALL, low, high)
    _bounds_in_depth(values, whole, strides, end - whole, low, high)


@fused
def _bounds_in_plane(
    values: Floats, at: int, strides: Array, count: Count, low: Floats, high: Floats
) -> None:
    ordered = _sorted_nine(values, at, strides[0], strides[1], count)
    store(low, at, count, ordered[2])
    store(high, at, count, ordered[6])


@kernel
def ranks_of_9(values: Floats, strides: Array, low: Floats, high: Floats) -> None:
    """Ranks 3 and 7 of each 3 × 3 neighbourhood."""
    margin = strides[0] + strides[1]
    end = len(values) - margin
    whole = end - (end - margin) % LANES
    for at in range(margin, whole, LANES):
        _bounds_in_plane(values, at, strides, ALL, low, high)
    _bounds_in_plane(values, whole, strides, end - whole, low, high)


@fused
def _site(sources: Sources, at: int, in_guide: int, count: Count) -> _Site:
    values, low, high, guide = sources
    value = load(values, at, count, ZERO)
    spare, room = value - load(low, at, count, ZERO), load(high, at, count, ZERO) - value
    return _Site(spare, room, load(guide, in_guide, count, ZERO))


@fused
def _outflow(here: _Site, there: _Site, share: np.float32) -> Lanes:
    """Swapping the two gives exactly its negative, so no signal is lost."""
    most = greater(lesser(here.spare, there.room) * share, ZERO)
    least = lesser(lesser(here.room, there.spare) * -share, ZERO)
    return greater(lesser(there.guide - here.guide, most), least)


@fused
def _flow_at(
    sources: Sources, split: Split, neighbours: Array, moved: Floats, place: _Place, left: Lanes
) -> tuple[Lanes, Lanes]:
    """The new values of some subvoxels in a row, and their outflows along x."""
    at, in_guide, x, (count, with_next) = place
    here = _site(sources, at, in_guide, count)
    right = _outflow(here, _site(sources, at + 1, in_guide + 1, with_next), split.share)
    right = where_below(load(split.closed, x, ALL, ZERO), HALF, right)
    net = right - shifted(left, right)
    total = greater(right, ZERO) - lesser(shifted(left, right), ZERO)
    for n in range(len(neighbours)):
        there = _site(sources, at + neighbours[n, 0], in_guide + neighbours[n, 1], count)
        flow = _outflow(here, there, split.share)
        net, total = net + flow, total + greater(flow, ZERO)
    store(moved, x, ALL, load(moved, x, ALL, ZERO) + total)
    return load(sources.values, at, count, ZERO) - net, right


@fused
def _row_start(layout: Layout, z: int, y: int) -> int:
    return layout.first + z * layout.plane + y * layout.row


@kernel
def flow_uphill(
    sources: Sources, core: Core, split: Split, result: Floats, moved: Floats, scratch: Array
) -> None:
    """Move signal up the guide's slope, between subvoxels of one voxel and within their bounds.

    `moved` gains the outflows by x, and fills whole lanes. `scratch` is 4 × 2 integers.
    """
    (depth, height, width), parts = core.shape, split.parts
    last = (width - 1) // LANES * LANES
    row_end = Counts(width - last, width - last - 1)
    for z in range(depth):
        for y in range(height):
            found = 0
            for axis, phase in ((0, z % parts[0]), (1, y % parts[1])):
                for step in (-1, 1):
                    if 0 <= phase + step < parts[axis]:
                        scratch[found, 0] = step * core.in_tile[axis]
                        scratch[found, 1] = step * core.in_guide[axis]
                        found += 1
            neighbours, left = scratch[:found], filled(ZERO)
            at, in_guide = _row_start(core.in_tile, z, y), _row_start(core.in_guide, z, y)
            out = _row_start(core.in_result, z, y)
            for x in range(0, last, LANES):
                place = _Place(at + x, in_guide + x, x, MID_ROW)
                values, left = _flow_at(sources, split, neighbours, moved, place, left)
                store(result, out + x, ALL, values)
            end = _Place(at + last, in_guide + last, last, row_end)
            values, _ = _flow_at(sources, split, neighbours, moved, end, left)
            store(result, out + last, row_end.voxels, values)
