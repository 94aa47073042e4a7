"""Runs a method over frames in time."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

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
    leader = frames[len(frames) // 2 if leading_frame is None else leading_frame]
    resolved = method.prepare(region.crop(leader), settings, progress)
    for frame in progress.over(frames):
        yield run_within(method, resolved, frame, region, progress)
