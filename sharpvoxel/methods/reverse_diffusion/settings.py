"""The settings of reverse diffusion."""

from __future__ import annotations

from dataclasses import dataclass

from sharpvoxel.engine.settings import INTENSITY, Settings, limits_setting, setting
from sharpvoxel.i18n import tr as _

Parts = tuple[int, int, int]  # the factor along z, y and x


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
            "refined": _("Reverse diffusion, refined (recommended)"),
            "salvado": _("Reverse diffusion, Salvado 2006"),
        },
        basic=True,
    )
    factor: int | tuple[int, ...] = setting(
        int,
        _("Factor"),
        _(
            "Into how many parts each voxel is split along an axis: one number, or one for "
            "each axis with the slice axis first (K, J, I)."
        ),
        default=2,
        minimum=1,
        maximum=16,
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
    noise_share: float | None = setting(
        float,
        _("Noise level"),
        _("The noise as a share of the intensity range. It only decides whether to warn."),
        unit=_("of the range"),
    )
