"""Lays one softened stack against the others: its shading, and where it disagrees."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import ndimage

from sharpvoxel.image import Array, Floats
from sharpvoxel.methods.fusion.comparable import Target
from sharpvoxel.methods.fusion.stack import Stack

_LEAST_TRUST = 0.02
_HARMLESS_SHIFT = 0.1  # in knots
TINY = 1e-20  # softened stacks span about 1


@dataclass(frozen=True)
class Match:
    """What the others show at a stack's pixels, with its `slopes`. `shared` is 1 where both do.

    `focus` is each knot's weight in what is decided for a whole slice or stack.
    """

    stack: Stack
    focus: Floats
    seen: Floats
    slopes: Floats
    shared: Floats

    @classmethod
    def of(cls, stack: Stack, target: Target, focus: Floats) -> Self:
        seen, slopes = target.at(stack.at_pixels(stack.places))
        missing = np.isnan(seen)
        np.copyto(seen, 0, where=missing)
        np.copyto(slopes, 0, where=missing)
        shared = (~missing).astype(np.float32)
        return cls(stack, focus, seen, slopes, shared * (1 if stack.known is None else stack.known))

    def shading(self) -> tuple[Floats, Floats]:
        """The smooth gain that makes the stack as bright as the others, and each slice's own."""
        stack = self.stack
        theirs, ours = (stack.sums_at_knots(v * self.shared) for v in (self.seen, stack.pixels))
        if min(ours.sum(), theirs.sum()) <= 0:
            return np.ones_like(ours), np.ones_like(ours)
        gain = np.full_like(ours, theirs.sum() / ours.sum())
        usual = theirs[theirs > 0].mean()

        def still_lacking(widths: tuple[float, float, float], caution: float) -> Floats:
            top, bottom = (stack.blurred(v, widths).clip(0) for v in (theirs, ours * gain))
            return np.asarray((top + caution * usual) / (bottom + caution * usual))

        # The wide one carries the gain on beyond the overlap.
        for width in (8, 2.5):
            gain *= still_lacking((width, width, width), 0.02)
        own = still_lacking((0, 2, 2), 0.1)
        return gain, own / ndimage.gaussian_filter1d(own, 2, axis=0)

    def difference(self, gain: Floats) -> Floats:
        return (self.stack.pixels * self.stack.at_pixels(gain) - self.seen) * self.shared

    def trust(self, difference: Floats) -> tuple[Floats, Floats]:
        """For each slice and for each knot: 1, unless it differs far more than is usual."""
        stack, focus = self.stack, self.focus
        found, count = stack.sums_at_knots(np.square(difference)), stack.sums_at_knots(self.shared)
        edges = stack.sums_at_knots(np.einsum("a...,a...", self.slopes, self.slopes) * self.shared)
        # Any slight misplacement leaves more where there are more edges.
        expected = edges + count * ((edges * focus).sum() / ((count * focus).sum() + TINY)) + TINY
        tops, bottoms = (found * focus).sum(axis=(1, 2)), (expected * focus).sum(axis=(1, 2))
        bottoms += TINY
        usual = float(np.median((tops / bottoms)[bottoms >= 0.2 * bottoms.max()])) + TINY
        # Where most slices are blank, the few that hold a lesion must not seem to be the odd ones.
        usual = max(usual, (_HARMLESS_SHIFT * stack.pitch[1]) ** 2)

        def judged(top: Array, bottom: Array, prior: float) -> Floats:
            excess = (top / usual + prior) / (bottom + prior)
            return np.asarray(np.minimum(1, 2 / excess), np.float32)

        near = (stack.blurred(v, (0.5, 0.7, 0.7)) for v in (found, expected))
        by_knot = judged(next(near), next(near), 0.005 * float(expected.max()))
        by_slice = judged(tops, bottoms, 0.05 * float(bottoms.max())) ** 2
        return by_slice.clip(_LEAST_TRUST), by_knot.clip(_LEAST_TRUST)

    def disagreement(self, difference: Floats, trust: Floats, noise: float) -> tuple[float, float]:
        """The difference over the others' deviation: at the pixels, and in means around knots.

        A slight misplacement fades from the second figure, and another contrast does not. `trust`
        is by slice, and `noise` is the part of the difference's variance that is no one's fault.
        """
        stack, focus = self.stack, self.focus * trust[:, None, None]
        count = stack.sums_at_knots(self.shared)
        if not count.any():
            return 1, 1
        weights = self.shared * stack.at_pixels(focus)
        weights /= weights.sum()
        mean = float(np.sum(weights * self.seen))
        variance = float(np.sum(weights * np.square(self.seen - mean))) + TINY
        fine = max(float(np.sum(weights * np.square(difference))) - noise, 0)
        sums, near = (
            stack.blurred(v, (0.4, 0, 0)) for v in (stack.sums_at_knots(difference), count)
        )
        weights = focus * count * (count > 0.7 * count.max())
        broad = np.average(np.square(sums / (near + TINY)), weights=weights)
        # In nearly even tissue, a trace of shading would otherwise look like another contrast.
        contrast = max(variance, (0.25 * mean) ** 2)
        return math.sqrt(fine / variance), math.sqrt(min(broad, fine) / contrast)
