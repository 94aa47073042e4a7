"""What NRRD and MetaImage share: lines of text, then the voxels or the names of their files."""

from __future__ import annotations

import codecs
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from sharpvoxel.errors import InputError
from sharpvoxel.files.scan import LPS_TO_RAS, Scan
from sharpvoxel.records.text_files import decode_text

_MOST_HEADER_BYTES = 1 << 26
_MOST_DATA_FILES = 100_000


def header_lines(path: Path, end: bytes) -> tuple[list[str], int]:
    """The lines before the pattern `end`, and where the voxels start if they follow.

    A header that stands alone may have been typed, and saved by any editor.
    """
    with path.open("rb") as file:
        start = file.read(1 << 16)
        if not re.search(end, start):
            start += file.read(_MOST_HEADER_BYTES)
    is_wide = b"\0" in start[:4] or start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    found = None if is_wide or path.suffix.lower() == ".nhdr" else re.search(end, start)
    size = found.end() if found else len(start)
    lines = (
        line.strip() for line in decode_text(start[:size], "" if is_wide else "cp1252").split("\n")
    )
    return [line for line in lines if line], size


def data_files(path: Path, entry: str, following: Sequence[str]) -> tuple[list[Path], str]:
    """The files that a header names singly, by a pattern or as a LIST, and each one's dimension."""
    if listed := re.fullmatch(r"LIST\s*(\d*)D?", entry):
        names, dimension = following, listed[1]
    elif numbered := re.fullmatch(r"(.*%\d*d.*?)\s+(-?\d+)\s+(-?\d+)\s+(-?\d+)\s*(\d*)", entry):
        first, last, step = map(int, numbered.group(2, 3, 4))
        numbers = range(first, last + (1 if step > 0 else -1), step)
        names, dimension = [numbered[1] % n for n in numbers[:_MOST_DATA_FILES]], numbered[5]
    else:
        names, dimension = [entry], ""
    if not all(name.isprintable() for name in names):
        raise ValueError("the name of its data file is garbled")
    files = [_located(path.parent, name) for name in names]
    for file in files:
        if not file.is_file():
            raise InputError(f"{file} is missing, and {path.name} has its voxels there. Copy both.")
    return files, dimension


def is_flat(scan: Scan) -> bool:
    """Whether it came with two axes, and two still place it."""
    across = (LPS_TO_RAS @ scan.ijk_to_ras)[2]
    is_picture = scan.voxels.shape[:2] == (1, 1) and scan.gradients is None
    return scan.header.is_flat and is_picture and not across[[0, 1, 3]].any()


def write_voxels(file: Any, scan: Scan) -> None:
    for frame in scan.voxels:
        for plane in frame:
            file.write(np.ascontiguousarray(plane, plane.dtype.newbyteorder("<")).tobytes())


def words(values: Iterable[float], separator: str = " ") -> str:
    return separator.join(repr(float(value) + 0.0) for value in values)


def _located(folder: Path, name: str) -> Path:
    as_typed = folder / name
    return as_typed if as_typed.is_file() else folder / name.strip('"').replace("\\", "/")
