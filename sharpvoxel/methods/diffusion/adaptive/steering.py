"""Diffusion along edges and lines, which are told from noise by its local strength."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from sharpvoxel.compute.progress import Progress
from sharpvoxel.image import Floats
from sharpvoxel.methods.diffusion.adaptive import steering_kernels as kernels
from sharpvoxel.methods.diffusion.adaptive.planes import Stage, Strip, for_each_strip

STEPS_PER_TENSOR = 7
_TENSOR_REACH = 3
_EDGE_BLUR, _TENSOR_BLUR = np.float32(0.1), np.float32(1 / 3)


@dataclass(frozen=True)
class Flow:
    """`rates` are one over the voxel's sides, and 0 along an axis that is not crossed.

    A slope of `kappa` times the local gain of the noise halves the conductance.
    """

    rates: tuple[float, ...]
    kappa: float
    steps: int
    time_step: float


def diffuse(
    volume: Floats, gains: Floats, flow: Flow, progress: Progress, wanted: slice = slice(None)
) -> Floats:
    """The result is a new array, in which only the `wanted` planes need be right."""
    rounds = math.ceil(flow.steps / STEPS_PER_TENSOR)
    targets = [np.zeros(volume.shape, np.float32) for _ in range(min(rounds, 2))]
    for index in progress.over(range(rounds)):
        steps = flow.steps * (index + 1) // rounds - flow.steps * index // rounds
        planes = range(len(volume))[wanted if index == rounds - 1 else slice(None)]
        arrays = volume, gains, targets[index % 2]
        work = partial(_round, arrays, replace(flow, steps=steps), planes, progress.check)
        for_each_strip(volume.shape, _TENSOR_REACH + steps, work)
        volume = targets[index % 2]
    return volume if rounds else volume.copy()


def _round(
    volumes: tuple[Floats, ...], flow: Flow, made: range, check: Callable[[], None], strip: Strip
) -> None:
    """Find the tensor, and take all the steps of `flow` with it."""
    source, gains, target = volumes
    lattice = kernels.Lattice(strip.pitch, *map(np.float32, flow.rates))
    size, depth = strip.size, int(flow.rates[0] > 0)
    local, spare, blurred = (np.zeros(planes * size, np.float32) for planes in (1, 6, 6))

    def stage(planes: int, lag: int, make: Callable[[int, Floats], None]) -> Stage:
        return Stage(planes * size, 1 + lag * depth, make)

    def around(planes: Stage, z: int) -> kernels.Three:
        return planes[z - depth], planes[z], planes[z + depth]

    def blur(planes: Stage, weight: np.float32, z: int, out: Floats) -> None:
        kernels.blur(around(planes, z), lattice, weight, spare[: len(out)], out)

    def find_structure(z: int, out: Floats) -> None:
        planes = around(smoothed, z)
        strip.read(gains, z, local)
        kernels.structure(planes, local, lattice, np.float32(flow.kappa), out)

    def find_tensor(z: int, out: Floats) -> None:
        blur(structures, _TENSOR_BLUR, z, blurred)
        kernels.conductance(blurred, lattice, np.float32(flow.time_step), out)

    def step(planes: Stage, skipped: int, z: int, out: Floats) -> None:
        # The plane beyond a face mirrors the one inside it, so it need not be made.
        three = planes[max(z - depth, 0)], planes[z], planes[min(z + depth, len(target) - 1)]
        kernels.step(three, around(tensors, z), strip.pitch, skipped, out)

    values = stage(1, _TENSOR_REACH + 2, partial(strip.read, source))
    smoothed = stage(1, 2, partial(blur, values, _EDGE_BLUR))
    structures = stage(6, 2, find_structure)
    tensors = stage(6, flow.steps + 1, find_tensor)
    result = values
    for still_to_come in reversed(range(flow.steps)):
        result = stage(1, 2, partial(step, result, strip.margin - still_to_come))
    for z in made:
        check()
        target[z, strip.rows] = strip.core(result[z])
