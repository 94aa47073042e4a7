"""Small blocks of a volume on a regular grid, and the power of their cosine coefficients."""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from sharpvoxel.image import Array, Floats

Triple = tuple[int, ...]

_MOST_PADDING = 0.1  # of a block


@functools.cache
def cosines(size: int) -> Array:
    """The orthonormal cosine transform, with a row for each frequency."""
    waves = np.cos(np.pi * np.outer(np.arange(size), np.arange(size) + 0.5) / size)
    return np.asarray(waves / np.linalg.norm(waves, axis=1, keepdims=True))


@dataclass(frozen=True)
class Blocks:
    """`values` has a row for each block, and `grid` counts the blocks along each axis."""

    values: Floats
    shape: Triple
    stride: Triple
    grid: Triple

    @classmethod
    def of(cls, volume: Array, shape: Triple, stride: Triple) -> Blocks:
        placed = sliding_window_view(volume, shape)[tuple(slice(None, None, s) for s in stride)]
        values = np.array(placed, np.float32, order="C").reshape(-1, math.prod(shape))
        values[~np.isfinite(values.sum(axis=1))] = 0  # blank, like padding
        return cls(values, shape, stride, placed.shape[:3])

    @functools.cached_property
    def means(self) -> Array:
        return np.asarray(self.values.mean(axis=1), float)

    def centres(self, axis: int) -> Array:
        return np.arange(self.grid[axis]) * self.stride[axis] + (self.shape[axis] - 1) / 2

    def power(self, unit: float) -> Floats:
        """The squared coefficients, in `unit`. That of the mean is 0."""
        transform = functools.reduce(np.kron, map(cosines, self.shape)).astype(np.float32)
        centred = self.values - self.values[:, :1]
        centred /= np.float32(unit)
        coefficients = centred @ transform.T
        coefficients[:, 0] = 0
        return np.square(coefficients, out=coefficients)

    @functools.cached_property
    def _flat_layers(self) -> Array:
        layers = self.values.reshape(len(self.values), self.shape[0], -1)
        return np.asarray((layers == layers[..., :1]).all(axis=2))

    @functools.cached_property
    def padding(self) -> float:
        """The value of the blank surround or of masked regions; NaN if there are none."""
        levels, counts = np.unique(self.values[self._flat_layers[:, 0], 0], return_counts=True)
        common = counts.size and counts.max() > 0.002 * len(self.values)
        return float(levels[counts.argmax()]) if common else math.nan

    @functools.cached_property
    def hold_noise(self) -> Array:
        padded = np.count_nonzero(self.values == np.float32(self.padding), axis=1)
        blank = self._flat_layers.any(axis=1) | (padded > _MOST_PADDING * self.values.shape[1])
        return np.asarray(~blank)
