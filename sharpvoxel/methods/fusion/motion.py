"""What moved within a stack: each slice as a rigid body, and the anatomy by a smooth warp."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from sharpvoxel.image import Array, Floats
from sharpvoxel.methods.fusion.matching import TINY, Match
from sharpvoxel.methods.fusion.rigid import Focus
from sharpvoxel.methods.fusion.stack import Stack

_WINDOW = 1.2  # in knots
_SLICE_RIDGE, _WARP_RIDGE = 0.05, 0.05
_LEAST_STRIP = 6  # in thicknesses
_FALSE_MOTION = 0.08  # in thicknesses; about what is found in stacks that were still


class Motion:
    """`jolts` and `warp` are displacements in millimetres, as (slice, row, column, 3) at knots.

    An `anchored` stack is not warped, and its slices move only against their neighbours.
    """

    def __init__(self, stack: Stack, focus: Focus, anchored: bool) -> None:
        self._stack, self._anchored = stack, anchored
        # Thin slices come from a 3D scan, and a narrow strip of a slice cannot place all of it.
        gap, *pixel = stack.scanned_spacing
        self.by_slice = gap > 1.5 * min(pixel) and focus.narrowest > _LEAST_STRIP * stack.thickness
        self._weights = focus.weights(stack.places)
        arms = (np.moveaxis(stack.places, 0, -1) - focus.centre) / focus.radius
        self._arms = arms.astype(np.float32)
        self.jolts, self.warp = np.zeros_like(self._arms), np.zeros_like(self._arms)

    def places(self) -> Floats:
        return self._stack.places + np.moveaxis(self.jolts + self.warp, -1, 0)

    def typical(self, displacement: Floats) -> float:
        return float(np.sqrt(np.average(np.square(displacement).sum(-1), weights=self._weights)))

    def is_slight(self) -> bool:
        return self.typical(self.jolts + self.warp) < _FALSE_MOTION * self._stack.thickness

    def improve(self, match: Match, difference: Floats, with_warp: bool) -> None:
        """One Gauss-Newton step on each. Both are fitted whole, so that the ridges act on all."""
        stiffness, pull = _normal_equations(match, difference)
        if self.by_slice:
            pull += _times(stiffness, self.jolts)
            self.jolts = self._fit_slices(stiffness, pull)
            pull -= _times(stiffness, self.jolts)
        if with_warp and not self._anchored:
            self.warp = self._fit_warp(stiffness, pull + _times(stiffness, self.warp))

    def drop_what_is_slight(self) -> None:
        least = (_FALSE_MOTION * self._stack.thickness) ** 2
        weights = self._weights / (self._weights.sum(axis=(1, 2), keepdims=True) + TINY)
        sizes = (np.square(self.jolts).sum(-1) * weights).sum(axis=(1, 2), keepdims=True)
        self.jolts *= (1 - least / (sizes + TINY)).clip(0)[..., None]
        sizes = self._stack.blurred(np.square(self.warp).sum(-1), (_WINDOW,) * 3)
        self.warp *= (1 - least / (sizes + TINY)).clip(0)[..., None]

    def _fit_slices(self, stiffness: Floats, pull: Floats) -> Floats:
        # By knot and direction, the displacement that each of three turns and three shifts gives.
        moves = np.zeros((*pull.shape, 6), np.float32)
        for axis in range(3):
            after, last = (axis + 1) % 3, (axis + 2) % 3
            moves[..., last, axis] = self._arms[..., after]
            moves[..., after, axis] = -self._arms[..., last]
            moves[..., axis, 3 + axis] = 1
        count, weights = len(pull), self._weights[..., None]
        flat = moves.reshape(count, -1, 6)
        resisted = (stiffness * weights[..., None]) @ moves
        normal = flat.swapaxes(1, 2) @ resisted.reshape(flat.shape)
        right = flat.swapaxes(1, 2) @ (pull * weights).reshape(count, -1, 1)
        ridge = _SLICE_RIDGE * np.trace(normal[:, 3:, 3:], axis1=1, axis2=2).max() / 3 + TINY
        poses = np.linalg.solve(normal + ridge * np.eye(6), right)
        if self._anchored:
            poses -= ndimage.gaussian_filter1d(poses, 3, axis=0)
        return np.asarray(flat @ poses.astype(np.float32)).reshape(pull.shape)

    def _fit_warp(self, stiffness: Floats, pull: Floats) -> Floats:
        """Lucas-Kanade in a Gaussian window."""
        traces, stack = np.trace(stiffness, axis1=-2, axis2=-1), self._stack
        ridge = _WARP_RIDGE * traces.sum() / (3 * np.count_nonzero(traces) + 1) + TINY
        near = stack.blurred(stiffness, (_WINDOW,) * 3) + ridge * np.eye(3)
        warp = np.linalg.solve(near, stack.blurred(pull, (_WINDOW,) * 3)[..., None])[..., 0]
        return stack.blurred(warp.astype(np.float32), (0.5, 0.5, 0.5))


def _normal_equations(match: Match, difference: Floats) -> tuple[Floats, Floats]:
    """At each knot, the matrix and the vector of the displacement that removes the difference."""
    squared, stack = np.square(difference), match.stack
    scale = 4 * float(squared.sum()) / max(float(match.shared.sum()), 1) + TINY
    weighted: Array = match.slopes * (match.shared / (1 + squared / np.float32(scale)))
    pull = np.moveaxis(stack.sums_at_knots(weighted * difference), 0, -1)
    stiffness = np.empty((*pull.shape, 3), np.float32)
    for a, b in zip(*np.triu_indices(3), strict=True):
        sums = stack.sums_at_knots(weighted[a] * match.slopes[b])
        stiffness[..., a, b] = stiffness[..., b, a] = sums
    return stiffness, pull


def _times(matrices: Array, vectors: Array) -> Floats:
    return np.asarray(np.einsum("...ab,...b->...a", matrices, vectors))
