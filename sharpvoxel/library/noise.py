"""The function that measures noise."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from sharpvoxel.engine.settings import MODALITY
from sharpvoxel.image import Grid, Image
from sharpvoxel.library.calls import Modality
from sharpvoxel.library.images import Given, Volume, receive
from sharpvoxel.measure.channel_noise import ChannelReports
from sharpvoxel.measure.noise import NoiseReport, measure_noise
from sharpvoxel.measure.scan_noise import scan_noise


class _Mapped:
    _make_map: Callable[[], Any]

    @functools.cached_property
    def map(self) -> Any:
        """σ at each voxel, made when it is first read."""
        return self._make_map()


class MappedReport(NoiseReport, _Mapped):
    """The noise in one channel, with its `map`."""


class MappedReports(ChannelReports, _Mapped):
    """One report for each channel. The `map` has all channels, where the input has them."""


def estimate_noise(
    image: Volume,
    *,
    spacing: Sequence[float] | None = None,
    channel_axis: int | None = None,
    modality: Modality | None = None,
) -> MappedReport | MappedReports:
    """Measure the noise in a scan, however coarse its grain, and how it varies across the scan.

    Parameters
    ----------
    image, spacing, channel_axis, modality
        As for `diffuse`. Padding and masked regions do not affect the result.

    Returns
    -------
    MappedReport
        `.sigma` is the noise's standard deviation in tissue, in the image's units, and `.map` is
        that at each voxel, as the input's kind of array or image. `.rician`, `.background`,
        `.tissue` and `.windows` give the details. For an input with channels, the result is a tuple
        of one report for each, whose maps are arrays; its own `.sigma` and `.map` cover them all.

    Examples
    --------
    >>> import numpy as np
    >>> report = estimate_noise(np.random.default_rng(0).normal(100, 5, (32, 64, 64)))
    >>> round(report.sigma), report.map.shape
    (5, (32, 64, 64))
    """
    given = receive(image, spacing, channel_axis)
    scan = given.image.of_type(MODALITY.checked("modality", modality))
    reports = MappedReports(
        MappedReport(**vars(measure_noise(scan, channel, model.sigma)))
        for channel, model in enumerate(scan_noise(scan).models)
    )
    for channel, report in enumerate(reports):
        vars(report)["_make_map"] = functools.partial(_channel_map, given, scan, channel)
    found: Any = reports[0] if given.channel_axis is None else reports
    vars(found)["_make_map"] = functools.partial(_whole_map, given, scan)
    return found  # type: ignore[no-any-return]


def _channel_map(given: Given, scan: Image, channel: int) -> Any:
    found = scan_noise(scan).map(scan, channel)
    return found.T if given.axes_reversed else found


def _whole_map(given: Given, scan: Image) -> Any:
    maps = [scan_noise(scan).map(scan, channel) for channel in range(len(scan.channels))]
    return given.like(np.array(maps), Grid.of(scan))
