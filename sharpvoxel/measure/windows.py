"""A repeatable sample of small in-plane windows, on which noise is measured."""

from __future__ import annotations

import functools
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from sharpvoxel.image import Array, Image

SIDE = 8
_STRIDE = 4
_MOST_WINDOWS = 6_000
_TISSUE_SHARE_OF_RANGE = 0.2
_PEAK_OVER_NEIGHBOURS = 5
_PAINTED_SHARE = 0.05


@dataclass(frozen=True)
class Windows:
    """Windows that hold noise: `values` is (n, 8, 8), `corners` the index of each first voxel.

    Padding, masked regions and non-finite voxels are left out, since they would read as no noise.
    """

    values: Array
    corners: Array
    size: tuple[int, ...]

    @functools.cached_property
    def means(self) -> Array:
        return np.asarray(self.values.mean(axis=(1, 2)))

    def tissue_level(self) -> float:
        """The intensity that parts air and other dark surround from the subject."""
        low, high = np.percentile(self.means, [1, 99])
        return float(low + _TISSUE_SHARE_OF_RANGE * (high - low))


def sample_windows(image: Image, channel: int) -> Windows | None:
    """Sample the acquisition plane. None if the image has no plane of 8 × 8 voxels."""
    array = image.channels[channel]
    across = _slicing_axis(image)
    plane = [axis for axis in range(array.ndim) if axis != across]
    if len(plane) != 2 or min(array.shape[axis] for axis in plane) < SIDE:
        return None
    size = tuple(SIDE if axis in plane else 1 for axis in range(array.ndim))
    strides = [_STRIDE if axis in plane else 1 for axis in range(array.ndim)]
    grid = sliding_window_view(array, size)[tuple(slice(None, None, step) for step in strides)]
    positions = grid.shape[: array.ndim]
    total = int(np.prod(positions))

    # A small subject in a wide blank field needs a denser draw to yield enough windows.
    for wanted in (_MOST_WINDOWS, 16 * _MOST_WINDOWS):
        drawn = np.random.default_rng(0).choice(total, min(total, wanted), replace=False)
        where = np.unravel_index(np.sort(drawn), positions)
        values = grid[where].reshape(-1, SIDE, SIDE)
        noisy = _hold_noise(values)
        if total <= wanted or np.count_nonzero(noisy) >= _MOST_WINDOWS // 6:
            break
    corners = np.stack(where, axis=1) * strides
    return Windows(values[noisy].astype(np.float64), corners[noisy], size)


def _slicing_axis(image: Image) -> int | None:
    if len(image.shape) < 3:
        return None
    short = [axis for axis, size in enumerate(image.shape) if size < SIDE]
    return short[0] if short else image.stack_axis


def _hold_noise(values: Array) -> Array:
    """Noise leaves no row, column or 3 × 3 patch of a window constant."""
    along = values[:, :, 1:] != values[:, :, :-1]
    down = values[:, 1:] != values[:, :-1]
    no_flat_line = along.any(axis=2).all(axis=1) & down.any(axis=1).all(axis=1)
    in_row = along[:, :, 1:] | along[:, :, :-1]
    in_patch = in_row[:, 2:] | in_row[:, 1:-1] | in_row[:, :-2] | down[:, 1:, 2:] | down[:, :-1, 2:]
    noisy = no_flat_line & in_patch.all(axis=(1, 2)) & np.isfinite(values).all(axis=(1, 2))
    # In a noise-free drawing crowded edges pass these tests: a few among very many that do not, or
    # many that are still painted in its few flat values.
    few = 20 * np.count_nonzero(noisy) < np.count_nonzero(along.any(axis=(1, 2)))
    if few or _is_painted(values[noisy], values[:, 1:-1, 1:-1][~in_patch]):
        noisy[:] = False
    return np.asarray(noisy)


def _is_painted(values: Array, flat_values: Array) -> bool:
    """Whether many values are exactly those of flat patches, with next to none just beside them.

    The least and the greatest do not count, since clipping piles noise up there.
    """
    if not values.size or flat_values.size == 0 or flat_values.min() == flat_values.max():
        return False
    levels, counts = np.unique(values[:: len(values) // 500 + 1], return_counts=True)
    alone = counts[1:-1] > _PEAK_OVER_NEIGHBOURS * np.maximum(counts[:-2], counts[2:])
    painted = counts[1:-1][alone & np.isin(levels[1:-1], flat_values)]
    return bool(painted.sum() > _PAINTED_SHARE * counts.sum())
