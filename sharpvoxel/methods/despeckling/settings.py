"""The settings of despeckling."""

from __future__ import annotations

import math
from dataclasses import dataclass

from sharpvoxel.engine.settings import (
    INTENSITY,
    Settings,
    limits_setting,
    setting,
    slice_axis_setting,
    strength_setting,
)
from sharpvoxel.i18n import tr as _


@dataclass(frozen=True)
class DespeckleSettings(Settings):
    method: str = setting(
        str,
        _("Method"),
        _("Despeckling is for ultrasound: it smooths along boundaries and then steepens them."),
        default="eead",
        choices={"eead": _("Ultrasound despeckling, Fu 2004")},
        basic=True,
    )
    strength: float = strength_setting(
        _("Scales the diffusion time. At 2 tissue is nearly even, and thin lines start to break.")
    )
    preset: str = setting(
        str,
        _("Preset"),
        _("The paper's constants and stopping time change an image very little."),
        default="default",
        choices={"default": _("default"), "paper": _("the paper's")},
    )
    sigma: float | None = setting(
        float,
        _("Speckle level σ"),
        _("The standard deviation of the speckle inside the scan sector."),
        unit=INTENSITY,
        headline=True,
        sweepable=True,
    )
    time: float | None = setting(
        float,
        _("Diffusion time"),
        _("Chosen from the size of the speckle's grains."),
        unit=_("pixels²"),
        maximum=2000,
        headline=True,
        sweepable=True,
    )
    enhancement: float = setting(
        float,
        _("Enhancement time"),
        _("How long boundaries are steepened afterwards; 0 turns that off."),
        default=0.5,
        maximum=20,
        sweepable=True,
    )
    three_d: bool | None = setting(
        bool,
        _("Between slices too"),
        _(
            "Work in 3D. By default that is done unless the slices are thick, few, or "
            "frames in time."
        ),
        headline=True,
    )
    slice_axis: int | None = slice_axis_setting(
        _("The array axis that slice-by-slice filtering does not cross.")
    )
    surround: float | None = setting(
        float,
        _("Surround level"),
        _("The intensity of the blank area around the sector. That area and text on it are kept."),
        unit=INTENSITY,
        minimum=-math.inf,
    )
    limits: tuple[float, ...] | None = limits_setting(_("The result stays within these."))
