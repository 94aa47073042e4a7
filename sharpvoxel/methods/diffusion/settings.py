"""The settings of anisotropic diffusion."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

from sharpvoxel.engine.settings import (
    INTENSITY,
    Settings,
    setting,
    slice_axis_setting,
    strength_setting,
)
from sharpvoxel.i18n import tr as _

_SCALAR_CONDUCTANCE = ("smoothed", "gerig")
# Before the adaptive method came, a call with any other setting meant the smoothed one.
_NAME_NO_METHOD = ("method", "strength", "modality")


@dataclass(frozen=True)
class DiffusionSettings(Settings):
    method: str = setting(
        str,
        _("Method"),
        _(
            "The adaptive method measures the grain of the noise and its strength at each place, "
            "and is the default unless a setting of the other two is given. The smoothed method "
            "assumes even, white noise. Gerig's is the 1992 paper's, with its recommended values."
        ),
        choices={
            "adaptive": _("Adaptive"),
            "smoothed": _("Smoothed gradient"),
            "gerig": _("Gerig 1992"),
        },
        basic=True,
    )
    strength: float = strength_setting(
        _(
            "Scales the edge threshold and the number of steps where they are automatic. "
            "Above 1 the image is smoother and faint detail starts to go."
        )
    )
    sigma: float | tuple[float, ...] | None = setting(
        float,
        _("Noise level σ"),
        _("The standard deviation of the noise in tissue: one value, or one for each channel."),
        unit=INTENSITY,
        several=True,
        headline=True,
        sweepable=True,
    )
    kappa: float | None = setting(
        float,
        _("Edge threshold K"),
        _(
            "Differences well above this are kept as edges; those below it are smoothed. "
            "With several channels it applies to the first, and the others follow in "
            "proportion to their noise."
        ),
        unit=INTENSITY,
        positive=True,
        headline=True,
        sweepable=True,
    )
    iterations: int | None = setting(
        int,
        _("Steps"),
        _(
            "More steps remove more noise and more texture. For the biased form this is the "
            "most that it may take."
        ),
        maximum=100_000,
        headline=True,
        sweepable=True,
    )
    step_size: float | None = setting(
        float,
        _("Step size"),
        _("The time step, as a share of the largest that is stable for this spacing."),
        unit=_("of the stable step"),
        positive=True,
        maximum=1,
    )
    neighbors: int | None = setting(
        int,
        _("Neighbours"),
        _(
            "The voxels that each voxel is mixed with. With 4 or 8, a volume is filtered "
            "slice by slice; that is the automatic choice for slices at least three times "
            "as thick as a pixel."
        ),
        choices={
            2: _("2 (a line)"),
            4: _("4 (slice by slice)"),
            8: _("8 (slice by slice)"),
            6: "6 (3D)",
            26: "26 (3D)",
        },
        headline=True,
        variants=_SCALAR_CONDUCTANCE,
    )
    slice_axis: int | None = slice_axis_setting(
        _("The array axis that slice-by-slice filtering does not cross.")
    )
    conductance: str | None = setting(
        str,
        _("Conductance"),
        _(
            "How smoothing dies away at an edge: abruptly, as exp(-(g/K)²), or gently, as "
            "1/(1 + (g/K)^(1+α))."
        ),
        choices={"exponential": _("exponential"), "rational": _("rational")},
        variants=_SCALAR_CONDUCTANCE,
    )
    alpha: float = setting(
        float,
        _("Exponent α"),
        _("The steepness of the rational conductance. Values other than 1 run slower."),
        default=1.0,
        positive=True,
        maximum=10,
        variants=_SCALAR_CONDUCTANCE,
    )
    smoothing: float | None = setting(
        float,
        _("Edge-finding blur"),
        _("The width of the blur on the copy in which edges are found. The result is not blurred."),
        unit=_("voxels"),
        maximum=1,
        sweepable=True,
        variants=_SCALAR_CONDUCTANCE,
    )
    biased: bool = setting(
        bool,
        _("Biased form"),
        _(
            "Keeps pulling the image back towards the input, and stops by itself when it "
            "has settled."
        ),
        default=False,
        variants=_SCALAR_CONDUCTANCE,
    )
    tolerance: float = setting(
        float,
        _("Settling tolerance"),
        _("The biased form stops when a step's RMS change falls below this share of K."),
        default=0.001,
        unit="of K",
        variants=_SCALAR_CONDUCTANCE,
        positive=True,
        maximum=1,
    )
    rician: bool | None = setting(
        bool,
        _("Remove Rician bias"),
        _(
            "Noise brightens the dark parts of a magnitude MR image, and this takes that "
            "out. It is wrong for any other image, so by default it is done only where MR's "
            "noise floor is seen."
        ),
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        changed = {n: v for n, v in self.keywords().items() if v != self.specs()[n].default}
        object.__setattr__(self, "method", _variant_for(changed))

    @classmethod
    def from_keywords(cls, keywords: Mapping[str, Any]) -> Self:
        return super().from_keywords({**keywords, "method": _variant_for(keywords)})

    def channel_sigmas(self, channels: int) -> tuple[float, ...]:
        return self.sigma if isinstance(self.sigma, tuple) else (self.sigma or 0.0,) * channels

    def channel_kappas(self, channels: int) -> tuple[float, ...]:
        """K in each channel's own units."""
        kappa, sigmas = self.kappa or 0.0, self.channel_sigmas(channels)
        return tuple(kappa * (sigma / sigmas[0] if all(sigmas) else 1) for sigma in sigmas)


def _variant_for(keywords: Mapping[str, Any]) -> Any:
    if keywords.get("method") is not None:
        return keywords["method"]
    own = (value is not None for name, value in keywords.items() if name not in _NAME_NO_METHOD)
    return "smoothed" if any(own) else "adaptive"
