"""Edge-enhanced diffusion on one slice or volume."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from sharpvoxel.compute import threads
from sharpvoxel.compute.tiles import strides_of
from sharpvoxel.image import Array, Floats
from sharpvoxel.methods.despeckling import kernels

_ENHANCEMENT_STEP = 0.25
_MOST_STEPS = 9
_BLOCK = 32_768


class Solver:
    """Holds the image padded and flattened. Nothing flows into or out of a masked voxel."""

    def __init__(
        self, values: Floats, mask: Array, sides: Array, constants: tuple[float, ...]
    ) -> None:
        pads = [(3, 3)] + [(1, 1)] * (values.ndim - 1)
        padded = np.pad(values.astype(np.float32, copy=False), pads)
        self._shape = padded.shape
        self._core = tuple(slice(before, -after) for before, after in pads)
        self._strides = strides_of(padded.shape)
        self._rates = (1 / sides).astype(np.float32)
        self._constants = kernels.Constants(*np.array(constants, np.float32))
        self._values = padded.ravel()
        self._spare, self._blurred = np.zeros((2, padded.size), np.float32)

        inside = np.pad(mask, pads).ravel()
        self._open = np.zeros((values.ndim, padded.size), np.float32)
        for faces, stride in zip(self._open, self._strides, strict=True):
            faces[:-stride] = inside[:-stride] & inside[stride:]
        first, size = 3 * self._strides[0], len(values) * self._strides[0]
        self._spans = [(first + a, first + b) for a, b in threads.split(size, size)]
        self._block = max(_BLOCK, 4 * int(self._strides[0]))

    @property
    def values(self) -> Floats:
        return self._values.reshape(self._shape)[self._core]

    def diffuse(self, time: float, report: Callable[[float], None]) -> None:
        """Fast explicit diffusion: cycles of a few steps, some far beyond the stable size.

        The tensor is renewed for each cycle. Cycles lengthen, since the image settles.
        """
        axes = len(self._strides)
        tensor = np.zeros((axes * (axes + 1) // 2, self._values.size), np.float32)
        cycles = math.ceil(math.sqrt(0.8 * time))
        for cycle in range(cycles):
            self._blur()
            self._run(kernels.diffusion_tensor, self._blurred, self._constants, tensor)
            length = time * (cycle + 1) / (cycles * (cycles + 1) / 2)
            for step in cycle_steps(length, 1 / (2 * float(np.sum(self._rates**2)))):
                self._advance(kernels.diffusion_step, tensor, np.float32(step))
            report((cycle + 1) / cycles)

    def enhance(self, time: float) -> None:
        steps = math.ceil(time / _ENHANCEMENT_STEP - 1e-9)
        for _ in range(steps):
            self._blur()
            self._advance(
                kernels.shock_step, self._blurred, self._constants, np.float32(time / steps)
            )

    def _blur(self) -> None:
        """A Gaussian of one voxel, as (1, 2, 1) twice along each axis."""
        source = self._values
        for axis in range(len(self._strides)):
            for target in (self._spare, self._blurred):
                arguments = source, self._open[axis], self._strides[axis], target
                threads.run_all(lambda span, a=arguments: kernels.blur(*span, *a), self._spans)  # type: ignore[misc]
                source = target

    def _advance(self, kernel: Callable[..., None], *arguments: Any) -> None:
        self._run(kernel, self._values, *arguments, self._spare)
        self._values, self._spare = self._spare, self._values

    def _run(self, kernel: Callable[..., None], *arguments: Any) -> None:
        mesh = kernels.Mesh(self._open, self._strides, self._rates)

        def work(span: tuple[int, int]) -> None:
            scratch = np.empty((5, self._block + 2 * self._strides[0]), np.float32)
            kernel(kernels.Stretch(*span, self._block, scratch), mesh, *arguments)

        threads.run_all(work, self._spans)


def cycle_steps(time: float, stable_step: float) -> Array:
    """Few steps that add up to `time` and are stable together (fast explicit diffusion).

    A long time is taken in repeats, since more steps in one would amplify float32's rounding.
    """
    repeats = math.ceil(3 * time / stable_step / (_MOST_STEPS * (_MOST_STEPS + 1)))
    count = math.ceil(math.sqrt(3 * time / repeats / stable_step + 0.25) - 0.5 - 1e-9)
    steps = np.cos(np.pi * (2 * np.arange(count) + 1) / (4 * count + 2)) ** -2
    return np.tile(steps * time / repeats / steps.sum(), repeats)
