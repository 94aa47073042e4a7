"""What a result does to the figures that are reported for a segment."""

from __future__ import annotations

import numpy as np

from sharpvoxel.checks.evidence import Case, Check, Evidence, by_columns, rounded
from sharpvoxel.compute.progress import Progress
from sharpvoxel.errors import InputError
from sharpvoxel.i18n import tr as _
from sharpvoxel.image import Array, Image
from sharpvoxel.measure.scan_type import scan_type

_PEAK_RADIUS = (3000 / (4 * np.pi)) ** (1 / 3)  # mm, of a sphere of 1 ml
_SHARE_OF_MAXIMUM = 0.4
_FINEST_SAMPLE = 0.5  # mm


def peak(image: Image, mask: Array) -> float:
    """The greatest mean over a sphere of 1 ml that is centred in the mask."""
    from scipy.signal import fftconvolve

    sphere = _sphere(image.spacing)
    held = (np.flatnonzero(mask.any(axis=others)) for others in ((1, 2), (0, 2), (0, 1)))
    box = tuple(
        slice(max(0, at[0] - size // 2), at[-1] + size // 2 + 1)
        for at, size in zip(held, sphere.shape, strict=True)
    )
    values = image.channels[0][box].astype(np.float32)
    known = np.isfinite(values)
    sums, weights = (
        fftconvolve(part, sphere, "same")[mask[box] & known]
        for part in (np.where(known, values, 0), known.astype(np.float32))
    )
    return float((sums / weights).max())


def _sphere(spacing: tuple[float, ...]) -> Array:
    """Each voxel's share in the sphere, which matters where voxels are as large as PET's."""
    reaches = np.ceil(_PEAK_RADIUS / np.array(spacing) - 0.5).astype(int)
    parts = np.ceil(np.array(spacing) / _FINEST_SAMPLE).astype(int)
    z, y, x = (
        side * (np.arange(-reach, reach + 1)[:, None] + (np.arange(n) + 0.5) / n - 0.5).ravel()
        for side, reach, n in zip(spacing, reaches, parts, strict=True)
    )
    inside = z[:, None, None] ** 2 + y[:, None] ** 2 + x**2 <= _PEAK_RADIUS**2
    blocks = inside.reshape(np.stack([2 * reaches + 1, parts], axis=1).ravel())
    return np.asarray(blocks.mean(axis=(1, 3, 5)), np.float32)


def _statistics(case: Case, progress: Progress) -> Evidence:
    if not case.segments:
        raise InputError(_("Choose a segmentation under “Measure in”, or draw one first."))
    images, rows = (case.original, case.filtered()[0]), []
    by_maximum = case.threshold is None and scan_type(case.original).code == "PT"
    for name in progress.over(list(case.segments)):
        masks = case.segments[name], case.result_segments[name]
        pair = [image.channels[0][mask] for image, mask in zip(images, masks, strict=True)]
        pair = [values[np.isfinite(values)].astype(float) for values in pair]
        if not all(map(len, pair)):
            continue
        halfway = np.percentile(pair[0], [1, 99]).mean()
        shared = halfway if case.threshold is None else case.threshold
        for role, image, mask, values in zip(
            (_("Original"), case.role), images, masks, pair, strict=True
        ):
            threshold = _SHARE_OF_MAXIMUM * values.max() if by_maximum else shared
            counts = np.array([np.count_nonzero(values >= threshold), len(values)])
            figures = values.mean(), values.std(), values.max(), peak(image, mask), threshold
            millilitres = counts * np.prod(image.spacing) / 1000
            rows.append((name, role, *map(rounded, (*figures, *millilitres))))
    if not rows:
        raise InputError(_("There is nothing to measure: no segment lies within the result."))
    intensities = _("Mean"), _("SD"), _("Maximum"), _("1 ml peak"), _("Threshold")
    sizes = _("Above it (ml)"), _("Segment (ml)")
    header = _("Segment"), _("Image"), *map(case.with_unit, intensities), *sizes
    note = _("The peak is the greatest mean over a sphere of 1 ml centred in the segment.")
    if case.threshold is None:
        rule = (
            _("The threshold is 40 % of each image's own maximum.")
            if by_maximum
            else _("The threshold lies halfway through the original's values in the segment.")
        )
        note = f"{note} {rule}"
    return Evidence(_("Segment statistics"), by_columns(header, rows), note)


STATISTICS = Check(_("Segment statistics"), _statistics, ("result", "segments", "threshold"))
