"""The bval and bvec files beside a diffusion NIfTI."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from sharpvoxel.errors import InputError
from sharpvoxel.files.scan import Scan
from sharpvoxel.files.sidecars import beside
from sharpvoxel.image import Array
from sharpvoxel.measure.tensors import Gradients
from sharpvoxel.records.text_files import read_text

_UNIT_LENGTH = 0.02  # what rounding to two decimals can do to a squared length
_BASELINE_B = 50


def find_gradient_files(folder: Path, stem: str) -> dict[str, Path]:
    """By "bval" and "bvec". FSL's bare `bvals` and `bvecs` serve where a scan has no others."""
    own = {name: beside(folder, stem, name) for name in ("bval", "bvec")}
    if any(own.values()):
        return {name: paths[-1] for name, paths in own.items() if paths}
    bare = (
        (re.fullmatch(r"(bval|bvec)s?(\.txt)?", p.name.lower()), p) for p in folder.glob("[bB]*")
    )
    return {match[1]: path for match, path in bare if match and path.is_file()}


def with_gradient_files(scan: Scan, folder: Path, stem: str) -> Scan:
    """For a scan whose measurements are still its frames."""
    files = find_gradient_files(folder, stem)
    if not files:
        return scan
    try:
        b_values, vectors = read_tables(files, len(scan.voxels))
    except InputError as error:
        if any(path.suffix.lower().startswith(".bv") for path in files.values()):
            raise
        # Files without a name of their own may be another scan's in the same folder.
        return scan.warning(f"It was read without gradients. {error}")
    scan = replace(scan, sources=(*scan.sources, *files.values()))
    squares = np.sum(vectors**2, axis=1)
    if np.any(np.abs(squares - 1)[(squares > 0) & (b_values > _BASELINE_B)] > _UNIT_LENGTH):
        b_values = b_values * np.where(squares > 0, squares, 1)
        scan = scan.warning("Each b-value was multiplied by its vector's squared length.")
    return as_diffusion(scan, b_values, vectors, fsl_frame(scan.axes))


def as_diffusion(scan: Scan, b_values: Array, vectors: Array, frame: Array) -> Scan:
    """With its frames as the measurements of one volume."""
    lengths = np.linalg.norm(vectors, axis=1, keepdims=True)
    return replace(
        scan,
        voxels=scan.voxels.swapaxes(0, -1),
        hints=replace(scan.hints, modality="MR"),
        times=(),
        gradients=Gradients(vectors / np.maximum(lengths, 1e-30), b_values, frame),
    )


def undirected(gradients: Gradients) -> Array:
    """Which measurements are weighted but have no direction, as a trace image is."""
    return np.asarray((gradients.b_values >= _BASELINE_B) & ~gradients.directions.any(axis=1))


def read_tables(files: Mapping[str, Path], count: int) -> tuple[Array, Array]:
    """The b-values, and the vectors in rows; zeros where there is no file of them."""
    if "bval" not in files:
        path = files["bvec"]
        name = re.sub("(?i)bvec(?!.*bvec)", "bval", path.name)
        raise InputError(f"{name} is missing from {path.parent}. A DWI needs its b-values.")
    b_values = read_table(files["bval"], 1, count)[0]
    if not np.all(np.isfinite(b_values) & (b_values >= 0)):
        raise InputError(f"{files['bval']} has a b-value that is negative or no number. Mend it.")
    if "bvec" not in files:
        return b_values, np.zeros((count, 3))
    vectors = read_table(files["bvec"], 3, count).T
    return b_values, np.nan_to_num(vectors, posinf=0, neginf=0)  # some write NaN for a baseline


def gradient_texts(scan: Scan) -> dict[str, str]:
    """By ending."""
    if (gradients := scan.gradients) is None:
        return {}
    tables = {"bval": gradients.b_values[np.newaxis]}
    if gradients.directions.any():
        vectors = np.linalg.solve(fsl_frame(scan.axes), gradients.frame @ gradients.directions.T)
        tables["bvec"] = np.round(vectors, 9) + 0.0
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


def fsl_frame(axes: Array) -> Array:
    """FSL gives vectors along the voxel axes, with the first reversed if those are right-handed."""
    return np.asarray(axes * (-1 if np.linalg.det(axes) > 0 else 1, 1, 1))
