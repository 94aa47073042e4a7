"""Loops that bring voxels into the filters and out of them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from sharpvoxel.compute.jit import kernel
from sharpvoxel.compute.tile_kernels import copy
from sharpvoxel.compute.vector_math import HALF, ONE, ZERO, clamp, greater
from sharpvoxel.image import Array, Floats

_RAMP = np.float32(1 / 0.4)


@kernel
def gather(plane: Floats, rows: Array, columns: Array, margin: int, target: Floats) -> None:
    """plane[rows][:, columns], flattened. After the first `margin`, the columns are in order."""
    pitch, end = len(columns), margin + plane.shape[1]
    for y in range(len(rows)):
        source, row = plane[rows[y]], target[y * pitch : (y + 1) * pitch]
        copy(source, row[margin:end])
        for x in range(margin):
            row[x] = source[columns[x]]
        for x in range(end, pitch):
            row[x] = source[columns[x]]


class Finish(NamedTuple):
    """`bias` is the σ whose Rician bias is removed, or 0.

    From `hot` on, voxels are blended with their originals, and from 1.4 times that they stay.
    """

    least: np.float32
    greatest: np.float32
    bias: np.float32
    hot: np.float32


@kernel
def finish(original: Floats, gains: Floats, rules: Finish, other: Floats, result: Floats) -> None:
    """`result` becomes its mean with `other`, under the rules."""
    for i in range(len(result)):
        value = clamp((result[i] + other[i]) * HALF, rules.least, rules.greatest)
        bias = rules.bias * gains[i]
        if rules.bias > 0:
            value = np.sqrt(greater(value - bias, ZERO)) * np.sqrt(greater(value + bias, ZERO))
        kept = greater((value / rules.hot - ONE) * _RAMP, ZERO)
        result[i] = original[i] if kept >= ONE else value + kept * (original[i] - value)
