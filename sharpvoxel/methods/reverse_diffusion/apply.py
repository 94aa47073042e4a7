"""Runs reverse diffusion with resolved settings."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from sharpvoxel.compute import resampling
from sharpvoxel.compute.non_finite import restore_holes, without_holes
from sharpvoxel.compute.progress import Progress
from sharpvoxel.compute.tiles import as_volume, padded
from sharpvoxel.engine.method import Outcome
from sharpvoxel.i18n import tr as _
from sharpvoxel.image import Array, Floats, Image, spread
from sharpvoxel.methods.reverse_diffusion.resolve import factors, grid
from sharpvoxel.methods.reverse_diffusion.settings import Parts, ReverseDiffusionSettings

Record = Callable[[Floats, float], None]

_ENTROPY_SAMPLES = 30_000


def apply(image: Image, settings: ReverseDiffusionSettings, progress: Progress) -> Outcome:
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

    if parts == (1, 1, 1) or not span:
        fine = _repeated(means, parts)
    elif settings.method == "refined":
        fine = _refined(means, parts, settings, record, progress)
    else:
        fine = means
        for stage in progress.over(_doublings(parts)):
            fine = _salvado(fine, stage, settings, record, progress)

    largest, total = Solver(fine, means, parts, progress).mean_errors()
    facts["largest_mean_error"] = largest / (span or 1)
    facts["signal_kept"] = 1 + total / (float(np.abs(means).sum(dtype=float)) or 1)
    remark = _(
        "Signal kept: {signal_kept:.3%}. No voxel's mean moved by more than "
        "{largest_mean_error:.0e} of the range."
    ).format(signal_kept=facts["signal_kept"], largest_mean_error=facts["largest_mean_error"])
    result_grid = grid(image, settings)
    result = fine.reshape(result_grid.shape)
    restore_holes(result, image.channels[0], holes, result_grid)
    return Outcome(result[np.newaxis], facts, (remark,))


def _refined(
    means: Floats,
    parts: Parts,
    settings: ReverseDiffusionSettings,
    record: Record,
    progress: Progress,
) -> Floats:
    from sharpvoxel.methods.reverse_diffusion.solver import Solver, neighborhood_axes

    fine = _upsampled(means, parts, resampling.spline)
    least, greatest = settings.limits or (0, 0)
    axes = neighborhood_axes(means.shape, parts)
    low, high = spread(means, axes, np.minimum), spread(means, axes, np.maximum)
    slack = np.minimum(
        np.float32(settings.overshoot) * (high - low), np.float32(settings.most_overshoot)
    )
    # Limits narrower than the data give way, or a voxel's mean could not be kept.
    np.minimum(np.maximum(low - slack, np.float32(least)), means, out=low)
    np.maximum(np.minimum(high + slack, np.float32(greatest)), means, out=high)
    del slack

    solver = Solver(fine, means, parts, progress)
    solver.keep_means(low, high)
    for _step in progress.over(range(settings.iterations or 0)):
        flow = solver.flow()
        progress.advance(0.3)
        solver.average_like_patches(abs(greatest - least) or 1)
        solver.keep_means(low, high)
        record(fine, flow)
    return fine


def _salvado(
    means: Floats,
    parts: Parts,
    settings: ReverseDiffusionSettings,
    record: Record,
    progress: Progress,
) -> Floats:
    from sharpvoxel.methods.reverse_diffusion.solver import Solver

    guide = _upsampled(means, parts, _blurred_blocks)
    fine = _repeated(means, parts)
    solver, peak = Solver(fine, means, parts, progress), 0.0
    for _step in range(settings.iterations or 0):
        flow = solver.flow(guide)
        record(fine, flow)
        peak = max(peak, flow)
        if flow <= settings.tolerance * peak:
            break
        if 0 < settings.tolerance < 1:
            progress.advance(math.log(flow / peak) / math.log(settings.tolerance))
    return fine


def _doublings(parts: Parts) -> list[Parts]:
    """A factor of 4 is two of 2, as in the paper; that also converges much sooner."""
    if not any(part % 2 == 0 and part > 2 for part in parts):
        return [parts]
    z, y, x = (2 - part % 2 for part in parts)
    return [(z, y, x), *_doublings((parts[0] // z, parts[1] // y, parts[2] // x))]


def _repeated(means: Floats, parts: Parts) -> Floats:
    fine = np.empty(np.multiply(means.shape, parts), np.float32)
    for z, y, x in np.ndindex(parts):
        fine[z :: parts[0], y :: parts[1], x :: parts[2]] = means
    return fine


def _upsampled(means: Floats, parts: Parts, kernel: Callable[[int], resampling.Kernel]) -> Floats:
    for axis in (2, 1, 0):
        positions = (np.arange(means.shape[axis] * parts[axis]) + 0.5) / parts[axis] - 0.5
        means = resampling.resample_axis(means, axis, positions, kernel(parts[axis]))
    return means


def _blurred_blocks(subvoxels: int) -> resampling.Kernel:
    """Repeating each voxel, then a Gaussian of half a voxel."""
    centres = (np.arange(subvoxels) + 0.5) / subvoxels - 0.5
    return resampling.Kernel(3, lambda d: np.exp(-2 * (d[..., None] - centres) ** 2).sum(axis=-1))


def _entropy(fine: Array, lowest: float, span: float) -> float:
    sample = fine.ravel()[:: fine.size // _ENTROPY_SAMPLES | 1]
    counts = np.bincount(np.clip((sample - lowest) * (256 / span), 0, 255).astype(np.intp))
    shares = counts[counts > 0] / len(sample)
    return float(-np.sum(shares * np.log2(shares)))
