"""Steps a volume through the diffusion equation, in place and on all cores."""

from __future__ import annotations

import math

import numpy as np

from sharpvoxel.image import Array, Floats
from sharpvoxel.methods import threads
from sharpvoxel.methods.diffusion import kernels
from sharpvoxel.methods.diffusion.settings import DiffusionSettings
from sharpvoxel.methods.diffusion.stencil import Stencil
from sharpvoxel.methods.progress import Progress

_BLOCK_VOXELS = 4096  # long enough to hide loop overheads, short enough to stay in cache
_LEAST_SLAB_PLANES = 8  # each slab replays one plane and keeps four as scratch


class Solver:
    """Owns the working buffers for one float32 volume of shape (channel, z, y, x)."""

    def __init__(
        self, volume: Floats, stencil: Stencil, settings: DiffusionSettings, progress: Progress
    ) -> None:
        channels, depth, height, self._width = volume.shape
        self.time_step = (settings.step_size or 1) * stencil.time_step(bias=settings.biased)
        self._volume = volume.reshape(channels, depth, -1)
        self._progress = progress
        self._slabs = threads.split(depth, volume.size, _LEAST_SLAB_PLANES)
        self._links = stencil.links
        rational = settings.conductance == "rational"
        self._power = (1 + settings.alpha) / 2 if rational else kernels.EXPONENTIAL
        self._weights = _link_weights(stencil, self.time_step, height, self._width)
        self._kappas = np.array(settings.channel_kappas(channels))
        # Channels combine as a root mean square, so K keeps its meaning for any number of them.
        scales = 1 / np.outer(stencil.distances, self._kappas * math.sqrt(channels))
        self._scales = scales.astype(np.float32)
        self._faces = None
        if channels == 1 and stencil.faces_only and self._power in (kernels.EXPONENTIAL, 1):
            self._faces = _face_terms(stencil, self.time_step, self._kappas[0], height, self._width)
        self._taps = _gaussian_taps(stencil, settings.smoothing)
        self._guide = np.empty_like(self._volume) if settings.smoothing else self._volume
        self._original = self._volume.copy() if settings.biased else None
        self._before = np.empty_like(self._volume) if settings.biased else None

    def step(self) -> float:
        """Advance once. The biased form returns its RMS change in units of K; others, infinity."""
        if self._before is None or self._original is None:
            self._exchange()
            return math.inf
        np.copyto(self._before, self._volume)
        self._exchange()
        return self._pull_back(self._before, self._original)

    def _exchange(self) -> None:
        if self._guide is not self._volume:
            threads.run_all(self._smooth, self._slabs)
        # Halos are copied first, because neighbouring slabs change while this one is read.
        tasks = [(slab, self._halo(self._volume, slab)) for slab in self._slabs]
        diffuse = self._diffuse if self._faces is None else self._diffuse_faces
        threads.run_all(lambda task: diffuse(*task), tasks)

    def _pull_back(self, before: Floats, original: Floats) -> float:
        # One sum for each plane, so that the total does not depend on how threads divide them.
        squares = np.empty(self._volume.shape[:2])
        rate = np.float32(self.time_step)
        threads.run_all(
            lambda slab: kernels.pull_towards(self._volume, before, original, *slab, rate, squares),
            self._slabs,
        )
        return math.sqrt(np.sum(squares.sum(axis=1) / self._kappas**2) / self._volume.size)

    def _halo(self, volume: Floats, slab: tuple[int, int]) -> Floats:
        return np.take(volume, (slab[0] - 1, slab[1]), axis=1, mode="clip")

    def _smooth(self, slab: tuple[int, int]) -> None:
        self._progress.check()
        scratch = np.empty((2, self._volume.shape[2]), np.float32)
        kernels.smooth_slab(self._volume, *slab, self._width, self._taps, scratch, self._guide)

    def _diffuse_faces(self, slab: tuple[int, int], halo: Floats) -> None:
        self._progress.check()
        assert self._faces is not None
        kernels.diffuse_faces(
            self._volume,
            halo,
            None if self._guide is self._volume else self._guide,
            *slab,
            self._width,
            *self._faces,
            None if self._power == kernels.EXPONENTIAL else True,
            np.zeros(self._volume.shape[2], np.float32),
            np.zeros((3, len(self._faces[2]) + self._width), np.float32),
        )

    def _diffuse(self, slab: tuple[int, int], halo: Floats) -> None:
        self._progress.check()
        channels, _, plane_size = self._volume.shape
        block = self._weights.shape[1]
        kernels.diffuse_slab(
            self._volume,
            halo,
            self._guide,
            halo if self._guide is self._volume else self._halo(self._guide, slab),
            *slab,
            self._width,
            self._links,
            self._weights,
            self._scales,
            self._power,
            np.zeros((channels, block), np.float32),
            np.zeros((channels, 2, plane_size), np.float32),
            np.empty(block, np.float32),
        )


def _block_columns(height: int, width: int) -> Array:
    """The column of each voxel in a block of whole rows."""
    return np.tile(np.arange(width), min(height, math.ceil(_BLOCK_VOXELS / width)))


def _face_terms(
    stencil: Stencil, time_step: float, kappa: float, height: int, width: int
) -> tuple[Floats, Floats, Floats]:
    """1 / (d K) and Δt / d² by axis, and the latter along a block for x. Unused axes get 0."""
    weights = np.asarray(time_step / stencil.sides**2, np.float32)
    inside = _block_columns(height, width) < width - 1
    return np.asarray(1 / (stencil.sides * kappa), np.float32), weights, inside * weights[2]


def _link_weights(stencil: Stencil, time_step: float, height: int, width: int) -> Floats:
    far_column = _block_columns(height, width) + stencil.links[:, 2:]
    inside = (far_column >= 0) & (far_column < width)
    return np.asarray(inside * time_step / stencil.distances[:, np.newaxis] ** 2, np.float32)


def _gaussian_taps(stencil: Stencil, smoothing: float | None) -> Floats:
    if not smoothing:
        return np.zeros(3, np.float32)
    side_weight = np.exp(-0.5 * (stencil.sides / smoothing) ** 2)
    return np.asarray(side_weight / (1 + 2 * side_weight), np.float32)
