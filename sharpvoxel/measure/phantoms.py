"""Generated images with a known truth, for the demo, the self-tests and the benchmarks."""

from __future__ import annotations

import numpy as np

from sharpvoxel.image import Array, Floats

_HEAD_RADII = (0.86, 0.92, 0.76)


def head(shape: tuple[int, int, int] = (112, 176, 160)) -> Floats:
    """A T1-like head from 0 to about 200: scalp, skull, folded cortex, ventricles and lesions."""
    z, y, x = np.meshgrid(
        *(np.linspace(-1, 1, size, dtype=np.float32) for size in shape), indexing="ij", sparse=True
    )
    image = np.zeros(shape, np.float32)

    def paint(depth: Array, value: float) -> None:
        """Fill where `depth` is positive, with an edge about one voxel wide."""
        cover = np.clip(0.5 + depth * max(shape) / 2, 0, 1)
        image[...] += cover * (value - image)

    def inside(centre: tuple[float, ...], radii: tuple[float, ...]) -> Array:
        terms = (((v - c) / r) ** 2 for v, c, r in zip((z, y, x), centre, radii, strict=True))
        return np.asarray((1 - np.sqrt(sum(terms))) * min(radii))

    depth = inside((0, 0, 0), _HEAD_RADII)
    for below, value in ((0, 190), (0.04, 15), (0.08, 40)):
        paint(depth - below, value)
    waves = np.sin(19 * x + 2 * np.sin(9 * y)) + np.sin(17 * y + 2 * np.sin(8 * z + 7 * x))
    folds = np.abs(waves + np.sin(15 * z + 2 * np.sin(8 * x))) / 30
    cortex = np.minimum(depth - 0.1, np.minimum(folds, np.abs(x)) - 0.006 + _ramp(depth - 0.24))
    paint(cortex, 105)
    paint(cortex - 0.025, 160)
    for side in (-1, 1):
        paint(inside((0, 0.08, 0.2 * side), (0.14, 0.15, 0.08)), 125)
        paint(inside((0.03, -0.03, 0.08 * side), (0.13, 0.27, 0.055)), 40)
    for row, radius in ((-0.3, 0.035), (-0.2, 0.022), (-0.12, 0.014)):
        paint(inside((0, row, 0.27), (radius,) * 3), 115)
    return image


def with_rician_noise(image: Array, sigma: float, seed: int = 0) -> Floats:
    """The magnitude of the image after complex Gaussian noise, as an MR scanner gives it."""
    real, imaginary = np.random.default_rng(seed).standard_normal((2, *image.shape), np.float32)
    return np.asarray(np.hypot(image + sigma * real, sigma * imaginary), np.float32)


def _ramp(values: Array) -> Array:
    return np.asarray(np.maximum(values, 0))
