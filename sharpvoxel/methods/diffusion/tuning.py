"""Chooses K and the step count that make the least error, without knowing the truth.

Stein's unbiased risk estimate (SURE) needs only σ and how strongly the result follows the input.
That is measured by filtering a second, slightly perturbed copy (Ramani, Blu and Unser 2008).
"""

from __future__ import annotations

import functools
import math
from dataclasses import replace

import numpy as np

from sharpvoxel.compute.progress import Progress
from sharpvoxel.image import Image
from sharpvoxel.measure.blocks import tissue_mosaic
from sharpvoxel.methods.diffusion.settings import DiffusionSettings
from sharpvoxel.methods.diffusion.solver import Solver
from sharpvoxel.methods.diffusion.stencil import fold, make_stencil

_SAMPLE_VALUES = 250_000
_PERTURBATION = 0.05  # in σ
_KAPPA_RUNGS = range(-5, 4)  # K = σ √2 ** rung
_MOST_TIME = 16  # in full steps
_FINE_STEP = 0.5
_MOST_FINE_STEPS = 6  # longer runs gain nothing from half steps
_BIASED_TRIAL_STEPS = 16


def tune(
    image: Image, settings: DiffusionSettings, tissue_level: float, progress: Progress
) -> tuple[float, int, float]:
    """K, the number of steps and the step size. Those that `settings` fixes are kept."""
    sigma = settings.channel_sigmas(len(image.channels))[0]
    step_size = settings.step_size or _FINE_STEP
    trials = _Trials(image, replace(settings, step_size=step_size), tissue_level, progress)
    best_run = functools.cache(trials.best_run)

    if settings.kappa is None:
        rung = 0
        for direction in (-1, 1):
            while rung + direction in _KAPPA_RUNGS and (
                best_run(2 ** ((rung + direction) / 2)) < best_run(2 ** (rung / 2))
            ):
                rung += direction
        kappa = 2 ** (rung / 2)
    else:
        kappa = settings.kappa / sigma
    _, steps = best_run(kappa)
    if settings.step_size is None and steps > _MOST_FINE_STEPS:
        return kappa * sigma, math.ceil(steps * _FINE_STEP), 1.0
    return kappa * sigma, steps, step_size


class _Trials:
    """Trial runs on a sample of the image, in units of σ."""

    def __init__(
        self, image: Image, settings: DiffusionSettings, tissue_level: float, progress: Progress
    ) -> None:
        count = len(image.channels)
        mosaic, scored = tissue_mosaic(image, tissue_level, _SAMPLE_VALUES // count)
        sample = Image(tuple(mosaic), image.spacing)
        sigmas = np.array(settings.channel_sigmas(count), np.float32).reshape(-1, 1, 1, 1)
        self._noisy = mosaic.reshape(count, *fold(sample)) / sigmas
        signs = np.random.default_rng(1).integers(2, size=self._noisy.shape, dtype=np.int8)
        self._probe = (2 * signs - 1).astype(np.float32)
        self._scored = np.flatnonzero(scored)
        self._stencil = make_stencil(sample, settings.neighbors, settings.slice_axis)
        self._settings = replace(settings, sigma=1.0)
        self._progress = progress

    def best_run(self, kappa: float) -> tuple[float, int]:
        """The least estimated error that this K reaches, and the steps that it takes."""
        settings = replace(self._settings, kappa=kappa)
        plain, perturbed = self._noisy.copy(), self._noisy + _PERTURBATION * self._probe
        solvers = [Solver(v, self._stencil, settings, self._progress) for v in (plain, perturbed)]
        noisy, probe = self._noisy.take(self._scored), self._probe.take(self._scored)

        def risk_after(steps: int) -> float:
            for solver in solvers * steps:
                solver.step()
            result = plain.take(self._scored)
            response = (perturbed.take(self._scored) - result) * probe / _PERTURBATION
            return float(np.sum((result - noisy) ** 2 + 2 * response, dtype=np.float64))

        if settings.iterations is not None:
            steps = settings.iterations
            return risk_after(min(steps, _BIASED_TRIAL_STEPS) if settings.biased else steps), steps
        best = risk_after(1), 1
        for steps in range(2, min(200, round(_MOST_TIME / (settings.step_size or 1))) + 1):
            risk = risk_after(1)
            if risk >= best[0]:
                break
            best = risk, steps
        return best
