"""The settings of fusion."""

from __future__ import annotations

from dataclasses import dataclass

from sharpvoxel.engine.settings import INTENSITY, Settings, setting
from sharpvoxel.i18n import tr as _


@dataclass(frozen=True)
class FusionSettings(Settings):
    method: str = setting(
        str,
        _("Method"),
        _(
            "Fusing makes one isotropic volume from stacks of one contrast in different planes, "
            "for reformatting and segmenting."
        ),
        default="fusion",
        choices={"fusion": _("Fuse stacks from several planes")},
        basic=True,
    )
    voxel_size: float | None = setting(
        float,
        _("Voxel size"),
        _(
            "The side of the result's voxels. By default it is the finest pixel, but at least a "
            "sixth of the thinnest slice."
        ),
        unit="mm",
        positive=True,
        basic=True,
        headline=True,
    )
    extent: str = setting(
        str,
        _("Cover"),
        _("How far the result reaches, unless a box says so."),
        default="first",
        choices={"first": _("The first stack's field"), "all": _("All that any stack covers")},
        basic=True,
    )
    smoothing: float = setting(
        float,
        _("Smoothing"),
        _("More hides noise and cross-hatching. Less keeps more of each stack's own detail."),
        default=1.0,
        minimum=0.25,
        maximum=4,
        sweepable=True,
    )
    reference: int | None = setting(
        int,
        _("Reference stack"),
        _(
            "The stack that stays where it is while the others are matched to it, counted from 1. "
            "By default it is the first, unless another overlaps more stacks, or its slices zigzag."
        ),
        minimum=1,
    )
    alignment: str = setting(
        str,
        _("Alignment"),
        _("What may be moved, starting from where the headers and transforms put the stacks."),
        default="full",
        choices={
            "full": _("Stacks, single slices and a smooth warp"),
            "rigid": _("Whole stacks only"),
            "none": _("Nothing"),
        },
    )
    match_shading: bool | None = setting(
        bool,
        _("Match shading"),
        _(
            "Scale each stack smoothly to the brightness of the reference. By default this is "
            "done for MR magnitudes, and not where values have a unit, as in CT."
        ),
    )
    thickness: float | tuple[float, ...] | None = setting(
        float,
        _("Slice thickness"),
        _(
            "One number, or one for each stack. By default it comes from the header, or else "
            "equals the distance between slices."
        ),
        unit="mm",
        positive=True,
        several=True,
    )
    sigma: float | None = setting(
        float, _("Noise"), _("The standard deviation of the reference's noise."), unit=INTENSITY
    )
