"""Writes a scan with its record, or says beforehand why a format cannot hold it."""

from __future__ import annotations

import hashlib
import importlib
import json
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from sharpvoxel.errors import InputError
from sharpvoxel.files.gradient_files import gradient_texts, undirected
from sharpvoxel.files.header import Header
from sharpvoxel.files.names import NIFTI, NRRD, TIFF, WRITERS, split_name
from sharpvoxel.files.scan import LPS_TO_RAS, Scan
from sharpvoxel.image import Array
from sharpvoxel.records import atomic_writes
from sharpvoxel.records.provenance import Record
from sharpvoxel.records.text_files import record_path

WRITABLE = tuple(WRITERS)


class OutputError(InputError):
    """The remedy is another name for the output, which each command takes in its own way."""

    def __init__(self, problem: str, remedy: str, better_ending: str = "") -> None:
        super().__init__(f"{problem} {remedy}")
        self.problem, self.better_ending = problem, better_ending


def map_path(path: Path) -> Path:
    """Where the mixture map goes."""
    stem = split_name(path)[0]
    return path.with_name(f"{stem}_mixture{path.name[len(stem) :]}")


def read_record(path: Path) -> Record:
    """Of the output at `path`; empty if it has none."""
    try:
        return dict(json.loads(record_path(path).read_bytes()))
    except (OSError, ValueError, TypeError, RecursionError):
        return {}


def checksum(path: Path) -> str:
    with path.open("rb") as file:
        return _checksum(file)


def check_target(path: Path, sources: Sequence[Path], force: bool) -> None:
    if split_name(path)[1] not in WRITABLE:
        raise InputError(f"{path} is not of a kind that can be written. Use {', '.join(WRITABLE)}.")
    try:
        if not path.parent.is_dir():
            raise InputError(f"There is no folder {path.parent}. Create it first.")
        record_path(path).exists()  # its name is the longest that we need
    except OSError as error:
        problem = f"{path} cannot be written ({error.strerror})."
        raise OutputError(problem, "Choose another name or folder.") from None
    if not os.access(path.parent, os.W_OK):
        raise OutputError(f"{path.parent} may not be written to.", "Choose another folder.")
    _check_free(path, sources, force)


def check_format(
    path: Path, scan: Scan, sources: Sequence[Path], force: bool, with_map: bool
) -> None:
    """Refuse, before any work is done, what would lose or overwrite something."""
    ending = split_name(path)[1]
    for what, is_lost in _losses(scan, ending).items():
        if is_lost:
            problem = f"A {ending} file that Slicer opens cannot hold {what}."
            raise OutputError(problem, "Write .nrrd instead.", ".nrrd")
    inputs = [*sources, *scan.sources]
    others = [path, *_companions(path, scan, inputs), *_stale(path, scan, inputs)]
    for other in [*others, *[map_path(path)] * with_map]:
        _check_free(other, inputs, force)


def warnings_of(path: Path, scan: Scan) -> list[str]:
    """What this format holds less well than the input's did."""
    ending, found = split_name(path)[1], []
    if ending in NRRD and scan.gradients and undirected(scan.gradients).any():
        found.append(
            "Volumes with a b-value but no direction look like baselines to other programs that "
            "read NRRD. NIfTI keeps them apart."
        )
    to_qform = scan.header.to_qform
    if (
        ending not in NIFTI
        and to_qform is not None
        and not np.allclose(to_qform, np.eye(4), atol=0.05)
    ):
        found.append(
            "Its qform and sform differ, and only NIfTI holds both. The result follows the sform, "
            "so Slicer may show it apart from the input."
        )
    return found


def needs_input_type(path: Path) -> bool:
    return split_name(path)[1] == ".png"


def as_overlay(scan: Scan, voxels: Array) -> Scan:
    """A map of (frame, k, j, i, 1) voxels, which has the scan's place and nothing else of it."""
    nifti = scan.header.nifti and scan.header.nifti.copy()
    if nifti:
        nifti.set_intent("none")
        nifti["dim"][0] = min(nifti["dim"][0], 3)
        nifti["cal_min"] = nifti["cal_max"] = 0
    header = Header(nifti, scan.header.to_qform, is_flat=scan.header.is_flat)
    times = scan.times if len(voxels) > 1 else ()
    return Scan(
        voxels,
        scan.ijk_to_ras,
        times=times,
        time_unit=scan.time_unit,
        header=header,
        sources=scan.sources,
    )


def write_scan(
    path: Path,
    scan: Scan,
    record: Record | None,
    labels: Array | None = None,
    inputs: Sequence[Path] = (),
) -> None:
    """The record, if any, gets the files' checksums, and is in place before the scan is."""
    ending, inputs = split_name(path)[1], [*inputs, *scan.sources]
    write = importlib.import_module(f"sharpvoxel.files.{WRITERS[ending]}").write
    stale = _stale(path, scan, inputs)
    with atomic_writes.writing(path) as files:
        write(file := files.open(path), scan, ending)
        others = {}
        for other, text in _companions(path, scan, inputs).items():
            others[other.name] = files.open(other)
            others[other.name].write(text.encode())
        if labels is not None:
            others[map_path(path).name] = files.open(map_path(path))
            mask = as_overlay(scan, labels[..., np.newaxis].astype(np.uint8))
            write(others[map_path(path).name], mask, ending)
        if record is not None:
            record = record | {"file_sha256": _checksum(file)}
            if others:
                record["companions"] = {name: _checksum(other) for name, other in others.items()}
            files.open(record_path(path)).write(f"{json.dumps(record, indent=2)}\n".encode())
    for other in [*stale, *[record_path(path)] * (record is None)]:
        other.unlink(missing_ok=True)  # it would describe the file that was replaced


def _checksum(file: BinaryIO) -> str:
    file.seek(0)
    return str(hashlib.file_digest(file, "sha256").hexdigest())  # type: ignore[call-overload]


def _losses(scan: Scan, ending: str) -> dict[str, bool]:
    frames, slices, _, _, channels = scan.voxels.shape
    header, is_png = scan.header, ending == ".png"
    is_unplaced = np.allclose(scan.ijk_to_ras[:3], LPS_TO_RAS[:3] * (*scan.spacing, 0))
    frame = header.measurement_frame
    is_turned = frame is not None and not np.allclose(np.abs(frame), np.eye(3))
    return {
        # A NIfTI input's own sform is carried over, and opens wherever the input did.
        "its slanted axes (gantry tilt or shear)": ending in NIFTI
        and scan.is_sheared
        and header.nifti is None,
        "diffusion gradients": scan.gradients is not None and ending not in (*NRRD, *NIFTI),
        "a tensor or a measurement frame": ending not in NRRD
        and (is_turned or "matrix" in header.channel_kind),
        "volumes over time": frames > 1 and slices > 1 and ending == ".mha",
        "more than one picture": frames * slices > 1 and is_png,
        "more than one picture with its place in the patient": ending in TIFF
        and frames * slices > 1
        and not is_unplaced,
        "these channels": channels not in (1, 3) and is_png,
        f"{scan.voxels.dtype} values": is_png and scan.voxels.dtype.str[1:] not in ("u1", "u2"),
    }


def _companions(path: Path, scan: Scan, inputs: Sequence[Path]) -> dict[Path, str]:
    """The texts that go beside a NIfTI file."""
    stem, ending = split_name(path)
    if ending not in NIFTI:
        return {}
    texts = {path.with_name(f"{stem}.{name}"): text for name, text in gradient_texts(scan).items()}
    sidecar = path.with_name(f"{stem}.json")
    # Beside its input and of the same name, a result shares that sidecar.
    if (fields := _sidecar_fields(scan)) and not _is_among(sidecar, inputs):
        texts[sidecar] = f"{json.dumps(fields, indent=2)}\n"
    return texts


def _sidecar_fields(scan: Scan) -> dict[str, Any]:
    """With what NIfTI has no field for: uneven times, the scan type and the slices' thickness."""
    fields, steps = dict(scan.header.sidecar), np.diff(scan.seconds)
    is_uneven = len(steps) and np.ptp(steps) > 1e-3 * abs(steps.mean())
    if is_uneven and not {"FrameReferenceTime", "FrameTimesStart"} & set(fields):
        fields["VolumeTiming"] = scan.seconds.tolist()
    if scan.header.nifti is None:
        known = {"Modality": scan.hints.modality, "SliceThickness": scan.hints.slice_thickness}
        fields |= {name: value for name, value in known.items() if value}
    return fields


def _stale(path: Path, scan: Scan, inputs: Sequence[Path]) -> list[Path]:
    """Files that would be taken for this output's, but were an earlier one's."""
    stem, ending = split_name(path)
    if ending not in NIFTI or any(path.with_name(stem + e).exists() for e in NIFTI if e != ending):
        return []
    names = [f"{stem}.bval", f"{stem}.bvec"]
    names += [f"{stem}.json"] * (f"{stem}.json" in str(read_record(path).get("companions")))
    found = set(filter(Path.is_file, map(path.with_name, names)))
    return [f for f in found - set(_companions(path, scan, inputs)) if not _is_among(f, inputs)]


def _is_among(path: Path, others: Sequence[Path]) -> bool:
    return path.exists() and any(other.exists() and path.samefile(other) for other in others)


def _check_free(path: Path, inputs: Sequence[Path], force: bool) -> None:
    if _is_among(path, inputs):
        raise OutputError(
            f"{path} is an input, which is never overwritten.", "Choose another name."
        )
    if path.exists() and (not force or path.is_dir()):
        raise OutputError(f"{path} exists.", "Choose another name, or replace it with --force.")
