"""Faint shapes to plant in a scan, to see how much of them a filter leaves."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import scipy  # it loads ndimage on first use, which keeps that out of every start-up

from sharpvoxel.image import Array, Floats

_FINENESS = 5


def sphere(diameter: float, spacing: Sequence[float]) -> Floats:
    """The share of each voxel that a sphere at the middle voxel fills. Lengths are in mm."""
    within = (np.arange(_FINENESS) - _FINENESS // 2) / _FINENESS
    reaches = [int(diameter / 2 / side + 0.5) for side in spacing]
    squares = (
        ((np.arange(-reach, reach + 1)[:, np.newaxis] + within).ravel() * side) ** 2
        for reach, side in zip(reaches, spacing, strict=True)
    )
    inside = np.asarray(sum(np.ix_(*squares)) <= (diameter / 2) ** 2)
    cells = inside.reshape([size for reach in reaches for size in (2 * reach + 1, _FINENESS)])
    return np.asarray(cells.mean(axis=tuple(range(1, cells.ndim, 2))), np.float32)


def vessel(reach: int, across: int) -> Floats:
    """A line one voxel wide, aslant in the plane that axis `across` crosses."""
    line = np.zeros((2 * reach + 1,) * 2, np.float32)
    columns = np.arange(-reach, reach + 1)
    line[reach + columns // 2, reach + columns] = 1
    return np.expand_dims(line, across)


def planted(shape: Sequence[int], stamps: Sequence[Array], centres: Array) -> Floats:
    """Zeros, but for each stamp around its centre. What leaves the volume is cut off."""
    volume = np.zeros(shape, np.float32)
    for stamp, centre in zip(stamps, centres, strict=True):
        places = np.argwhere(stamp) + centre - np.array(stamp.shape) // 2
        inside = np.all((places >= 0) & (places < shape), axis=1)
        volume[tuple(places[inside].T)] += stamp[stamp != 0][inside]
    return volume


def kept_share(added: Array, change: Array) -> float:
    """How much of what was `added` to a filter's input shows in the `change` of its result."""
    where = (added != 0) & np.isfinite(change)
    inserted = added[where].astype(float)
    return float(np.sum(change[where] * inserted) / np.sum(inserted**2))


def even_places(plane: Array, allowed: Array, reach: Array, most: int) -> Array:
    """The most even `allowed` pixels, as (n, 2), so far apart that boxes of `reach` do not meet."""
    values = np.where(allowed, plane - np.median(plane[allowed]), 0).astype(float)
    size = 2 * reach + 1
    spread = (
        scipy.ndimage.uniform_filter(values**2, size)
        - scipy.ndimage.uniform_filter(values, size) ** 2
    )
    spread[~scipy.ndimage.minimum_filter(allowed, size, mode="constant")] = np.inf
    places: list[Array] = []
    while len(places) < most and np.isfinite(spread.min()):
        places.append(place := np.array(np.unravel_index(spread.argmin(), spread.shape)))
        spread[tuple(map(slice, np.maximum(place - size - 1, 0), place + size + 2))] = np.inf
    return np.array(places).reshape(-1, 2)
