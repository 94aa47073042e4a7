"""ITK decodes the voxels and the grid, from a tidied header. What they mean is read here."""

from __future__ import annotations

import bz2
import contextlib
import itertools
import json
import math
import re
from dataclasses import replace
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from sharpvoxel.files import compression, sidecars, staging, text_headers
from sharpvoxel.files.itk import read_with_itk
from sharpvoxel.files.nrrd import gradients
from sharpvoxel.files.scan import (
    DEFLATE,
    SECONDS,
    Scan,
    check_size,
    listed_times,
    millimetres,
    regular_times,
)
from sharpvoxel.headers import hints_in_header, number
from sharpvoxel.image import Array

_FOR_ITK = (
    "type", "dimension", "space", "space dimension", "sizes", "space directions", "spacings",
    "axis mins", "axis maxs", "centers", "centerings", "kinds", "endian", "encoding",
    "space origin", "byte skip",
)  # fmt: skip
_SPELLINGS = {name.replace(" ", ""): name for name in (*_FOR_ITK, "data file", "line skip")}
_UNPACKERS: dict[str, Any] = {"gz": compression.unpacking, "bz": bz2.open}
# Other keys stay behind, since they may be about the patient.
_CARRIED = re.compile(
    r"MultiVolume\.(FrameLabels|NumberOfFrames|FrameIdentifyingDICOMTag(Name|Units)"
    r"|DICOM\.(EchoTime|FlipAngle|RepetitionTime))|DICOM_0018_(008[1237]|1314)_\w+|sample units"
)
_TENSORS = r"(?i)\b[23]D-(masked-)?(symmetric-)?matrix\b"
REPETITION_TIME = "DICOM_0018_0080_RepetitionTime"


def read(path: Path) -> Scan:
    lines, start = text_headers.header_lines(path, rb"\r?\n\r?\n")
    if not lines or not lines[0].startswith("NRRD"):
        raise ValueError("it does not start with NRRD")
    fields, listed = _fields(lines[1:])
    scan = _decoded(path, fields, listed, start)
    sidecar = _sidecar(fields)
    header = replace(
        scan.header,
        sidecar=sidecar,
        nrrd={name: value for name, value in fields.items() if _CARRIED.fullmatch(name)},
        repetition_time=number(fields.get(REPETITION_TIME)) / 1000,
    )
    scan = replace(
        scan,
        hints=sidecars.hints_in_sidecar(sidecar, hints_in_header(fields)),
        header=header,
        is_label_map=any(re.match(r"Segment\d+_|Segmentation_", name) for name in fields),
    )
    return _with_further_axis(_in_millimetres(scan, fields), fields)


def _fields(lines: list[str]) -> tuple[dict[str, str], list[str]]:
    """And the names that follow `data file: LIST`."""
    fields = {}
    for index, line in enumerate(lines):
        if line.startswith("#"):
            continue
        if not (match := re.fullmatch(r"(.+?)\s*:(=?)\s*(.*)", line)):
            raise ValueError(f"the header line {line[:40]!r} has no colon")
        name, is_pair, value = match.groups()
        if not is_pair:
            name = _SPELLINGS.get("".join(name.lower().split()), name.lower())
        fields[name] = value
        if name == "data file" and re.fullmatch(r"LIST\s*\d*", value):
            return fields, lines[index + 1 :]
    return fields, []


def _decoded(path: Path, fields: dict[str, str], listed: list[str], start: int) -> Scan:
    files, dimension = [path], ""
    if "data file" in fields:
        files, dimension, start = *text_headers.data_files(path, fields["data file"], listed), 0
    tidy = {name: " ".join(fields[name].split()) for name in _FOR_ITK if name in fields}
    if "kinds" in tidy:
        tidy["kinds"] = re.sub(_TENSORS, "vector", tidy["kinds"])  # or ITK drops a tensor's mask
    skipped, encoding = int(fields.get("line skip", 0)), tidy.get("encoding", "").lower()[:2]
    count = math.prod(int(size) for size in tidy.get("sizes", "").split())
    with staging.plain_folder() as folder:
        copies = [folder / f"{index}.raw" for index in range(len(files))]
        if encoding in _UNPACKERS:
            stored = sum(file.stat().st_size for file in files)
            check_size(path, [count], 1, stored * DEFLATE if encoding == "gz" else math.inf)
            most = 8 * count // len(files) + max(int(tidy.get("byte skip", 0)), 1 << 20)
            for file, copy in zip(files, copies, strict=True):
                with file.open("rb") as packed:
                    packed.seek(start)
                    list(itertools.islice(packed, skipped))
                    _unpack(_UNPACKERS[encoding](packed), copy, most)
            tidy["encoding"] = "raw"
        else:
            for file, copy in zip(files, copies, strict=True):
                staging.stand_in(file, copy)
            with path.open("rb") as whole:
                tidy["line skip"] = str(skipped + whole.read(start).count(b"\n"))
        names = [f"LIST {dimension}".strip()] * (len(files) > 1) + [copy.name for copy in copies]
        tidy["data file"] = "\n".join(names)
        text = "".join(f"{name}: {value}\n" for name, value in tidy.items())
        (staged := folder / "scan.nhdr").write_bytes(f"NRRD0005\n{text}".encode())
        room = sum(copy.stat().st_size for copy in copies)
        is_text = encoding in ("as", "te", "tx")  # where one digit may stand for eight bytes
        scan = read_with_itk(path, staged, "Nrrd", room * (8 if is_text else 1))
    return replace(scan, sources=(path, *files))


def _unpack(stream: BinaryIO, target: Path, most: int) -> None:
    """Unlike ITK, this knows bzip2 and notices a wrong checksum."""
    with stream, target.open("wb") as file:
        while block := stream.read(1 << 22):
            if file.tell() > most:
                raise ValueError("it holds far more voxels than its header describes")
            file.write(block)


def _sidecar(fields: dict[str, str]) -> dict[str, Any]:
    found = {}
    for name, value in fields.items():
        if name.startswith("BIDS_"):
            with contextlib.suppress(ValueError):
                found[name.removeprefix("BIDS_")] = json.loads(value)
    return sidecars.acquisition_fields(found)


def _quoted(text: str) -> list[str]:
    return re.findall(r'"([^"]*)"', text) or text.split()


def _in_millimetres(scan: Scan, fields: dict[str, str]) -> Scan:
    """`space units` go by the world's axes. Without a space, `units` go by the array's."""
    names = _quoted(fields.get("space units", ""))[:3]
    unknown = [name for name in names if name and not millimetres(name) and "pixel" not in name]
    if unknown:
        scan = scan.warning(f"Its unit {unknown[0]!r} is unknown, and was taken for millimetres.")
    sizes = [millimetres(name) or 1.0 for name in names]
    sizes = sizes or list(filter(None, map(millimetres, _quoted(fields.get("units", "")))))[:3]
    scale = [*sizes, 1.0, 1.0, 1.0][:3]
    hints = replace(scan.hints, slice_thickness=scan.hints.slice_thickness * scale[2])
    return replace(scan, ijk_to_ras=np.diag([*scale, 1]) @ scan.ijk_to_ras, hints=hints)


def _measurement_frame(fields: dict[str, str]) -> Array:
    """To RAS. Without one, components lie along the file's own space."""
    numbers = re.findall(r"[^(),\s]+", fields.get("measurement frame", "(1,0,0) (0,1,0) (0,0,1)"))
    space = fields.get("space", "").lower()
    is_anterior = "anterior" in space or space[:3] in ("ras", "las")
    signs = [1 if space.startswith("r") else -1, 1 if is_anterior else -1, 1]
    frame = np.array(numbers, float).reshape(3, 3).T if len(numbers) == 9 else np.eye(3)
    return np.asarray(np.diag(signs) @ frame)


def _with_further_axis(scan: Scan, fields: dict[str, str]) -> Scan:
    """ITK gives any further axis as channels. The header tells gradients and time from those."""
    kinds, count = fields.get("kinds", "").split(), scan.voxels.shape[-1]
    if table := gradients.read(fields, len(scan.voxels) * count, _measurement_frame(fields)):
        voxels = scan.voxels.swapaxes(0, -1) if count == 1 else scan.voxels
        return replace(scan, voxels=voxels, times=(), gradients=table)
    extra = next((kind for kind in kinds if kind.lower() not in ("domain", "space")), "")
    times, unit = _times(fields)
    if len(scan.voxels) == 1 and (times or extra.lower() in ("list", "time")):
        step = number(dict(zip(kinds, fields.get("spacings", "").split(), strict=False)).get(extra))
        scan = replace(scan, voxels=scan.voxels.swapaxes(0, -1), times=regular_times(count, step))
    elif "color" in extra.lower() or (count == 3 and scan.voxels.dtype == np.uint8):
        scan = replace(scan, is_color=count == 3)
    elif count > 1 and re.fullmatch(r"[\w-]+", extra) and extra.lower() != "none":
        frame = _measurement_frame(fields)
        has_frame = "measurement frame" in fields or re.match(_TENSORS, extra)
        has_frame = has_frame or (count == 3 and frame[1, 1] > 0)
        header = replace(
            scan.header, channel_kind=extra, measurement_frame=frame if has_frame else None
        )
        scan = replace(scan, header=header)
    return replace(
        scan, times=times if len(times) == len(scan.voxels) > 1 else scan.times, time_unit=unit
    )


def _times(fields: dict[str, str]) -> tuple[tuple[str, ...], str]:
    units = [u for u in _quoted(fields.get("units", "")) if u and not millimetres(u)]
    for name, value in fields.items():
        if re.fullmatch(r"axis \d index values", name):
            return tuple(value.split()), units[-1] if units else "s"
    if labels := fields.get("MultiVolume.FrameLabels"):
        unit = fields.get("MultiVolume.FrameIdentifyingDICOMTagUnits", "").replace('"', "")
        values = (number(label) * SECONDS.get(unit, 1) for label in labels.split(","))
        return listed_times(values), "s" if unit in SECONDS else unit
    return (), units[-1] if units else "s"
