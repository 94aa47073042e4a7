"""The noise level of a scan, and whether that noise is Rician. See docs/methods.md."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from sharpvoxel.image import Array, Image
from sharpvoxel.measure.cosine_blocks import cosines
from sharpvoxel.measure.windows import SIDE, Windows, sample_windows

_BANDS = 25
MAD_TO_SIGMA = 1.4826
_FLATTEST_SHARE = 0.1
_LEAST_WINDOWS = 48
_FREQUENCY = np.hypot(*np.indices((SIDE, SIDE))).ravel()
_LOW = (_FREQUENCY > 0) & (_FREQUENCY < 4)
_COSINES = np.kron(cosines(SIDE), cosines(SIDE))


@dataclass(frozen=True)
class NoiseWindow:
    """One measuring window: its first voxel and its size in the array's axis order."""

    corner: tuple[int, ...]
    size: tuple[int, ...]
    mean: float
    deviation: float


@dataclass(frozen=True)
class NoiseReport:
    """The noise in one channel, in the image's own units.

    Attributes
    ----------
    sigma
        The standard deviation of the noise in tissue; 0 for a noise-free image.
    rician
        Whether the darkest regions show the noise floor of magnitude MR.
    tissue_level
        Regions darker than this count as background.
    windows
        Gerig's report: the most even window in each of 25 intensity bands, darkest first. Their
        deviations are minima, so they read lower than `sigma`.
    background, tissue
        Of those, the darkest if it lies in the background, and the most even in tissue.
    """

    sigma: float
    rician: bool = False
    tissue_level: float = -np.inf
    windows: tuple[NoiseWindow, ...] = ()

    @property
    def background(self) -> NoiseWindow | None:
        return next((window for window in self.windows if window.mean < self.tissue_level), None)

    @property
    def tissue(self) -> NoiseWindow | None:
        bright = [window for window in self.windows if window.mean >= self.tissue_level]
        return min(bright, key=lambda window: window.deviation, default=None)


def measure_noise(image: Image, channel: int = 0, sigma: float | None = None) -> NoiseReport:
    """Report on one channel. A known `sigma` is taken as it is, and the rest judged by it."""
    return image.channel(channel).remembered(("report", sigma), lambda one: _report(one, sigma))


def _report(image: Image, sigma: float | None) -> NoiseReport:
    windows = sample_windows(image, 0)
    if windows is None:
        return NoiseReport(_from_differences(image.channels[0]) if sigma is None else sigma)
    if not len(windows.values):
        return NoiseReport(sigma or 0.0)
    level = windows.tissue_level()
    if sigma is None:
        sigma = _from_spectrum(windows.values[windows.means >= level])
    rician = image.modality in ("", "MR") and _has_rician_floor(windows.values, sigma)
    return NoiseReport(sigma, rician, level, _most_even_by_band(windows))


def _from_spectrum(values: Array) -> float:
    """Pick flat windows by their low frequencies and read the noise in their high ones.

    Noise in the two ranges is independent, so the choice does not bias the reading.
    """
    centred = (values - values[:, :1, :1]).reshape(len(values), -1)
    low = np.sum(np.einsum("nv,fv->nf", centred, _COSINES[_LOW]) ** 2, axis=1)
    flattest = np.argsort(low, kind="stable")[
        : max(_LEAST_WINDOWS, int(_FLATTEST_SHARE * len(low)))
    ]
    spectrum = np.mean(np.einsum("nv,fv->nf", centred[flattest], _COSINES) ** 2, axis=0)

    def level(low: float, high: float) -> float:
        return float(np.sqrt(spectrum[(low <= _FREQUENCY) & (high > _FREQUENCY)].mean()))

    top, shoulder, body, base = level(8, 10), level(7, 8), level(5.5, 7), level(4, 5.5)
    if top <= 1e-7 * np.abs(values).max():  # float32 rounding, not noise
        return 0.0
    # White noise ends in a flat floor. Where the spectrum still falls at the top, interpolation or
    # a reconstruction kernel has removed the finest noise, and its level shows lower down: on a
    # plateau if there is one. A spectrum that keeps rising is anatomy, and is not followed.
    band_limited = np.interp(base, [1.35 * body, 1.6 * body], [body, shoulder])
    return float(np.interp(shoulder, [1.25 * top, 1.5 * top], [top, band_limited]))


def _from_differences(array: Array) -> float:
    """For signals and images too small for windows."""
    differences = array.astype(np.float64)
    differences[~np.isfinite(differences)] = np.nan
    axes = [axis for axis, size in enumerate(array.shape) if size > 1]
    for axis in axes:
        differences = np.diff(differences, axis=axis) / np.sqrt(2)
    differences = differences[np.isfinite(differences)]
    if not axes or not differences.size:
        return 0.0
    return float(MAD_TO_SIGMA * np.median(np.abs(differences)))


def _has_rician_floor(values: Array, sigma: float) -> bool:
    """Magnitude MR is never negative, and where there is no signal it rests near 1.25 σ.

    CT and signed data go below zero or pile up there; PET and ultrasound fade towards zero.
    """
    if sigma <= 0 or values.min() < 0:
        return False
    half = SIDE // 2
    cells = values.reshape(-1, 2, half, 2, half).swapaxes(2, 3).reshape(-1, half, half) / sigma
    dark = cells[cells.mean(axis=(1, 2)) < 2]
    if len(dark) < max(4, 0.001 * len(cells)):
        return False
    spread = np.sqrt(dark.var(axis=(1, 2), ddof=1).mean())
    # From neighbours' differences: equal to the spread for white noise, far less for speckle.
    grain = min(np.sqrt(np.mean(np.diff(dark, axis=axis) ** 2) / 2) for axis in (1, 2))
    # Pure Rayleigh noise has 3 % of values under σ / 4, a spread of 0.655 σ, and a mean of 1.9
    # spreads.
    return bool(
        np.mean(dark < 0.25) < 0.05
        and max(0.5, dark.mean() / 2.6) < spread < 1.3
        and grain > 0.8 * spread
    )


def _most_even_by_band(windows: Windows) -> tuple[NoiseWindow, ...]:
    means, deviations = windows.means, windows.values.std(axis=(1, 2), ddof=1)
    bands = np.digitize(means, np.linspace(means.min(), means.max(), _BANDS + 1)[1:-1])
    order = np.lexsort((deviations, bands))
    best = order[np.unique(bands[order], return_index=True)[1]]
    return tuple(
        NoiseWindow(
            tuple(windows.corners[i].tolist()), windows.size, float(means[i]), float(deviations[i])
        )
        for i in best
    )


def finest_scale_noise(image: Image) -> float:
    """A quick σ from second differences across the plane. It reads only noise that is white."""
    voxels = image.channels[0]
    if voxels.ndim == 3:
        stack = np.moveaxis(voxels, image.stack_axis, 0)
        voxels = stack[len(stack) // 10 :: len(stack) // 5 + 1]
    else:
        voxels = np.atleast_2d(voxels)[np.newaxis]
    if min(voxels.shape[1:]) < 3:
        return 0.0
    every = 1 + voxels.size // 12_000
    first, middle, last = (voxels[:, i : i + voxels.shape[1] - 2 : every] for i in range(3))
    with np.errstate(invalid="ignore"):
        responses = np.abs(np.diff(first.astype(float) - 2.0 * middle + last, 2, axis=2))
    noisy = responses[(responses > 0) & np.isfinite(responses)]  # padding would read as no noise
    return float(MAD_TO_SIGMA * np.median(noisy) / 6) if noisy.size else 0.0
