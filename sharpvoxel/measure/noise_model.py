"""The noise that a scanner left in a volume: its spectrum, and its strength at each place.

Cosine coefficient k of the block at x has the variance spectrum[k] · σ(x)². The method is in
docs/methods/adaptive.md. Measuring needs no Numba; making the map does.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np
import scipy  # it loads ndimage on first use, which keeps that out of every start-up

from sharpvoxel.compute import resampling
from sharpvoxel.compute.non_finite import without_holes
from sharpvoxel.image import Array, Floats, Grid, Image
from sharpvoxel.measure import spectrum as spectra
from sharpvoxel.measure.cosine_blocks import Blocks
from sharpvoxel.measure.noise import measure_noise
from sharpvoxel.measure.scan_type import scan_type
from sharpvoxel.measure.spectrum import TINY
from sharpvoxel.measure.stacking import Stacking

_SAMPLE_BLOCKS = 5000
_FEWEST_BLOCKS = 8
_MAP_WIDTH = 6  # in the smallest voxel side
_SIGNAL_BLUR = 1.3  # voxels; about that of a block's mean
# In a scan of unknown type, anatomy and pulsation can feign a weak trend with the signal.
_LEAST_EXPONENTS = {"PT": 0.3, "": 1.2}

# A magnitude varies less near its floor: the variance over σ², at these means over σ.
_MAGNITUDE_VARIANCE = (1.25, 1.55, 2.27, 3.17, 6), (0.43, 0.6, 0.84, 0.93, 1)


@dataclass(frozen=True)
class SignalTrend:
    """Counting noise: the variance follows the local mean, held within limits, to a power."""

    exponent: float
    least: float
    greatest: float

    def log_variance(self, means: Array) -> Array:
        shares = np.clip(means, self.least, self.greatest) / means.dtype.type(self.greatest)
        return np.asarray(self.exponent * np.log(shares))


@dataclass(frozen=True, eq=False)
class NoiseModel:
    """`sigma` is the deviation in tissue, and 0 where no noise was found.

    The arrays are in the axis order of `stacking`. `spectrum` is for blocks of 4 × 4 × 4 or
    1 × 4 × 4, and has mean 1. `gains` is σ over `sigma` on a coarse grid, whose first point and
    steps are in voxels of the uncropped image. `padding` is the value of the blank surround,
    and `usual_signal` the median of all that is not nearly 0.
    """

    sigma: float
    stacking: Stacking
    spectrum: Array = field(default_factory=lambda: np.ones((1, 4, 4)))
    gains: Floats = field(default_factory=lambda: np.ones((1, 1, 1), np.float32))
    first: tuple[float, ...] = (0, 0, 0)
    steps: tuple[int, ...] = (1, 1, 1)
    trend: SignalTrend | None = None
    padding: float = math.nan
    usual_signal: float = math.inf

    @property
    def has_blocks(self) -> bool:
        """False for an image that was too small or too blank to measure more than `sigma`."""
        return self.steps != (1, 1, 1)

    def map(self, image: Image) -> Floats:
        """σ at each voxel of the measured channel, or of a crop of it."""
        gains = self.gain_map(self.stacking.volume(image.channels[0]), image.corner)
        return self.stacking.restored(gains * np.float32(self.sigma), image.shape)

    def draw(self, image: Image, seed: int = 0) -> Floats:
        """Fresh noise with this spectrum and map, for the measured channel or a crop of it."""
        shape, logs = self.stacking.volume(image.channels[0]).shape, np.log(self.spectrum + TINY)
        for axis, size in enumerate(shape):
            points = logs.shape[axis]
            at = np.arange(size) * points / size
            hats = np.array([np.interp(at, range(points), one) for one in np.eye(points)])
            logs = np.moveaxis(np.tensordot(logs, hats, (axis, 0)), -1, axis)
        waves = np.random.default_rng(seed).standard_normal(shape) * np.exp(logs / 2)
        noise = scipy.fft.idctn(waves / np.sqrt(np.exp(logs).mean()), norm="ortho").astype(
            np.float32
        )
        return self.stacking.restored(noise, image.shape) * self.map(image)

    def gain_map(self, signal: Array, corner: tuple[int, ...]) -> Floats:
        """σ over `sigma`, for the stacked voxels of a crop that starts at `corner`."""
        gains, start = self.gains, self.stacking.place(corner)
        for axis in (2, 1, 0):
            at = (np.arange(signal.shape[axis]) + start[axis] - self.first[axis]) / self.steps[axis]
            at = np.clip(at, 0, gains.shape[axis] - 1)
            gains = resampling.resample_axis(gains, axis, at, resampling.LINEAR)
        if self.trend is None:
            return gains.copy() if gains is self.gains else gains
        whole = Grid(signal.shape, (1,) * 3, (0,) * 3)
        blur = resampling.gaussian(_SIGNAL_BLUR)
        # Averaged as logarithms, a hot spot does not lend its noise to the cold tissue beside it.
        logs = resampling.resample(self.trend.log_variance(without_holes(signal)[0]), whole, blur)
        return np.asarray(gains * np.exp(logs / 2), np.float32)


def measure_model(
    noisy: Image,
    signal: Image,
    slice_axis: int | None,
    check: Callable[[], None],
    pure: bool = False,
) -> NoiseModel:
    """The noise in one channel. `signal` shows where the tissue is, and is usually the same.

    A `pure` channel holds no anatomy, so all that varies in it counts.
    """
    stacking, kind = Stacking.of(signal, slice_axis), scan_type(signal).code
    volume = stacking.volume(noisy.channels[0])
    finest = measure_noise(noisy).sigma
    white = NoiseModel(finest, stacking)
    if not finest or min(volume.shape[1:]) < 8:
        return white
    flat = len(volume) < 4 or stacking.sides[0] >= (4 if kind == "CT" else np.inf)
    shape = (1, 8, 8) if flat else (4, 4, 4)
    blocks = Blocks.of(volume, shape, _stride(volume.shape, shape, stacking))
    seen = blocks
    if signal is not noisy:
        seen = Blocks.of(stacking.volume(signal.channels[0]), shape, blocks.stride)
    usable = blocks.hold_noise & seen.hold_noise
    if np.count_nonzero(usable) < _FEWEST_BLOCKS:
        return white
    fit = _Fit(blocks, seen.means, usable, finest, stacking, pure)
    never_negative = seen.values.min() >= 0
    for _round in range(2):
        check()
        fit.fit_levels(kind if kind or never_negative else "signed")
        fit.fit_spectrum(streaky=kind in ("CT", "PT"))
    if flat:
        spectrum = spectra.halved(fit.spectrum if pure else spectra.white_where_level(fit.spectrum))
    elif pure:
        spectrum = fit.spectrum
    elif kind == "CT":  # back-projection leaves little noise at frequency 0 in the plane
        spectrum = fit.spectrum.copy()
        spectrum[:, 0, 0] = np.minimum(spectrum[:, 0, 0], spectrum[:, (0, 1), (1, 0)].mean(axis=1))
    else:
        allowed = fit.limit_in_plane(volume)[0] / fit.spectrum.mean(axis=0)
        # Wide blocks read the level less well, so only their shape counts.
        allowed /= min(1, allowed[2:, 2:].max())
        spectrum = fit.spectrum * np.minimum(1, allowed)

    variances = fit.levels * spectrum.mean()
    # Fat, skin and fluid lie mostly in the darker half, and are not where noise is read. In PET
    # it is read in the liver, which lies in the brightest tenth.
    least = np.percentile(seen.means[fit.tissue], 90 if fit.trend else 50)
    brighter = fit.tissue & (seen.means >= least)
    typical = float(variances[brighter].mean())
    gains = np.sqrt(np.exp(fit.field) * spectrum.mean() / typical).astype(np.float32)
    corner = stacking.place(signal.corner)
    return NoiseModel(
        # Where no block is flat the floor reads low, but noise is at least its finest part.
        finest * math.sqrt(max(typical, 1)),
        stacking,
        spectrum / spectrum.mean(),
        gains,
        tuple(float(corner[axis] + blocks.centres(axis)[0]) for axis in range(3)),
        blocks.stride,
        fit.trend,
        seen.padding,
        fit.usual_signal(),
    )


def _stride(size: tuple[int, ...], block: tuple[int, ...], stacking: Stacking) -> tuple[int, ...]:
    """Blocks overlap in a small scan, and leave gaps in a large one."""
    voxels = math.prod(size)
    stride = block[1] // 2 if voxels < 200_000 else block[1] if voxels < 3_000_000 else 8
    across = (
        1 if block[0] == 1 else 2 if voxels < 1e6 else max(4, round(stride / stacking.sides[0]))
    )
    return across, stride, stride


class _Fit:
    """Fits the level of each block and the spectrum that they share, each given the other."""

    def __init__(
        self,
        blocks: Blocks,
        means: Array,
        usable: Array,
        unit: float,
        stacking: Stacking,
        pure: bool,
    ) -> None:
        self._blocks, self._means, self._usable, self._unit = blocks, means, usable, unit
        # Across thick slices few blocks are near, so more are taken from the plane.
        width = _MAP_WIDTH * (1.6 if stacking.sides[0] >= 4 else 1)
        self._widths = [width / (s * d) for s, d in zip(blocks.stride, stacking.sides, strict=True)]
        self._pure = pure
        self._power = blocks.power(unit)
        low, self._top = np.percentile(means[usable], [1, 99])
        self.tissue = usable & (means >= low + 0.15 * (self._top - low))
        inside = np.flatnonzero(self.tissue)
        self._sample = inside[:: len(inside) // _SAMPLE_BLOCKS + 1]
        self.levels = np.ones(len(means), np.float32)
        self.field = np.zeros(blocks.grid)
        self.trend: SignalTrend | None = None
        self.spectrum = spectra.first_floor(self._sampled(), blocks.shape)

    def fit_spectrum(self, streaky: bool) -> None:
        if self._pure:
            self.spectrum = spectra.mean(self._sampled(), self.spectrum.shape)
            return
        found = spectra.floor(self._sampled(), self.spectrum, streaky)
        flat = len(found) == 1
        self.spectrum = (
            spectra.without_peak(found, 1) if flat else spectra.limited_across_slices(found)
        )

    def fit_levels(self, kind: str) -> None:
        """From the coefficients that anatomy touches least, in blocks whose others are calm."""
        spectrum, shape = self.spectrum.ravel(), self.spectrum.shape
        frequency = np.linalg.norm(np.indices(shape).reshape(3, -1).T / shape, axis=1)
        purity = spectrum / (np.percentile(self._sampled()[::4], 80, axis=0) + TINY)
        present = spectrum > 0.02 * np.median(spectrum[(frequency > 0.2) & (frequency < 0.6)])
        purity *= present & (frequency >= 0.3)
        quiet = (purity >= np.quantile(purity, 0.55)) & (purity > 0)
        if not quiet.any():
            return
        bands = np.stack([quiet, ~quiet & (frequency > 0)], axis=1)
        readers = (bands / bands.sum(axis=0) / spectrum[:, np.newaxis]).astype(np.float32)
        noise, anatomy = (self._power @ readers + TINY).astype(float).T
        logs = np.log(noise) + 1 / quiet.sum()  # the logarithm of a mean reads low by this
        weights = (
            self._usable * np.maximum(anatomy / self.levels, 1) ** (0 if self._pure else -4) + TINY
        )
        trend = self._fit_trend(logs, weights) if self._top > 0 else None
        self.trend = trend if trend and trend.exponent >= _LEAST_EXPONENTS.get(kind, 9) else None
        if kind in ("MR", "") and self.trend is None:
            sigmas = self._unit * np.sqrt(self.levels * spectrum.mean())
            logs -= np.log(np.interp(self._means / sigmas, *_MAGNITUDE_VARIANCE))
        explained = self.trend.log_variance(self._means) if self.trend else 0
        self.field = self._local_mean(logs - explained, weights)
        self.levels = np.exp(self.field.ravel() + explained).astype(np.float32)

    def limit_in_plane(self, volume: Array) -> Array:
        """What wider blocks allow. Between thick slices anatomy is as unrelated as noise."""
        strides = max(1, volume.size // 1_500_000), *[4 if volume.size < 300_000 else 8] * 2
        wide = Blocks.of(volume, (1, 8, 8), strides)
        nearest = np.ix_(
            *(
                np.abs(wide.centres(a)[:, np.newaxis] - self._blocks.centres(a)).argmin(axis=1)
                for a in range(3)
            )
        )
        levels, tissue = (
            a.reshape(self._blocks.grid)[nearest].ravel() for a in (self.levels, self.tissue)
        )
        inside = np.flatnonzero(tissue & wide.hold_noise)
        if len(inside) < _FEWEST_BLOCKS:
            return np.full((1, 4, 4), np.inf)
        inside = inside[:: len(inside) // _SAMPLE_BLOCKS + 1]
        power = (
            replace(wide, values=wide.values[inside]).power(self._unit) / levels[inside, np.newaxis]
        )
        found = spectra.floor(power, spectra.first_floor(power, wide.shape))
        return spectra.halved(spectra.white_where_level(spectra.without_peak(found, 2)))

    def usual_signal(self) -> float:
        present = self._means[self._usable & (self._means > 0.04 * self._top)]
        return float(np.median(present)) if self._top > 0 else math.inf

    def _sampled(self) -> Array:
        return np.asarray(self._power[self._sample] / self.levels[self._sample, np.newaxis])

    def _fit_trend(self, logs: Array, weights: Array) -> SignalTrend:
        trend = SignalTrend(1.0, 0.02 * float(self._top), float(self._top))
        weights = weights * (self._means > 0.05 * self._top) + TINY
        signal = trend.log_variance(self._means)
        signal -= np.average(signal, weights=weights)
        slope = np.sum(weights * signal * logs) / (np.sum(weights * signal**2) + TINY)
        return replace(trend, exponent=min(2.0, float(slope)))

    def _local_mean(self, values: Array, weights: Array) -> Array:
        """Where no block nearby counts, this is the mean of all."""
        total, count = (
            scipy.ndimage.gaussian_filter(
                a.reshape(self._blocks.grid), self._widths, mode="constant", truncate=3
            )
            for a in (values * weights, weights)
        )
        prior = 1e-3 * weights.mean()
        return np.asarray((total + prior * np.average(values, weights=weights)) / (count + prior))
