"""Finds the materials in an image from the histogram of its even parts."""

from __future__ import annotations

import itertools

import numpy as np

from sharpvoxel.image import Array, spread

_BINS = 128
_MOST_AUTOMATIC_CLASSES = 8
_LEAST_INTERIOR = 0.3
_NOISE_CORRELATION = 0.015
_SPREAD_ALLOWED = 0.5  # in σ; a slightly blurred class of pure noise spreads less than this


class Histogram:
    """Of a blurred copy, without its steepest tenth, so that boundaries do not count as classes."""

    def __init__(self, sample: Array, axes: list[int]) -> None:
        from scipy.ndimage import gaussian_filter

        finite = np.isfinite(sample)
        widths = [float(axis in axes) for axis in range(sample.ndim)]
        blurred = gaussian_filter(np.where(finite, sample, 0).astype(float), widths)
        blurred /= np.maximum(gaussian_filter(finite.astype(float), widths), 1e-9)
        slope = sum((np.gradient(blurred, axis=axis) ** 2 for axis in axes), np.zeros(sample.shape))
        self.span = float(np.ptp(np.percentile(blurred[finite], [0.5, 99.5])))
        even = blurred[finite & (slope <= np.percentile(slope[finite], 90))]
        counts, edges = np.histogram(even, _BINS)
        # Square roots keep a small class, such as bone, from being ignored.
        self._centres = ((edges[1:] + edges[:-1]) / 2)[counts > 0]
        self._weights = np.sqrt(counts[counts > 0])

    def means(self, count: int | None, sigma: float) -> Array:
        """Exact k-means. With no `count`, the fewest classes that leave only noise within each."""
        centred = self._centres - self._centres.mean()
        w, first, second = (np.append(0, np.cumsum(self._weights * centred**p)) for p in range(3))
        weight = w - w[:, None]
        cost = second - second[:, None] - (first - first[:, None]) ** 2 / np.maximum(weight, 1e-9)
        cost[weight <= 0] = np.inf  # cost[i, j] is that of bins i to j as one class

        best = cost[0]
        starts: list[Array] = []
        while len(starts) + 1 < min(count or _MOST_AUTOMATIC_CLASSES, len(centred)):
            if count is None and best[-1] <= w[-1] * (_SPREAD_ALLOWED * sigma) ** 2:
                break
            totals = best[:, None] + cost
            starts.append(totals.argmin(axis=0))
            best = totals.min(axis=0)
        cuts = [len(centred)]
        for start in reversed(starts):
            cuts.append(int(start[cuts[-1]]))
        spans = (slice(*pair) for pair in itertools.pairwise([0, *reversed(cuts)]))
        return np.array([np.average(self._centres[s], weights=self._weights[s]) for s in spans])


def class_interiors(labels: Array, axes: list[int]) -> Array:
    """`labels`, with 0 wherever a neighbour has another."""
    even = spread(labels, axes, np.minimum) == spread(labels, axes, np.maximum)
    return np.asarray(labels * even)


def recentred(sample: Array, interiors: Array, means: Array) -> Array:
    inner = interiors > 0
    counts = np.bincount(interiors[inner], minlength=len(means) + 1)[1:]
    totals = np.bincount(interiors[inner], sample[inner], len(means) + 1)[1:]
    return np.where(counts > 0, totals / np.maximum(counts, 1), means)


def is_piecewise_constant(sample: Array, interiors: Array, means: Array, axes: list[int]) -> bool:
    """Whether, inside its classes, the subject differs from their means by noise alone.

    Anatomy that was forced into classes is nearly all boundary, or leaves a residue that is
    still correlated a few voxels away. The darkest class is left out, as air is even in any scan.
    """
    subject = interiors > min(1, len(means) - 1)
    if np.count_nonzero(subject) < _LEAST_INTERIOR * np.count_nonzero(sample > means[:2].mean()):
        return False
    residue = np.where(subject, sample - np.append(0, means)[interiors], 0)
    products = pairs = 0.0
    for axis in axes:
        for lag in (2, 3):
            values, used = residue.swapaxes(0, axis), subject.swapaxes(0, axis)
            products += np.sum(values[lag:] * values[:-lag])
            pairs += np.count_nonzero(used[lag:] & used[:-lag])
    if not pairs or not residue.any():
        return bool(pairs)
    correlation = products / pairs / np.mean(residue[subject] ** 2)
    return bool(correlation < _NOISE_CORRELATION + 1.5 / np.sqrt(pairs))
