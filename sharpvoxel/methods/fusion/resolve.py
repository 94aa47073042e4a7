"""Turns the automatic settings of fusion into numbers, and aligns the stacks."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from sharpvoxel.compute.progress import Progress
from sharpvoxel.engine.further_inputs import remembered_together
from sharpvoxel.errors import InputError
from sharpvoxel.i18n import tr as _
from sharpvoxel.image import Image, finite_range, usual_range
from sharpvoxel.measure.noise import measure_noise
from sharpvoxel.measure.scan_type import scan_type
from sharpvoxel.methods.fusion import agreement, layout
from sharpvoxel.methods.fusion.settings import FusionSettings

_SAMPLED_PIXELS = 48  # along each side of a slice


def resolve(image: Image, settings: FusionSettings, progress: Progress) -> FusionSettings:
    from sharpvoxel.methods.fusion.alignment import align

    scans = layout.scans_of(image)
    layout.check_overlap(image)
    for scan in scans:
        if not np.ptp(finite_range(scan.channels[0])):
            text = _("“{name}” is blank here. Leave it out, or check how it was exported.")
            raise InputError(text.format(name=scan.name))
    if (settings.reference or 1) > len(scans):
        text = _("There is no stack {number} to be the reference. Choose from 1 to {count}.")
        raise InputError(text.format(number=settings.reference, count=len(scans)))
    reference = settings.reference or _best_reference(scans)
    settings = replace(
        settings,
        reference=reference,
        thickness=layout.thicknesses(image, settings),
        voxel_size=layout.voxel_size(image, settings),
    )
    if settings.match_shading is None:
        settings = replace(settings, match_shading=_holds_magnitudes(image))
    if settings.sigma is None:
        settings = replace(settings, sigma=measure_noise(scans[reference - 1]).sigma)
    # Aligning takes no notice of these, so a preview that changes one need not align again.
    deciding = replace(settings, voxel_size=None, smoothing=1)
    aligned = remembered_together(image, deciding, lambda: align(image, settings, progress))
    agreement.check(aligned.reports)
    return replace(settings, derived=aligned)


def cautions(image: Image, settings: FusionSettings) -> list[str]:
    found = agreement.cautions(settings.derived.reports) if settings.derived else []
    return [*layout.cautions(image), *found]


def _holds_magnitudes(image: Image) -> bool:
    low, high = usual_range(image.channels[0])
    # An inferred PET is more often a dark MR, since PET is not scanned in several planes.
    has_unit = scan_type(image).code == "CT" or image.modality in ("PT", "NM")
    return not has_unit and low > -0.1 * high


def _best_reference(scans: tuple[Image, ...]) -> int:
    """The first of those that overlap most others, passing over any whose slices zigzag."""
    partners = [sum(layout.overlaps(scan, other) for other in scans) for scan in scans]
    hubs = [index for index, count in enumerate(partners) if count == max(partners)]
    return 1 + next((index for index in hubs if not _zigzags(scans[index])), hubs[0])


def _zigzags(scan: Image) -> bool:
    """Whether slices differ more from the next than from the one after, which anatomy does not.

    Odd and even slices are scanned in separate passes, so this is how gross motion shows.
    """
    slices = np.moveaxis(scan.channels[0], layout.slice_axis(scan), 0)
    if len(slices) < 4:
        return False
    rows, columns = (max(1, size // _SAMPLED_PIXELS) for size in slices.shape[1:])
    values = np.nan_to_num(slices[:, ::rows, ::columns].astype(float), posinf=0, neginf=0)
    near, far = (np.square(values[apart:] - values[:-apart]).mean() for apart in (1, 2))
    return bool(near > 1.3 * far)
