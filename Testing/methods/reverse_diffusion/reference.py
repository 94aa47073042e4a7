"""Reverse diffusion in plain NumPy and SciPy."""

import itertools

import numpy as np
from scipy import ndimage

from sharpvoxel.measure.phantoms import block_means


def repeated(means, parts):
    return np.kron(means, np.ones(parts))


def window(parts):
    in_plane = len(parts) == 3 and sum(part > 1 for part in parts) == 2
    return [1 if in_plane and part == 1 else 3 for part in parts]


def flow_once(x, guide, parts):
    low, high = {9: (2, 6), 27: (8, 18)}[np.prod(window(parts))]
    share = 1 / (2 * sum(part > 1 for part in parts))
    room = np.maximum(ndimage.rank_filter(x, high, window(parts), mode="nearest") - x, 0) * share
    spare = np.maximum(x - ndimage.rank_filter(x, low, window(parts), mode="nearest"), 0) * share
    result, total = x.copy(), 0
    for axis, part in enumerate(parts):
        far_room, far_spare, far_guide = (np.roll(v, -1, axis) for v in (room, spare, guide))
        flow = np.clip(far_guide - guide, -np.minimum(room, far_spare), np.minimum(far_room, spare))
        flow *= np.indices(x.shape)[axis] % part < part - 1
        result += np.roll(flow, 1, axis) - flow
        total += np.abs(flow).sum()
    return result, total


def salvado(means, parts, iterations):
    x = repeated(means, parts)
    guide = ndimage.gaussian_filter(x, [part / 2 * (part > 1) for part in parts], truncate=6)
    totals = []
    for _ in range(iterations):
        x, total = flow_once(x, guide, parts)
        totals.append(total)
    return x, totals


def project(x, means, parts):
    low, high = (f(means, window(parts)) for f in (ndimage.minimum_filter, ndimage.maximum_filter))
    slack = 0.1 * (high - low)
    low, high = (
        repeated(b.clip(means.min(), means.max()), parts) for b in (low - slack, high + slack)
    )
    wanted = repeated(means, parts)
    x = np.clip(x + wanted - repeated(block_means(x, parts), parts), low, high)
    mean = repeated(block_means(x, parts), parts)
    bound = np.where(mean > wanted, low, high)
    gap = np.where(np.abs(mean - bound) > 1e-9, mean - bound, np.inf)
    return x + (bound - x) * (mean - wanted) / gap


def average_like_patches(x, parts):
    size = window(parts)
    pads = [(2, 2) if side > 1 else (0, 0) for side in size]
    padded = np.pad(x, pads, "edge")
    variance = ndimage.generic_filter(padded, np.var, size)
    total = weights = 0
    for step in itertools.product(*(range(-(side // 2), side // 2 + 1) for side in size)):
        neighbour = np.roll(padded, step, range(x.ndim))
        distance = ndimage.uniform_filter((neighbour - padded) ** 2, size).clip(0)
        weight = np.exp(-distance / (0.64 * variance + 1e-20))
        total, weights = total + weight * neighbour, weights + weight
    return (total / weights)[
        tuple(slice(a, n + a) for (a, _), n in zip(pads, x.shape, strict=True))
    ]


def refined_round(x, means, parts):
    return project(average_like_patches(flow_once(x, x, parts)[0], parts), means, parts)


def average_quickly(x):
    padded, axes = np.pad(x, 2, "edge"), (0, 1, 2)
    neighbours = {
        step: np.roll(padded, step, axes) for step in itertools.product((-1, 0, 1), repeat=3)
    }
    distances = {s: ndimage.uniform_filter((n - padded) ** 2, 3) for s, n in neighbours.items()}
    tolerance = 0.41 * sum(d for step, d in distances.items() if np.count_nonzero(step) == 1)
    weights = {step: (1 - d / (tolerance + 1e-20)).clip(0) ** 2 for step, d in distances.items()}
    mean = sum(weights[step] * neighbours[step] for step in weights) / sum(weights.values())
    return (padded + 1.33 * (mean - padded))[2:-2, 2:-2, 2:-2]


def quick_round(x, means, parts):
    return project(average_quickly(flow_once(x, x, parts)[0]), means, parts)
