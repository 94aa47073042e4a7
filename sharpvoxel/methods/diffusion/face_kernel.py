"""The usual case of diffusion, one channel and no diagonals, in a single pass over the volume."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numba import types
from numba.extending import intrinsic

from sharpvoxel.compute.jit import fused, kernel
from sharpvoxel.compute.lanes import (
    ALL,
    LANES,
    MID_ROW,
    Counts,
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
from sharpvoxel.methods.diffusion.kernels import Slab, plane_at, smooth_plane

Axes = tuple[np.float32, ...]
Planes = tuple[Floats, Floats]

HALO = 2  # planes on each side of a slab
_VANISHED = np.float32(26)  # a flux of 2 ** -26 of a difference is lost in rounding
_PREFETCH_VOXELS = 512


class Exponential(NamedTuple):
    """Along each axis, the conductance at a difference d is ½ ** ((scale · d)² + weight)."""

    scales: Axes
    weights: Axes


class Rational(NamedTuple):
    """Along each axis, the conductance at a difference d is weight / (1 + (scale · d)²)."""

    scales: Axes
    weights: Axes


Conductance = Exponential | Rational


class Fluxes(NamedTuple):
    """What left the plane before, which starts at zero, and the row before; in whole lanes."""

    plane: Floats
    row: Floats


class _Sheet(NamedTuple):
    """What a step needs for any voxel of one plane. `planes` are that one and the next."""

    planes: Planes
    conductance: Conductance
    fluxes: Fluxes


class _Place(NamedTuple):
    """Where some voxels lie in their plane, in `Fluxes.plane` and in their row."""

    at: int
    in_fluxes: int
    x: int
    to_next_row: int
    counts: Counts


def _type_test(_context: Any, conductance: Any) -> Any:
    answer = conductance.instance_class is Rational
    return types.boolean(conductance), lambda context, *_: context.get_constant(
        types.boolean, answer
    )


_is_rational = intrinsic(_type_test)  # a constant, so the other case is compiled away


@fused
def _differences(planes: Planes, place: _Place) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """Some voxels, and how far their next neighbours along z, y and x lie above them."""
    (near, far), at, count = planes, place.at, place.counts.voxels
    here = load(near, at, count, ZERO)
    return (
        here,
        load(far, at, count, ZERO) - here,
        load(near, at + place.to_next_row, count, ZERO) - here,
        load(near, at + 1, place.counts.with_next, here) - here,
    )


@fused
def _flux(conductance: Conductance, axis: int, difference: Lanes, of_guide: Lanes) -> Lanes:
    gradient, weight = of_guide * conductance.scales[axis], conductance.weights[axis]
    if _is_rational(conductance):
        square = gradient * gradient
        return where_below(square, INFINITY, weight * difference / (ONE + square))
    exponent = gradient * gradient + weight
    return where_below(exponent, _VANISHED, power_of_half(exponent) * difference)


@fused
def _exchange(
    sheet: _Sheet, guides: Planes | None, place: _Place, left: Lanes
) -> tuple[Lanes, Lanes]:
    """The new values of some voxels in a row, and their fluxes along x."""
    planes, conductance, fluxes = sheet
    here, dz, dy, dx = _differences(planes, place)
    gz, gy, gx = dz, dy, dx
    if guides is not None:
        _, gz, gy, gx = _differences(guides, place)
    flux_z = _flux(conductance, 0, dz, gz)
    flux_y = _flux(conductance, 1, dy, gy)
    flux_x = _flux(conductance, 2, dx, gx)
    net_z = flux_z - load(fluxes.plane, place.in_fluxes, ALL, ZERO)
    net = net_z + (flux_y - load(fluxes.row, place.x, ALL, ZERO))
    store(fluxes.plane, place.in_fluxes, ALL, flux_z)
    store(fluxes.row, place.x, ALL, flux_y)
    return here + (net + (flux_x - shifted(left, flux_x))), flux_x


@fused
def _step_plane(sheet: _Sheet, guides: Planes | None, width: int, result: Floats) -> None:
    """A voxel with no next neighbour is given itself."""
    height, stride = len(result) // width, len(sheet.fluxes.row)
    last = stride - LANES
    row_end = Counts(width - last, width - last - 1)
    clear(sheet.fluxes.row)
    for y in range(height):
        row, down, left = y * width, width if y + 1 < height else 0, filled(ZERO)
        for x in range(0, last, LANES):
            prefetch(sheet.planes[1], row + x + _PREFETCH_VOXELS)
            place = _Place(row + x, y * stride + x, x, down, MID_ROW)
            values, left = _exchange(sheet, guides, place, left)
            store(result, row + x, ALL, values)
        end = _Place(row + last, y * stride + last, last, down, row_end)
        store(result, end.at, row_end.voxels, _exchange(sheet, guides, end, left)[0])


@kernel
def diffuse_faces(
    slab: Slab,
    width: int,
    conductance: Conductance,
    blur_taps: Floats | None,
    fluxes: Fluxes,
    scratch: Floats,
) -> None:
    """Take one explicit step, in place. `scratch` is four planes.

    With `blur_taps` the gradients come from a blurred copy, made one plane ahead. The plane before
    the slab is replayed for its flux alone.
    """
    first = max(slab.start - 1, 0)
    for z in range(first - (blur_taps is not None), slab.stop):
        near, far = plane_at(slab, 0, z), plane_at(slab, 0, z + 1)
        sheet = _Sheet((near, far), conductance, fluxes)
        result = near if z >= slab.start else scratch[0]
        if blur_taps is None:
            _step_plane(sheet, None, width, result)
            continue
        ahead = min(z + 1, slab.volume.shape[1] - 1)
        own, next_own = scratch[2 + (z & 1)], scratch[2 + (ahead & 1)]
        if ahead > z:
            smooth_plane(near, far, plane_at(slab, 0, z + 2), width, blur_taps, scratch, next_own)
        if z >= first:
            _step_plane(sheet, (own, next_own), width, result)
