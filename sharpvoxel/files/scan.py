"""A scan as read from a file, or about to be written to one."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from sharpvoxel.compute import memory
from sharpvoxel.errors import InputError
from sharpvoxel.headers import Hints
from sharpvoxel.image import Array, Image
from sharpvoxel.measure.tensors import Gradients

LPS_TO_RAS = np.diag([-1.0, -1, 1, 1])
_BEST_COMPRESSION = 1032  # of deflate


@dataclass(frozen=True)
class Scan:
    """`voxels` is (frame, k, j, i, channel). `times` names the frames of a series in time.

    `title` is what to call a scan whose file's name may be the patient's.
    """

    voxels: Array
    ijk_to_ras: Array = field(default_factory=LPS_TO_RAS.copy)
    hints: Hints = field(default_factory=Hints)
    times: tuple[str, ...] = ()
    time_unit: str = "s"
    gradients: Gradients | None = None
    is_color: bool = False
    title: str = ""

    @property
    def spacing(self) -> Array:
        """In (i, j, k) order."""
        return np.asarray(np.linalg.norm(self.ijk_to_ras[:3, :3], axis=0))

    @property
    def axes(self) -> Array:
        """Unit columns, in RAS."""
        return np.asarray(self.ijk_to_ras[:3, :3] / self.spacing)

    @property
    def is_sheared(self) -> bool:
        return bool(np.abs(self.axes.T @ self.axes - np.eye(3)).max() > 1e-3)

    def frames(self) -> list[Image]:
        spacing, hints = tuple(self.spacing[::-1].tolist()), self.hints
        return [
            Image(tuple(np.moveaxis(frame, -1, 0)), spacing, hints.modality, hints.slice_thickness)
            for frame in self.voxels
        ]


def regular_times(count: int, step: float) -> tuple[str, ...]:
    return tuple(f"{index * (step or 1):.9g}" for index in range(count)) if count > 1 else ()


def check_size(
    path: Path, shape: Sequence[int], item_bytes: int, stored: int, packed: bool
) -> None:
    """Refuse a header that claims more than the `stored` bytes or the memory can hold."""
    claimed = math.prod(map(int, shape)) * item_bytes
    if claimed > stored * (_BEST_COMPRESSION if packed else 1):
        raise InputError(
            f"{path} is cut short: its header describes {claimed:,} bytes of voxels, and "
            f"{stored:,} are stored. Copy or export it again."
        )
    if shortage := memory.shortage(2 * claimed):
        raise InputError(f"Reading {path} {shortage}. Free some memory, or crop it elsewhere.")
