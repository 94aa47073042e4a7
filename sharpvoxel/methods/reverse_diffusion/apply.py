"""Runs reverse diffusion with resolved settings."""

from __future__ import annotations

from typing import Any

import numpy as np

from sharpvoxel.compute.non_finite import restore_holes, without_holes
from sharpvoxel.compute.progress import Progress
from sharpvoxel.compute.tiles import as_volume, padded
from sharpvoxel.engine.method import Outcome
from sharpvoxel.i18n import tr as _
from sharpvoxel.image import Array, Floats, Image
from sharpvoxel.methods.reverse_diffusion import thickness
from sharpvoxel.methods.reverse_diffusion.resolve import factors, grid
from sharpvoxel.methods.reverse_diffusion.settings import ReverseDiffusionSettings
from sharpvoxel.methods.reverse_diffusion.subvoxels import repeated

_KEPT = 1e-4  # of the range; less is rounding
_ENTROPY_SAMPLES = 30_000


def apply(image: Image, settings: ReverseDiffusionSettings, progress: Progress) -> Outcome:
    from sharpvoxel.methods.reverse_diffusion import refined, salvado
    from sharpvoxel.methods.reverse_diffusion.solver import Solver

    filled, holes = without_holes(image.channels[0])
    means = as_volume(filled)
    z, y, x = padded(factors(image, settings), 1)
    parts = z, y, x
    lowest, span = float(means.min()), float(means.max()) - float(means.min())
    facts: dict[str, Any] = {"total_flow": [], "entropy_bits": []}

    def record(fine: Floats, flow: float) -> None:
        facts["total_flow"].append(flow)
        facts["entropy_bits"].append(_entropy(fine, lowest, span))

    profile = thickness.profile(image, settings, factors(image, settings)) if span else None
    if parts == (1, 1, 1) or not span:
        fine = repeated(means, parts)
    elif profile:
        fine = refined.split(profile.contiguous(means), parts, settings, record, progress)
        profile.explain(fine, means)
    else:
        split = refined.split if settings.method == "refined" else salvado.split
        fine = split(means, parts, settings, record, progress)

    largest, total = Solver(fine, means, parts, progress).mean_errors()
    facts["largest_mean_error"] = largest / (span or 1)
    facts["signal_kept"] = 1 + total / (float(np.abs(means).sum(dtype=float)) or 1)
    remark = profile.report(facts["signal_kept"]) if profile else _report(facts)
    result_grid = grid(image, settings)
    result = fine.reshape(result_grid.shape)
    restore_holes(result, image.channels[0], holes, result_grid)
    return Outcome(result[np.newaxis], facts, (remark,))


def _report(facts: dict[str, Any]) -> str:
    if facts["largest_mean_error"] < _KEPT:
        return _("Signal kept: {share:.1%}. Each voxel's mean was kept.").format(
            share=facts["signal_kept"]
        )
    return _("Signal kept: {share:.1%}. A voxel's mean moved by {error:.2%} of the range.").format(
        share=facts["signal_kept"], error=facts["largest_mean_error"]
    )


def _entropy(fine: Array, lowest: float, span: float) -> float:
    sample = fine.ravel()[:: fine.size // _ENTROPY_SAMPLES | 1]
    counts = np.bincount(np.clip((sample - lowest) * (256 / span), 0, 255).astype(np.intp))
    shares = counts[counts > 0] / len(sample)
    return float(-np.sum(shares * np.log2(shares)))
