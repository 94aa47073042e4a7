"""The array functions that `sharpvoxel` exports."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from numpy.typing import ArrayLike

from sharpvoxel.image import Floats, as_image, join_channels
from sharpvoxel.measure.noise import ChannelReports, NoiseReport, measure_noise
from sharpvoxel.methods import diffusion


def estimate_noise(
    image: ArrayLike, *, spacing: Sequence[float] | None = None, channel_axis: int | None = None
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
    checked = as_image(image, spacing, channel_axis)
    reports = ChannelReports(measure_noise(checked, i) for i in range(len(checked.channels)))
    return reports[0] if channel_axis is None else reports


def diffuse(
    image: ArrayLike,
    *,
    spacing: Sequence[float] | None = None,
    channel_axis: int | None = None,
    **settings: Any,
) -> Floats:
    """Remove noise and keep edges, by anisotropic diffusion (Gerig et al. 1992).

    Each step moves Δt · c(|g| / K) · (u_q - u_p) / d² into voxel p from each neighbour q at
    distance d, where g is the gradient between them and c falls from 1 to 0. Too large a K blurs
    edges; too many steps leave flat, plastic-looking patches.

    Parameters
    ----------
    image
        An array of any real type with one to three spatial axes. It is not changed.
    spacing
        The voxel's sides in the array's axis order, without the channel axis. Only ratios matter.
    channel_axis
        An axis of co-registered channels, which are filtered with shared edges.
    **settings
        `method` ("smoothed" or "gerig"), `strength`, `sigma`, `kappa`, `iterations`, `neighbors`
        and the others in docs/anisotropic-filter.md. Those left out are chosen from the data.

    Returns
    -------
    numpy.ndarray
        float32, with the input's shape and units.

    Examples
    --------
    >>> import numpy as np
    >>> step = np.repeat([0.0, 100.0], 32) * np.ones((64, 1))
    >>> noisy = step + np.random.default_rng(0).normal(0, 5, step.shape)
    >>> bool(np.std(diffuse(noisy) - step) < 2)
    True
    """
    method = diffusion.METHOD
    checked = as_image(image, spacing, channel_axis)
    outcome = method.run(checked, method.settings.from_keywords(settings))
    return join_channels(outcome.channels, channel_axis)
