"""Deconvolution in plain NumPy and SciPy."""

import numpy as np
from scipy import ndimage

from Testing.compute.reference import similar_mean


def deconvolved(scan, fwhm_in_voxels, parts, steps, root_noise):
    def blur(fine):
        return ndimage.gaussian_filter(fine, np.multiply(fwhm_in_voxels, parts) / 2.35482)

    def see(fine):
        blocks = blur(fine).reshape(np.stack([scan.shape, parts], axis=1).ravel())
        return blocks.mean(axis=(1, 3, 5))

    def spread_back(voxels):
        return blur(np.kron(voxels, np.ones(parts)))

    activity = spread_back(scan)
    for step in range(steps):
        if root_noise and step and (steps - step) % 3 == 2:
            activity = similar_mean(np.sqrt(activity), 4 * root_noise) ** 2
        activity = activity * spread_back(scan / see(activity))
    return activity
