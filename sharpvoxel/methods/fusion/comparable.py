"""Stacks blurred alike in every direction, so that one can be laid against the others."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from sharpvoxel.compute import resampling
from sharpvoxel.compute.progress import Progress
from sharpvoxel.compute.slice_profiles import FWHM
from sharpvoxel.image import Array, Floats
from sharpvoxel.methods.fusion import kernels
from sharpvoxel.methods.fusion.projection import Profile, Projector
from sharpvoxel.methods.fusion.stack import Space, Stack

_LEAST_COVER = 0.6  # further beyond an end slice, its values are no longer true


def softened(stack: Stack, width: float, already: float = 0) -> Stack:
    """Blurred to `width` millimetres at half maximum, with pixels of about half that."""

    def deviation(present: float) -> float:
        return math.sqrt(max(width**2 - present**2, 0)) / FWHM

    soft = stack.resampled(
        width / 2, lambda side: resampling.gaussian(max(deviation(already or side) / side, 0.4))
    )
    across = deviation(already or stack.thickness) / stack.pitch[0]
    if across < 0.3:
        return soft
    return replace(soft, pixels=ndimage.gaussian_filter1d(soft.pixels, across, axis=0))


def noise_left(stack: Stack, width: float) -> float:
    """The share of white noise's variance that is left once a stack has been `softened`."""
    _gap, down, along = stack.spacing
    return min(1, down * along / (4 * math.pi * (width / FWHM) ** 2))


@dataclass(frozen=True)
class Imprint:
    """A stack spread over a volume. `cover` is 1 where it was fully measured and is trusted."""

    total: Floats
    cover: Floats

    @classmethod
    def of(cls, stack: Stack, space: Space, progress: Progress) -> Imprint:
        profile = Profile.tent(max(stack.pitch[0], space.side))
        projector = Projector(stack, space, profile, progress)
        weights = stack.weights() * np.float32(math.prod(stack.spacing) / space.side**3)
        total, cover = np.zeros((2, *space.shape), np.float32)
        projector.spread(_sharpened(stack, space.side) * weights, total)
        projector.spread(weights, cover)
        return cls(total, cover)


def _sharpened(stack: Stack, side: float) -> Floats:
    """By as much as spreading it and then sampling it will blur it.

    Otherwise every small structure would seem to be a disagreement between the stacks.
    """
    values = stack.values()
    for axis, step in enumerate(stack.spacing):
        variance = side**2 / 3 + (max(step, side) ** 2 / 6 if axis == 0 else 0)
        share = min(variance / (2 * step**2), 0.25)
        values = ndimage.correlate1d(values, (-share, 1 + 2 * share, -share), axis, mode="nearest")
    return values


@dataclass(frozen=True)
class Target:
    """The mean of some stacks, which is NaN where none of them covers."""

    volume: Floats
    space: Space

    @classmethod
    def of(cls, imprints: Iterable[Imprint], space: Space) -> Target:
        first, *others = imprints
        total = sum((other.total for other in others), first.total)
        cover = sum((other.cover for other in others), first.cover)
        volume = np.full(space.shape, np.nan, np.float32)
        return cls(np.divide(total, cover, out=volume, where=cover > _LEAST_COVER), space)

    def at(self, places: Array) -> tuple[Floats, Floats]:
        """The values at these places, and their slopes in each millimetre."""
        inverse = np.linalg.inv(self.space.affine).astype(np.float32)
        flat = places.reshape(3, -1).astype(np.float32, copy=False)
        points = inverse[:3, :3] @ flat + inverse[:3, 3:]
        found = np.empty((4, points.shape[1]), np.float32)
        kernels.sample(self.volume, points, found)
        return found[0].reshape(places.shape[1:]), (inverse[:3, :3].T @ found[1:]).reshape(
            places.shape
        )
