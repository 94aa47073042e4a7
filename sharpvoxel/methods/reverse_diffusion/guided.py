"""Lets a sharper scan of another contrast steer the splitting of a thick one."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from sharpvoxel.compute.progress import Progress
from sharpvoxel.engine.further_inputs import FurtherInputs, affine_of, remembered_together
from sharpvoxel.engine.method import Method, Outcome, Reach
from sharpvoxel.errors import InputError
from sharpvoxel.i18n import tr as _
from sharpvoxel.image import Grid, Image, finite_range
from sharpvoxel.methods.reverse_diffusion.settings import ReverseDiffusionSettings

if TYPE_CHECKING:
    from sharpvoxel.methods.reverse_diffusion.guide_splitting import Guide

_LEAST_COVER, _MOST_COVER = 0.05, 0.75
_LEAST_EXPLAINED = 0.1
_REACH, _PREVIEW_SIDE = 12, 256  # voxels of the result


def with_guide(plain: Method[ReverseDiffusionSettings]) -> Method[ReverseDiffusionSettings]:
    """`plain`, which runs as it is unless the image has a guide."""
    steps = _Steps(plain)
    further = FurtherInputs(
        name="guide",
        label=_("Guide"),
        help=_(
            "A sharper scan of the same person in another contrast, such as a 3D T1. It is "
            "registered for you, and shows where within each voxel the boundaries lie."
        ),
        variants=("refined",),
        result_copies=2,
        own_copies=3,
    )
    return replace(
        plain,
        resolve=steps.resolve,
        apply=steps.apply,
        reach=steps.reach,
        cautions=steps.cautions,
        further=further,
    )


@dataclass(frozen=True)
class _Steps:
    plain: Method[ReverseDiffusionSettings]

    def resolve(
        self, image: Image, settings: ReverseDiffusionSettings, progress: Progress
    ) -> ReverseDiffusionSettings:
        if not image.further and settings.guide_alignment:
            raise InputError(
                _("These settings are for a guide. Choose the guide, or clear guide_alignment.")
            )
        settings = self.plain.resolve(image, settings, progress)
        if not image.further:
            return settings
        settings = settings.with_defaults(guide_alignment="rigid")
        guide = remembered_together(
            image, settings.guide_alignment, lambda: _placed(image, settings, progress)
        )
        return replace(settings, derived=guide)

    def apply(
        self, image: Image, settings: ReverseDiffusionSettings, progress: Progress
    ) -> Outcome:
        if not image.further:
            return self.plain.apply(image, settings, progress)
        from sharpvoxel.methods.reverse_diffusion.guide_splitting import split

        guide, grid = settings.derived, self.plain.grid(image, settings)
        unguided = replace(image, further=()), replace(settings, derived=None), progress
        fine = split(image, grid, settings, lambda: self.plain.apply(*unguided), progress)
        facts: dict[str, Any] = {"guide": guide.facts()}
        remarks = [
            _("“{name}” was moved by {shift:.1f} mm and {degrees:.1f}° to be the guide.").format(
                **facts["guide"]
            )
        ]
        return Outcome(fine[np.newaxis], facts, tuple(remarks))

    def reach(self, settings: ReverseDiffusionSettings, grid: Grid, axis: int) -> Reach:
        if settings.guide_alignment is None:
            return self.plain.reach(settings, grid, axis)
        step = grid.step[axis]
        return Reach(max(3, round(_REACH * step)), False, most_shown=round(_PREVIEW_SIDE * step))

    def cautions(self, image: Image, settings: ReverseDiffusionSettings) -> list[str]:
        found = self.plain.cautions(image, settings)
        if not image.further:
            return found
        other, guide = image.further[0], settings.derived
        # How far one goes across the scan's slices from each of the guide's voxels to the next.
        crossed = np.linalg.solve(affine_of(other), affine_of(image))[:3, image.stack_axis]
        texts = []
        if np.linalg.norm(crossed) < 1.3:
            texts.append(
                _(
                    "“{name}” is no sharper across the slices than the scan, so it can add little. "
                    "Choose a guide with thin slices, or one in another plane."
                )
            )
        if guide and guide.explained < _LEAST_EXPLAINED:
            texts.append(
                _(
                    "“{name}” explains little of the scan's detail, so the result may be worse "
                    "than with no guide. Check that it shows the same person, or move it roughly "
                    "into place with a transform."
                )
            )
        if guide and guide.cover < _MOST_COVER:
            texts.append(_("“{name}” covers {cover:.0%} of the scan. The rest is split unguided."))
        return found + [text.format(name=other.name, cover=guide and guide.cover) for text in texts]


def _placed(image: Image, settings: ReverseDiffusionSettings, progress: Progress) -> Guide:
    from sharpvoxel.methods.reverse_diffusion import guide_alignment
    from sharpvoxel.methods.reverse_diffusion.guide_splitting import Guide

    other = image.further[0]
    for scan in (image, other):
        if not np.ptp(finite_range(scan.channels[0])):
            text = _("“{name}” is blank here, so nothing can be guided. Leave the guide out.")
            raise InputError(text.format(name=scan.name))
    progress.begin(_("Aligning the guide"))
    aligning = settings.guide_alignment == "rigid"
    pose = guide_alignment.register(image, other, progress) if aligning else np.eye(4)
    if pose is None or (guide := Guide.of(image, pose, progress)).cover < _LEAST_COVER:
        text = _(
            "“{name}” barely overlaps “{scan}”, or could not be aligned with it. Move it roughly "
            "into place with a transform, or leave the guide out."
        )
        raise InputError(text.format(name=other.name, scan=image.name))
    return guide
