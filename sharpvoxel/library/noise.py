"""The function that measures noise."""

from __future__ import annotations

from collections.abc import Sequence

from sharpvoxel.engine.settings import MODALITY
from sharpvoxel.library.calls import Modality
from sharpvoxel.library.images import Volume, receive
from sharpvoxel.measure.channel_noise import ChannelReports, measure_channels
from sharpvoxel.measure.noise import NoiseReport


def estimate_noise(
    image: Volume,
    *,
    spacing: Sequence[float] | None = None,
    channel_axis: int | None = None,
    modality: Modality | None = None,
) -> NoiseReport | ChannelReports:
    """Measure the noise in a scan. Padding, masked regions and air do not affect the result.

    Parameters
    ----------
    image, spacing, channel_axis
        As for `diffuse`. The spacing picks the plane in which noise is measured.

    Returns
    -------
    NoiseReport
        `.sigma` is the noise's standard deviation in tissue, in the image's units. `.rician`,
        `.background`, `.tissue` and `.windows` give the details. With `channel_axis`, the result is
        a tuple of one report for each channel, and its `.sigma` is a tuple too.

    Examples
    --------
    >>> import numpy as np
    >>> round(estimate_noise(np.random.default_rng(0).normal(100, 5, (32, 64, 64))).sigma)
    5
    """
    given = receive(image, spacing, channel_axis)
    reports = measure_channels(given.image.of_type(MODALITY.checked("modality", modality)))
    return reports[0] if given.channel_axis is None else reports
