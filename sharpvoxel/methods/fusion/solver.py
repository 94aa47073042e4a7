"""Finds the volume whose slices best match the stacks', by conjugate gradients."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from sharpvoxel.compute import resampling, threads
from sharpvoxel.compute.progress import Progress
from sharpvoxel.image import Floats
from sharpvoxel.methods.fusion import kernels
from sharpvoxel.methods.fusion.projection import Profile, Projector
from sharpvoxel.methods.fusion.stack import Space, Stack


class Solver:
    """`volume` starts as the stacks' mean. `stiffness` weighs the squared steps between voxels."""

    def __init__(
        self, stacks: Sequence[Stack], space: Space, stiffness: float, progress: Progress
    ) -> None:
        self._stiffness, self._progress = np.float32(stiffness), progress
        self._parts: list[tuple[Projector, Floats, Floats]] = []
        self.volume, cover = np.zeros(space.shape, np.float32), np.zeros(space.shape, np.float32)
        for whole in stacks:
            if (box := whole.box_near(space, 0)) is None:
                continue
            stack = _with_pixels_like_voxels(whole.part(box), space.side)
            values = stack.values()
            weights = stack.weights() * np.float32(math.prod(stack.spacing) / space.side**3)
            linear = Projector(stack, space, Profile.tent(stack.pitch[0]), progress)
            linear.spread(weights * values, self.volume)
            linear.spread(weights, cover)
            projector = Projector(stack, space, Profile.of_slice(stack.thickness), progress)
            self._parts.append((projector, values, weights))
        self.unseen = cover < 1e-4
        np.divide(self.volume, cover, out=self.volume, where=~self.unseen)
        # Left at zero, such voxels would drag their neighbours there.
        if self.unseen.any() and not self.unseen.all():
            self.volume[self.unseen] = np.mean(self.volume, where=~self.unseen, dtype=float)

    def improve(self, steps: int, keep_detail: bool) -> None:
        """With `keep_detail` only the change is held smooth, and not the volume."""
        volume = self.volume
        residual = np.zeros_like(volume)
        if not keep_detail:
            self._roughness(volume, -self._stiffness, residual)
        for projector, values, weights in self._parts:
            projector.spread(weights * (values - projector.project(volume)), residual)
        direction, response = residual.copy(), np.empty_like(volume)
        energy = _dot(residual, residual)
        for step in self._progress.over(range(steps)):
            last = step == steps - 1
            self._roughness(direction, self._stiffness, response)
            curvature = _dot(direction, response)
            for projector, _values, weights in self._parts:
                seen = projector.project(direction)
                weighted = seen * weights
                curvature += _dot(seen, weighted)
                if not last:
                    projector.spread(weighted, response)
            if not (energy > 0 and curvature > 0):
                return
            _blend(volume, 1, direction, energy / curvature)
            if not last:
                _blend(residual, 1, response, -energy / curvature)
                before, energy = energy, _dot(residual, residual)
                _blend(direction, energy / before, residual, 1)

    @staticmethod
    def _roughness(volume: Floats, weight: np.float32, out: Floats) -> None:
        spans = threads.split(len(volume), volume.size)
        threads.run_all(lambda span: kernels.roughness(volume, weight, span, out), spans)


def _with_pixels_like_voxels(stack: Stack, side: float) -> Stack:
    """Coarser pixels would leave voxels between them unseen, and finer ones waste time."""
    if 0.7 * side < min(stack.spacing[1:]) and max(stack.spacing[1:]) < 1.25 * side:
        return stack
    return stack.resampled(
        side,
        lambda old: (
            resampling.gaussian(0.35 * side / old) if old < 0.7 * side else resampling.CUBIC
        ),
    )


def _dot(one: Floats, other: Floats) -> float:
    """Summed row by row, so that neither the threads nor the size affect its precision."""

    def rows(span: tuple[int, int]) -> Floats:
        return np.asarray(np.einsum("kji,kji->kj", one[slice(*span)], other[slice(*span)]))

    sums = threads.run_all(rows, threads.split(len(one), one.size))
    return float(np.concatenate(sums).sum(dtype=float))


def _blend(target: Floats, kept: float, other: Floats, added: float) -> None:
    def work(span: tuple[int, int]) -> None:
        ours, theirs = target[slice(*span)].reshape(-1), other[slice(*span)].reshape(-1)
        kernels.blend(ours, np.float32(kept), theirs, np.float32(added))

    threads.run_all(work, threads.split(len(target), target.size))
