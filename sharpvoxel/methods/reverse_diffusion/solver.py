"""The steps of reverse diffusion on one volume of subvoxels."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Callable
from typing import Any

import numpy as np

from sharpvoxel.image import Array, Floats
from sharpvoxel.methods import threads
from sharpvoxel.methods.progress import Progress
from sharpvoxel.methods.reverse_diffusion import kernels
from sharpvoxel.methods.tile_kernels import gather
from sharpvoxel.methods.tiles import Tile, update_in_tiles

Parts = tuple[int, int, int]


def neighborhood_axes(shape: tuple[int, ...], parts: Parts) -> list[int]:
    """Two split axes work slice by slice. One needs its neighbours, or nothing would flow."""
    split = [axis for axis in range(3) if parts[axis] > 1]
    axes = split if len(split) == 2 else [a for a in range(3) if shape[a] > 1 or a in split]
    spare = [axis for axis in (2, 1, 0) if axis not in axes]
    return sorted(axes + spare[: max(0, 2 - len(axes))])


class Solver:
    """Changes `fine`, the subvoxels of `means`, in place."""

    def __init__(self, fine: Floats, means: Floats, parts: Parts, progress: Progress) -> None:
        self._fine, self._means, self._parts, self._progress = fine, means, parts, progress
        self._axes = neighborhood_axes(means.shape, parts)
        self._split = [axis for axis in range(3) if parts[axis] > 1]
        self._open_faces = functools.cache(self._find_open_faces)

    def flow(self, guide: Floats | None = None) -> float:
        """One reverse-diffusion iteration, up the guide or the volume itself; its total flow."""

        def work(tile: Tile) -> float:
            low, high, flows, result, moved, slope = tile.scratch(6)
            columns = np.empty(9 * kernels.COLUMN, np.float32)
            kernels.rank_bounds(tile.values, tile.strides[self._axes], columns, low, high)
            if guide is None:
                slope = tile.values
            else:
                corner = np.array([part.start for part in tile.box]) - tile.halo
                gather(guide, corner, slope.reshape(tile.shape))
            strides, faces = tile.strides[self._split], self._open_faces(tile.shape)
            kernels.flow_uphill(tile.values, slope, low, high, strides, faces, flows, result, moved)
            self._fine[tile.box] = tile.core(result)
            return float(moved.sum())

        return sum(update_in_tiles(self._fine, self._halo(1), work, self._progress, self._parts))

    def average_like_patches(self, span: float) -> None:
        steps = itertools.product((-1, 0, 1), repeat=len(self._axes))
        forward = np.array([step for step in steps if step > (0,) * len(step)])

        def work(tile: Tile) -> None:
            scratch, strides = tile.scratch(5), tile.strides[self._axes]
            scale = np.float32(1 / span)
            kernels.average_like_patches(tile.values, strides, forward @ strides, scale, scratch)
            self._fine[tile.box] = tile.core(scratch[0])

        update_in_tiles(self._fine, self._halo(2), work, self._progress)

    def keep_means(self, low: Floats, high: Floats) -> None:
        self._by_slabs(kernels.keep_means, low, high)

    def mean_errors(self) -> tuple[float, float]:
        largest, totals = zip(*self._by_slabs(kernels.mean_errors), strict=True)
        return max(largest), sum(totals)

    def _by_slabs(self, kernel: Callable[..., Any], *others: Floats) -> list[Any]:
        def work(span: tuple[int, int]) -> Any:
            self._progress.check()
            fine = self._fine[span[0] * self._parts[0] : span[1] * self._parts[0]]
            return kernel(fine, *(a[slice(*span)] for a in (self._means, *others)), self._parts)

        return threads.run_all(work, threads.split(len(self._means), self._fine.size))

    def _halo(self, width: int) -> list[int]:
        return [width * (axis in self._axes) for axis in range(3)]

    def _find_open_faces(self, shape: tuple[int, ...]) -> Array:
        """For each split axis, the core voxels whose next neighbour is in the same input voxel."""
        faces = np.zeros((len(self._split), *shape), bool)
        halo = self._halo(1)
        for mask, axis in zip(faces, self._split, strict=True):
            core = mask[tuple(slice(h, n - h) for h, n in zip(halo, shape, strict=True))]
            core[...] = True
            core.swapaxes(0, axis)[self._parts[axis] - 1 :: self._parts[axis]] = False
        return faces.reshape(len(faces), -1)
