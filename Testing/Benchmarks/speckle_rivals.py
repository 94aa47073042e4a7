"""Other speckle filters in plain NumPy. Each yields its results over a grid of settings."""

import itertools

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage
from skimage.restoration import cycle_spin, denoise_wavelet


def weighted_median(image):
    """Loupas et al.: weights fall with distance, and faster where the window is uneven."""
    for (rows, columns), fall in itertools.product(
        ((5, 5), (9, 9), (5, 21), (7, 15), (13, 13)), (0, 0.2, 1)
    ):
        padded = np.pad(image, ((rows // 2,) * 2, (columns // 2,) * 2), "reflect")
        values = sliding_window_view(padded, (rows, columns)).reshape(*image.shape, -1)
        distance = np.hypot(
            *np.mgrid[-(rows // 2) : rows // 2 + 1, -(columns // 2) : columns // 2 + 1]
        ).ravel()
        unevenness = values.var(-1, keepdims=True) / values.mean(-1, keepdims=True)
        weights, order = np.maximum(99 - fall * distance * unevenness, 0), values.argsort(-1)
        below = np.take_along_axis(weights, order, -1).cumsum(-1)
        middle = np.take_along_axis(order, (below < below[..., -1:] / 2).sum(-1, keepdims=True), -1)
        yield np.take_along_axis(values, middle, -1)[..., 0]


def wavelet_shrinkage(image):
    for levels, sigma in itertools.product((2, 3, 4), (10, 15, 20, 25, 35)):
        options = {
            "wavelet": "sym4",
            "method": "VisuShrink",
            "wavelet_levels": levels,
            "sigma": sigma,
        }
        yield cycle_spin(image, denoise_wavelet, max_shifts=3, func_kw=options, workers=1)


def _evolve(u, conductances, steps):
    for step in range(steps):
        down, across = np.diff(u, axis=0), np.diff(u, axis=1)
        c_down, c_across = conductances(u)
        u = u + 0.2 * (
            np.diff(c_down * down, axis=0, prepend=0, append=0)
            + np.diff(c_across * across, axis=1, prepend=0, append=0)
        )
        if step % 10 == 9:
            yield u


def perona_malik(image, blur=0, kappas=(4, 8, 12, 18, 30), steps=300):
    for kappa in kappas:

        def conductances(u, kappa=kappa):
            guide = ndimage.gaussian_filter(u, blur)
            return (1 / (1 + (np.diff(guide, axis=axis) / kappa) ** 2) for axis in (0, 1))

        yield from _evolve(image, conductances, steps)


def smoothed_gradient(image):
    return perona_malik(image, 1, (0.7, 1, 2, 4), 1000)


def srad(image):
    """Yu and Acton, on the decompressed envelope, with the speckle scale read in an even region."""

    def conductances(u):
        padded = np.pad(u, 1, "edge")
        steps = (
            np.array([padded[:-2, 1:-1], padded[2:, 1:-1], padded[1:-1, :-2], padded[1:-1, 2:]]) / u
            - 1
        )
        bend = steps.sum(0)
        q = (np.sum(steps**2, 0) / 2 - bend**2 / 16) / (1 + bend / 4) ** 2
        q0 = u[95:145, 110:240].var() / u[95:145, 110:240].mean() ** 2
        c = np.clip(1 / (1 + (q - q0) / (q0 * (1 + q0))), 0, 1)
        return c[1:], c[:, 1:]

    # The mean envelope lies 1.46 dB above the mean of its logarithm.
    for envelope in _evolve(10 ** (image.astype(float) * 3 / 255), conductances, 1500):
        yield (20 * np.log10(envelope) - 1.46) * 255 / 60
