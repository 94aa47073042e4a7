"""The inner loops of anisotropic diffusion.

A volume is (channel, plane, voxel), each plane flattened, so that every loop runs over one long
contiguous stretch and vectorises whatever the neighbourhood.
"""

from __future__ import annotations

import numpy as np

from sharpvoxel.compute.jit import helper, inline, kernel
from sharpvoxel.compute.tile_kernels import clear
from sharpvoxel.compute.vector_math import INFINITY, ONE, VANISHED, ZERO, decay
from sharpvoxel.image import Array, Floats

EXPONENTIAL = 0.0  # the `power` that selects exp(-x) in place of 1 / (1 + x ** power)


@helper
def _finite(value: np.float32) -> np.float32:
    return value if abs(value) < INFINITY else ZERO


@inline
def plane_at(planes: Floats, halo: Floats, z: int, start: int, stop: int) -> Floats:
    """Plane z, or the nearest that there is. Other threads are changing those outside the slab.

    `halo` holds as many old planes from before the slab as from after it.
    """
    z = min(max(z, 0), len(planes) - 1)
    outside = len(halo) // 2 + (z - start if z < start else z - stop)
    plane: Floats = planes[z] if start <= z < stop else halo[outside]
    return plane


@helper
def _exchange_exponential(
    here: Floats,
    there: Floats,
    guide_here: Floats,
    guide_there: Floats,
    scale: np.float32,
    weights: Floats,
    gained: Floats,
    owed: Floats,
) -> None:
    """The usual case, one channel and exp(-x), in a single pass."""
    for i in range(len(here)):
        gradient = (guide_there[i] - guide_here[i]) * scale
        x = gradient * gradient
        flux = decay(x) * weights[i] * (there[i] - here[i])
        flux = flux if x < VANISHED else ZERO  # also false for NaN
        gained[i] += flux
        owed[i] += flux


@helper
def _add_squared_gradient(here: Floats, there: Floats, scale: np.float32, total: Floats) -> None:
    for i in range(len(total)):
        gradient = _finite(there[i] - here[i]) * scale
        total[i] += gradient * gradient


@helper
def _to_conductance(x: Floats, power: float, weights: Floats) -> None:
    if power == EXPONENTIAL:
        for i in range(len(x)):
            x[i] = decay(x[i]) * weights[i] if x[i] < VANISHED else ZERO
    elif power == 1:
        for i in range(len(x)):
            x[i] = weights[i] / (ONE + x[i])
    else:
        for i in range(len(x)):
            x[i] = weights[i] / (ONE + x[i] ** np.float32(power))


@helper
def _exchange(
    here: Floats, there: Floats, conductance: Floats, gained: Floats, owed: Floats
) -> None:
    for i in range(len(conductance)):
        flux = conductance[i] * _finite(there[i] - here[i])
        gained[i] += flux
        owed[i] += flux


@helper
def _settle(values: Floats, gained: Floats, owed: Floats) -> None:
    for i in range(len(values)):
        values[i] += gained[i] - owed[i]
        gained[i] = ZERO
        owed[i] = ZERO


@kernel
def diffuse_slab(
    volume: Floats,
    halo: Floats,
    guide: Floats,
    guide_halo: Floats,
    start: int,
    stop: int,
    width: int,
    links: Array,
    weights: Floats,
    scales: Floats,
    power: float,
    gained: Floats,
    owed: Floats,
    conductance: Floats,
) -> None:
    """Take one explicit step, in place, on planes `start` to `stop`.

    Each link (dz, dy, dx) points forward in memory, so its flux is computed once: the near voxel
    gains it and the far one owes it. When a block of rows has had its turn nothing reads it again,
    and it can be overwritten. The plane before the slab is replayed, in the same order, to learn
    what the first plane owes; that makes the result independent of where slabs are cut.

    `weights[link]` is Δt / d² along one block, and 0 where the link would wrap around a row.
    `scales[link, channel]` turns a difference of `guide` into gradient / K. The last three arrays
    are scratch; `gained` and `owed` must start at zero.
    """
    channels, depth, plane_size = volume.shape
    block = weights.shape[1]
    for z in range(max(start - 1, 0), stop):
        for first in range(0, plane_size, block):
            last = min(first + block, plane_size)
            for link in range(len(links)):
                far_z = z + links[link, 0]
                offset = links[link, 1] * width + links[link, 2]
                low = max(first, -links[link, 1] * width, -offset)
                high = min(last, plane_size - links[link, 1] * width, plane_size - offset)
                if low >= high or not start <= far_z < depth:
                    continue
                far = low + offset
                weight = weights[link, low - first :]
                if channels == 1 and power == EXPONENTIAL:
                    _exchange_exponential(
                        plane_at(volume[0], halo[0], z, start, stop)[low:high],
                        plane_at(volume[0], halo[0], far_z, start, stop)[far:],
                        plane_at(guide[0], guide_halo[0], z, start, stop)[low:],
                        plane_at(guide[0], guide_halo[0], far_z, start, stop)[far:],
                        scales[link, 0],
                        weight,
                        gained[0, low - first :],
                        owed[0, far_z & 1, far:],
                    )
                    continue
                shared = conductance[: high - low]
                clear(shared)
                for channel in range(channels):
                    _add_squared_gradient(
                        plane_at(guide[channel], guide_halo[channel], z, start, stop)[low:],
                        plane_at(guide[channel], guide_halo[channel], far_z, start, stop)[far:],
                        scales[link, channel],
                        shared,
                    )
                _to_conductance(shared, power, weight)
                for channel in range(channels):
                    _exchange(
                        plane_at(volume[channel], halo[channel], z, start, stop)[low:],
                        plane_at(volume[channel], halo[channel], far_z, start, stop)[far:],
                        shared,
                        gained[channel, low - first :],
                        owed[channel, far_z & 1, far:],
                    )
            for channel in range(channels):
                if z < start:
                    clear(gained[channel])
                else:
                    _settle(
                        volume[channel, z, first:last],
                        gained[channel],
                        owed[channel, z & 1, first:],
                    )


@helper
def _mix(before: np.float32, centre: np.float32, after: np.float32, tap: np.float32) -> np.float32:
    return centre + tap * (_finite(before - centre) + _finite(after - centre))


@helper
def _blend(before: Floats, centre: Floats, after: Floats, tap: np.float32, out: Floats) -> None:
    for i in range(len(out)):
        out[i] = _mix(before[i], centre[i], after[i], tap)


@helper
def smooth_plane(
    before: Floats,
    plane: Floats,
    after: Floats,
    width: int,
    taps: Floats,
    scratch: Floats,
    out: Floats,
) -> None:
    """Convolve each axis with (tap, 1 - 2 tap, tap). `scratch` is two planes.

    A neighbour that is outside the plane or not finite counts as the centre.
    """
    size = len(plane)
    row = width if size > width else 0
    along_z, along_y = scratch[0], scratch[1]
    _blend(before, plane, after, taps[0], along_z)

    _blend(along_z, along_z, along_z[row:], taps[1], along_y[:row])
    _blend(along_z, along_z[row:], along_z[2 * row :], taps[1], along_y[row : size - row])
    end = along_z[size - row :]
    _blend(along_z[size - 2 * row :], end, end, taps[1], along_y[size - row :])

    _blend(along_y, along_y[1:], along_y[2:], taps[2], out[1 : size - 1])
    step = min(1, width - 1)
    for left in range(0, size, width):
        right = left + width - 1
        out[left] = _mix(along_y[left], along_y[left], along_y[left + step], taps[2])
        out[right] = _mix(along_y[right - step], along_y[right], along_y[right], taps[2])


@kernel
def smooth_slab(
    volume: Floats, start: int, stop: int, width: int, taps: Floats, scratch: Floats, out: Floats
) -> None:
    for channel in range(len(volume)):
        planes = volume[channel]
        for z in range(start, stop):
            before, after = planes[max(z - 1, 0)], planes[min(z + 1, len(planes) - 1)]
            smooth_plane(before, planes[z], after, width, taps, scratch, out[channel, z])


@kernel
def pull_towards(
    volume: Floats,
    before: Floats,
    original: Floats,
    start: int,
    stop: int,
    rate: np.float32,
    squares: Array,
) -> None:
    """Add the biased form's term, and sum the whole step's squared change over each plane."""
    for channel in range(len(volume)):
        for z in range(start, stop):
            new, old, first = volume[channel, z], before[channel, z], original[channel, z]
            total = 0.0
            for i in range(len(new)):
                new[i] += rate * _finite(first[i] - old[i])
                total += np.float64(_finite(new[i] - old[i])) ** 2
            squares[channel, z] = total


@kernel
def remove_rician_bias(values: Floats, sigma: np.float32) -> None:
    """√max(u² - σ², 0), taken in units of σ so that no square leaves float32's range."""
    inverse = ONE / sigma
    for i in range(len(values)):
        ratio = values[i] * inverse
        corrected = sigma * np.sqrt(max(ratio * ratio - ONE, ZERO))
        values[i] = corrected if abs(ratio) < np.float32(1e4) else values[i]
