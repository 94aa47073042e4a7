"""The settings of bidirectional flow."""

from __future__ import annotations

from dataclasses import dataclass

from sharpvoxel.engine.enlargement import EnlargementSettings
from sharpvoxel.engine.settings import limits_setting, setting, strength_setting
from sharpvoxel.i18n import tr as _


@dataclass(frozen=True)
class FlowSettings(EnlargementSettings):
    method: str = setting(
        str,
        _("Method"),
        _("Bidirectional flow makes edges look crisper. It is for viewing, and adds no accuracy."),
        default="bdf",
        choices={"bdf": _("Sharpen: bidirectional flow, Fu 2004")},
        basic=True,
    )
    strength: float = strength_setting(
        _(
            "Scales the number of steps. Above 1, edges are crisper and tissue starts to "
            "look painted."
        )
    )
    preset: str = setting(
        str,
        _("Preset"),
        _(
            "The default starts from bicubic and adds no overshoot. The paper's starts from "
            "bilinear, sharpens harder and rounds corners."
        ),
        default="default",
        choices={"default": _("default"), "paper": _("the paper's")},
    )
    iterations: int | None = setting(
        int,
        _("Steps"),
        _("Each step sharpens a little more."),
        maximum=10_000,
        headline=True,
        sweepable=True,
    )
    limits: tuple[float, ...] | None = limits_setting(
        _("These are mapped to the 0 to 255 that the paper's constants assume.")
    )
