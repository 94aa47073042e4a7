"""Chooses the adaptive method's settings from the noise model. See docs/methods/adaptive.md."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from sharpvoxel.compute.progress import Progress
from sharpvoxel.engine.method import Reach
from sharpvoxel.image import Image, finite_range
from sharpvoxel.measure.noise import measure_noise
from sharpvoxel.measure.noise_model import NoiseModel
from sharpvoxel.measure.scan_noise import ScanNoise, scan_noise
from sharpvoxel.measure.scan_type import ScanType, scan_type
from sharpvoxel.methods.diffusion.settings import DiffusionSettings

_THICKEST_CROSSED = 4  # slices, in pixels
_IN_PLANE_KAPPA = 1.2  # a tensor from one slice averages fewer voxels, so it is noisier


@dataclass(frozen=True)
class Recipe:
    """K is `kappa` σ √R, and there are `time` / R full steps, for noise of roughness R.

    Voxels from `hot` times the usual signal on are more and more left as they were measured.
    """

    kappa: float
    time: float
    shrinks: bool
    hot: float = math.inf


# CT and PET stop well short of the least error, which would erase small lesions.
_CT = Recipe(kappa=0.75, time=7.3, shrinks=False)
_PET = Recipe(kappa=1.25, time=6.0, shrinks=False, hot=5)
_GENERAL = Recipe(kappa=1.0, time=3.4, shrinks=True)


@dataclass(frozen=True, eq=False)
class Plan:
    """What was found in the whole image. `ranges` holds the limits of each channel."""

    noise: ScanNoise
    kind: ScanType
    recipe: Recipe
    rates: tuple[float, ...]
    ranges: tuple[tuple[float, float], ...]

    @property
    def full_step(self) -> float:
        return 1 / (1 + 2 * sum(rate**2 for rate in self.rates))

    @property
    def roughness(self) -> float:
        """The share of the noise that one full step of plain diffusion removes; 6/7 if white."""
        return self.full_step * _decay_rate(self.noise.models[0], self.rates)

    @property
    def trust(self) -> float:
        """The smoother the noise, the more anatomy may have been read as noise."""
        return float(min(1, self.roughness / 0.6) ** 0.25)


def resolve(image: Image, settings: DiffusionSettings, progress: Progress) -> DiffusionSettings:
    kind = scan_type(image)
    settings = settings.with_defaults(
        modality=kind.code or None, slice_axis=0 if image.is_cine else None
    )
    noise = scan_noise(image, settings.slice_axis, progress.check)
    model, sigmas = noise.models[0], tuple(model.sigma for model in noise.models)
    recipe = _CT if kind.code == "CT" else _PET if kind.code == "PT" or model.trend else _GENERAL
    rates = tuple(1 / side * (side < _THICKEST_CROSSED) for side in model.stacking.sides)
    plan = Plan(noise, kind, recipe, rates, tuple(map(finite_range, image.channels)))
    settings = replace(settings, derived=plan)
    settings = settings.with_defaults(sigma=sigmas if len(sigmas) > 1 else sigmas[0])
    sigmas = settings.channel_sigmas(len(sigmas))
    if settings.rician is None:
        floors = (measure_noise(image, index, sigma).rician for index, sigma in enumerate(sigmas))
        settings = replace(settings, rician=model.trend is None and all(floors))

    roughness = plan.roughness
    if noise.components or not any(sigmas) or not roughness:
        return replace(settings, iterations=0)
    sigma = next(filter(None, sigmas))
    kappa = recipe.kappa * sigma * math.sqrt(roughness * settings.strength)
    if recipe.shrinks and not rates[0]:
        kappa *= _IN_PLANE_KAPPA
    if settings.iterations is not None:
        return settings.with_defaults(kappa=kappa, step_size=1.0)
    time = recipe.time * settings.strength / roughness
    steps = math.ceil(time / (settings.step_size or 1))
    return settings.with_defaults(kappa=kappa, iterations=steps, step_size=time / steps)


def _decay_rate(model: NoiseModel, rates: tuple[float, ...]) -> float:
    """How fast plain diffusion starts to remove this noise. Smooth noise takes more steps."""
    total = 0.0
    for axis, rate in enumerate(rates):
        along = np.moveaxis(model.spectrum, axis, -1)
        # A block's coefficient shows in its 3 inner differences as 2 - 2 cos(π k / 4) of 4.
        differences = (2 - 2 * np.cos(np.pi * np.arange(4) / 4)) * 4 / 3
        total += rate**2 * (float(np.mean(along * differences)) if along.shape[-1] == 4 else 2)
    return total


def reach(settings: DiffusionSettings, axis: int) -> Reach:
    """Diffusion carries next to nothing past three of its standard deviations."""
    plan: Plan = settings.derived
    model = plan.noise.models[0]
    stacked = model.stacking.order.index(axis)
    time = (settings.iterations or 0) * (settings.step_size or 1) * plan.full_step
    spread = 3 * math.sqrt(2 * time) * plan.rates[stacked]
    blocks = 4 * (model.spectrum.shape[stacked] > 1)
    return Reach(max(blocks, math.ceil(spread) + 2 * (spread > 0), 4 * bool(model.trend)))
