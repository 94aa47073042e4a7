"""Tells the spectrum of noise from that of anatomy. See docs/methods/adaptive.md.

A spectrum is the variance of each cosine coefficient of a block, in the block's shape.
"""

from __future__ import annotations

import numpy as np
import scipy  # it loads ndimage on first use, which keeps that out of every start-up

from sharpvoxel.image import Array
from sharpvoxel.measure.cosine_blocks import cosines

_FLATTEST_SHARE, _STREAKY_SHARE = 0.05, 0.15
_FEWEST_BLOCKS = 60
TINY = 1e-12  # powers are in units of the finest noise
# How the coefficients of 8 samples spread over those of any 4 among them.
_HALVING = np.mean([(cosines(4) @ cosines(8).T[at : at + 4]) ** 2 for at in range(5)], axis=0)


def floor(power: Array, guess: Array, streaky: bool = False) -> Array:
    """The power that is left in the flattest blocks. `power` has a row for each block.

    Each coefficient is read in the blocks that the other coefficients call flat, so its own noise
    does not bias the choice. Where a stricter choice reads less, anatomy is still in the reading,
    and that trend is followed further. `streaky` noise varies from block to block by itself, so
    that the flattest would read too low: it is read in more of them, with no trend.
    """
    expected = guess.ravel()
    telling = np.maximum(1 - expected / (power.mean(axis=0) + TINY), 0.05) ** 2
    columns = np.ascontiguousarray(power.T)
    own = columns * (telling / expected).astype(np.float32)[:, np.newaxis]
    busyness = own.sum(axis=0) - own
    share = _STREAKY_SHARE if streaky else _FLATTEST_SHARE
    strict = min(len(power), max(_FEWEST_BLOCKS, int(share * len(power))))
    limits = np.sort(busyness, axis=1)[:, [strict - 1, min(len(power), 4 * strict) - 1]]
    few, many = (
        np.einsum("kb,kb->k", columns, chosen) / chosen.sum(axis=1) + TINY
        for chosen in (busyness <= limits[:, [0]], busyness <= limits[:, [1]])
    )
    rise = np.log(many / few)
    rise[0] = rise.max()
    rise = np.maximum(
        scipy.ndimage.gaussian_filter(rise.reshape(guess.shape), 0.7, mode="nearest"), 0
    )
    spectrum = many.reshape(guess.shape) * np.exp(-rise - (not streaky) * 0.3 * np.minimum(rise, 1))
    spectrum.flat[0] = spectrum.max()  # the mean cannot be read, since it is all anatomy
    return np.asarray(spectrum)


def first_floor(power: Array, shape: tuple[int, ...]) -> Array:
    return floor(power, np.median(power[::4], axis=0).reshape(shape) + TINY)


def mean(power: Array, shape: tuple[int, ...]) -> Array:
    """For blocks that hold nothing but noise."""
    spectrum = power.mean(axis=0, dtype=float).reshape(shape) + TINY
    spectrum.flat[0] = spectrum.max()
    return np.asarray(spectrum)


def limited_across_slices(spectrum: Array) -> Array:
    """Noise has the same in-plane shape at each frequency across slices; anatomy fades there."""
    fine = np.hypot(*np.indices(spectrum.shape[1:])) > 1.8
    weights = fine * np.minimum(1, 4 * np.median(spectrum[2][fine]) / spectrum[2])
    across = (spectrum * weights).sum(axis=(1, 2))
    first = 2 if across[2] > 0.03 * across.max() else 1
    in_plane = spectrum[first:].sum(axis=0) / across[first:].sum()
    return np.asarray(np.minimum(spectrum, np.multiply.outer(across, in_plane)))


def without_peak(spectrum: Array, start: int) -> Array:
    """Of 8 × 8 blocks. A scanner's window levels off towards frequency 0, where anatomy soars.

    So from `start` down, the logarithm may not rise faster in k² than it did one step above.
    """
    limited = spectrum.copy()
    for along in (limited[0], limited[0].T):
        for k in range(start, -1, -1):
            rise = np.maximum(along[k + 1] / along[k + 2], 1) ** ((2 * k + 1) / (2 * k + 3))
            np.minimum(along[k], along[k + 1] * rise, out=along[k])
    return limited


def white_where_level(spectrum: Array) -> Array:
    """Of 8 × 8 blocks. Noise that ends in a high, level floor was not filtered, so it is white."""
    radius = np.hypot(*np.indices(spectrum.shape[1:]))[np.newaxis]
    shoulder, top = (
        spectrum[(radius >= a) & (radius < b)].mean() for a, b in ((5.5, 7), (7.5, 10))
    )
    is_level = shoulder < 1.55 * top and top > 0.3 * spectrum.mean()
    return np.minimum(spectrum, spectrum[radius >= 5.5].mean()) if is_level else spectrum


def halved(spectrum: Array) -> Array:
    """From blocks of 8 × 8 to blocks of 4 × 4."""
    return np.asarray(_HALVING @ spectrum @ _HALVING.T)
