"""Generated images with a known truth, for the demo, the self-tests and the benchmarks."""

from __future__ import annotations

from collections.abc import Sequence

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


def lobed_object(fineness: int = 1) -> Floats:
    """Three tissues on a background, 192 × 256 times `fineness`, like Salvado's test image."""
    row, column = (np.indices((192 * fineness, 256 * fineness)) + 0.5) / fineness
    angle, radius = np.arctan2(row - 96, column - 128), _ellipse(row, column, 96, 128, 56, 84)
    discs = ((60, 80, 13), (58, 176, 10), (134, 84, 7), (132, 174, 4))
    return _painted(
        20,
        (_ellipse(row, column, 96, 128, 86, 118) <= 1, 100),
        (_ellipse(row, column, 96, 128, 76, 108) <= 1, 50),
        (radius <= 1 + 0.2 * np.sin(11 * angle), 150),
        (radius <= 0.62 + 0.15 * np.cos(7 * angle), 100),
        (_ellipse(row, column, 96, 128, 11, 23) <= 1, 50),
        *((_ellipse(row, column, r, c, size, size) <= 1, 20) for r, c, size in discs),
    )


def lobed_ball(fineness: int = 1) -> Floats:
    """The 3D counterpart of `lobed_object`, 72 voxels times `fineness` on each side."""
    axis = (np.arange(72 * fineness, dtype=np.float32) + 0.5) / fineness - 36
    z, y, x = np.meshgrid(axis, axis, axis, indexing="ij", sparse=True)
    radius = np.sqrt((z / 30) ** 2 + (y / 32) ** 2 + (x / 34) ** 2)
    balls = ((10, 10, 10, 7), (-12, 8, -10, 5), (9, -13, -9, 4), (-10, -11, 12, 3))
    return _painted(
        20,
        (radius <= 1, 100),
        (radius <= 0.85, 50),
        (radius <= 0.58 + 0.15 * np.sin(z / 4) * np.sin(y / 4 + 1) * np.sin(x / 4 + 2), 150),
        (radius <= 0.3, 100),
        *(((z - k) ** 2 + (y - j) ** 2 + (x - i) ** 2 <= r**2, 20) for k, j, i, r in balls),
    )


def bar_and_disc() -> Floats:
    """Fessler's geometric phantom, 64 × 64, with levels 0, 1 and 2 and mixed boundary pixels."""
    row, column = (np.indices((1024, 1024)) + 0.5) / 16
    bar = (row > 10.3) & (row < 53.6) & (column > 8.5) & (column < 26.7)
    disc = _ellipse(row, column, 32.2, 44.4, 11.3, 11.3) <= 1
    return block_means(_painted(0, (bar, 1), (disc, 2)), (16, 16))


def thorax() -> Floats:
    """Fessler's attenuation map, 64 × 128, in 1/cm: soft tissue, lungs, spine and sternum."""
    row, column = (np.indices((1024, 2048)) + 0.5) / 16
    organs = (
        ((32, 64, 27, 50), 0.096),
        ((30, 41, 17, 15), 0.025),
        ((30, 87, 17, 15), 0.025),
        ((47, 64, 5, 5), 0.165),
        ((11, 64, 2.5, 5), 0.165),
    )
    regions = ((_ellipse(row, column, *outline) <= 1, value) for outline, value in organs)
    return block_means(_painted(0, *regions), (16, 16))


def rings() -> Floats:
    """Thin concentric rings, 257 × 257, on which bicubic interpolation shows its jags."""
    row, column = np.indices((257, 257))
    radius = np.hypot(row - 128.3, column - 127.6)
    bright = np.clip(0.5 + (3.5 - np.abs(radius % 16 - 8)) / 2, 0, 1) * (radius < 112)
    return np.asarray(30 + 190 * bright, np.float32)


def speckled_cysts(seed: int = 0) -> tuple[Floats, Floats]:
    """A B-mode image of discs and three bright strips, 0 to 255, and its speckle-free truth."""
    from scipy.ndimage import gaussian_filter

    row, column = np.indices((256, 256))
    discs = ((50, 50, 26, -20), (50, 115, 10, -20), (50, 190, 22, -8), (120, 50, 20, 8))
    slanted, along = row - 0.1 * (column - 128), (column >= 20) & (column <= 235)
    decibels = _painted(
        0,
        *((_ellipse(row, column, r, c, size, size) <= 1, gain) for r, c, size, gain in discs),
        *((along & (np.abs(slanted - r) < w / 2), 12) for r, w in ((170, 2), (195, 3), (220, 5))),
    )
    amplitude, beam = 10 ** (decibels / 20), np.array([0.8, 1.5])
    scatterers = np.random.default_rng(seed).normal(0, np.sqrt(0.5), (2, 256, 256)) * amplitude
    power = 4 * np.pi * beam.prod() * np.sum(gaussian_filter(scatterers, (0, *beam)) ** 2, axis=0)
    # The mean of log power lies 2.507 dB below the log of mean power.
    expected = 10 * np.log10(gaussian_filter(amplitude**2, beam / np.sqrt(2))) - 2.507
    speckled, truth = (
        np.clip((db + 40) * 255 / 60, 0, 255) for db in (10 * np.log10(power), expected)
    )
    return speckled.astype(np.float32), truth.astype(np.float32)


def blob() -> Floats:
    """A Gaussian off the grid's centres, for voxels of 3 × 0.5 × 0.5 mm."""
    z, y, x = np.indices((16, 60, 64))
    squared = (3 * (z - 7.3)) ** 2 + (0.5 * (y - 28.6)) ** 2 + (0.5 * (x - 33.2)) ** 2
    return np.asarray(100 * np.exp(-squared / (2 * 3.5**2)), np.float32)


def block_means(image: Array, factors: Sequence[int]) -> Floats:
    """What a scanner with coarser voxels would see. A remainder at the far ends is dropped."""
    counts = np.floor_divide(image.shape, factors)
    whole = image[tuple(map(slice, counts * factors))]
    blocks = whole.reshape(np.stack([counts, factors], axis=1).ravel())
    return np.asarray(blocks.mean(axis=tuple(range(1, blocks.ndim, 2)), dtype=float), np.float32)


def _ellipse(row: Array, column: Array, r: float, c: float, height: float, width: float) -> Array:
    return np.asarray(np.hypot((row - r) / height, (column - c) / width))


def _painted(background: float, *regions: tuple[Array, float]) -> Floats:
    image = np.full(regions[0][0].shape, background, np.float32)
    for inside, value in regions:
        image[inside] = value
    return image
