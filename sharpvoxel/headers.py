"""Reads what a file's header says about its scan, beyond the voxels and the grid."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from pathlib import Path

_MOST_HEADER_BYTES = 1 << 22


@dataclass(frozen=True)
class Hints:
    """The fields of `Image` with these names."""

    modality: str = ""
    slice_thickness: float = 0.0
    is_cine: bool = False


def text_header(path: Path) -> dict[str, str]:
    """The fields of a NRRD or MetaImage header, and nothing for any other file."""
    with path.open("rb") as file:
        start = file.read(_MOST_HEADER_BYTES)
    if start.startswith(b"NRRD"):
        end, pattern = rb"\r?\n\r?\n", r"^([^#\n][^:\n]*):=?[ ]?(.*?)\s*$"
    elif re.match(rb"\s*(ObjectType|NDims|Comment) *=", start):
        end, pattern = rb"(?<=LOCAL)\r?\n", r"^(\w+) *= *(.*?)\s*$"
    else:
        return {}
    text = re.split(end, start, maxsplit=1)[0].decode("utf-8", "replace")
    return dict(re.findall(pattern, text, re.MULTILINE))


def hints_in_header(fields: dict[str, str]) -> Hints:
    modality = fields.get("DICOM_0008_0060_Modality", "MR" * (fields.get("modality") == "DWMRI"))
    if stated := re.fullmatch("MET_MOD_(CT|MR|NM|US)", fields.get("Modality", "")):
        modality = stated[1]
    thicknesses = [number(word) for word in fields.get("thicknesses", "").split()]
    frames = any(key.startswith("Seq_Frame") for key in fields)
    return Hints(
        "US" if "UltrasoundImageType" in fields else modality, max(thicknesses, default=0), frames
    )


def hints_in_dicom(dataset: object) -> Hints:
    modality = str(getattr(dataset, "Modality", ""))
    frames = number(getattr(dataset, "NumberOfFrames", 1)) > 1
    timed = modality in ("US", "XA", "RF") or hasattr(dataset, "FrameTime")
    return Hints(modality, number(getattr(dataset, "SliceThickness", 0)), frames and timed)


def is_dicom(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return starts_as_dicom(file.read(132))
    except OSError:
        return False


def starts_as_dicom(start: bytes) -> bool:
    """Old files have no preamble, and start with group 2 or 8."""
    return start[128:132] == b"DICM" or start[:2] in (b"\x02\x00", b"\x08\x00")


def hints_in_file(path: Path) -> Hints:
    """A file that cannot be read says nothing."""
    try:
        if not is_dicom(path):
            return hints_in_header(text_header(path))
        import pydicom

        return hints_in_dicom(pydicom.dcmread(path, stop_before_pixels=True))
    except Exception:  # noqa: BLE001 - pydicom has many ways to reject a damaged file
        return Hints()


def number(text: object) -> float:
    """0 for anything but a finite number."""
    try:
        value = float(str(text))
    except ValueError:
        return 0.0
    return value if math.isfinite(value) else 0.0
