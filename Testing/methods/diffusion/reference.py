"""Anisotropic diffusion in plain NumPy, straight from the equations."""

import itertools

import numpy as np


def shifted(volume, offset):
    """Each voxel's neighbour at `offset`, and NaN outside. The first axis holds channels."""
    padded = np.pad(volume, [(0, 0)] + [(1, 1)] * len(offset), constant_values=np.nan)
    window = (slice(1 + o, 1 + o + n) for o, n in zip(offset, volume.shape[1:], strict=True))
    return padded[(slice(None), *window)]


def difference(volume, offset):
    with np.errstate(invalid="ignore"):
        return np.nan_to_num(shifted(volume, offset) - volume, nan=0, posinf=0, neginf=0)


def diffuse(
    channels,
    spacing,
    axes,
    *,
    diagonals,
    kappas,
    steps,
    alpha=None,
    smoothing=0,
    biased=False,
    step_size=1,
):
    original = u = np.array(channels, float)
    sides = np.divide(spacing, min(spacing[axis] for axis in axes))
    choices = [(-1, 0, 1) if axis in axes else (0,) for axis in range(len(spacing))]
    offsets = [o for o in itertools.product(*choices) if any(o)]
    distances = {
        o: np.linalg.norm(o * sides) for o in offsets if diagonals or np.count_nonzero(o) == 1
    }
    dt = step_size / (1 + biased + sum(d**-2 for d in distances.values()))
    kappas = np.reshape(kappas, (-1,) + (1,) * len(spacing))
    for _ in range(steps):
        guide = u
        for axis in axes if smoothing else ():
            unit = np.eye(len(spacing), dtype=int)[axis]
            tap = np.exp(-0.5 * (sides[axis] / smoothing) ** 2)
            guide = guide + tap / (1 + 2 * tap) * (
                difference(guide, unit) + difference(guide, -unit)
            )
        flow = original - u if biased else 0
        for offset, d in distances.items():
            g = np.sqrt(np.mean((difference(guide, offset) / (d * kappas)) ** 2, axis=0))
            c = np.exp(-(g**2)) if alpha is None else 1 / (1 + g ** (1 + alpha))
            flow = flow + c * difference(u, offset) / d**2
        u = u + dt * flow
    return u
