"""The shared kernels in plain NumPy and SciPy."""

import itertools

import numpy as np
from scipy import ndimage


def similar_mean(volume, tolerance, radius=1, guide=0, guide_tolerance=np.inf):
    pad, axes = radius + 1, (0, 1, 2)
    values, guiding = (np.pad(v + np.zeros(volume.shape), pad, "edge") for v in (volume, guide))
    total = weights = 0
    reaches = (range(-radius, radius + 1) if size > 1 else [0] for size in volume.shape)
    for step in itertools.product(*reaches):
        other = np.roll(values, step, axes)
        exponent = ndimage.uniform_filter((other - values) ** 2, 3) / tolerance**2
        weight = np.exp(
            -exponent - ((np.roll(guiding, step, axes) - guiding) / guide_tolerance) ** 2
        )
        total, weights = total + weight * other, weights + weight
    return (total / weights)[(slice(pad, -pad),) * 3]
