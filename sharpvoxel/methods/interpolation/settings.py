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
            "Directional is fast and the most accurate on real scans. NEDI and robust NEDI "
            "fit a model at every new pixel, and excel on thin, regular patterns."
        ),
        default="directional",
        choices={
            "directional": _("Directional (recommended)"),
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
            "are enlarged, or one for each axis with the slice axis first (K, J, I)."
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
        variants=("directional", "rnedi"),
        sweepable=True,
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
        _("Their distance sets the contrast below which a region counts as flat.")
    )
