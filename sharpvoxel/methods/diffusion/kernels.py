"""The inner loops of anisotropic diffusion.

A volume is (channel, plane, voxel), each plane flattened, so that every loop runs over one long
contiguous stretch and vectorises whatever the neighbourhood.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from sharpvoxel.compute.jit import helper, inline, kernel
from sharpvoxel.compute.tile_kernels import clear
from sharpvoxel.compute.vector_math import INFINITY, ONE, VANISHED, ZERO, decay
from sharpvoxel.image import Array, Floats

EXPONENTIAL = 0.0  # the `power` that selects exp(-x) in place of 1 / (1 + x ** power)


class Slab(NamedTuple):
    """The planes from `start` to `stop` of a volume. Other threads are changing the rest.

    `halo` holds as many old planes from before the slab as from after it.
    """

    volume: Floats
    halo: Floats
    start: int
    stop: int


class Links(NamedTuple):
    """Each of the `steps` (dz, dy, dx) points forward in memory, in rows of this `width`.

    `weights[link]` is Δt / d² along one block of rows, and 0 where the link would wrap around.
    `scales[link, channel]` turns a difference of the guide into gradient / K.
    """

    steps: Array
    width: int
    weights: Floats
    scales: Floats
    power: float


class Ledger(NamedTuple):
    """By channel, what a block `gained` and what two planes have `owed`. Both start at zero."""

    gained: Floats
    owed: Floats


class _Ends(NamedTuple):
    """The voxels at the two ends of a stretch of links."""

    here: Floats
    there: Floats


@helper
def _finite(value: np.float32) -> np.float32:
    return value if abs(value) < INFINITY else ZERO


@inline
def plane_at(slab: Slab, channel: int, z: int) -> Floats:
    """Plane z as it was before this step, or the nearest that there is."""
    planes, halo = slab.volume[channel], slab.halo[channel]
    z = min(max(z, 0), len(planes) - 1)
    outside = len(halo) // 2 + (z - slab.start if z < slab.start else z - slab.stop)
    plane: Floats = planes[z] if slab.start <= z < slab.stop else halo[outside]
    return plane


@inline
def _ends(slab: Slab, channel: int, planes: tuple[int, int], firsts: tuple[int, int]) -> _Ends:
    here, there = plane_at(slab, channel, planes[0]), plane_at(slab, channel, planes[1])
    return _Ends(here[firsts[0] :], there[firsts[1] :])


@helper
def _exchange_exponential(
    values: _Ends, guide: _Ends, scale: np.float32, weights: Floats, gained: Floats, owed: Floats
) -> None:
    """The usual case, one channel and exp(-x), in a single pass."""
    for i in range(len(weights)):
        gradient = (guide.there[i] - guide.here[i]) * scale
        x = gradient * gradient
        flux = decay(x) * weights[i] * (values.there[i] - values.here[i])
        flux = flux if x < VANISHED else ZERO  # also false for NaN
        gained[i] += flux
        owed[i] += flux


@helper
def _add_squared_gradient(guide: _Ends, scale: np.float32, total: Floats) -> None:
    for i in range(len(total)):
        gradient = _finite(guide.there[i] - guide.here[i]) * scale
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
def _exchange(values: _Ends, conductance: Floats, gained: Floats, owed: Floats) -> None:
    for i in range(len(conductance)):
        flux = conductance[i] * _finite(values.there[i] - values.here[i])
        gained[i] += flux
        owed[i] += flux


@helper
def _settle(values: Floats, gained: Floats, owed: Floats) -> None:
    for i in range(len(values)):
        values[i] += gained[i] - owed[i]
        gained[i] = ZERO
        owed[i] = ZERO


@kernel
def diffuse_slab(slab: Slab, guide: Slab, links: Links, ledger: Ledger, scratch: Floats) -> None:
    """Take one explicit step, in place. `scratch` is one block.

    A link's flux is computed once: the near voxel gains it and the far one owes it. When a block of
    rows has had its turn nothing reads it again, and it can be overwritten. The plane before the
    slab is replayed, in the same order, to learn what the first plane owes; that makes the result
    independent of where slabs are cut.
    """
    channels, depth, plane_size = slab.volume.shape
    block, (gained, owed) = links.weights.shape[1], ledger
    for z in range(max(slab.start - 1, 0), slab.stop):
        for first in range(0, plane_size, block):
            last = min(first + block, plane_size)
            for link in range(len(links.steps)):
                far_z, down = z + links.steps[link, 0], links.steps[link, 1] * links.width
                offset = down + links.steps[link, 2]
                low = max(first, -down, -offset)
                high = min(last, plane_size - down, plane_size - offset)
                if low >= high or not slab.start <= far_z < depth:
                    continue
                far = low + offset
                planes, firsts = (z, far_z), (low, far)
                weight = links.weights[link, low - first : high - first]
                if channels == 1 and links.power == EXPONENTIAL:
                    _exchange_exponential(
                        _ends(slab, 0, planes, firsts),
                        _ends(guide, 0, planes, firsts),
                        links.scales[link, 0],
                        weight,
                        gained[0, low - first :],
                        owed[0, far_z & 1, far:],
                    )
                    continue
                shared = scratch[: high - low]
                clear(shared)
                for channel in range(channels):
                    guides = _ends(guide, channel, planes, firsts)
                    _add_squared_gradient(guides, links.scales[link, channel], shared)
                _to_conductance(shared, links.power, weight)
                for channel in range(channels):
                    _exchange(
                        _ends(slab, channel, planes, firsts),
                        shared,
                        gained[channel, low - first :],
                        owed[channel, far_z & 1, far:],
                    )
            for channel in range(channels):
                if z < slab.start:
                    clear(gained[channel])
                else:
                    values = slab.volume[channel, z, first:last]
                    _settle(values, gained[channel], owed[channel, z & 1, first:])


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
