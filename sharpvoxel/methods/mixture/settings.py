"""The settings of mixture-site restoration."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

from sharpvoxel.engine.settings import INTENSITY, Settings, setting, strength_setting
from sharpvoxel.i18n import tr as _

MOST_CLASSES = 16
TISSUE_PRESETS = "mri", "ct"
_RECORDED_AT_FIRST = {"preset", "sigma", "gamma", "beta", "sweeps"}  # by release 0.1


@dataclass(frozen=True)
class MixtureSettings(Settings):
    method: str = setting(
        str,
        _("Method"),
        _(
            "Mixture sites removes noise from images of a few even materials, and marks the "
            "voxels that lie on a boundary."
        ),
        default="mixture",
        choices={"mixture": _("Mixture sites, Fessler")},
        basic=True,
    )
    strength: float = strength_setting(
        _(
            "Scales the measured noise level. Above 1 the image is smoother and fewer "
            "boundaries stay."
        )
    )
    preset: str | None = setting(
        str,
        _("Preset"),
        _(
            "Piecewise constant suits attenuation maps and phantoms, and would "
            "posterise real tissue. The paper's ordering gives a thinner boundary map."
        ),
        choices={
            "piecewise": _("piecewise constant"),
            "paper": _("the paper's ordering"),
            "mri": _("real tissue, such as MRI"),
            "ct": _("real tissue in CT"),
        },
        headline=True,
    )
    stage: str = setting(
        str,
        _("Stage to output"),
        _(
            "The nearest class for each voxel, those classes cleaned up by Besag's ICM, or "
            "the final joint estimate. Only the last has a mixture map."
        ),
        default="joint",
        choices={
            "joint": _("joint estimate"),
            "icm": _("Besag's ICM"),
            "ml": _("nearest class (ML)"),
        },
    )
    sigma: float | None = setting(
        float,
        _("Noise level σ"),
        _("The standard deviation of the noise."),
        unit=INTENSITY,
        headline=True,
        sweepable=True,
    )
    classes: int | None = setting(
        int,
        _("Classes"),
        _(
            "How many materials there are, background included. Too few ruin the result; "
            "one too many does little harm. The joint estimate of real tissue uses none."
        ),
        minimum=1,
        maximum=MOST_CLASSES,
        headline=True,
    )
    means: tuple[float, ...] | None = setting(
        float,
        _("Class means"),
        _("The intensity of each material."),
        unit=INTENSITY,
        minimum=-math.inf,
        several=True,
    )
    gamma: tuple[float, ...] | None = setting(
        float,
        _("Smoothness γ"),
        _(
            "How strongly two neighbours are drawn together when none, one or both are "
            "mixture sites."
        ),
        unit="/ σ²",
        several=True,
        count=3,
    )
    beta: tuple[float, ...] | None = setting(
        float,
        _("Clique costs β"),
        _(
            "The cost of a 2 × 2 block with one, two diagonal, two adjacent, three or four "
            "mixture sites."
        ),
        several=True,
        count=5,
    )
    boundary_contrast: float | None = setting(
        float,
        _("Least boundary contrast"),
        _(
            "In real tissue the map marks the steepest voxel across each edge of at least this "
            "contrast. With 0 it shows the model's own sites, which suit even materials."
        ),
        unit=INTENSITY,
    )
    sweeps: int | None = setting(
        int,
        _("Sweeps"),
        _("Passes of the joint estimate. Many more lower the objective but raise the error."),
        maximum=1000,
        sweepable=True,
    )
    psf: float = setting(
        float,
        _("Point-spread σ"),
        _("The standard deviation of the scanner's Gaussian blur, which is then undone."),
        default=0.0,
        unit=_("voxels"),
        maximum=8,
        sweepable=True,
    )
    neighbors: int | None = setting(
        int,
        _("Neighbours"),
        _("Thick slices are restored one by one."),
        choices={8: _("8 (slice by slice)"), 26: "26 (3D)"},
    )

    @property
    def uses_classes(self) -> bool:
        return self.preset not in TISSUE_PRESETS or self.stage != "joint"

    @classmethod
    def from_keywords(cls, keywords: Mapping[str, Any]) -> Self:
        """The settings of a record from release 0.1 give what they gave then."""
        if keywords.keys() >= _RECORDED_AT_FIRST:
            keywords = {"boundary_contrast": 0.0, **keywords}
        return super().from_keywords(keywords)
