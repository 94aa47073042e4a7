"""Runs diffusion with resolved settings."""

from __future__ import annotations

from typing import Any

import numpy as np

from sharpvoxel.compute import threads
from sharpvoxel.compute.progress import Progress
from sharpvoxel.engine.method import Outcome
from sharpvoxel.i18n import tr as _
from sharpvoxel.image import Floats, Image
from sharpvoxel.methods.diffusion.settings import DiffusionSettings
from sharpvoxel.methods.diffusion.stencil import fold, make_stencil


def apply(image: Image, settings: DiffusionSettings, progress: Progress) -> Outcome:
    if settings.method == "adaptive":
        from sharpvoxel.methods.diffusion.adaptive import apply as adaptive

        return adaptive.apply(image, settings, progress)
    channels = threads.float_copy(image)
    facts: dict[str, Any] = {"steps_taken": 0}
    remarks = []
    if settings.iterations:
        facts = _take_steps(channels, image, settings, progress)
    elif settings.kappa is None:
        remarks.append(_("No noise was found, so nothing was smoothed."))
    if facts.get("converged"):
        remarks.append(
            _("Settled after {steps_taken} steps.").format(steps_taken=facts["steps_taken"])
        )
    elif "converged" in facts:
        remarks.append(_("The image had not settled at the last step. Allow more steps."))
    if settings.rician:
        for channel, sigma in zip(channels, settings.channel_sigmas(len(channels)), strict=True):
            _remove_rician_bias(channel.reshape(-1), sigma)
        remarks.append(_("Rician bias was removed."))
    elif image.modality == "MR":
        remarks.append(_("Rician bias was not removed."))
    return Outcome(channels, facts, tuple(remarks))


def _take_steps(
    channels: Floats, image: Image, settings: DiffusionSettings, progress: Progress
) -> dict[str, Any]:
    from sharpvoxel.methods.diffusion.solver import Solver

    stencil = make_stencil(image, settings.neighbors, settings.slice_axis)
    solver = Solver(channels.reshape(-1, *fold(image)), stencil, settings, progress)
    steps, settled, limit = 0, False, settings.iterations or 0
    while steps < limit and not settled:
        settled = solver.step() < settings.tolerance
        steps += 1
        progress.advance(1.0 if settled else steps / limit)
    facts = {"steps_taken": steps, "time_step": solver.time_step}
    return facts | {"converged": settled} if settings.biased else facts


def _remove_rician_bias(values: Floats, sigma: float) -> None:
    from sharpvoxel.methods.diffusion.kernels import remove_rician_bias

    if sigma:
        threads.run_all(
            lambda span: remove_rician_bias(values[slice(*span)], np.float32(sigma)),
            threads.split(values.size, values.size),
        )
