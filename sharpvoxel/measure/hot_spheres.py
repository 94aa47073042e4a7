"""Hot spheres in a warm background, as a PET scanner sees them. Lengths are in millimetres."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sharpvoxel.compute.slice_profiles import FWHM
from sharpvoxel.image import Array, Floats
from sharpvoxel.measure.phantoms import block_means

DIAMETERS = (10, 13, 17, 22, 28, 37)  # those of the NEMA body phantom
_GRAIN = 0.75  # the width of the noise's correlation, over the scanner's blur


@dataclass(frozen=True)
class HotSphere:
    """The `scan` of a sphere of `contrast` times the background, and its place on finer cells."""

    scan: Floats
    inside: Array
    contrast: float

    def recovery(self, image: Array) -> float:
        """The mean of an image over the true sphere, over its true activity."""
        cells = np.nonzero(self.inside)
        shares = np.divide(image.shape, self.inside.shape)
        voxels = tuple(
            ((at + 0.5) * share).astype(int) for at, share in zip(cells, shares, strict=True)
        )
        return float(image[voxels].mean() / self.contrast)


def hot_sphere(
    diameter: float,
    spacing: Sequence[float],
    fwhm: Sequence[float],
    contrast: float = 4,
    seed: int = 0,
) -> HotSphere:
    """In a background of 1, without noise. The `seed` places it among the voxels."""
    from scipy.ndimage import gaussian_filter

    counts = [math.ceil((diameter + 4 * w) / h) + 2 for h, w in zip(spacing, fwhm, strict=True)]
    parts = [min(4, math.ceil(10 * side / max(fwhm))) for side in spacing]  # cells to a voxel
    shifts = np.random.default_rng(seed).uniform(-0.5, 0.5, len(counts))
    places = (
        ((np.arange(count * part) + 0.5) / part - count / 2 - shift) * side
        for count, part, shift, side in zip(counts, parts, shifts, spacing, strict=True)
    )
    inside = np.asarray(sum(place**2 for place in np.ix_(*places))) < (diameter / 2) ** 2
    blurred = gaussian_filter(np.float32(inside), np.divide(fwhm, spacing) * parts / FWHM)
    return HotSphere(1 + np.float32(contrast - 1) * block_means(blurred, parts), inside, contrast)


def with_counting_noise(
    scan: Array, share: float, fwhm_in_voxels: Sequence[float], seed: int = 0
) -> Floats:
    """Correlated noise that grows with the root of the activity, and is this `share` at 1."""
    from scipy.ndimage import gaussian_filter

    white = np.random.default_rng(seed).normal(size=scan.shape)
    grain = gaussian_filter(white, np.multiply(fwhm_in_voxels, _GRAIN / FWHM), mode="wrap")
    return np.asarray(
        np.maximum(scan + share * np.sqrt(scan) * grain / (grain.std() or 1), 0), np.float32
    )
