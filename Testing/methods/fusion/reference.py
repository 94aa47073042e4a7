"""Plain NumPy forms of the fusion kernels."""

import numpy as np
from scipy import ndimage


def project(volume, centres, direction, profile):
    """`centres` is (3, ...) in voxels, and `direction` a millimetre along the normal, in voxels."""
    axis = np.argmax(np.abs(direction))
    pace = 1 / abs(direction[axis])
    taps = max(2, round(2 * profile.reach / pace))
    first = np.floor(centres[axis] + 1 - taps / 2)
    total, weights = 0, 0
    for plane in (first + tap for tap in range(taps)):
        ahead = plane - centres[axis]
        places = centres + np.multiply.outer(direction / direction[axis], ahead)
        weight = profile.share((ahead + 0.5) * pace) - profile.share((ahead - 0.5) * pace)
        total += weight * ndimage.map_coordinates(volume, places, order=1, mode="nearest")
        weights += weight
    return np.where(inside(volume, centres), total / weights, 0)


def inside(volume, points):
    at = np.moveaxis(points, 0, -1)
    return ((at >= -0.5) & (at <= np.subtract(volume.shape, 0.5))).all(axis=-1)


def sample(volume, points):
    """The value, and each slope as the step between the two faces of the point's cell."""

    def value(at):
        return ndimage.map_coordinates(volume, at, order=1, mode="nearest")

    found = [value(points)]
    for axis, size in enumerate(volume.shape):
        low, high = points.copy(), points.copy()
        low[axis] = np.clip(np.floor(points[axis]), 0, size - 2)
        high[axis] = low[axis] + 1
        found.append(value(high) - value(low))
    return np.where(inside(volume, points), found, np.nan)


def roughness(volume, weight):
    return -weight * ndimage.laplace(volume, mode="nearest")


def blend(target, kept, other, added):
    return kept * target + added * other
