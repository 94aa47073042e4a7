"""MetaImage. It is written directly, since ITK writes only to named files."""

from __future__ import annotations

import re
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

from sharpvoxel.files import staging, text_headers
from sharpvoxel.files.itk import read_with_itk
from sharpvoxel.files.scan import DEFLATE, LPS_TO_RAS, Scan, cut_short, regular_times
from sharpvoxel.files.text_headers import words
from sharpvoxel.headers import hints_in_header, number

_TYPES = {
    "i1": "CHAR",
    "i2": "SHORT",
    "i4": "INT",
    "i8": "LONG_LONG",
    "f4": "FLOAT",
    "f8": "DOUBLE",
}
_TRACKING = re.compile(r"UltrasoundImage\w+|Seq_Frame\d+_\w*(Transform|Status|FrameNumber)")


def read(path: Path) -> Scan:
    lines, _ = text_headers.header_lines(path, rb"= *(?i:LOCAL)[ \t]*\r?\n")
    last = next((n for n, line in enumerate(lines) if line.startswith("ElementDataFile")), None)
    if last is None:
        raise ValueError("its header has no ElementDataFile line")
    fields = dict(re.findall(r"(?m)^(\w+)\s*= *(.*)$", "\n".join(lines[: last + 1])))
    entry = fields["ElementDataFile"].strip()
    is_packed = fields.get("CompressedData", "").startswith(("T", "t", "1"))
    is_text = fields.get("BinaryData", "").startswith(("F", "f", "0"))
    with staging.plain_folder() as folder:
        if entry.upper() == "LOCAL":
            files, staged = [path], staging.stand_in(path, folder / "scan.mha")
        else:
            files, dimension = text_headers.data_files(path, entry, lines[last + 1 :])
            names = [staging.stand_in(f, folder / f"{n}.raw").name for n, f in enumerate(files)]
            names[:0] = [f"LIST {dimension}{'D' * bool(dimension)}"] * (len(files) > 1)
            text = "\n".join([*lines[:last], f"ElementDataFile = {names[0]}", *names[1:], ""])
            (staged := folder / "scan.mhd").write_text(text, "utf-8")
        stored = sum(file.stat().st_size for file in files)
        if number(fields.get("CompressedDataSize")) > stored:
            raise cut_short(files[0])
        scan = read_with_itk(
            path, staged, "Meta", stored * (DEFLATE if is_packed or is_text else 1)
        )
    tracking = {name: value for name, value in fields.items() if _TRACKING.fullmatch(name)}
    scan = replace(
        scan,
        hints=hints_in_header(fields),
        header=replace(scan.header, metaimage=tracking),
        sources=(path, *files),
    )
    return _with_frames(scan, fields)


def write(file: BinaryIO, scan: Scan, _ending: str) -> None:
    """Frames of one slice are stacked, as in a tracked ultrasound sweep."""
    frames, slices, rows, columns, channels = scan.voxels.shape
    code, lps = scan.voxels.dtype.str[1:], LPS_TO_RAS[:3, :3]
    axes, modality = 2 if text_headers.is_flat(scan) else 3, scan.hints.modality
    fields = {
        "ObjectType": "Image",
        "NDims": axes,
        "BinaryData": True,
        "BinaryDataByteOrderMSB": False,
        "CompressedData": False,
        "TransformMatrix": words((lps @ scan.axes)[:axes, :axes].T.ravel()),
        "Offset": words((lps @ scan.ijk_to_ras[:3, 3])[:axes]),
        "ElementSpacing": words(scan.spacing[:axes]),
        "DimSize": " ".join(map(str, (columns, rows, frames * slices)[:axes])),
        "ElementNumberOfChannels": channels,
        **({"Modality": f"MET_MOD_{modality}"} if modality in ("CT", "MR", "NM", "US") else {}),
        **scan.header.metaimage,
        **{f"Seq_Frame{index:04}_Timestamp": time for index, time in enumerate(scan.times)},
        "ElementType": f"MET_{'U' * code.startswith('u')}{_TYPES[code.replace('u', 'i')]}",
        "ElementDataFile": "LOCAL",
    }
    file.write("".join(f"{key} = {value}\n" for key, value in fields.items()).encode())
    text_headers.write_voxels(file, scan)


def _with_frames(scan: Scan, fields: dict[str, str]) -> Scan:
    if not scan.hints.is_cine or len(scan.voxels) > 1:
        return scan
    count = scan.voxels.shape[1]
    stamps = tuple(fields.get(f"Seq_Frame{index:04}_Timestamp", "") for index in range(count))
    times = stamps if all(stamps) and len(set(stamps)) == count > 1 else regular_times(count, 1)
    return replace(scan, voxels=scan.voxels.swapaxes(0, 1), times=times)
