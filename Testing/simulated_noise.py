"""Noise as scanners make it, for a clean (k, j, i) array.

Each function returns the noisy scan and its truth: what the same scanner would show without noise.
"""

import numpy as np
from scipy import fft, ndimage, sparse

from sharpvoxel.measure import phantoms


def projector(shape, angles):
    """Parallel rays as a sparse matrix, with the detector's bins for each angle in turn."""
    bins = int(np.hypot(*shape)) + 4
    y, x = (np.indices(shape).reshape(2, -1).T - np.subtract(shape, 1) / 2).T
    place = np.outer(x, np.cos(angles)) + np.outer(y, np.sin(angles)) + bins / 2
    below = place.astype(np.int32)
    shares = (place - below).astype(np.float32)
    rows = below + bins * np.arange(len(angles), dtype=np.int32)
    entries = np.stack([1 - shares, shares], -1).ravel(), np.stack([rows, rows + 1], -1).ravel()
    starts = np.arange(len(x) + 1) * 2 * len(angles)
    return sparse.csc_array((*entries, starts), shape=(bins * len(angles), len(x)))


def ct(clean, sigma, pixel, sharp=False, angles=200, seed=0):
    """Filtered back-projection of photon noise, which streaks along the body's longest paths."""
    rays = projector(clean.shape[1:], np.arange(angles) * np.pi / angles)
    density = np.maximum(clean + 1000, 0).reshape(len(clean), -1).T / 1000
    paths = (rays @ density.astype(np.float32)).reshape(angles, -1, len(clean)) * 0.019 * pixel
    paths = ndimage.gaussian_filter1d(paths, 1.5, axis=1)
    paths -= ndimage.gaussian_filter1d(paths.mean(axis=(0, 2)), 8)[:, None] / 2  # a bowtie filter
    errors = np.random.default_rng(seed).standard_normal(paths.shape) * np.exp(paths / 2)
    bins = paths.shape[1]
    frequency = fft.rfftfreq(2 * bins)[:, None]
    response = frequency * (np.sinc(frequency) if sharp else np.cos(np.pi * frequency) ** 2)
    filtered = fft.irfft(fft.rfft(errors, 2 * bins, axis=1) * response, axis=1)[:, :bins]
    noise = (rays.T @ filtered.reshape(-1, len(clean)).astype(np.float32)).T.reshape(clean.shape)
    noise = ndimage.gaussian_filter1d(noise, 0.5, axis=0)  # helical interpolation
    return np.float32(clean + noise * sigma / noise[clean > -500].std()), np.float32(clean)


def pet(clean, counts, seed=0):
    """OSEM (3 × 12) of `counts` events a body voxel with 30 % background, then a Gaussian."""
    angles = np.arange(96) * np.pi / 96
    subsets = [projector(clean.shape[1:], angles[first::12]) for first in range(12)]
    activity = np.maximum(clean, 0).reshape(len(clean), -1).T.astype(np.float32)
    scale = counts * np.count_nonzero(clean > 0.1 * clean.mean()) / 96 / activity.sum(dtype=float)
    expected = np.array([rays @ activity for rays in subsets]) * scale
    background = 0.3 * expected.mean()

    def reconstructed(sinograms):
        image = np.full(activity.shape, scale * activity.mean(), np.float32)
        for rays, measured in list(zip(subsets, sinograms, strict=True)) * 3:
            image *= rays.T @ np.float32(measured / (rays @ image + background)) / 8
        return ndimage.gaussian_filter(np.float32(image.T.reshape(clean.shape) / scale), 0.68)

    drawn = np.random.default_rng(seed).poisson(expected + background)
    return reconstructed(drawn), reconstructed(expected + background)


def coil_gains(shape, ratio):
    """Noise `ratio` times as strong in the middle as at the rim, with parallel imaging's step."""
    z, y, x = np.ix_(*(np.linspace(-1, 1, size) for size in shape))
    middle = np.exp(-2 * (0.3 * z**2 + (y + 0.1) ** 2 + (x - 0.1) ** 2))
    gains = ratio ** (0.75 * middle + 0.25 * (np.abs(x + 0.2 * y**2) < 0.35))
    return gains / np.sqrt(np.mean(gains**2))


def mr(clean, sigma, acquired=1.0, ratio=1.0, seed=0):
    """Magnitude MR with that share of k-space `acquired` in the plane, and the rest zero-filled."""

    def windowed(values):
        for axis in (-2, -1) if acquired < 1 else ():
            share = np.arange(values.shape[axis]) / values.shape[axis]
            window = (1 - np.tanh((share - acquired) / 0.05)) / 2
            waves = fft.dct(values, axis=axis) * (window[:, None] if axis == -2 else window)
            values = fft.idct(waves, axis=axis)
        return values

    noise = windowed(np.random.default_rng(seed).standard_normal((2, *clean.shape)))
    noise *= sigma * coil_gains(clean.shape, ratio) / noise.std()
    truth = windowed(clean.astype(float))
    return np.float32(np.hypot(truth + noise[0], noise[1])), np.float32(np.abs(truth))


def mr_series(clean, sigma, acquired=1.0):
    pairs = [mr(volume, sigma, acquired, 2, seed) for seed, volume in enumerate(clean)]
    return tuple(map(np.array, zip(*pairs, strict=True)))


def gain(result, noisy, truth, tissue):
    """The error removed inside `tissue`, in dB."""
    before, after = (np.mean((v - truth)[..., tissue] ** 2, dtype=float) for v in (noisy, result))
    return 10 * np.log10(before / after)


def ct_body(shape=(12, 128, 160)):
    """A trunk in HU: fat, muscle, a liver with three faint lesions, kidneys, aorta and spine."""
    z, y, x = np.ix_(*(np.linspace(-1, 1, size) for size in shape))
    body = np.full(shape, -1000.0)
    for (row, column, height, width), value in (
        ((0, 0, 0.9, 0.95), -100),
        ((0, 0, 0.78, 0.84), 45),
        ((-0.04, 0, 0.66, 0.76), -90),
        ((-0.15, -0.38, 0.42, 0.33), 100),
        ((-0.3, -0.42, 0.09, 0.072), 65),
        ((-0.05, -0.5, 0.055, 0.044), 55),
        ((-0.05, -0.28, 0.03, 0.024), 170),
        ((0.3, 0.42, 0.2, 0.13), 160),
        ((0.3, 0.39, 0.09, 0.05), -60),
        ((-0.25, 0.38, 0.2, 0.24), 30),
        ((-0.32, 0.38, 0.09, 0.16), -950),
        ((0.12, 0.07, 0.08, 0.064), 200),
        ((0.44, 0, 0.18, 0.15), 700),
        ((0.44, 0, 0.14, 0.12), 220),
    ):
        radius = np.hypot((y - row) / height, (x - column - 0.03 * z * row) / width)
        body[np.broadcast_to(radius <= 1, shape)] = value
    return np.float32(ndimage.gaussian_filter(body, (0, 0.7, 0.7)))


def pet_body(shape=(24, 48, 60)):
    """The trunk's uptake: a warm liver in faint tissue, and one hot spot."""
    units = ct_body(shape)
    uptake = np.interp(units, [-900, -100, 45, 100, 200, 700], [0, 0.4, 0.8, 2.5, 1.5, 0.8])
    uptake[10:13, 30:33, 40:43] = 12
    return np.float32(uptake)


def dwi_head(shape, directions):
    """A baseline and weighted volumes of the head phantom, with fibres that circle its middle."""
    head = phantoms.head(shape)
    _z, y, x = np.indices(shape) - np.reshape(shape, (3, 1, 1, 1)) / 2 + 0.3
    fibres = np.stack([0 * x, x, -y]) / np.hypot(x, y)
    gradients = np.random.default_rng(0).normal(size=(directions, 3))
    along = np.tensordot(gradients / np.linalg.norm(gradients, axis=1)[:, None], fibres, 1) ** 2
    decay = np.where(head > 140, 0.4 + 1.2 * along, np.where(head > 70, 0.8, 2.5))
    return np.float32([head, *(head * np.exp(-decay))])
