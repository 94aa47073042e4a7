"""Writes a scan with its record, or says beforehand why a format cannot hold it."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from sharpvoxel.errors import InputError
from sharpvoxel.files import encoders
from sharpvoxel.files.gradient_files import find_gradient_files, gradient_texts
from sharpvoxel.files.reading import NIFTI, split_name
from sharpvoxel.files.scan import Scan
from sharpvoxel.headers import Hints
from sharpvoxel.image import Array
from sharpvoxel.records import atomic_writes
from sharpvoxel.records.provenance import Record

_NRRD, _PICTURES = (".nrrd", ".seq.nrrd"), (".png", ".tif", ".tiff")
_ENCODERS = {
    **dict.fromkeys(_NRRD, encoders.write_nrrd),
    **dict.fromkeys(NIFTI, encoders.write_nifti),
    ".mha": encoders.write_metaimage,
    **dict.fromkeys(_PICTURES, encoders.write_picture),
}
WRITABLE = tuple(_ENCODERS)


def record_path(path: Path) -> Path:
    return path.with_name(f"{path.name}.sharpvoxel.json")


def map_path(path: Path) -> Path:
    """Where the mixture map goes."""
    stem = split_name(path)[0]
    return path.with_name(f"{stem}_mixture{path.name[len(stem) :]}")


def check_target(path: Path, sources: Sequence[Path], force: bool) -> None:
    if split_name(path)[1] not in WRITABLE:
        raise InputError(f"{path} is not of a kind that can be written. Use {', '.join(WRITABLE)}.")
    if not path.parent.is_dir():
        raise InputError(f"There is no folder {path.parent}. Create it first.")
    _check_free(path, sources, force)


def check_format(
    path: Path, scan: Scan, sources: Sequence[Path], force: bool, with_map: bool
) -> None:
    """Refuse, before any work is done, what would lose or overwrite something."""
    ending, (frames, slices) = split_name(path)[1], scan.voxels.shape[:2]
    lost = {
        "its slanted axes (gantry tilt or shear)": scan.is_sheared and ending in NIFTI,
        "diffusion gradients": scan.gradients is not None and ending not in (*_NRRD, *NIFTI),
        "volumes over time": frames > 1 and slices > 1 and ending == ".mha",
        "more than one picture": frames * slices > 1 and ending in _PICTURES,
        "these channels": scan.voxels.shape[-1] not in (1, 3) and ending in _PICTURES,
        f"{scan.voxels.dtype} values": ending == ".png"
        and scan.voxels.dtype.str[1:] not in ("u1", "u2"),
    }
    for what, is_lost in lost.items():
        if is_lost:
            raise InputError(
                f"A {ending} file that Slicer opens cannot hold {what}. Write .nrrd instead."
            )
    tables = (find_gradient_files(source.parent, split_name(source)[0]) for source in sources)
    inputs = [*sources, *(file for table in tables for file in table.values())]
    for other in [*_gradient_paths(path, scan).values(), *[map_path(path)] * with_map]:
        _check_free(other, inputs, force)


def needs_input_type(path: Path) -> bool:
    return split_name(path)[1] == ".png"


def write_scan(path: Path, scan: Scan, record: Record | None, labels: Array | None = None) -> None:
    """The record, if any, gets the file's checksum, and is in place before the file is."""
    ending = split_name(path)[1]
    with atomic_writes.writing(path) as files:
        file = files.open(path)
        _ENCODERS[ending](file, scan, ending)
        if record is not None:
            file.seek(0)
            record = record | {"file_sha256": hashlib.file_digest(file, "sha256").hexdigest()}  # type: ignore[call-overload]
            files.open(record_path(path)).write(f"{json.dumps(record, indent=2)}\n".encode())
        for name, other in _gradient_paths(path, scan).items():
            files.open(other).write(gradient_texts(scan)[name].encode())
        if labels is not None:
            voxels = labels[..., np.newaxis].astype(np.uint8)
            mask = replace(scan, voxels=voxels, hints=Hints(), gradients=None, is_color=False)
            _ENCODERS[ending](files.open(map_path(path)), mask, ending)
    if record is None:
        record_path(path).unlink(missing_ok=True)  # it would describe the file that was replaced


def _gradient_paths(path: Path, scan: Scan) -> dict[str, Path]:
    stem, ending = split_name(path)
    names = ("bval", "bvec") if scan.gradients is not None and ending in NIFTI else ()
    return {name: path.with_name(f"{stem}.{name}") for name in names}


def _check_free(path: Path, inputs: Sequence[Path], force: bool) -> None:
    if path.exists() and any(other.exists() and path.samefile(other) for other in inputs):
        raise InputError(f"{path} is an input, which is never overwritten. Choose another name.")
    if path.exists() and (not force or path.is_dir()):
        raise InputError(f"{path} exists. Choose another name, or replace it with --force.")
