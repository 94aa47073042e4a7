"""Steps a volume through the diffusion equation, in place and on all cores."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence

import numpy as np

from sharpvoxel.compute import threads
from sharpvoxel.compute.lanes import LANES
from sharpvoxel.compute.progress import Progress
from sharpvoxel.image import Floats
from sharpvoxel.methods.diffusion import face_kernel, kernels
from sharpvoxel.methods.diffusion.settings import DiffusionSettings
from sharpvoxel.methods.diffusion.stencil import Stencil

_BLOCK_VOXELS = 4096  # long enough to hide loop overheads, short enough to stay in cache
_LEAST_SLAB_PLANES = 8  # each slab replays one plane and keeps several as scratch
_LEAST_FACE_WIDTH = 8  # shorter rows leave too many lanes idle

Span = tuple[int, int]


class Solver:
    """Steps one float32 volume of shape (channel, z, y, x)."""

    def __init__(
        self, volume: Floats, stencil: Stencil, settings: DiffusionSettings, progress: Progress
    ) -> None:
        channels, depth, _, width = volume.shape
        self.time_step = (settings.step_size or 1) * stencil.time_step(bias=settings.biased)
        self._volume = volume.reshape(channels, depth, -1)
        self._progress = progress
        self._spans = threads.split(depth, volume.size, _LEAST_SLAB_PLANES)
        self._kappas = np.array(settings.channel_kappas(channels))
        is_usual = (
            channels == 1 and stencil.faces_only and _power(settings) in (kernels.EXPONENTIAL, 1)
        )
        has_rows = depth > 1 and width >= _LEAST_FACE_WIDTH
        kind = _FaceExchange if is_usual and has_rows else _LinkExchange
        self._exchange = kind(self._volume, width, stencil, settings, self.time_step)
        self._original = self._volume.copy() if settings.biased else None
        self._before = np.empty_like(self._volume) if settings.biased else None

    def step(self) -> float:
        """Advance once. The biased form returns its RMS change in units of K; others, infinity."""
        if self._before is None or self._original is None:
            self._exchange.run(self._spans, self._progress)
            return math.inf
        np.copyto(self._before, self._volume)
        self._exchange.run(self._spans, self._progress)
        return self._pull_back(self._before, self._original)

    def _pull_back(self, before: Floats, original: Floats) -> float:
        # One sum for each plane, so that the total does not depend on how threads divide them.
        squares = np.empty(self._volume.shape[:2])
        rate = np.float32(self.time_step)
        threads.run_all(
            lambda span: kernels.pull_towards(self._volume, before, original, *span, rate, squares),
            self._spans,
        )
        return math.sqrt(np.sum(squares.sum(axis=1) / self._kappas**2) / self._volume.size)


class _LinkExchange:
    """Any neighbourhood, conductance and number of channels."""

    def __init__(
        self,
        volume: Floats,
        width: int,
        stencil: Stencil,
        settings: DiffusionSettings,
        time_step: float,
    ) -> None:
        channels, _, plane_size = volume.shape
        self._volume, self._width = volume, width
        self._guide = np.empty_like(volume) if settings.smoothing else volume
        self._taps = _gaussian_taps(stencil, settings.smoothing)
        rows = min(plane_size // width, math.ceil(_BLOCK_VOXELS / width))
        far_column = np.tile(np.arange(width), rows) + stencil.links[:, 2:]
        inside = (far_column >= 0) & (far_column < width)
        weights = inside * time_step / stencil.distances[:, np.newaxis] ** 2
        # Channels combine as a root mean square, so K keeps its meaning for any number of them.
        kappas = np.array(settings.channel_kappas(channels)) * math.sqrt(channels)
        scales = 1 / np.outer(stencil.distances, kappas)
        weights, scales = weights.astype(np.float32), scales.astype(np.float32)
        self._links = kernels.Links(stencil.links, width, weights, scales, _power(settings))

    def run(self, spans: Sequence[Span], progress: Progress) -> None:
        volume, guide = self._volume, self._guide
        channels, _, plane_size = volume.shape
        block = self._links.weights.shape[1]

        def smooth(taps: Floats, span: Span) -> None:
            progress.check()
            scratch = np.empty((2, plane_size), np.float32)
            kernels.smooth_slab(volume, *span, self._width, taps, scratch, guide)

        def diffuse(slab: kernels.Slab) -> None:
            progress.check()
            guiding = slab if guide is volume else _slab(guide, (slab.start, slab.stop), 1)
            ledger = kernels.Ledger(
                gained=np.zeros((channels, block), np.float32),
                owed=np.zeros((channels, 2, plane_size), np.float32),
            )
            kernels.diffuse_slab(slab, guiding, self._links, ledger, np.empty(block, np.float32))

        if self._taps is not None:
            threads.run_all(functools.partial(smooth, self._taps), spans)
        threads.run_all(diffuse, [_slab(volume, span, 1) for span in spans])


class _FaceExchange:
    """The usual case, which is faster and needs no second volume."""

    def __init__(
        self,
        volume: Floats,
        width: int,
        stencil: Stencil,
        settings: DiffusionSettings,
        time_step: float,
    ) -> None:
        self._volume, self._width = volume, width
        scales = 1 / (stencil.sides * settings.channel_kappas(1)[0])
        rational = _power(settings) != kernels.EXPONENTIAL
        if rational:
            weights = time_step / stencil.sides**2
        else:  # w exp(-x²) is ½ ** (x² log₂ e - log₂ w)
            scales *= math.sqrt(math.log2(math.e))
            weights = 2 * np.log2(stencil.sides) - math.log2(time_step)
        self._taps = _gaussian_taps(stencil, settings.smoothing)
        kind = face_kernel.Rational if rational else face_kernel.Exponential
        self._conductance = kind(*(tuple(v.astype(np.float32)) for v in (scales, weights)))

    def run(self, spans: Sequence[Span], progress: Progress) -> None:
        volume, width = self._volume, self._width
        size, stride = volume.shape[2], math.ceil(width / LANES) * LANES

        def diffuse(slab: kernels.Slab) -> None:
            progress.check()
            fluxes = face_kernel.Fluxes(
                plane=_aligned_zeros(size // width * stride), row=_aligned_zeros(stride)
            )
            scratch = np.empty((4, size), np.float32)
            face_kernel.diffuse_faces(slab, width, self._conductance, self._taps, fluxes, scratch)

        threads.run_all(diffuse, [_slab(volume, span, face_kernel.HALO) for span in spans])


def _power(settings: DiffusionSettings) -> float:
    return (1 + settings.alpha) / 2 if settings.conductance == "rational" else kernels.EXPONENTIAL


def _slab(volume: Floats, span: Span, halo: int) -> kernels.Slab:
    """Make all before any is stepped, because a slab's neighbours change while it is read."""
    start, stop = span
    around = [*range(start - halo, start), *range(stop, stop + halo)]
    return kernels.Slab(volume, np.take(volume, around, axis=1, mode="clip"), start, stop)


def _aligned_zeros(size: int) -> Floats:
    spare = np.zeros(size + LANES, np.float32)
    return spare[-spare.ctypes.data // spare.itemsize % LANES :][:size]


def _gaussian_taps(stencil: Stencil, smoothing: float | None) -> Floats | None:
    if not smoothing:
        return None
    side_weight = np.exp(-0.5 * (stencil.sides / smoothing) ** 2)
    return np.asarray(side_weight / (1 + 2 * side_weight), np.float32)
