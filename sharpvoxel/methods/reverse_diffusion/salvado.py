"""Reverse diffusion as Salvado, Hillenbrand and Wilson describe it."""

from __future__ import annotations

import math

import numpy as np

from sharpvoxel.compute import resampling
from sharpvoxel.compute.progress import Progress
from sharpvoxel.image import Floats
from sharpvoxel.methods.reverse_diffusion.settings import (
    Parts,
    ReverseDiffusionSettings,
)
from sharpvoxel.methods.reverse_diffusion.solver import Record, Solver
from sharpvoxel.methods.reverse_diffusion.subvoxels import repeated, upsampled


def split(
    means: Floats,
    parts: Parts,
    settings: ReverseDiffusionSettings,
    record: Record,
    progress: Progress,
) -> Floats:
    for stage in progress.over(_doublings(parts)):
        means = _split_once(means, stage, settings, record, progress)
    return means


def _split_once(
    means: Floats,
    parts: Parts,
    settings: ReverseDiffusionSettings,
    record: Record,
    progress: Progress,
) -> Floats:
    guide = upsampled(means, parts, _blurred_blocks)
    fine = repeated(means, parts)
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


def _blurred_blocks(subvoxels: int) -> resampling.Kernel:
    """Repeating each voxel, then a Gaussian of half a voxel."""
    centres = (np.arange(subvoxels) + 0.5) / subvoxels - 0.5
    return resampling.Kernel(3, lambda d: np.exp(-2 * (d[..., None] - centres) ** 2).sum(axis=-1))
