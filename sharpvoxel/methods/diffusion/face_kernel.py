"""The usual case of diffusion, one channel and no diagonals, in a single pass over the volume."""

from __future__ import annotations

import numpy as np

from sharpvoxel.compute.jit import fused, kernel
from sharpvoxel.compute.lanes import (
    LANES,
    Lanes,
    filled,
    load,
    power_of_half,
    prefetch,
    shifted,
    store,
    where_below,
)
from sharpvoxel.compute.tile_kernels import clear
from sharpvoxel.compute.vector_math import INFINITY, ONE, ZERO
from sharpvoxel.image import Floats
from sharpvoxel.methods.diffusion.kernels import plane_at, smooth_plane

Axes = tuple[np.float32, ...]
Planes = tuple[Floats, Floats]

HALO = 2  # planes on each side of a slab
_VANISHED = np.float32(26)  # a flux of 2 ** -26 of a difference is lost in rounding
_PREFETCH_VOXELS = 512


@fused
def _differences(
    planes: Planes, at: int, down: int, count: int | None, count_x: int | None
) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """Some voxels, and how far their next neighbours along z, y and x lie above them."""
    near, far = planes
    here = load(near, at, count, ZERO)
    return (
        here,
        load(far, at, count, ZERO) - here,
        load(near, at + down, count, ZERO) - here,
        load(near, at + 1, count_x, here) - here,
    )


@fused
def _flux(difference: Lanes, gradient: Lanes, weight: np.float32, rational: bool | None) -> Lanes:
    if rational is None:
        exponent = gradient * gradient + weight
        return where_below(exponent, _VANISHED, power_of_half(exponent) * difference)
    square = gradient * gradient
    return where_below(square, INFINITY, weight * difference / (ONE + square))


@fused
def _exchange(
    planes: Planes,
    guides: Planes | None,
    place: tuple[int, int, int, int],
    count: int | None,
    count_x: int | None,
    scales: Axes,
    weights: Axes,
    rational: bool | None,
    along: Planes,
    left: Lanes,
) -> tuple[Lanes, Lanes]:
    """The new values of some voxels in a row, and their fluxes along x.

    `along` holds the fluxes of the plane and of the row before, and gets those of these voxels.
    """
    at, down, at_z, at_y = place
    here, dz, dy, dx = _differences(planes, at, down, count, count_x)
    gz, gy, gx = dz, dy, dx
    if guides is not None:
        _, gz, gy, gx = _differences(guides, at, down, count, count_x)
    flux_z = _flux(dz, gz * scales[0], weights[0], rational)
    flux_y = _flux(dy, gy * scales[1], weights[1], rational)
    flux_x = _flux(dx, gx * scales[2], weights[2], rational)
    net = (flux_z - load(along[0], at_z, None, ZERO)) + (flux_y - load(along[1], at_y, None, ZERO))
    store(along[0], at_z, None, flux_z)
    store(along[1], at_y, None, flux_y)
    return here + (net + (flux_x - shifted(left, flux_x))), flux_x


@fused
def _step_plane(
    planes: Planes,
    guides: Planes | None,
    width: int,
    scales: Axes,
    weights: Axes,
    rational: bool | None,
    along: Planes,
    result: Floats,
) -> None:
    """A voxel with no next neighbour is given itself."""
    height, stride = len(result) // width, len(along[1])
    last = stride - LANES
    terms = scales, weights, rational, along
    clear(along[1])
    for y in range(height):
        row, down, left = y * width, width if y + 1 < height else 0, filled(ZERO)
        for x in range(0, last, LANES):
            prefetch(planes[1], row + x + _PREFETCH_VOXELS)
            place = row + x, down, y * stride + x, x
            values, left = _exchange(planes, guides, place, None, None, *terms, left)
            store(result, row + x, None, values)
        place, count = (row + last, down, y * stride + last, last), width - last
        values, _ = _exchange(planes, guides, place, count, count - 1, *terms, left)
        store(result, row + last, count, values)


@kernel
def diffuse_faces(
    volume: Floats,
    halo: Floats,
    start: int,
    stop: int,
    width: int,
    taps: Floats | None,
    scales: Axes,
    weights: Axes,
    rational: bool | None,
    along: Planes,
    scratch: Floats,
) -> None:
    """Take one explicit step, in place, on planes `start` to `stop` of a (plane, voxel) volume.

    By axis, `scales` turns a difference into gradient / K and `weights` is Δt / d². For the
    exponential, `rational` is None, and both are as a power of ½ needs them. With `taps` the
    gradients come from a blurred copy, made one plane ahead. None compiles a branch away.

    `along` is one plane and one row, with rows rounded up to whole lanes; the plane must start at
    zero. `scratch` is four planes. The plane before the slab is replayed for its flux alone.
    """
    first, terms = max(start - 1, 0), (width, scales, weights, rational, along)
    for z in range(first - (taps is not None), stop):
        near, far = (
            plane_at(volume, halo, z, start, stop),
            plane_at(volume, halo, z + 1, start, stop),
        )
        result = near if z >= start else scratch[0]
        if taps is None:
            _step_plane((near, far), None, *terms, result)
            continue
        ahead = min(z + 1, len(volume) - 1)
        own, next_own = scratch[2 + (z & 1)], scratch[2 + (ahead & 1)]
        if ahead > z:
            smooth_plane(
                near,
                far,
                plane_at(volume, halo, z + 2, start, stop),
                width,
                taps,
                scratch,
                next_own,
            )
        if z >= first:
            _step_plane((near, far), (own, next_own), *terms, result)
