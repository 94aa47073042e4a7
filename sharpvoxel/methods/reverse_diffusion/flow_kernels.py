"""One step of reverse diffusion on a flattened tile: each subvoxel's bounds, then the flow."""

from __future__ import annotations

import numpy as np

from sharpvoxel.compute.jit import fused, kernel
from sharpvoxel.compute.lanes import (
    LANES,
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
Site = tuple[Lanes, Lanes, Lanes]  # what it can give, what it can take, and its guide
Sources = tuple[Floats, Floats, Floats, Floats]  # values, low, high and guide


@fused
def _sorted_three(values: Floats, at: int, stride: int, count: int | None) -> Sorted:
    before, after = load(values, at - stride, count, ZERO), load(values, at + stride, count, ZERO)
    return merged(merged((before,), (load(values, at, count, ZERO),)), (after,))


@fused
def _sorted_nine(values: Floats, at: int, far: int, near: int, count: int | None) -> Sorted:
    before = _sorted_three(values, at - far, near, count)
    after = _sorted_three(values, at + far, near, count)
    return merged(merged(before, after), _sorted_three(values, at, near, count))


@fused
def _store_ranks(ordered: Sorted, low: Floats, high: Floats, at: int, count: int | None) -> None:
    store(low, at, count, ordered[8])
    store(high, at, count, ordered[18])


@fused
def _bounds_in_depth(
    values: Floats, first: int, strides: Array, count: int | None, low: Floats, high: Floats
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
        _bounds_in_depth(values, at, strides, None, low, high)
    _bounds_in_depth(values, whole, strides, end - whole, low, high)


@fused
def _bounds_in_plane(
    values: Floats, at: int, strides: Array, count: int | None, low: Floats, high: Floats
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
        _bounds_in_plane(values, at, strides, None, low, high)
    _bounds_in_plane(values, whole, strides, end - whole, low, high)


@fused
def _site(sources: Sources, at: int, in_guide: int, count: int | None) -> Site:
    values, low, high, guide = sources
    value = load(values, at, count, ZERO)
    spare, room = value - load(low, at, count, ZERO), load(high, at, count, ZERO) - value
    return spare, room, load(guide, in_guide, count, ZERO)


@fused
def _outflow(here: Site, there: Site, share: np.float32) -> Lanes:
    """Swapping the two gives exactly its negative, so no signal is lost."""
    most = greater(lesser(here[0], there[1]) * share, ZERO)
    least = lesser(lesser(here[1], there[0]) * -share, ZERO)
    return greater(lesser(there[2] - here[2], most), least)


@fused
def _flow_at(
    sources: Sources,
    place: tuple[int, int, int],
    count: int | None,
    count_x: int | None,
    neighbours: Array,
    share: np.float32,
    closed: Floats,
    moved: Floats,
    left: Lanes,
) -> tuple[Lanes, Lanes]:
    """The new values of some subvoxels in a row, and their outflows along x."""
    at, in_guide, x = place
    here = _site(sources, at, in_guide, count)
    right = _outflow(here, _site(sources, at + 1, in_guide + 1, count_x), share)
    right = where_below(load(closed, x, None, ZERO), HALF, right)
    net = right - shifted(left, right)
    total = greater(right, ZERO) - lesser(shifted(left, right), ZERO)
    for n in range(len(neighbours)):
        there = _site(sources, at + neighbours[n, 0], in_guide + neighbours[n, 1], count)
        flow = _outflow(here, there, share)
        net, total = net + flow, total + greater(flow, ZERO)
    store(moved, x, None, load(moved, x, None, ZERO) + total)
    return load(sources[0], at, count, ZERO) - net, right


@kernel
def flow_uphill(
    sources: Sources,
    result: Floats,
    layout: Array,
    size: tuple[int, int, int],
    parts: Parts,
    share: np.float32,
    closed: Floats,
    moved: Floats,
    neighbours: Array,
) -> None:
    """Move signal up the guide's slope, between subvoxels of one voxel and within their bounds.

    `layout` has a row for the tile, the guide and the result: the strides along z and y, and where
    the core of this `size` starts. `closed` is 1 where x has no next subvoxel in its voxel, and
    `moved` gains the outflows by x; both fill whole lanes. `neighbours` is 4 × 2 of scratch.
    """
    last = (size[2] - 1) // LANES * LANES
    for z in range(size[0]):
        for y in range(size[1]):
            found = 0
            for axis, phase in ((0, z % parts[0]), (1, y % parts[1])):
                for step in (-1, 1):
                    if 0 <= phase + step < parts[axis]:
                        neighbours[found, 0] = step * layout[0, axis]
                        neighbours[found, 1] = step * layout[1, axis]
                        found += 1
            terms, left = (neighbours[:found], share, closed, moved), filled(ZERO)
            at = z * layout[0, 0] + y * layout[0, 1] + layout[0, 2]
            in_guide = z * layout[1, 0] + y * layout[1, 1] + layout[1, 2]
            out = z * layout[2, 0] + y * layout[2, 1] + layout[2, 2]
            for x in range(0, last, LANES):
                values, left = _flow_at(
                    sources, (at + x, in_guide + x, x), None, None, *terms, left
                )
                store(result, out + x, None, values)
            place, count = (at + last, in_guide + last, last), size[2] - last
            values, _ = _flow_at(sources, place, count, count - 1, *terms, left)
            store(result, out + last, count, values)
