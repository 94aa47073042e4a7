"""What the volumes of a series share, as principal components.

The rotation loses nothing: every component is filtered and kept, so a change that few volumes show
survives wherever it stands out from the noise.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import scipy  # it loads ndimage on first use, which keeps that out of every start-up

from sharpvoxel.image import Array, Floats, Image
from sharpvoxel.measure.scan_type import scan_type
from sharpvoxel.measure.stacking import Stacking

_CHUNK_VALUES = 1 << 20
_MOST_SAMPLED = 6_000_000  # values
_FEWEST_SAMPLES = 400
_EQUAL_NOISE = 0.75  # a volume that reads above this share of the usual noise has the usual


@dataclass(frozen=True, eq=False)
class Components:
    """Each row of `axes` is a component, weakest first, of the volumes over their `scales`."""

    scales: Array
    axes: Array

    @classmethod
    def of(cls, image: Image) -> Components:
        stacking, count = Stacking.of(image), len(image.channels)
        volumes = [stacking.volume(channel) for channel in image.channels]
        scales = _noise_scales(volumes, all_differ=scan_type(image).code == "PT")
        # In single voxels, a faint change in a small region would drown in the noise of the rest.
        cells = np.where((np.array(stacking.sides) < 2) & (np.array(volumes[0].shape) > 1), 2, 1)
        means = np.array([_cell_means(volume, cells).ravel() for volume in volumes])
        means = means[:, np.isfinite(means).all(axis=0)]
        means /= scales[:, np.newaxis].astype(np.float32)
        if not means.any():
            return cls(scales, np.eye(count))
        return cls(scales, np.linalg.eigh(_moments(means, _oddness(means)))[1].T)

    def noise_and_signal(self, image: Image) -> tuple[Image, Image]:
        """A component that holds next to nothing but noise, and the mean of the volumes.

        The very weakest may be empty, since a volume such as DWI's trace is made from others.
        """
        count = len(self.axes)
        noise, mean = np.zeros((2, *image.shape), np.float32)
        with np.errstate(invalid="ignore"):
            for weight, channel in zip(
                self.axes[min(2, count // 6)] / self.scales, image.channels, strict=True
            ):
                noise += np.float32(weight) * channel
                mean += channel / np.float32(count)
        return replace(image, channels=(noise,)), replace(image, channels=(mean,))

    def rotate(self, volumes: Floats) -> None:
        _mix(self.axes / self.scales, volumes)

    def rotate_back(self, components: Floats) -> None:
        _mix((self.axes * self.scales).T, components)


def _oddness(rows: Floats) -> Array:
    """A weight for each column: up to 64 for those that the strong components explain badly."""
    strengths, axes = np.linalg.eigh(_moments(rows, np.ones(rows.shape[1])))
    least = max(1e-3 * strengths[len(rows) // 3], 1e-12 * strengths[-1])
    whitened = (axes / np.sqrt(np.maximum(strengths, least))).T.astype(np.float32) @ rows
    distances = np.einsum("cv,cv->v", whitened, whitened)
    return np.asarray(np.clip(distances / np.percentile(distances[distances > 0], 95), 1, 4) ** 3)


def _moments(rows: Floats, weights: Array) -> Array:
    total = np.zeros((len(rows), len(rows)))
    for start in range(0, rows.shape[1], width := _CHUNK_VALUES // len(rows) + 1):
        chunk = rows[:, start : start + width].astype(float)
        total += (chunk * weights[start : start + width]) @ chunk.T
    return total


def _mix(matrix: Array, volumes: Floats) -> None:
    rows, weights = volumes.reshape(len(volumes), -1), matrix.astype(np.float32)
    for start in range(0, rows.shape[1], width := _CHUNK_VALUES // len(rows) + 1):
        rows[:, start : start + width] = weights @ rows[:, start : start + width]


def _cell_means(volume: Array, cells: Array) -> Floats:
    """The mean around every second voxel, along the axes whose `cells` are 2."""
    means = np.asarray(volume, np.float32)
    for axis in np.flatnonzero(cells == 2):
        means = scipy.ndimage.correlate1d(means, [1 / 3] * 3, axis).take(
            range(0, means.shape[axis], 2), axis
        )
    return means


def _noise_scales(volumes: list[Array], all_differ: bool) -> Array:
    """Each volume's noise over the usual, from its finest detail where tissue is even.

    Anatomy that one volume alone shows, as DWI's baseline does, reads as noise. So outside PET,
    where frames differ in length, no volume is taken to be noisier than the usual.
    """
    every = 1 + len(volumes) * volumes[0].size // _MOST_SAMPLED
    with np.errstate(invalid="ignore"):
        details = np.array([volume[::every] for volume in volumes], np.float32)
        signal = details.mean(axis=0)
        for axis in np.flatnonzero(np.array(signal.shape[1:]) > 1) + 1:
            details, signal = np.diff(details, axis=axis + 1), np.delete(signal, 0, axis)
    usable = np.isfinite(details).all(axis=0) & details.any(axis=0)
    if np.count_nonzero(usable) < _FEWEST_SAMPLES:
        return np.ones(len(volumes))
    details = details[:, usable & (signal >= np.percentile(signal[usable], 70))]
    shared = np.abs(details.mean(axis=0))
    levels = np.median(np.abs(details[:, shared <= np.median(shared)]), axis=1).astype(float)
    shares = np.maximum(levels / (np.median(levels) or levels.max() or 1), 1e-3)
    return np.asarray(shares if all_differ else np.where(shares < _EQUAL_NOISE, shares, 1))
