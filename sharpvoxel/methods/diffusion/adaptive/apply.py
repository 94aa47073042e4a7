"""Runs the adaptive method with resolved settings."""

from __future__ import annotations

import math

import numpy as np

from sharpvoxel.compute import threads
from sharpvoxel.compute.non_finite import without_holes
from sharpvoxel.compute.progress import Progress
from sharpvoxel.engine.method import Outcome
from sharpvoxel.i18n import tr as _
from sharpvoxel.image import Array, Floats, Image
from sharpvoxel.measure.stacking import Stacking
from sharpvoxel.methods.diffusion.adaptive import plane_kernels, shrinking, steering
from sharpvoxel.methods.diffusion.adaptive.resolve import Plan
from sharpvoxel.methods.diffusion.settings import DiffusionSettings

_PLANES_AT_ONCE = 32


def apply(image: Image, settings: DiffusionSettings, progress: Progress) -> Outcome:
    plan: Plan = settings.derived
    sigmas = settings.channel_sigmas(len(image.channels))
    stacking = plan.noise.models[0].stacking
    if not any(sigmas):
        remark = _("No noise was found, so nothing was smoothed.")
        return Outcome(threads.float_copy(image), {"steps_taken": 0}, (remark,))
    if plan.noise.components:
        result = _filter_series(image, settings, progress)
    else:
        volumes = [
            _filter_one(image, c, settings, progress) for c in progress.over(range(len(sigmas)))
        ]
        result = volumes[0][np.newaxis] if len(volumes) == 1 else np.array(volumes)
    result = result.transpose(0, *np.argsort(stacking.order) + 1).reshape(-1, *image.shape)
    facts = {"steps_taken": settings.iterations, "filtered_as_series": bool(plan.noise.components)}
    remarks = [plan.kind.assumption()] * bool(plan.kind.reason)
    remarks += [_("A series is filtered as a whole, with no steps.")] * bool(plan.noise.components)
    remarks += [_("Rician bias was removed.")] * bool(settings.rician)
    return Outcome(np.ascontiguousarray(result), facts, tuple(remarks))


def _filter_one(
    image: Image, channel: int, settings: DiffusionSettings, progress: Progress
) -> Floats:
    plan: Plan = settings.derived
    model, sigmas = plan.noise.models[channel], settings.channel_sigmas(len(image.channels))
    original = model.stacking.volume(image.channels[channel])
    if not sigmas[channel]:
        return np.array(original, np.float32)
    order = _streaming_order(original.shape, model.spectrum.shape)
    wanted = _shown_planes(image, model.stacking, order[0])
    gains = np.ascontiguousarray(model.gain_map(original, image.corner).transpose(order))
    values = without_holes(original.transpose(order))[0]
    kappa = (settings.kappa or 1) * sigmas[channel] / next(filter(None, sigmas))
    time_step = (settings.step_size or 1) * plan.full_step
    rates = tuple(plan.rates[axis] for axis in order)
    flow = steering.Flow(rates, kappa, settings.iterations or 0, time_step)
    # The two filters err in different places, so their mean is better than either.
    stages = [lambda: steering.diffuse(values, gains, flow, progress, wanted)]
    if plan.recipe.shrinks and model.has_blocks:
        sigma = sigmas[channel] * plan.trust * settings.strength**0.5
        noise = shrinking.Limits(sigma, model.spectrum.transpose(order), 2.7)
        stages.append(lambda: shrinking.shrink(values, gains, noise, progress, wanted))
    results = [stage() for stage in progress.over(stages)]
    _finish(results, values, gains, _rules(channel, settings))
    result = results[0].transpose(np.argsort(order))
    _restore_blanks(result, original, model.padding)
    return result


def _shown_planes(image: Image, stacking: Stacking, axis: int) -> slice:
    """Along an axis of the stacked crop."""
    if not image.shown:
        return slice(None)
    first, last = (
        stacking.place(tuple(np.subtract(ends, image.corner)))[axis]
        for ends in zip(*((part.start, part.stop - 1) for part in image.shown), strict=True)
    )
    return slice(max(first, 0), last + 1)


def _streaming_order(shape: tuple[int, ...], block: tuple[int, ...]) -> list[int]:
    """A preview's thin axis goes first, since narrow planes would be mostly margin."""
    thinnest = int(np.argmin(shape))
    first = thinnest if block[0] > 1 and 4 * shape[thinnest] < sorted(shape)[1] else 0
    return [first, *(axis for axis in range(3) if axis != first)]


def _filter_series(image: Image, settings: DiffusionSettings, progress: Progress) -> Floats:
    plan: Plan = settings.derived
    model, components = plan.noise.models[0], plan.noise.components
    assert components is not None
    originals = [model.stacking.volume(channel) for channel in image.channels]
    result = np.empty((len(originals), *originals[0].shape), np.float32)
    for volume, original in zip(result, originals, strict=True):
        volume[:] = without_holes(original)[0]
    gains = model.gain_map(result.mean(axis=0), image.corner)
    sigma = float(np.median(settings.channel_sigmas(len(result)) / components.scales))
    # Most components are all noise, so a higher threshold pays.
    noise = shrinking.Limits(sigma * settings.strength**0.5, model.spectrum, 3.3)
    components.rotate(result)
    for index in progress.over(range(len(result))):
        result[index] = shrinking.shrink(result[index], gains, noise, progress)
    components.rotate_back(result)
    for channel, original in enumerate(originals):
        values = np.array(original, np.float32, order="C")
        _finish([result[channel]], values, gains, _rules(channel, settings))
        _restore_blanks(result[channel], original, model.padding)
    return result


def _rules(channel: int, settings: DiffusionSettings) -> plane_kernels.Finish:
    plan: Plan = settings.derived
    bias = settings.channel_sigmas(len(plan.ranges))[channel] * bool(settings.rician)
    model = plan.noise.models[channel]
    hot = plan.recipe.hot * model.usual_signal if plan.recipe.hot < np.inf else np.inf
    return plane_kernels.Finish(*map(np.float32, (*plan.ranges[channel], bias, hot)))


def _finish(
    results: list[Floats], values: Floats, gains: Floats, rules: plane_kernels.Finish
) -> None:
    """The mean of one or two results goes into the first."""

    def work(span: tuple[int, int]) -> None:
        original, local, first, last = (
            a.reshape(-1)[slice(*span)] for a in (values, gains, results[0], results[-1])
        )
        plane_kernels.finish(original, local, rules, last, first)

    threads.run_all(work, threads.split(values.size, values.size))


def _restore_blanks(result: Floats, original: Array, padding: float) -> None:
    """Holes and the blank surround stay. A lone voxel of the surround's value is only noise."""

    def work(start: int) -> None:
        before, after = (a[start : start + _PLANES_AT_ONCE] for a in (original, result))
        if before.dtype.kind == "f":
            np.copyto(after, before, where=~np.isfinite(before))
        if not math.isnan(padding):
            blank = (before == np.float32(padding)).view(np.uint8)
            around = np.pad(blank, ((0, 0), (1, 1), (1, 1)), constant_values=1)
            alike = around[:, 2:, 1:-1] + around[:, :-2, 1:-1]
            alike += around[:, 1:-1, 2:] + around[:, 1:-1, :-2]
            np.copyto(after, np.float32(padding), where=blank * alike >= 2)

    threads.run_all(work, range(0, len(result), _PLANES_AT_ONCE))
