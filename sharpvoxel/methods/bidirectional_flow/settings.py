"""The settings of bidirectional flow."""

from __future__ import annotations

from dataclasses import dataclass

from sharpvoxel.methods.enlargement import EnlargementSettings
from sharpvoxel.methods.settings import limits_setting, setting, strength_setting


@dataclass(frozen=True)
class FlowSettings(EnlargementSettings):
    method: str = setting(
        str,
        "Method",
        "Bidirectional flow makes edges look crisper. It is for viewing, and adds no accuracy.",
        default="bdf",
        choices={"bdf": "Sharpen: bidirectional flow, Fu 2004"},
        basic=True,
    )
    strength: float = strength_setting(
        "Scales the number of steps. Above 1, edges are crisper and tissue starts to look painted."
    )
    preset: str = setting(
        str,
        "Preset",
        "The default starts from bicubic and adds no overshoot. The paper's starts from bilinear, "
        "sharpens harder and rounds corners.",
        default="default",
        choices={"default": "default", "paper": "the paper's"},
    )
    iterations: int | None = setting(
        int,
        "Steps",
        "Each step sharpens a little more.",
        maximum=10_000,
        headline=True,
        sweepable=True,
    )
    limits: tuple[float, ...] | None = limits_setting(
        "These are mapped to the 0 to 255 that the paper's constants assume."
    )
