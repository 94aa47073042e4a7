"""Evidence that rests on the noise model: its map, and more noise of the scan's own kind."""

from __future__ import annotations

import numpy as np

from sharpvoxel.checks.evidence import Case, Check, Evidence, by_columns, rounded
from sharpvoxel.compute.progress import Progress
from sharpvoxel.i18n import tr as _
from sharpvoxel.image import Floats, Image, usual_range
from sharpvoxel.measure.noise import measure_noise
from sharpvoxel.measure.scan_noise import noise_model, scan_noise

# The scan's own noise counts as truth in a trial, so the added noise must outweigh it.
_ADDED_NOISE = 2.5
_WHITE_SHARE = 0.08


def _noise_map(case: Case, progress: Progress) -> Evidence:
    image = case.original
    noise = scan_noise(image, check=progress.check)
    model, sigmas = noise.models[0], noise.map(image, 0)
    tissue = image.channels[0] >= measure_noise(image).tissue_level
    low, high = np.percentile(sigmas[tissue][::7] if tissue.any() else sigmas, [5, 95])
    rows = [
        (_("In tissue"), rounded(model.sigma)),
        (_("In its quietest twentieth"), rounded(low)),
        (_("In its noisiest twentieth"), rounded(high)),
    ]
    note = _("The map gives the noise's standard deviation at each voxel. It can be saved.")
    if model.trend:
        note += " " + _("This noise grows with the signal, so the map shows the anatomy.")
    table = by_columns((_("Where"), case.with_unit(_("Noise σ"))), rows)
    return Evidence(_("Noise map"), table, note, volumes={_("Noise map"): sigmas})


def with_more_noise(whole: Image, block: Image) -> tuple[Floats, str]:
    """The first channel of a `block` cropped from `whole`, made noisier, and what was done."""
    truth, model = block.channels[0].astype(np.float32), noise_model(whole)
    if model.sigma:
        text = _(
            "Noise like the scan's own, but {times:g} times as strong, was added to its middle."
        )
        return truth + np.float32(_ADDED_NOISE) * model.draw(block), text.format(times=_ADDED_NOISE)
    white = np.random.default_rng(0).normal(
        0, _WHITE_SHARE * np.ptp(usual_range(truth)), truth.shape
    )
    text = _("White noise of 8 % of the range was added to the middle of the scan.")
    return truth + white.astype(np.float32), text


NOISE_MAP = Check(_("Noise map"), _noise_map, needs=())
