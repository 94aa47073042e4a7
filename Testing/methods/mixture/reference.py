"""Fessler's objective, and his site update, in plain NumPy. Units are σ."""

import itertools

import numpy as np
from scipy import ndimage


def pairs(shape):
    for step in itertools.product((-1, 0, 1), repeat=len(shape)):
        if step > (0,) * len(shape):
            near = tuple(slice(max(0, -s), n - max(0, s)) for s, n in zip(step, shape, strict=True))
            far = tuple(slice(max(0, s), n - max(0, -s)) for s, n in zip(step, shape, strict=True))
            yield near, far, 1 / np.linalg.norm(step)


def objective(data, values, mixed, gamma, beta, psf=0):
    in_3d = data.ndim == 3
    gamma, beta = (
        np.array(gamma) * (0.36 if in_3d else 1),
        np.array([0, *beta]) / (3 if in_3d else 1),
    )
    mixed = mixed.astype(int)
    total = np.sum((data - ndimage.gaussian_filter(values, psf)) ** 2) / 2
    for near, far, weight in pairs(data.shape):
        total += (
            weight / 2 * np.sum(gamma[mixed[near] + mixed[far]] * (values[near] - values[far]) ** 2)
        )
    for plane in itertools.combinations(range(data.ndim), 2):
        m = np.moveaxis(mixed, plane, (0, 1))
        count = m[:-1, :-1] + m[1:, :-1] + m[:-1, 1:] + m[1:, 1:]
        diagonal = (count == 2) & (m[:-1, :-1] == m[1:, 1:])
        total += beta[np.where(diagonal, 2, np.array([0, 1, 3, 4, 5])[count])].sum()
    return total


def sites_by_parity(shape):
    return sorted(np.ndindex(shape), key=lambda site: tuple(np.mod(site, 2)))


def sweep(data, values, mixed, gamma, beta):
    """Minimise the whole objective at one site after another. It is a parabola in the value."""
    for site in sites_by_parity(data.shape):
        options = []
        for state in (mixed[site], not mixed[site]):
            mixed[site], energies = state, []
            for values[site] in (-1, 0, 1):
                energies.append(objective(data, values, mixed, gamma, beta))
            values[site] = (energies[0] - energies[2]) / (2 * np.diff(energies, 2)[0])
            options.append((objective(data, values, mixed, gamma, beta), values[site], state))
        _, values[site], mixed[site] = min(options, key=lambda option: option[0])


def besag(data, means):
    labels = np.abs(data[..., None] - means).argmin(-1)
    for reward in (0.3, 0.6, 1, 1.5):
        for _ in range(10):
            for site in sites_by_parity(data.shape):
                around = labels[tuple(slice(max(0, i - 1), i + 2) for i in site)]
                counts = np.bincount(around.ravel(), minlength=len(means))
                counts[labels[site]] -= 1
                share = reward * 8 / (3**data.ndim - 1)
                labels[site] = np.argmin((data[site] - means) ** 2 / 2 - share * counts)
    return means[labels]


def boundary_map(blurred, sides, contrast):
    """Of a volume that is blurred already."""
    padded, slopes, marks = np.pad(blurred, 2, "edge"), [], []
    for axis, side in enumerate(sides):
        line = np.array([np.roll(padded, shift, axis) for shift in (2, 1, 0, -1, -2)])
        a, b, c, d, e = line * np.where(line[3] > line[1], 1, -1)
        steepest = (d - b >= c - a) & (d - b > e - c)
        marks.append(steepest & (np.maximum(d, e) - np.minimum(a, b) >= contrast))
        slopes.append((d - b) / side)
    return np.choose(np.argmax(slopes, axis=0), marks)[(slice(2, -2),) * len(sides)]
