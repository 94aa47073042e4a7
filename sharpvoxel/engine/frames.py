"""Runs a method over frames in time."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from sharpvoxel.compute.progress import Progress
from sharpvoxel.engine.method import Method, Outcome
from sharpvoxel.engine.regions import WHOLE, Region, run_within
from sharpvoxel.engine.settings import Settings
from sharpvoxel.image import Image


def run_frames(
    method: Method[Any],
    settings: Settings,
    frames: Sequence[Image],
    progress: Progress,
    region: Region = WHOLE,
    leading_frame: int | None = None,
) -> Iterator[Outcome]:
    """Settings are resolved once, on the leading or else the middle frame, so nothing flickers."""
    if series := as_series(method, settings, frames):
        resolved = method.prepare(region.crop(series), settings, progress)
        outcome = run_within(method, resolved, series, region, progress)
        yield from (replace(outcome, channels=frame[np.newaxis]) for frame in outcome.channels)
        return
    leader = frames[len(frames) // 2 if leading_frame is None else leading_frame]
    resolved = method.prepare(region.crop(leader), settings, progress)
    for frame in progress.over(frames):
        yield run_within(method, resolved, frame, region, progress)


def as_series(method: Method[Any], settings: Settings, frames: Sequence[Image]) -> Image | None:
    """The frames as the channels of one image, if the method filters them together."""
    if len(frames[0].channels) > 1 or not method.joins_frames(settings, len(frames)):
        return None
    return replace(frames[0], channels=tuple(frame.channels[0] for frame in frames))
