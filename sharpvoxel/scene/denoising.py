"""Removing noise as the first step of a run that then enlarges the scan."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from sharpvoxel.compute.progress import Progress
from sharpvoxel.engine.frames import run_frames
from sharpvoxel.engine.method import Method, Outcome
from sharpvoxel.engine.regions import Region
from sharpvoxel.image import Image
from sharpvoxel.methods import despeckling, diffusion, method_offering, recommended_variant
from sharpvoxel.records.presets import Step
from sharpvoxel.scene.nodes.observing import Node
from sharpvoxel.scene.nodes.scan_types import scan_type_of

METHODS: tuple[Method[Any], ...] = diffusion.METHOD, despeckling.METHOD
FAMILIES = "diffusion", "despeckling", "mixture"  # all whose purpose is less noise


def step_for(scan: Node, keywords: Mapping[str, Any]) -> Step:
    """With no settings, it is the method recommended for the scan."""
    if not set(keywords) - {"modality"}:
        code = keywords.get("modality") or scan_type_of(scan).code
        keywords = {**keywords, "method": recommended_variant(METHODS, code)}
    method = method_offering(METHODS, keywords.get("method"))
    return Step(method, method.settings.from_keywords(keywords))


def denoise(
    step: Step, frames: Sequence[Image], progress: Progress, region: Region, leading_frame: int = 0
) -> tuple[list[Image], Outcome]:
    """The whole frames, cleaned within the region, and the outcome of the leading one."""
    alone = [replace(frame, further=()) for frame in frames]
    outcomes = list(run_frames(step.method, step.settings, alone, progress, region, leading_frame))
    cleaned = []
    for frame, outcome in zip(frames, outcomes, strict=True):
        channels = outcome.channels
        if region.box is not None:
            channels = np.array(frame.channels, np.float32)
            channels[:, *region.box] = outcome.channels
        cleaned.append(replace(frame, channels=tuple(channels)))
    return cleaned, outcomes[leading_frame]
