"""The inner loops of reverse diffusion. Those with `strides` work on a flattened tile."""

from __future__ import annotations

import numpy as np

from sharpvoxel.image import Array, Floats
from sharpvoxel.methods.jit import helper, kernel
from sharpvoxel.methods.tile_kernels import clear, copy, sum_of_three
from sharpvoxel.methods.vector_math import (
    ONE,
    TINY,
    VANISHED,
    ZERO,
    Values,
    decay,
    greater,
    lesser,
    merged,
)

# Sorted columns lie this far apart. A constant lets LLVM see that they do not overlap.
COLUMN = 1040
_RUN = COLUMN - 16


@helper
def _sorted_three(a: np.float32, b: np.float32, c: np.float32) -> Values:
    return merged(merged((a,), (b,)), (c,))


@helper
def _sort_nine(values: Floats, far: int, near: int, count: int, columns: Floats) -> None:
    """Sort each 3 × 3 patch that starts at values[i], into columns[rank * COLUMN + i]."""
    a0, a1, a2 = values, values[near:], values[2 * near :]
    b0, b1, b2 = a0[far:], a1[far:], a2[far:]
    c0, c1, c2 = b0[far:], b1[far:], b2[far:]
    for i in range(count):
        six = merged(_sorted_three(a0[i], a1[i], a2[i]), _sorted_three(b0[i], b1[i], b2[i]))
        nine = merged(six, _sorted_three(c0[i], c1[i], c2[i]))
        columns[i], columns[COLUMN + i], columns[2 * COLUMN + i] = nine[:3]
        columns[3 * COLUMN + i], columns[4 * COLUMN + i], columns[5 * COLUMN + i] = nine[3:6]
        columns[6 * COLUMN + i], columns[7 * COLUMN + i], columns[8 * COLUMN + i] = nine[6:]


@helper
def _column(columns: Floats, i: int) -> Values:
    return (
        *(columns[i], columns[COLUMN + i], columns[2 * COLUMN + i]),
        *(columns[3 * COLUMN + i], columns[4 * COLUMN + i], columns[5 * COLUMN + i]),
        *(columns[6 * COLUMN + i], columns[7 * COLUMN + i], columns[8 * COLUMN + i]),
    )


@helper
def _ranks_of_27(columns: Floats, low: Floats, high: Floats) -> None:
    for i in range(len(low)):
        ordered = merged(
            merged(_column(columns, i), _column(columns, i + 1)), _column(columns, i + 2)
        )
        low[i], high[i] = ordered[8], ordered[18]


@kernel
def rank_bounds(values: Floats, strides: Array, columns: Floats, low: Floats, high: Floats) -> None:
    """Ranks 9 and 19 of each 3 × 3 × 3 neighbourhood, or with two strides 3 and 7 of each 3 × 3.

    Sorting a 3 × 3 column once serves three voxels along x.
    """
    margin = 0
    for stride in strides:
        margin += stride
    for first in range(margin, len(values) - margin, _RUN):
        last = min(first + _RUN, len(values) - margin)
        count = last - first + (2 if len(strides) == 3 else 0)
        _sort_nine(values[first - margin :], strides[0], strides[1], count, columns)
        if len(strides) == 3:
            _ranks_of_27(columns, low[first:last], high[first:last])
        else:
            copy(columns[2 * COLUMN :], low[first:last])
            copy(columns[6 * COLUMN :], high[first:last])


@helper
def _flows(
    values: Floats,
    guide: Floats,
    low: Floats,
    high: Floats,
    is_open: Floats,
    stride: int,
    share: np.float32,
    flows: Floats,
) -> None:
    far_values, far_guide = values[stride:], guide[stride:]
    far_low, far_high = low[stride:], high[stride:]
    for i in range(len(flows)):
        forward = lesser(values[i] - low[i], far_high[i] - far_values[i]) * share
        backward = lesser(high[i] - values[i], far_values[i] - far_low[i]) * share
        flow = greater(
            lesser(far_guide[i] - guide[i], greater(forward, ZERO)), lesser(-backward, ZERO)
        )
        flows[i] = flow if is_open[i] else ZERO


@helper
def _move(flows: Floats, arriving: Floats, result: Floats, moved: Floats) -> None:
    for i in range(len(result)):
        result[i] += arriving[i] - flows[i]
        moved[i] += abs(flows[i])


@kernel
def flow_uphill(
    values: Floats,
    guide: Floats,
    low: Floats,
    high: Floats,
    strides: Array,
    open_faces: Array,
    flows: Floats,
    result: Floats,
    moved: Floats,
) -> None:
    """Move signal up the guide's slope through the open faces along each stride.

    No voxel passes its `low` or `high`. `moved` gets the flow through each voxel's far faces.
    """
    share, size = ONE / np.float32(2 * len(strides)), len(values)
    copy(values, result)
    clear(moved)
    for axis in range(len(strides)):
        stride = strides[axis]
        _flows(values, guide, low, high, open_faces[axis], stride, share, flows[: size - stride])
        _move(flows[stride:], flows, result[stride : size - stride], moved[stride:])


@helper
def _add_squared_differences(
    centre: Floats, ahead: Floats, behind: Floats, scale: np.float32, total: Floats, squares: Floats
) -> None:
    for i in range(len(total)):
        first, second = (ahead[i] - centre[i]) * scale, (behind[i] - centre[i]) * scale
        total[i] += first + second
        squares[i] += first * first + second * second


@helper
def _row_distances(a: Floats, b: Floats, stride: int, scale: np.float32, out: Floats) -> None:
    a1, a2, b1, b2 = a[stride:], a[2 * stride :], b[stride:], b[2 * stride :]
    for i in range(len(out)):
        first, second, third = (
            (a[i] - b[i]) * scale,
            (a1[i] - b1[i]) * scale,
            (a2[i] - b2[i]) * scale,
        )
        out[i] = first * first + second * second + third * third


@helper
def _add_both_neighbours(
    values: tuple[Floats, Floats, Floats],
    distances: Floats,
    offset: int,
    stride: int,
    tolerance: Floats,
    total: Floats,
    weight: Floats,
) -> None:
    """`distances` still wants summing along `stride`, and begins with the neighbour behind."""
    centre, ahead, behind = values
    b0, b1, b2 = distances, distances[stride:], distances[2 * stride :]
    a0, a1, a2 = b0[offset:], b1[offset:], b2[offset:]
    for i in range(len(total)):
        x, y = (a0[i] + a1[i] + a2[i]) * tolerance[i], (b0[i] + b1[i] + b2[i]) * tolerance[i]
        first, second = decay(x) if x < VANISHED else ZERO, decay(y) if y < VANISHED else ZERO
        total[i] += first * (ahead[i] - centre[i]) + second * (behind[i] - centre[i])
        weight[i] += first + second


@kernel
def average_like_patches(
    values: Floats, strides: Array, offsets: Array, scale: np.float32, scratch: Floats
) -> None:
    """Non-local means over the nearest neighbours, into scratch[0]. The halo must be 2.

    A neighbour weighs exp(-δ / t²): δ is the mean squared difference of the two patches, and t is
    0.8 of the patch's standard deviation. `offsets` has one of each opposite pair. `scale` keeps
    squares inside float32's range.
    """
    margin = 0
    for stride in strides:
        margin += stride
    size = len(values) - 4 * margin
    centre = values[2 * margin :]
    total, weight = scratch[0, 2 * margin : 2 * margin + size], scratch[1, :size]
    tolerance, rows, sheets = scratch[2, :size], scratch[3], scratch[4]
    count = np.float32(2 * len(offsets) + 1)

    for first in range(0, size, _RUN):
        sums, squares = total[first : first + _RUN], tolerance[first : first + _RUN]
        clear(sums)
        clear(squares)
        for offset in offsets:
            ahead, behind = centre[first + offset :], values[2 * margin + first - offset :]
            _add_squared_differences(centre[first:], ahead, behind, scale, sums, squares)
    for i in range(size):
        spread = greater(tolerance[i] - total[i] * total[i] / count, ZERO)
        tolerance[i] = ONE / (np.float32(0.8**2) * spread + TINY)
        total[i], weight[i] = ZERO, ONE

    for offset in offsets:
        length = size + offset + 2 * (margin - strides[-1])
        _row_distances(
            values[margin - offset :], values[margin:], strides[-1], scale, rows[:length]
        )
        distances = rows
        if len(strides) == 3:
            distances = sheets[: length - 2 * strides[1]]
            sum_of_three(rows, strides[1], distances)
        neighbours = centre, centre[offset:], values[2 * margin - offset :]
        _add_both_neighbours(neighbours, distances, offset, strides[0], tolerance, total, weight)
    for i in range(size):
        total[i] = centre[i] + total[i] / weight[i]


@helper
def _block_mean(fine: Floats, z: int, y: int, x: int, parts: tuple[int, int, int]) -> float:
    total = 0.0
    for k in range(z * parts[0], (z + 1) * parts[0]):
        for j in range(y * parts[1], (y + 1) * parts[1]):
            for i in range(x * parts[2], (x + 1) * parts[2]):
                total += fine[k, j, np.uintp(i)]
    return total / (parts[0] * parts[1] * parts[2])


@helper
def _adjust_block(
    fine: Floats,
    corner: tuple[int, int, int],
    parts: tuple[int, int, int],
    line: tuple[float, float],
    bounds: tuple[float, float],
) -> float:
    """Set each subvoxel x to line[0] + line[1] x, within bounds. Returns what clipping took."""
    z, y, x = corner
    clipped = 0.0
    for k in range(z * parts[0], (z + 1) * parts[0]):
        for j in range(y * parts[1], (y + 1) * parts[1]):
            for i in range(x * parts[2], (x + 1) * parts[2]):
                wanted = line[0] + line[1] * fine[k, j, np.uintp(i)]
                allowed = min(max(wanted, bounds[0]), bounds[1])
                fine[k, j, np.uintp(i)] = allowed
                clipped += wanted - allowed
    return clipped / (parts[0] * parts[1] * parts[2])


@kernel
def keep_means(
    fine: Floats, means: Floats, low: Floats, high: Floats, parts: tuple[int, int, int]
) -> None:
    """Give each input voxel's subvoxels its mean, within its bounds.

    They are shifted and clipped, and then drawn towards the bound that makes up the clipped part.
    """
    for z in range(len(means)):
        for y in range(means.shape[1]):
            for x in range(means.shape[2]):
                bounds = np.float64(low[z, y, x]), np.float64(high[z, y, x])
                shift = means[z, y, x] - _block_mean(fine, z, y, x, parts)
                lost = _adjust_block(fine, (z, y, x), parts, (shift, 1.0), bounds)
                if lost != 0:
                    bound = bounds[1] if lost > 0 else bounds[0]
                    pull = lost / (bound - means[z, y, x] + lost)
                    _adjust_block(fine, (z, y, x), parts, (pull * bound, 1 - pull), bounds)


@kernel
def mean_errors(fine: Floats, means: Floats, parts: tuple[int, int, int]) -> tuple[float, float]:
    """The largest and the summed difference of an input voxel from its subvoxels' mean."""
    largest = total = 0.0
    for z in range(len(means)):
        for y in range(means.shape[1]):
            for x in range(means.shape[2]):
                error = _block_mean(fine, z, y, x, parts) - means[z, y, x]
                largest, total = max(largest, abs(error)), total + error
    return largest, total
