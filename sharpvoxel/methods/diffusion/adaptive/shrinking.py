"""Removes from each small block what its noise could have made, frequency by frequency.

A hard threshold gives a pilot, whose coefficients then set the gains of a Wiener filter.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from sharpvoxel.compute.progress import Progress
from sharpvoxel.image import Array, Floats
from sharpvoxel.measure.cosine_blocks import cosines
from sharpvoxel.methods.diffusion.adaptive import shrinking_kernels as kernels
from sharpvoxel.methods.diffusion.adaptive.planes import Stage, Strip, for_each_strip

_MARGIN = 6
_SHARES = np.array([kernels.OUTER, kernels.INNER, kernels.INNER, kernels.OUTER])
_FORWARD = cosines(4).astype(np.float32)
_BACK = (cosines(4).T * _SHARES[:, np.newaxis]).astype(np.float32)


@dataclass(frozen=True)
class Limits:
    """`spectrum` is for blocks of 4 × 4 × 4, or of 1 × 4 × 4 to keep the slices apart.

    The pilot keeps the coefficients that exceed `threshold` deviations of their noise.
    """

    sigma: float
    spectrum: Array
    threshold: float


def shrink(
    volume: Floats, gains: Floats, limits: Limits, progress: Progress, wanted: slice = slice(None)
) -> Floats:
    """`gains` is the noise's local strength. The result is a new array, with 0 where not wanted."""
    result, made = np.zeros(volume.shape, np.float32), range(len(volume))[wanted]
    work = partial(_two_stages, (volume, gains, result), limits, made, progress.check)
    for_each_strip(volume.shape, _MARGIN, work)
    return result


def _two_stages(
    volumes: tuple[Floats, ...],
    limits: Limits,
    made: range,
    check: Callable[[], None],
    strip: Strip,
) -> None:
    variances = np.maximum(limits.spectrum, 1e-20).astype(np.float32, order="C")
    variances[0, 0, 0] = 1e-30  # a block's mean always passes
    source, gains, target = volumes
    size, is_flat = strip.size, len(variances) == 1
    spare = np.zeros(size, np.float32)

    def read(volume: Floats, z: int, out: Floats) -> None:
        strip.read(volume, z, spare)
        kernels.part_columns(spare, out)

    def across(planes: Stage) -> Stage:
        """Slab n, of the planes from 2 n on, by its frequencies across them."""

        def make(slab: int, out: Floats) -> None:
            four = tuple(planes[2 * slab + offset] for offset in range(4))
            for weights, wave in zip(_FORWARD, out.reshape(4, size), strict=True):
                kernels.weigh(four, weights, wave)

        return planes if is_flat else Stage(4 * size, 3, make)

    def shrunk(pilots: Stage, scale: float) -> Stage:
        def make(slab: int, out: Floats) -> None:
            guides, planes = pilots[slab].reshape(-1, size), waves[slab].reshape(-1, size)
            local = local_gains[slab]
            for k, wave in enumerate(out.reshape(-1, size)):
                noise = kernels.Noise(
                    variances[k], np.float32(scale), local, len(strip.row_indices), strip.pitch
                )
                kernels.shrink(planes[k], guides[k], noise, pilots is waves, wave)

        def back(z: int, out: Floats) -> None:
            slab, offset = divmod(z, 2)
            eight = (*slabs[slab - 1].reshape(4, size), *slabs[slab].reshape(4, size))
            kernels.weigh(eight, _BACK[[offset + 2, offset]].ravel(), out)

        slabs = Stage(len(variances) * size, 2, make)
        return slabs if is_flat else Stage(size, 4, back)

    waves = across(Stage(size, 4, partial(read, source)))
    local_gains = Stage(size, 3, lambda n, out: read(gains, n if is_flat else 2 * n + 1, out))
    result = shrunk(across(shrunk(waves, limits.threshold * limits.sigma)), limits.sigma)
    for z in made:
        check()
        kernels.join_columns(result[z], spare)
        target[z, strip.rows] = strip.core(spare)
