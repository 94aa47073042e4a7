"""The settings of deconvolution."""

from __future__ import annotations

from dataclasses import dataclass

from sharpvoxel.engine.settings import Settings, setting, strength_setting
from sharpvoxel.i18n import tr as _


@dataclass(frozen=True)
class DeconvolutionSettings(Settings):
    method: str = setting(
        str,
        _("Method"),
        _(
            "Deconvolution returns to small lesions the activity that a PET or SPECT scanner "
            "spread around them. The total activity stays, and SUVmax rises."
        ),
        default="deconvolution",
        choices={"deconvolution": _("PET and SPECT deconvolution")},
        basic=True,
    )
    fwhm: float | tuple[float, ...] | None = setting(
        float,
        _("Scanner's FWHM"),
        _(
            "The full width at half maximum of a point source in this reconstruction, its filter "
            "included: one number, or one for each axis. It is never guessed."
        ),
        unit="mm",
        several=True,
        per_axis=True,
        basic=True,
        headline=True,
    )
    strength: float = strength_setting(
        _("Scales the number of steps. Above 1, small lesions recover more and overshoot more.")
    )
    factor: int | tuple[int, ...] | None = setting(
        int,
        _("Factor"),
        _(
            "Into how many parts each voxel is split along an axis. By default it is 2 where a "
            "voxel is over a third of the blur. With 1, the result keeps the scan's grid."
        ),
        minimum=1,
        maximum=4,
        several=True,
        per_axis=True,
    )
    iterations: int | None = setting(
        int,
        _("Steps"),
        _("Each Richardson-Lucy step sharpens a little more."),
        minimum=1,
        maximum=500,
        headline=True,
        sweepable=True,
    )
    root_noise: float | None = setting(
        float,
        _("Noise of √activity"),
        _(
            "Its standard deviation in even tissue. Differences of that size are smoothed between "
            "the steps; 0 gives plain Richardson-Lucy."
        ),
        sweepable=True,
    )
