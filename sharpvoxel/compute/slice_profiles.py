"""How a scanner's slices weigh the finer cells along their axis, and the way back."""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from sharpvoxel.compute.banded import Banded
from sharpvoxel.image import Array, Floats

Shape = Literal["box", "soft", "gaussian"]

FWHM = math.sqrt(8 * math.log(2))  # of a Gaussian, in standard deviations
REACH = 6  # slices to each side from which a subvoxel is estimated
_SHOULDER = 0.2  # the blur of a soft slice's faces, in thicknesses
_HALF_WIDTHS = {"box": 0.5, "soft": 1.1, "gaussian": 1.5}  # in thicknesses
_LEAST_RIDGE = 1e-4
_RIDGE_SAMPLES = 200_000


def _share_below(distance: Array, shape: Shape) -> Array:
    """Of a slice's signal; `distance` is from its centre, in thicknesses."""
    from scipy.special import ndtr

    if shape == "box":
        return np.asarray(np.clip(distance + 0.5, 0, 1))
    if shape == "gaussian":
        return np.asarray(ndtr(distance * FWHM))
    faces = np.stack([distance + 0.5, distance - 0.5]) / _SHOULDER
    lower, upper = faces * ndtr(faces) + np.exp(-0.5 * faces**2) / math.sqrt(2 * math.pi)
    return np.asarray(_SHOULDER * (lower - upper))


def profile_matrix(
    count: int, step: float, fine_count: int, thickness: float, shape: Shape
) -> Banded:
    """Row k has each fine cell's share in slice k. Both grids start at one face.

    Lengths are in fine cells. A soft slice is a box with blurred faces, as a short pulse excites
    it. A Gaussian one is `thickness` wide at half its height.
    """
    centres, half = (np.arange(count)[:, np.newaxis] + 0.5) * step, _HALF_WIDTHS[shape] * thickness
    faces = np.floor(centres - half).astype(np.int64) + np.arange(math.ceil(2 * half) + 2)
    shares = np.diff(_share_below((faces.clip(0, fine_count) - centres) / thickness, shape))
    shares /= shares.sum(axis=1, keepdims=True)
    return Banded(faces[:, :-1].clip(0, fine_count - 1), shares.astype(np.float32), fine_count)


@dataclass(frozen=True)
class SliceModel:
    """`acquire` takes subvoxels to slices, and `enlarge` slices to their likeliest subvoxels."""

    acquire: Banded
    enlarge: Banded

    def make_consistent(self, fine: Floats, slices: Array, axis: int = 0) -> None:
        """Add to `fine` what it lacks to explain the slices."""
        lacking = self.acquire.along(fine, axis)
        np.subtract(slices, lacking, out=lacking)
        fine += self.enlarge.along(lacking, axis)


@functools.lru_cache(maxsize=16)
def slice_model(
    count: int, factor: int, share: float = 1.0, shape: Shape = "soft", ridge: float = _LEAST_RIDGE
) -> SliceModel:
    """For slices of `factor` subvoxels, whose thickness is this `share` of their spacing.

    The way back is ordinary kriging from the nearest slices, with a correlation that falls to 1/e
    over two of them. `ridge` is the slices' noise variance over the signal's.
    """
    acquire = profile_matrix(count, factor, count * factor, share * factor, shape)
    # Far from the ends all slices are alike, so a short stack has every row that a long one needs.
    margin = REACH + math.ceil(_HALF_WIDTHS[shape] * share)
    short = min(count, 2 * margin + 1)
    profiles = profile_matrix(short, factor, short * factor, share * factor, shape).dense()
    cells = np.arange(short * factor)
    to_cells = profiles @ np.exp(-np.abs(cells[:, np.newaxis] - cells) / (2 * factor))
    between = to_cells @ profiles.T + ridge * np.eye(short)

    weights = np.zeros((short, factor, 2 * REACH + 1), np.float32)
    for own in range(short):
        near = np.arange(max(own - REACH, 0), min(own + REACH + 1, short))
        system = np.pad(between[np.ix_(near, near)], (0, 1), constant_values=1)
        system[-1, -1] = 0  # the last row makes the weights sum to 1
        wanted = np.vstack([to_cells[near, own * factor : (own + 1) * factor], np.ones(factor)])
        weights[own][:, near - own + REACH] = np.linalg.solve(system, wanted)[:-1].T

    slices = np.arange(count)
    alike = np.maximum(np.minimum(slices, margin), slices - (count - short))
    indices = (slices.repeat(factor)[:, np.newaxis] + np.arange(-REACH, REACH + 1)).clip(
        0, count - 1
    )
    return SliceModel(acquire, Banded(indices, weights[alike].reshape(indices.shape), count))


def noise_ridge(slices: Array, sigma: float, axis: int = 0) -> float:
    """The `ridge` for this noise. Without one, undoing an overlap would amplify it."""
    lines = np.moveaxis(slices, axis, -1)
    skip = math.ceil((slices.size / _RIDGE_SAMPLES) ** (1 / max(1, slices.ndim - 1)))
    with np.errstate(invalid="ignore"):
        steps = np.diff(lines[(slice(None, None, skip),) * (slices.ndim - 1)].astype(float))
    steps = steps[np.isfinite(steps)]
    return _LEAST_RIDGE + (0.35 * sigma**2 / float(np.mean(steps**2)) if steps.any() else 0)
