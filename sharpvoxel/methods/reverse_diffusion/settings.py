"""The settings of reverse diffusion."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

from sharpvoxel.engine.settings import INTENSITY, Settings, limits_setting, setting
from sharpvoxel.i18n import tr as _

Parts = tuple[int, int, int]  # the factor along z, y and x

MOST_FACTOR = 16
# Release 0.1 wrote all of these into a record, and had none of the others.
_RECORDED_AT_FIRST = {"iterations", "most_overshoot", "limits", "noise_share"}
_AS_AT_FIRST = {"quick": False, "most_parts": MOST_FACTOR, "slice_thickness": 0.0}


@dataclass(frozen=True)
class ReverseDiffusionSettings(Settings):
    method: str = setting(
        str,
        _("Method"),
        _(
            "Reverse diffusion splits each voxel and moves its signal to the right side of "
            "a boundary. The refined form suits real scans; Salvado's suits objects made of "
            "a few even materials."
        ),
        default="refined",
        choices={
            "refined": _("Reverse diffusion, refined"),
            "salvado": _("Reverse diffusion, Salvado 2006"),
        },
        basic=True,
    )
    factor: int | tuple[int, ...] = setting(
        int,
        _("Factor"),
        _(
            "Into how many parts each voxel is split along an axis: one number, or one for "
            "each axis."
        ),
        default=2,
        minimum=1,
        maximum=MOST_FACTOR,
        several=True,
        per_axis=True,
        basic=True,
        headline=True,
    )
    isotropic: bool = setting(
        bool,
        _("Make voxels isotropic"),
        _(
            "In place of the factor, split thick slices until the voxels are as near cubes "
            "as can be."
        ),
        default=False,
        basic=True,
        replaces="factor",
    )
    iterations: int | None = setting(
        int,
        _("Iterations"),
        _("The rounds of the refined form, or the most that Salvado's may take."),
        maximum=10_000,
        sweepable=True,
    )
    tolerance: float = setting(
        float,
        _("Stopping flow"),
        _(
            "Stop when the total flow has fallen to this share of its peak. The paper's "
            "0.001 takes twice as long for the same error."
        ),
        default=0.01,
        unit=_("of the peak"),
        maximum=1,
        variants=("salvado",),
    )
    overshoot: float = setting(
        float,
        _("Overshoot"),
        _("How far a subvoxel may leave the range of the input voxels around it."),
        default=0.1,
        unit=_("of the local range"),
        maximum=1,
        variants=("refined",),
        sweepable=True,
    )
    most_overshoot: float | None = setting(
        float,
        _("Overshoot cap"),
        _(
            "The most that it may ever be; by default twice the noise. Without a cap, soft "
            "tissue would ring beside bone in CT."
        ),
        unit=INTENSITY,
        variants=("refined",),
    )
    limits: tuple[float, ...] | None = limits_setting(
        _("No subvoxel goes beyond these."), variants=("refined",)
    )
    quick: bool | None = setting(
        bool,
        _("Quick rounds"),
        _(
            "Weigh neighbours by a cheaper rule and take longer steps, so that half as many "
            "rounds will do. It is automatic where all three axes are split in two."
        ),
        variants=("refined",),
    )
    most_parts: int | None = setting(
        int,
        _("Sharpen at up to"),
        _(
            "A larger factor is reached from this one by a smooth curve that keeps each voxel's "
            "mean. Above 3, the slices' faces start to show as steps."
        ),
        unit=_("parts"),
        minimum=2,
        maximum=MOST_FACTOR,
        variants=("refined",),
    )
    slice_thickness: float | None = setting(
        float,
        _("Slice thickness"),
        _(
            "Used where slices overlap or lie far apart; by default the header's. With 0, "
            "each slice is as thick as their spacing."
        ),
        unit="mm",
        variants=("refined",),
    )
    damping: float | None = setting(
        float,
        _("Damping"),
        _("Keeps noise from growing as an overlap is undone. It follows from the noise level."),
        minimum=1e-4,
        variants=("refined",),
    )
    guide_alignment: str | None = setting(
        str,
        _("Guide alignment"),
        _("How a guide is brought onto the scan. By default it is registered rigidly."),
        choices={"rigid": _("Register it rigidly"), "none": _("It is in register already")},
        variants=("refined",),
    )
    noise_share: float | None = setting(
        float,
        _("Noise level"),
        _(
            "The noise as a share of the intensity range, or in CT of a soft-tissue window. It "
            "only decides whether to warn."
        ),
        unit=_("of the range"),
    )

    @classmethod
    def from_keywords(cls, keywords: Mapping[str, Any]) -> Self:
        """The settings of a record from release 0.1 give what they gave then."""
        if keywords.keys() >= _RECORDED_AT_FIRST and not keywords.keys() & _AS_AT_FIRST.keys():
            keywords = {**keywords, **_AS_AT_FIRST}
        return super().from_keywords(keywords)
