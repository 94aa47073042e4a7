"""The adaptive method's two filters in plain NumPy, on volumes that are mirrored at their faces."""

import itertools

import numpy as np
from scipy import fft

MARGIN = 12


def mirrored(volume):
    return np.pad(volume.astype(float), MARGIN, "symmetric")


def core(volume):
    return volume[(slice(MARGIN, -MARGIN),) * 3]


def ahead(values, axis):
    return np.roll(values, -1, axis - 3)


def behind(values, axis):
    return np.roll(values, 1, axis - 3)


def blurred(values, rates, weight):
    for axis, rate in enumerate(rates):
        values = values + weight * rate**2 * (
            ahead(values, axis) + behind(values, axis) - 2 * values
        )
    return values


def slopes(values, rates):
    return np.array([(ahead(values, a) - behind(values, a)) * r / 2 for a, r in enumerate(rates)])


def diffusion_round(volume, gains, flow):
    """One tensor, and `flow.steps` steps with it."""
    u, rates, limit = mirrored(volume), flow.rates, flow.kappa * mirrored(gains)
    v = blurred(u, rates, 0.1)
    g = slopes(v, rates) / limit
    structure = g[:, None] * g
    for axis, rate in enumerate(rates):
        structure[axis, axis] += (
            (ahead(v, axis) + behind(v, axis) - 2 * v) * rate / 2 / limit
        ) ** 2
    j = np.moveaxis(blurred(structure, rates, 1 / 3), (0, 1), (-2, -1))
    e = 1 + 0.003 * np.trace(j, 0, -2, -1) + 1e-5 * np.trace(j @ j, 0, -2, -1)
    d = np.moveaxis(np.linalg.inv(e[..., None, None] * np.eye(3) + j @ j), (-2, -1), (0, 1))
    for _ in range(flow.steps):
        central, change = slopes(u, rates), 0
        for a, rate in enumerate(rates):
            mixed = sum(d[a, b] * central[b] for b in range(3) if b != a)
            own = (d[a, a] + ahead(d[a, a], a)) * (ahead(u, a) - u) * rate
            flux = (own + mixed + ahead(mixed, a)) / 2
            change = change + rate * (flux - behind(flux, a))
        u = u + flow.time_step * change
    return core(u)


def shrunk(volume, gains, limits):
    noisy, deviations, block = (
        mirrored(volume),
        limits.sigma * mirrored(gains),
        limits.spectrum.shape,
    )
    shares = [np.array([0.32, 0.68, 0.68, 0.32]) if size == 4 else np.ones(1) for size in block]
    window = np.einsum("i,j,k->ijk", *shares)

    def blockwise(pilot, gain_of):
        result = np.zeros_like(noisy)
        starts = (range(0, n - b + 1, min(b, 2)) for n, b in zip(noisy.shape, block, strict=True))
        for corner in itertools.product(*starts):
            box = tuple(map(slice, corner, np.add(corner, block)))
            variances = limits.spectrum * deviations[box][block[0] // 4, 1, 1] ** 2
            factors = gain_of(fft.dctn(pilot[box], norm="ortho") ** 2 / variances)
            factors[0, 0, 0] = 1
            result[box] += window * fft.idctn(
                fft.dctn(noisy[box], norm="ortho") * factors, norm="ortho"
            )
        return result

    pilot = blockwise(noisy, lambda ratio: 1.0 * (ratio > limits.threshold**2))
    return core(blockwise(pilot, lambda ratio: ratio / (ratio + 1)))
