"""Edge-directed doubling in plain NumPy, one new voxel at a time."""

import itertools

import numpy as np

from sharpvoxel.compute import resampling
from sharpvoxel.engine.enlargement import enlarged_grid


def enlarged(known, kernel=resampling.CUBIC, factor=2):
    return resampling.resample(
        known, enlarged_grid(known.shape, [factor] * known.ndim), kernel
    ).astype(float)


def reader(array):
    padded = np.pad(array, 12, "reflect")
    return lambda place: padded[tuple(np.moveaxis(np.add(place, 12), -1, 0))]


def directional(known, sigma):
    fine, sample, unit = (
        enlarged(known, resampling.spline()),
        reader(known.astype(float)),
        np.eye(known.ndim, dtype=int),
    )
    for count in range(known.ndim, 0, -1):
        at = reader(fine)
        for place in map(np.array, np.ndindex(fine.shape)):
            odd = place % 2 == 1
            if odd.sum() != count:
                continue
            signs = [(1, *rest) for rest in itertools.product((1, -1), repeat=count - 1)]
            directions = [*(np.array(signs) @ unit[odd]), *unit[~odd]]
            near = place // 2 + np.array(list(itertools.product(*(range(-1, 2 + o) for o in odd))))
            errors = np.array(
                [
                    np.mean((sample(near) - (sample(near + e) + sample(near - e)) / 2) ** 2)
                    for e in directions
                ]
            )
            means = np.array(
                [
                    [(at(place + n * e) + at(place - n * e)) / 2 for n in (1, 3, 5)]
                    for e in directions
                ]
            )
            linear, six_taps = means[:, 0], means @ (150, -25, 3) / 128
            weights = (errors + 0.2 * errors.mean()) ** -2
            weights /= weights.sum()
            keep = errors.mean() / (errors.mean() + 2 * sigma**2)
            directed = weights @ (linear + keep * (six_taps - linear))
            smooth = linear.mean() + keep * (at(place) - linear.mean())
            evenness = (1 - weights @ weights) * len(weights) / (len(weights) - 1)
            fine[tuple(place)] = directed + 0.55 * evenness * keep**4 * (smooth - directed)
    return fine


def nedi(known, sigma=0, welsch=False, nonlocal_weights=False):
    """For intensities from 0 to 255."""
    fine = enlarged(known)
    cubic, patch = reader(fine), np.array(list(itertools.product((-1, 0, 1), repeat=2)))
    window = np.array(list(itertools.product(range(-7, 8), repeat=2)))
    for count, taps in (
        (2, [(-1, -1), (-1, 1), (1, -1), (1, 1)]),
        (1, [(-1, 0), (0, -1), (0, 1), (1, 0)]),
    ):
        at, taps = reader(fine), np.array(taps)
        for place in map(np.array, np.ndindex(fine.shape)):
            if np.sum(place % 2) != count:
                continue
            around, odd = at(place + taps), np.sum((place + window) % 2, axis=1)
            training = (place + window)[odd == 0 if count == 2 else odd != 1]
            rows = at(training[:, None] + 2 * taps)
            rows, targets = rows - rows.mean(1, keepdims=True), at(training) - rows.mean(1)
            distance = np.mean(
                (cubic(training[:, None] + patch) - cubic(place + patch)) ** 2, axis=1
            )
            likeness = np.exp(-(distance - distance.min()) / (sigma**2 + 2 * around.var() + 1e-9))
            weights = np.ones(len(rows))
            for _ in range(3):
                normal = rows.T @ (weights[:, None] * rows)
                fit = np.linalg.solve(
                    normal + 0.01 * normal.trace() / 4 * np.eye(4), rows.T @ (weights * targets)
                )
                residuals = targets - rows @ fit
                spread = np.average(residuals**2, weights=weights)
                weights = (
                    np.exp(-welsch * residuals**2 / (2.985**2 * spread))
                    * likeness**nonlocal_weights
                )
            change = fit @ (around - around.mean()) if around.std() > 2 else 0
            fine[tuple(place)] = np.clip(around.mean() + change, around.min(), around.max())
    return fine


def zero_filled(known, axes):
    """Doubles by padding the Fourier transform of a mirrored copy."""
    for axis in axes:
        count = known.shape[axis]
        spectrum = np.fft.rfft(np.concatenate([known, np.flip(known, axis)], axis), axis=axis)
        known = 2 * np.fft.irfft(spectrum, 4 * count, axis).take(range(2 * count - 1), axis)
    return known
