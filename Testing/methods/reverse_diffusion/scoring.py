"""Figures for thick slices, which lie along the first axis."""

import numpy as np
from scipy import ndimage

from sharpvoxel.measure.quality import rms_error


def gain_over_spline(result, scan, truth):
    """In dB, over SciPy's cell-centred cubic B-spline."""
    zoom = np.divide(result.shape, scan.shape)
    spline = ndimage.zoom(scan, zoom, order=3, grid_mode=True, mode="reflect")
    truth = truth[tuple(map(slice, result.shape))]
    return 20 * np.log10(rms_error(spline, truth) / rms_error(result, truth))


def seam_ratio(fine, factor):
    """The mean step across the slices' faces over the mean step just beside them."""
    steps = np.abs(np.diff(fine, axis=0)).mean(axis=(1, 2))
    faces = np.arange(factor - 1, len(steps), factor)
    return float(2 * steps[faces].sum() / (steps[faces - 1] + steps[faces + 1]).sum())
