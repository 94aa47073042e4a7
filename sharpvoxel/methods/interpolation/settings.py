"""The settings of edge-directed interpolation."""

from __future__ import annotations

from dataclasses import dataclass

from sharpvoxel.engine.enlargement import EnlargementSettings
from sharpvoxel.engine.settings import INTENSITY, limits_setting, setting
from sharpvoxel.i18n import tr as _


@dataclass(frozen=True)
class InterpolationSettings(EnlargementSettings):
    method: str = setting(
        str,
        _("Method"),
        _(
            "Fourier is the most accurate for MR, which is sampled in k-space, and directional "
            "where fine detail was dropped or aliased. Their blend is safe for both. NEDI and "
            "robust NEDI excel on thin, regular patterns."
        ),
        default="directional",
        choices={
            "directional": _("Directional"),
            "fourier": _("Fourier zero-filling"),
            "blended": _("Fourier and directional, blended"),
            "rnedi": _("Robust NEDI, Mai 2011"),
            "nedi": _("NEDI"),
        },
        basic=True,
    )
    target_spacing: float | tuple[float, ...] | None = setting(
        float,
        _("Target spacing"),
        _(
            "The exact new spacing, in place of the factor: one number for the axes that "
            "are enlarged, or one for each axis."
        ),
        unit="mm",
        positive=True,
        several=True,
        per_axis=True,
        headline=True,
        replaces="factor",
    )
    sigma: float | None = setting(
        float,
        _("Pixel-to-pixel noise"),
        _("Where noise outweighs the detail, new voxels are averaged more gently."),
        unit=INTENSITY,
        headline=True,
        variants=("directional", "blended", "rnedi"),
        sweepable=True,
    )
    ringing_guard: bool = setting(
        bool,
        _("Guard against ringing"),
        _(
            "Keep each new voxel within the range of the known ones around it. That calms the "
            "ripples beside a sharp edge, and flattens the thinnest peaks a little."
        ),
        default=False,
        basic=True,
        variants=("fourier", "blended"),
    )
    welsch: bool = setting(
        bool,
        _("Welsch reweighting"),
        _("Give less say to training pixels that the fit explains badly."),
        default=True,
        variants=("rnedi",),
    )
    nonlocal_weights: bool = setting(
        bool,
        _("Non-local weights"),
        _("Give more say to training pixels whose surroundings resemble the new pixel's."),
        default=True,
        variants=("rnedi",),
    )
    limits: tuple[float, ...] | None = limits_setting(
        _("Their distance sets the contrast below which a region counts as flat."),
    )
