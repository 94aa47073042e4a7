"""The steps of reverse diffusion on one volume of subvoxels."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from sharpvoxel.compute import threads
from sharpvoxel.compute.lanes import LANES
from sharpvoxel.compute.progress import Progress
from sharpvoxel.compute.tiles import Tile, strides_of, update_in_tiles
from sharpvoxel.image import Array, Floats
from sharpvoxel.methods.reverse_diffusion import flow_kernels, kernels, patch_kernels
from sharpvoxel.methods.reverse_diffusion.settings import Parts
from sharpvoxel.methods.reverse_diffusion.subvoxels import neighborhood_axes

Record = Callable[[Floats, float], None]  # takes the subvoxels and the total flow after a step


def _layout(strides: Array, corner: Sequence[int]) -> flow_kernels.Layout:
    return flow_kernels.Layout(int(strides[0]), int(strides[1]), int(strides @ corner))


def _is_blank(tile: Tile) -> bool:
    """As padding and masked parts are. No step changes them."""
    values = tile.values
    return bool(values[0] == values[len(values) // 2] and values.min() == values.max())


class Solver:
    """Changes `fine`, the subvoxels of `means`, in place."""

    def __init__(self, fine: Floats, means: Floats, parts: Parts, progress: Progress) -> None:
        self._fine, self._means, self._parts, self._progress = fine, means, parts, progress
        self._axes = neighborhood_axes(means.shape, parts)

    def flow(self, guide: Floats | None = None) -> float:
        """One reverse-diffusion iteration, up the guide or the volume itself; its total flow."""
        fine, parts = self._fine, self._parts
        find_bounds = flow_kernels.ranks_of_27 if len(self._axes) == 3 else flow_kernels.ranks_of_9
        share = np.float32(0.5 / sum(part > 1 for part in parts))
        closed = np.asarray(np.arange(1, fine.shape[2] + LANES) % parts[2] == 0, np.float32)
        split, in_fine = flow_kernels.Split(parts, share, closed), strides_of(fine.shape)

        def work(tile: Tile) -> float:
            if _is_blank(tile):
                return 0.0
            (low, high), strides = tile.scratch(2), tile.strides
            find_bounds(tile.values, strides[self._axes], low, high)
            own, whole = _layout(strides, tile.halo), _layout(in_fine, [s.start for s in tile.box])
            z, y, x = (part.stop - part.start for part in tile.box)
            core = flow_kernels.Core((z, y, x), own, own if guide is None else whole, whole)
            slopes = tile.values if guide is None else guide.ravel()
            sources = flow_kernels.Sources(tile.values, low, high, slopes)
            moved, scratch = np.zeros(x + LANES, np.float32), np.empty((4, 2), np.int64)
            flow_kernels.flow_uphill(sources, core, split, fine.ravel(), moved, scratch)
            return float(moved[:x].sum())

        return sum(update_in_tiles(self._fine, self._halo(1), work, self._progress, self._parts))

    def average_like_patches(self, span: float, quick: bool) -> None:
        """The quick form is for three axes."""
        steps = itertools.product((-1, 0, 1), repeat=len(self._axes))
        forward = np.array([step for step in steps if step > (0,) * len(step)])
        scale, exact_scale = np.float32(1 / span), np.float32(2.0 ** -round(np.log2(span)))
        faces_first = forward[np.argsort(np.count_nonzero(forward, axis=1), kind="stable")]

        def work_quickly(tile: Tile) -> None:
            plane, row, _ = tile.strides.tolist()
            around = patch_kernels.Neighborhood(plane, row, faces_first)
            held = tile.planes(len(forward) * patch_kernels.HELD_PLANES)
            scratch = patch_kernels.Scratch(
                held.reshape(len(forward), -1, plane), np.empty_like(forward)
            )
            (result,) = tile.scratch(1)
            patch_kernels.average_quickly(tile.values, around, exact_scale, scratch, result)
            self._fine[tile.box] = tile.core(result)

        def work(tile: Tile) -> None:
            scratch, strides = tile.scratch(5), tile.strides[self._axes]
            kernels.average_like_patches(tile.values, strides, forward @ strides, scale, scratch)
            self._fine[tile.box] = tile.core(scratch[0])

        def unless_blank(tile: Tile) -> None:
            if not _is_blank(tile):
                (work_quickly if quick else work)(tile)

        update_in_tiles(self._fine, self._halo(2), unless_blank, self._progress)

    def keep_means(self, low: Floats, high: Floats) -> None:
        self._by_slabs(kernels.keep_means, low, high)

    def mean_errors(self) -> tuple[float, float]:
        largest, totals = zip(*self._by_slabs(kernels.mean_errors), strict=True)
        return max(largest), sum(totals)

    def _by_slabs(self, kernel: Callable[..., Any], *others: Floats) -> list[Any]:
        def work(span: tuple[int, int]) -> Any:
            self._progress.check()
            fine = self._fine[span[0] * self._parts[0] : span[1] * self._parts[0]]
            coarse = (array[slice(*span)] for array in (self._means, *others))
            return kernel(fine, *coarse, self._parts, np.empty((3, self._means.shape[2])))

        return threads.run_all(work, threads.split(len(self._means), self._fine.size))

    def _halo(self, width: int) -> list[int]:
        return [width * (axis in self._axes) for axis in range(3)]
