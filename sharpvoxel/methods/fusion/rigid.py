"""Moves a whole stack onto the others."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from sharpvoxel.compute.progress import Progress
from sharpvoxel.image import Array
from sharpvoxel.methods.fusion.comparable import Target
from sharpvoxel.methods.fusion.stack import Stack, moved

_START_DEGREES = 20


@dataclass(frozen=True)
class Focus:
    """The middle of the overlap counts most, as that is what the stacks were aimed at.

    `narrowest` is the overlap's least width.
    """

    centre: Array
    radius: float
    narrowest: float

    @classmethod
    def of(cls, places: Array, whole: bool) -> Focus:
        """All of it counts if it is the `whole` of a user's box."""
        spreads = np.sqrt(np.maximum(np.linalg.eigvalsh(np.cov(places)), 1))
        radius = 2 * spreads[2] if whole else spreads[0]
        return cls(places.mean(axis=1), float(radius), float(np.sqrt(12) * spreads[0]))

    def weights(self, places: Array) -> Array:
        offsets = np.moveaxis(places, 0, -1) - self.centre.astype(np.float32)
        # Never 0, since far slices are weighed by it too.
        return np.asarray(np.exp(-0.5 * np.square(offsets / self.radius).sum(axis=-1).clip(0, 30)))


@dataclass(frozen=True)
class Points:
    places: Array
    values: Array

    @classmethod
    def drawn(cls, stack: Stack, focus: Focus, count: int) -> Points:
        chances = (stack.at_pixels(focus.weights(stack.places)) * stack.weights()).ravel()
        totals = np.cumsum(chances, dtype=float)
        marks = (np.arange(count) + np.random.default_rng(0).random(count)) * totals[-1] / count
        chosen = np.unique(np.minimum(np.searchsorted(totals, marks), len(totals) - 1))
        places = stack.at_pixels(stack.places).reshape(3, -1)[:, chosen]
        return cls(places.astype(float), stack.pixels.ravel()[chosen].astype(float))


def turn(vector: Array, shift: Array, centre: Array) -> Array:
    """A turn about `centre` by a rotation vector, and then a shift."""
    pose = np.eye(4)
    pose[:3, :3] = Rotation.from_rotvec(vector).as_matrix()
    pose[:3, 3] = centre + shift - pose[:3, :3] @ centre
    return pose


def size_of(pose: Array, centre: Array) -> tuple[float, float]:
    """How many millimetres a pose moves `centre`, and by how many degrees it turns."""
    shift = np.linalg.norm(pose[:3] @ (*centre, 1) - centre)
    return float(shift), float(np.degrees(Rotation.from_matrix(pose[:3, :3]).magnitude()))


def search(points: Points, target: Target, focus: Focus, progress: Progress) -> Array:
    """The best fit from several starts. The header's own wins unless another is clearly better."""
    best, least = fit(points, target, focus, np.eye(4), progress)
    least *= 0.7
    for axis in np.radians(_START_DEGREES) * np.vstack([np.eye(3), -np.eye(3)]):
        pose, misfit = fit(points, target, focus, turn(axis, np.zeros(3), focus.centre), progress)
        if misfit < least:
            best, least = pose, misfit
    return best


def fit(
    points: Points, target: Target, focus: Focus, pose: Array, progress: Progress
) -> tuple[Array, float]:
    """Gauss-Newton steps on the pose and a sloping gain. Also gives the variance left over."""
    misfit, covered = np.inf, 0
    for _step in range(25):
        progress.check()
        places = moved(pose, points.places)
        seen, slopes = target.at(places)
        ok = np.isfinite(seen)
        covered = covered or int(ok.sum())
        if ok.sum() < max(30, covered / 2) or not np.ptp(seen[ok]):
            return pose, np.inf
        seen, slopes, values = seen[ok], slopes[:, ok], points.values[ok]
        arms = (places[:, ok] - focus.centre[:, None]) / focus.radius
        shading = np.vstack([values, values * arms])
        left = seen - _least_squares(shading, seen) @ shading
        misfit = float(np.mean(left**2) / seen.var())
        weights = 1 / np.sqrt(1 + (left / (2 * left.std() + 1e-30)) ** 2)
        design = np.vstack([np.cross(arms, slopes, axis=0), slopes, shading])
        step = _least_squares(design * weights, -left * weights)[:6]
        pose = turn(step[:3] / focus.radius, step[3:], focus.centre) @ pose
        if np.linalg.norm(step) < 0.01 * target.space.side:
            break
    return pose, misfit


def _least_squares(rows: Array, wanted: Array) -> Array:
    return np.asarray(np.linalg.lstsq(rows @ rows.T, rows @ wanted, rcond=1e-10)[0])
