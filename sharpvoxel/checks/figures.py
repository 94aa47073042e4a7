"""Checks that give a table of figures."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from sharpvoxel.checks.even_tissue import even_windows
from sharpvoxel.checks.evidence import WINDOW_COLORS, Case, Check, Evidence, by_columns, rounded
from sharpvoxel.compute.progress import Progress
from sharpvoxel.compute.resampling import resample
from sharpvoxel.errors import InputError
from sharpvoxel.i18n import tr as _
from sharpvoxel.image import Array, finite_range
from sharpvoxel.measure import quality
from sharpvoxel.measure.scan_type import scan_type


def scores(candidates: Mapping[str, Array], truth: Array) -> dict[str, list[object]]:
    """A table of each candidate against the truth, best first."""
    span = float(np.ptp(finite_range(truth))) or 1.0
    rows = []
    for name, image in candidates.items():
        usable = np.isfinite(truth) & np.isfinite(image)
        known, found = np.where(usable, truth, 0), np.where(usable, image, 0)
        rows.append(
            (
                name,
                round(quality.psnr(found, known, span), 2),
                round(quality.ssim(found, known, span), 4),
                round(100 * quality.rms_error(found, known) / span, 2),
                round(100 * quality.site_disagreements(found, known, span), 2),
            )
        )
    header = _("Image"), _("PSNR (dB)"), _("SSIM"), _("Relative error (%)"), _("Disagreements (%)")
    return by_columns(header, sorted(rows, key=lambda row: -row[1]))


def _against_reference(case: Case, _progress: Progress) -> Evidence:
    result, grid = case.filtered()
    assert case.reference is not None
    before = _("Original") if set(grid.step) == {1} else _("Original, bicubic")
    candidates = {
        before: resample(case.original.channels[0], grid),
        case.role: result.channels[0],
    }
    return Evidence(_("Against the reference"), scores(candidates, case.reference))


def _noise(case: Case, _progress: Progress) -> Evidence:
    result, grid = case.filtered()
    regions, labels = (case.segments, None) if case.segments else _even_regions(case)
    # Zero is water on the Hounsfield scale, so a mean over the noise says nothing there.
    has_snr = scan_type(case.original).code != "CT"
    nearest, rows, previous = grid.nearest(case.original.shape), [], None
    for name, mask in regions.items():
        pair = case.original.channels[0][mask], result.channels[0][mask[nearest]]
        values = [v[np.isfinite(v)].astype(float) for v in pair]
        if min(map(len, values)) < 2:
            continue
        means, noise = (np.array([f(v) for v in values]) for f in (np.mean, np.std))
        with np.errstate(divide="ignore", invalid="ignore"):
            contrast = (
                np.full(2, np.nan)
                if previous is None
                else np.abs(means - previous[0]) / np.hypot(noise, previous[1]) * np.sqrt(2)
            )
            snr = np.where(means > 0, means / noise, np.nan) if has_snr else np.empty(0)
        rows.append((name, *map(rounded, np.concatenate([means, noise, snr, contrast]))))
        previous = means, noise
    if not rows:
        raise InputError(_("There is nothing to measure: no region lies within the result."))
    intensities = _("Mean before"), _("Mean after"), _("Noise before"), _("Noise after")
    ratios = *(_("SNR before"), _("SNR after")) * has_snr, _("CNR before"), _("CNR after")
    header = _("Region"), *map(case.with_unit, intensities), *ratios
    note = _("Noise is the standard deviation in a region. CNR is against the row above.")
    title = _("Noise, SNR and CNR") if has_snr else _("Noise and CNR")
    return Evidence(title, by_columns(header, rows), note, windows=labels)


def _even_regions(case: Case) -> tuple[Mapping[str, Array], Array]:
    """Masks by name, and their labels: on the user's slice, if that has even tissue."""
    image, box = case.original, case.filtered()[1].input_box()
    across = image.stack_axis
    near = None if case.focus is None else round(case.focus[across]) - box[across].start
    part, after = image.cropped(box), case.filtered()[0].channels[0]
    # A run that was limited to a segment is measured inside that, if there is room.
    changed = after != part.channels[0] if after.shape == part.shape else None
    limited = changed is not None and 0 < np.count_nonzero(changed) < changed.size / 2
    windows = (even_windows(part, near, changed) if limited else []) or even_windows(part, near)
    if not windows:
        raise InputError(_("No even tissue with noise was found. Measure in segments instead."))
    labels = np.zeros(image.shape, np.uint8)
    for label, window in enumerate(windows, start=1):
        labels[box][window.box] = label
    names = (f"{w.name} ({color})" for w, color in zip(windows, WINDOW_COLORS, strict=False))
    return {name: labels == label for label, name in enumerate(names, start=1)}, labels


NOISE = Check(_("Noise, SNR and CNR"), _noise, ("result", "segments"))
REFERENCE = Check(_("Against a reference volume"), _against_reference, ("result", "reference"))
