"""The noise in each channel of an image, using what the channels tell about each other."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from sharpvoxel.image import Image
from sharpvoxel.measure.noise import NoiseReport, measure_noise

_FEWEST_CHANNELS = 5  # colour channels share their noise
_SAMPLES = 50_000
_LEAST_SHARE = 0.25  # a channel that was computed from others would suggest no noise at all


class ChannelReports(tuple[NoiseReport, ...]):
    """One `NoiseReport` for each channel."""

    __slots__ = ()

    @property
    def sigma(self) -> tuple[float, ...]:
        return tuple(report.sigma for report in self)


def measure_channels(image: Image, check: Callable[[], None] = lambda: None) -> ChannelReports:
    """`check` is called between channels, and may raise to cancel."""

    def measure(channel: int, sigma: float | None = None) -> NoiseReport:
        check()
        return measure_noise(image, channel, sigma)

    reports = ChannelReports(map(measure, range(len(image.channels))))
    if len(reports) < _FEWEST_CHANNELS or (share := _share_that_is_noise(image, reports)) == 1:
        return reports
    return ChannelReports(measure(i, share * sigma) for i, sigma in enumerate(reports.sigma))


def _share_that_is_noise(image: Image, reports: ChannelReports) -> float:
    """In coarse voxels, as in DWI, anatomy passes for noise. But other channels predict anatomy.

    What a linear fit to the others leaves of a channel is therefore an upper bound on its noise.
    """
    noisy, size = np.flatnonzero(reports.sigma), math.prod(image.shape)
    places = np.unravel_index(np.arange(0, size, size // _SAMPLES | 1), image.shape)
    if len(noisy) < _FEWEST_CHANNELS:
        return 1.0
    values = np.array([image.channels[i][places] for i in noisy], float)
    tissue = np.isfinite(values).all(axis=0) & (values[0] >= reports[noisy[0]].tissue_level)
    if np.count_nonzero(tissue) < 20 * len(noisy):
        return 1.0
    covariance = np.cov(values[:, tissue] / np.take(reports.sigma, noisy)[:, np.newaxis])
    left = np.diag(np.linalg.inv(covariance + 1e-3 * np.eye(len(noisy)))) ** -0.5
    return float(np.clip(np.median(left), _LEAST_SHARE, 1))
