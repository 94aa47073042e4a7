"""The settings of edge-directed interpolation."""

from __future__ import annotations

from dataclasses import dataclass

from sharpvoxel.methods.enlargement import EnlargementSettings
from sharpvoxel.methods.settings import INTENSITY, limits_setting, setting


@dataclass(frozen=True)
class InterpolationSettings(EnlargementSettings):
    method: str = setting(
        str,
        "Method",
        "Directional is fast and the most accurate on real scans. NEDI and robust NEDI fit a model "
        "at every new pixel, and excel on thin, regular patterns.",
        default="directional",
        choices={
            "directional": "Directional (recommended)",
            "rnedi": "Robust NEDI, Mai 2011",
            "nedi": "NEDI",
        },
        basic=True,
    )
    target_spacing: float | tuple[float, ...] | None = setting(
        float,
        "Target spacing",
        "The exact new spacing, in place of the factor: one number for the axes that are "
        "enlarged, or one for each axis with the slice axis first (K, J, I).",
        unit="mm",
        positive=True,
        several=True,
        headline=True,
    )
    sigma: float | None = setting(
        float,
        "Noise level σ",
        "Where noise outweighs the detail, new voxels are averaged more gently.",
        unit=INTENSITY,
        headline=True,
        variants=("directional", "rnedi"),
        sweepable=True,
    )
    welsch: bool = setting(
        bool,
        "Welsch reweighting",
        "Give less say to training pixels that the fit explains badly.",
        default=True,
        variants=("rnedi",),
    )
    nonlocal_weights: bool = setting(
        bool,
        "Non-local weights",
        "Give more say to training pixels whose surroundings resemble the new pixel's.",
        default=True,
        variants=("rnedi",),
    )
    limits: tuple[float, ...] | None = limits_setting(
        "Their distance sets the contrast below which a region counts as flat."
    )
