"""The settings of despeckling."""

from __future__ import annotations

import math
from dataclasses import dataclass

from sharpvoxel.methods.settings import (
    INTENSITY,
    Settings,
    limits_setting,
    setting,
    slice_axis_setting,
    strength_setting,
)


@dataclass(frozen=True)
class DespeckleSettings(Settings):
    method: str = setting(
        str,
        "Method",
        "Despeckling is for ultrasound: it smooths along boundaries and then steepens them.",
        default="eead",
        choices={"eead": "Ultrasound despeckling, Fu 2004"},
        basic=True,
    )
    strength: float = strength_setting(
        "Scales the diffusion time. At 2 tissue is nearly even, and thin lines start to break."
    )
    preset: str = setting(
        str,
        "Preset",
        "The paper's constants and stopping time change an image very little.",
        default="default",
        choices={"default": "default", "paper": "the paper's"},
    )
    sigma: float | None = setting(
        float,
        "Speckle level σ",
        "The standard deviation of the speckle inside the scan sector.",
        unit=INTENSITY,
        headline=True,
        sweepable=True,
    )
    time: float | None = setting(
        float,
        "Diffusion time",
        "Chosen from the size of the speckle's grains.",
        unit="pixels²",
        maximum=2000,
        headline=True,
        sweepable=True,
    )
    enhancement: float = setting(
        float,
        "Enhancement time",
        "How long boundaries are steepened afterwards; 0 turns that off.",
        default=0.5,
        maximum=20,
        sweepable=True,
    )
    three_d: bool | None = setting(
        bool,
        "Between slices too",
        "Work in 3D. By default that is done unless the slices are thick, few, or frames in time.",
        headline=True,
    )
    slice_axis: int | None = slice_axis_setting(
        "The array axis that slice-by-slice filtering does not cross."
    )
    surround: float | None = setting(
        float,
        "Surround level",
        "The intensity of the blank area around the sector. That area and text on it are kept.",
        unit=INTENSITY,
        minimum=-math.inf,
    )
    limits: tuple[float, ...] | None = limits_setting("The result stays within these.")
