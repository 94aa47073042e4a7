"""How a stack sees a volume, and the transpose of that."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sharpvoxel.compute import threads
from sharpvoxel.compute.progress import Progress
from sharpvoxel.compute.slice_profiles import profile_matrix
from sharpvoxel.image import Array, Floats
from sharpvoxel.methods.fusion import kernels
from sharpvoxel.methods.fusion.stack import Space, Stack

_PHASES = 32
_LEAST_BATCH = 5000  # numbers at knots, below which starting a kernel costs too much


@dataclass(frozen=True)
class Profile:
    """The `share` of a pixel that comes from below each distance, up to `reach` millimetres."""

    reach: float
    share: Callable[[Array], Array]

    @classmethod
    def of_slice(cls, thickness: float) -> Profile:
        below = np.r_[0, np.cumsum(profile_matrix(1, 200, 200, 100, "soft").dense())]
        distances = np.linspace(-thickness, thickness, len(below))
        return cls(0.85 * thickness, lambda distance: np.interp(distance, distances, below))

    @classmethod
    def tent(cls, reach: float) -> Profile:
        """Spreading with this interpolates linearly between slices that lie `reach` apart."""

        def share(distance: Array) -> Array:
            at = np.clip(distance / reach, -1, 1)
            return np.asarray(0.5 + at - at * np.abs(at) / 2)

        return cls(reach, share)


class Projector:
    def __init__(self, stack: Stack, space: Space, profile: Profile, progress: Progress) -> None:
        self._progress = progress
        direction = np.linalg.solve(space.affine[:3, :3], stack.normal)
        first = int(np.argmax(np.abs(direction)))
        order = [first, *(axis for axis in range(3) if axis != first)]
        strides = space.shape[1] * space.shape[2], space.shape[2], 1
        slopes = (direction[order[1:]] / direction[first]).astype(np.float32)
        pace = 1 / abs(direction[first])  # millimetres along a ray from plane to plane
        taps = max(2, round(2 * profile.reach / pace))
        phases = (np.arange(_PHASES) + 0.5) / _PHASES
        faces = np.arange(taps + 1)[:, None] + 0.5 - taps / 2 - phases
        weights = np.diff(profile.share(faces * pace), axis=0)
        a, b, c = order
        self._rays = kernels.Rays(
            (space.shape[a], space.shape[b], space.shape[c]),
            (strides[a], strides[b], strides[c]),
            (slopes[0], slopes[1]),
            np.pad(weights / weights.sum(axis=0), ((0, 0), (0, 1))).astype(np.float32),
            np.minimum(stack.columns, stack.gain.shape[2] - 1.001).astype(np.float32),
        )

        # Slices that cut across the volume's planes are worked through row by row, all of them at
        # once, so that the planes stay in the cache.
        self._outer = int(first > 0)
        knots = np.moveaxis(stack.at_rows(space.indices(stack.places)[order]), 0, -1)
        self._knots = np.ascontiguousarray(knots.swapaxes(0, self._outer))
        self._turns = _separate_batches(self._knots, slopes, taps)

    def project(self, volume: Floats) -> Floats:
        pixels = np.empty((*self._knots.shape[:2], len(self._rays.columns)), np.float32)
        batches = [batch for turn in self._turns for batch in turn]
        threads.run_all(lambda batch: self._run(kernels.project, volume, pixels, batch), batches)
        return pixels.swapaxes(0, self._outer)

    def spread(self, pixels: Floats, volume: Floats) -> None:
        """Adds to `volume`, in an order that the number of threads does not change."""
        pixels = np.ascontiguousarray(pixels.swapaxes(0, self._outer))
        for turn in self._turns:
            threads.run_all(lambda batch: self._run(kernels.spread, volume, pixels, batch), turn)

    def _run(
        self, kernel: Callable[..., None], volume: Floats, pixels: Floats, batch: slice
    ) -> None:
        self._progress.check()
        knots = self._knots[batch].reshape(-1, *self._knots.shape[2:])
        rows = pixels[batch].reshape(len(knots), -1)
        kernel(volume.reshape(-1), knots, self._rays, kernels.Scratch.of(self._rays), rows)


def _separate_batches(knots: Floats, slopes: Floats, taps: int) -> list[list[slice]]:
    """Runs along the first axis, in turns within which no two touch the same voxel."""
    count, ends = len(knots), knots[[0, -1]].astype(float)
    # Any direction would be safe. The one across the layers of knots gives the most batches.
    sides = (np.mean(ends.take(-1, axis) - ends.take(0, axis), axis=(0, 1)) for axis in (1, 2))
    across = np.cross(*sides)
    across *= np.sign(across @ np.mean(ends[1] - ends[0], axis=(0, 1)))
    heights = (knots @ across).reshape(count, -1)
    # Taken axis by axis, this also bounds a ray that is bent along the volume's border.
    reach = np.abs(across) @ (np.abs([1, *slopes]) * (taps / 2 + 1) + 1.5)
    lowest = np.minimum.accumulate(heights.min(axis=1)[::-1])[::-1] - reach
    highest = np.maximum.accumulate(heights.max(axis=1)) + reach
    apart = next(n for n in range(1, count + 1) if (lowest[n:] > highest[: count - n]).all())
    size = max(apart - 1, math.ceil(_LEAST_BATCH / knots[0].size))
    batches = [slice(start, start + size) for start in range(0, count, size)]
    return [batches[::2], batches[1::2]]
