"""The bval and bvec files beside a diffusion NIfTI."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np

from sharpvoxel.errors import InputError
from sharpvoxel.files.scan import Scan
from sharpvoxel.image import Array
from sharpvoxel.measure.tensors import Gradients
from sharpvoxel.records.text_files import read_text


def find_gradient_files(folder: Path, stem: str) -> dict[str, Path]:
    """By "bval" and "bvec", in any letter case and with or without a final s."""
    pattern = re.compile(rf"{re.escape(stem)}\.((?i:bval|bvec))[sS]?")
    matches = ((pattern.fullmatch(path.name), path) for path in sorted(folder.iterdir()))
    return {match[1].lower(): path for match, path in matches if match}


def read_gradients(folder: Path, stem: str, scan: Scan) -> Gradients | None:
    """For a scan whose measurements are still its frames. None if neither file is there."""
    files, count = find_gradient_files(folder, stem), len(scan.voxels)
    if not files:
        return None
    if len(files) == 1:
        missing = ({"bval", "bvec"} - set(files)).pop()
        raise InputError(f"{stem}.{missing} is missing from {folder}. A DWI needs both files.")
    b_values = read_table(files["bval"], 1, count)[0]
    vectors = np.nan_to_num(read_table(files["bvec"], 3, count).T)  # some write NaN for a baseline
    if not np.all(np.isfinite(b_values) & (b_values >= 0)):
        raise InputError(f"{files['bval']} has a b-value that is negative or no number. Mend it.")
    lengths = np.linalg.norm(vectors, axis=1, keepdims=True)
    return Gradients(vectors / np.maximum(lengths, 1e-30), b_values, _fsl_frame(scan))


def gradient_texts(scan: Scan) -> dict[str, str]:
    assert scan.gradients is not None
    vectors = np.linalg.solve(_fsl_frame(scan), scan.gradients.frame @ scan.gradients.directions.T)
    tables = {"bval": scan.gradients.b_values[np.newaxis], "bvec": np.round(vectors, 9) + 0.0}
    return {
        name: "".join(" ".join(f"{value:.8g}" for value in row) + "\n" for row in table)
        for name, table in tables.items()
    }


def read_table(path: Path, rows: int, count: int) -> Array:
    """`rows` by `count` numbers, stored that way or turned."""
    lines = [line.partition("#")[0] for line in read_text(path).replace("−", "-").splitlines()]
    try:
        table = _numbers(lines, r"[\s,;\"']+")
        if not _fits(table, rows, count):  # a spreadsheet's decimal commas
            table = _numbers([line.replace(",", ".") for line in lines], r"[\s;\"']+")
    except ValueError:
        table = []
    if not _fits(table, rows, count):
        raise InputError(
            f"{path} must hold {rows} × {count} numbers, in rows or in columns, for the image's "
            f"{count} volumes. Remove any heading, and check that it belongs to this scan."
        )
    values = np.array(table)
    return values if values.shape == (rows, count) else values.T


def _numbers(lines: list[str], separators: str) -> list[list[float]]:
    rows = ([float(word) for word in re.split(separators, line) if word] for line in lines)
    return [row for row in rows if row]


def _fits(table: list[list[float]], rows: int, count: int) -> bool:
    return [len(row) for row in table] in ([count] * rows, [rows] * count)


def _fsl_frame(scan: Scan) -> Array:
    """FSL gives vectors along the voxel axes, with the first reversed if those are right-handed."""
    return np.asarray(scan.axes * (-1 if np.linalg.det(scan.axes) > 0 else 1, 1, 1))
