"""Written directly, since ITK drops the fields that Slicer needs for sequences and diffusion."""

from __future__ import annotations

import json
from typing import BinaryIO

import numpy as np

from sharpvoxel.files import compression, text_headers
from sharpvoxel.files.nrrd import gradients
from sharpvoxel.files.nrrd.reading import REPETITION_TIME
from sharpvoxel.files.scan import LPS_TO_RAS, Scan
from sharpvoxel.image import Array


def write(file: BinaryIO, scan: Scan, _ending: str) -> None:
    lines = [
        "NRRD0005",
        *(f"{name}: {value}" for name, value in _fields(scan).items()),
        *(f"{name}:={value}" for name, value in _pairs(scan).items()),
    ]
    file.write("".join(f"{line}\n" for line in [*lines, ""]).encode())
    with compression.packing(file) as packed:
        text_headers.write_voxels(packed, scan)


def _fields(scan: Scan) -> dict[str, object]:
    frames, *sizes, channels = scan.voxels.shape
    to_lps, frame = LPS_TO_RAS @ scan.ijk_to_ras, scan.header.measurement_frame
    spatial = 2 if text_headers.is_flat(scan) and frame is None else 3
    axes = [(sizes[2 - n], "domain", _vector(to_lps[:spatial, n])) for n in range(spatial)]
    more: dict[str, object] = {}
    if channels > 1:
        axes.insert(0, (channels, _channel_kind(scan), "none"))
    if frames > 1:
        more["labels"] = '"" ' * len(axes) + '"time"'
        more["units"] = '"" ' * len(axes) + f'"{scan.time_unit}"'
        axes.append((frames, "list", "none"))
    if (thickness := scan.hints.slice_thickness) and spatial == 3:
        across = 2 - scan.frames()[0].stack_axis + (channels > 1)
        more["thicknesses"] = " ".join(
            str(thickness) if axis == across else "nan" for axis in range(len(axes))
        )
    if (frame := scan.gradients.frame if scan.gradients else frame) is not None:
        more["measurement frame"] = " ".join(map(_vector, (LPS_TO_RAS[:3, :3] @ frame).T))
    if unit := scan.header.nrrd.get("sample units"):
        more["sample units"] = unit

    name = scan.voxels.dtype.name
    lengths, kinds, directions = (" ".join(map(str, column)) for column in zip(*axes, strict=True))
    return {
        "type": {"float32": "float", "float64": "double"}.get(name, name),
        "dimension": len(axes),
        **({"space": "left-posterior-superior"} if spatial == 3 else {"space dimension": "2"}),
        "sizes": lengths,
        "space directions": directions,
        "kinds": kinds,
        "endian": "little",
        "encoding": "gzip",
        "space origin": _vector(to_lps[:spatial, 3]),
        **more,
    }


def _pairs(scan: Scan) -> dict[str, object]:
    pairs: dict[str, object] = {k: v for k, v in scan.header.nrrd.items() if k != "sample units"}
    if scan.hints.modality.isalpha():
        pairs["DICOM_0008_0060_Modality"] = scan.hints.modality
    if scan.header.repetition_time:
        pairs[REPETITION_TIME] = f"{1000 * scan.header.repetition_time:.9g}"
    if len(scan.voxels) > 1:
        pairs["axis 3 index type"] = "numeric"  # Slicer does not count an axis of channels
        pairs["axis 3 index values"] = " ".join(scan.times)
    if scan.gradients:
        pairs |= gradients.pairs(scan.gradients)
    return pairs | {f"BIDS_{k}": json.dumps(value) for k, value in scan.header.sidecar.items()}


def _channel_kind(scan: Scan) -> str:
    if scan.gradients:
        return "list"
    if scan.is_color and scan.voxels.dtype == np.uint8:
        return "RGB-color"
    return scan.header.channel_kind or "vector"


def _vector(values: Array) -> str:
    return f"({text_headers.words(values, ',')})"
