"""The loops that the refined form adds to the flow. Those with `strides` take a flattened tile."""

from __future__ import annotations

import numpy as np

from sharpvoxel.compute.jit import fused, helper, kernel
from sharpvoxel.compute.similar_kernels import row_distances
from sharpvoxel.compute.tile_kernels import clear, sum_of_three
from sharpvoxel.compute.vector_math import ONE, TINY, VANISHED, ZERO, clamp, decay, greater
from sharpvoxel.image import Array, Floats
from sharpvoxel.methods.reverse_diffusion.settings import Parts

_RUN = 1024  # voxels whose sums stay in the nearest cache


@helper
def _add_squared_differences(
    centre: Floats, ahead: Floats, behind: Floats, scale: np.float32, total: Floats, squares: Floats
) -> None:
    for i in range(len(total)):
        first, second = (ahead[i] - centre[i]) * scale, (behind[i] - centre[i]) * scale
        total[i] += first + second
        squares[i] += first * first + second * second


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
        row_distances(values[margin - offset :], values[margin:], strides[-1], scale, rows[:length])
        distances = rows
        if len(strides) == 3:
            distances = sheets[: length - 2 * strides[1]]
            sum_of_three(rows, strides[1], distances)
        neighbours = centre, centre[offset:], values[2 * margin - offset :]
        _add_both_neighbours(neighbours, distances, offset, strides[0], tolerance, total, weight)
    for i in range(size):
        total[i] = centre[i] + total[i] / weight[i]


@fused
def _add_row(row: Floats, parts: int, totals: Array) -> None:
    for x in range(len(totals)):
        total = totals[x]
        for phase in range(parts):
            total += row[np.uintp(x * parts + phase)]
        totals[x] = total


@fused
def _adjust_row(row: Floats, parts: int, lines: Array, low: Floats, high: Floats) -> None:
    for x in range(len(low)):
        offset, gain, least, most = lines[0, x], lines[1, x], low[x], high[x]
        for phase in range(parts):
            at = np.uintp(x * parts + phase)
            row[at] = clamp(np.float32(offset + gain * row[at]), least, most)


@helper
def _mean_errors(fine: Floats, means: Floats, z: int, y: int, parts: Parts, errors: Array) -> None:
    """For a row of input voxels, how far each one's subvoxels lie above it on average."""
    clear(errors)
    for k in range(z * parts[0], (z + 1) * parts[0]):
        for j in range(y * parts[1], (y + 1) * parts[1]):
            if parts[2] == 1:  # only a constant count lets the loop vectorise
                _add_row(fine[k, j], 1, errors)
            elif parts[2] == 2:
                _add_row(fine[k, j], 2, errors)
            else:
                _add_row(fine[k, j], parts[2], errors)
    for x in range(len(errors)):
        errors[x] = errors[x] / (parts[0] * parts[1] * parts[2]) - means[z, y, x]


@helper
def _adjust(
    fine: Floats, z: int, y: int, parts: Parts, lines: Array, low: Floats, high: Floats
) -> None:
    """Set each subvoxel u of voxel x in a row to lines[0, x] + lines[1, x] u, within bounds."""
    for k in range(z * parts[0], (z + 1) * parts[0]):
        for j in range(y * parts[1], (y + 1) * parts[1]):
            if parts[2] == 1:
                _adjust_row(fine[k, j], 1, lines, low, high)
            elif parts[2] == 2:
                _adjust_row(fine[k, j], 2, lines, low, high)
            else:
                _adjust_row(fine[k, j], parts[2], lines, low, high)


@kernel
def keep_means(
    fine: Floats, means: Floats, low: Floats, high: Floats, parts: Parts, scratch: Array
) -> None:
    """Give each input voxel's subvoxels its mean, within its bounds. `scratch` is three rows.

    They are shifted and clipped, and then drawn towards the bound that makes up the clipped part.
    """
    offset, gain, errors = scratch[0], scratch[1], scratch[2]
    for z in range(len(means)):
        for y in range(means.shape[1]):
            wanted, least, most = means[z, y], low[z, y], high[z, y]
            for stage in range(2):
                _mean_errors(fine, means, z, y, parts, errors)
                for x in range(len(errors)):
                    offset[x], gain[x] = -errors[x], 1
                    if stage and errors[x] != 0:
                        bound = np.float64(least[x] if errors[x] > 0 else most[x])
                        pull = errors[x] / (wanted[x] - bound + errors[x])
                        offset[x], gain[x] = pull * bound, 1 - pull
                _adjust(fine, z, y, parts, scratch, least, most)


@kernel
def mean_errors(fine: Floats, means: Floats, parts: Parts, scratch: Array) -> tuple[float, float]:
    """The largest and the summed difference of an input voxel from its subvoxels' mean."""
    largest = total = 0.0
    for z in range(len(means)):
        for y in range(means.shape[1]):
            _mean_errors(fine, means, z, y, parts, scratch[0])
            for error in scratch[0]:
                largest, total = max(largest, abs(error)), total + error
    return largest, total
