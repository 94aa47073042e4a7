"""Checks that give a table of figures."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from sharpvoxel.checks.evidence import Case, Check, Evidence, by_columns
from sharpvoxel.compute.progress import Progress
from sharpvoxel.compute.resampling import resample
from sharpvoxel.errors import InputError
from sharpvoxel.i18n import tr as _
from sharpvoxel.image import Array, finite_range
from sharpvoxel.measure import quality
from sharpvoxel.measure.windows import sample_windows

# Shares of the range. The gaps keep two windows from landing in one tissue.
_BANDS = ((-np.inf, 0.15), (0.3, 0.55), (0.7, np.inf))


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
        _("Filtered"): result.channels[0],
    }
    return Evidence(_("Against the reference"), scores(candidates, case.reference))


def _noise(case: Case, _progress: Progress) -> Evidence:
    result, grid = case.filtered()
    labels = None if case.segments else _even_windows(case)
    names = _("Dark window"), _("Middle window"), _("Bright window")
    regions = case.segments or {
        name: np.asarray(labels == i) for i, name in enumerate(names, start=1)
    }
    rows, previous = [], None
    for name, mask in regions.items():
        pair = case.original.channels[0][mask], result.channels[0][mask[grid.nearest(mask.shape)]]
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
            figures = np.concatenate([means, noise, means / noise, contrast])
        rows.append(
            (name, *(float(f"{value:.4g}") if np.isfinite(value) else "" for value in figures))
        )
        previous = means, noise
    if not rows:
        raise InputError(_("There is nothing to measure: no region lies within the result."))
    titles = _("Mean"), _("Noise"), _("SNR"), _("CNR")
    header = [
        _("Region"),
        *(f"{title} {when}" for title in titles for when in (_("before"), _("after"))),
    ]
    note = _("Noise is the standard deviation in a region. CNR is against the row above.")
    return Evidence(_("Noise, SNR and CNR"), by_columns(header, rows), note, windows=labels)


def _even_windows(case: Case) -> Array:
    """Labels 1 to 3: the most even window in each of three intensity bands, on the middle slice."""
    image, (_result, grid) = case.original, case.filtered()
    box = list(grid.input_box())
    across = image.stack_axis
    middle = (box[across].start + box[across].stop) // 2
    box[across] = slice(middle, middle + 1)
    windows = sample_windows(image.cropped(tuple(box)), 0)
    if windows is None or not len(windows.values):
        raise InputError(
            _("No noisy window was found in the middle slice. Choose segments instead.")
        )
    labels = np.zeros(image.shape, np.uint8)
    means, spread = windows.means, windows.values.std(axis=(1, 2))
    low, high = np.percentile(means, [1, 99])
    shares = (means - low) / ((high - low) or 1)
    for band, (least, most) in enumerate(_BANDS):
        if not (members := np.flatnonzero((shares >= least) & (shares < most))).size:
            continue
        chosen = members[spread[members].argmin()]
        corner = windows.corners[chosen] + [part.start for part in box]
        labels[tuple(map(slice, corner, corner + windows.size))] = band + 1
    return labels


NOISE = Check(_("Noise, SNR and CNR"), _noise, ("result", "segments"))
REFERENCE = Check(_("Against a reference volume"), _against_reference, ("result", "reference"))
