"""A scan as read from a file, or about to be written to one."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from sharpvoxel.compute import memory
from sharpvoxel.errors import InputError
from sharpvoxel.files.header import Header
from sharpvoxel.headers import Hints, number
from sharpvoxel.image import Array, Image
from sharpvoxel.measure.tensors import Gradients

LPS_TO_RAS = np.diag([-1.0, -1, 1, 1])
SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6}
DEFLATE = 1032  # the most that it can shrink anything by
_MILLIMETRES = {
    r"m|met(er|re)s?": 1e3,
    r"cm|centimet(er|re)s?": 10.0,
    r"mm|millimet(er|re)s?": 1.0,
    r"([uµμ]|\\u00b5)m|microns?|micromet(er|re)s?": 1e-3,
    r"nm|nanomet(er|re)s?": 1e-6,
    r"in|inch(es)?": 25.4,
}


@dataclass(frozen=True)
class Scan:
    """`voxels` is (frame, k, j, i, channel). `times` names the frames of a series in time.

    `title` is what to call a scan whose file's name may be the patient's. `sources` are all the
    files that were read for it, and `warnings` tell the user what reading them assumed or left out.
    """

    voxels: Array
    ijk_to_ras: Array = field(default_factory=LPS_TO_RAS.copy)
    hints: Hints = field(default_factory=Hints)
    times: tuple[str, ...] = ()
    time_unit: str = "s"
    gradients: Gradients | None = None
    is_color: bool = False
    title: str = ""
    header: Header = field(default_factory=Header)
    is_label_map: bool = False
    sources: tuple[Path, ...] = ()
    warnings: tuple[str, ...] = ()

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

    @property
    def seconds(self) -> Array:
        return np.array([number(time) * SECONDS.get(self.time_unit, 1) for time in self.times])

    def warning(self, *texts: str) -> Scan:
        return replace(self, warnings=(*self.warnings, *texts))

    def frames(self) -> list[Image]:
        spacing, hints = tuple(self.spacing[::-1].tolist()), self.hints
        return [
            Image(tuple(np.moveaxis(frame, -1, 0)), spacing, hints.modality, hints.slice_thickness)
            for frame in self.voxels
        ]


def regular_times(count: int, step: float, start: float = 0) -> tuple[str, ...]:
    return listed_times(start + np.arange(count) * (step or 1))


def listed_times(values: Iterable[float]) -> tuple[str, ...]:
    times = tuple(f"{value:.9g}" for value in values)
    return times if len(times) > 1 else ()


def millimetres(unit: str) -> float:
    """In one of this unit; 0 if it is no length that we know."""
    name = unit.strip().lower()
    return next((size for names, size in _MILLIMETRES.items() if re.fullmatch(names, name)), 0)


def cut_short(path: Path, detail: str = "") -> InputError:
    return InputError(f"{path} is cut short{detail}. Copy or export it again.")


def check_size(path: Path, shape: Sequence[int], item_bytes: int, room: float = math.inf) -> None:
    """Refuse a header that claims more bytes than the file has `room` for, or than memory has."""
    claimed = math.prod(map(int, shape)) * item_bytes
    if claimed > room:
        raise cut_short(path, f": its header describes {claimed:,} bytes of voxels")
    if shortage := memory.shortage(2 * claimed):
        raise InputError(f"Reading {path} {shortage}. Free some memory, or crop it elsewhere.")
