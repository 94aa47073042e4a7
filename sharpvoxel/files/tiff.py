"""TIFF, with the axes and spacing that ImageJ and OME keep in its description."""

from __future__ import annotations

import logging
import math
import re
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import tifffile

from sharpvoxel.errors import InputError
from sharpvoxel.files.pictures import as_picture
from sharpvoxel.files.scan import (
    LPS_TO_RAS,
    Scan,
    check_size,
    cut_short,
    millimetres,
    regular_times,
)
from sharpvoxel.headers import number
from sharpvoxel.image import Array

_RESOLUTION_UNITS = {2: 25.4, 3: 10.0, 4: 1.0, 5: 1e-3}  # in millimetres
_MIRRORED_AXES = {2: (3,), 3: (2, 3), 4: (2,)}  # by the Orientation tag
_WHITE_IS_ZERO, _RGB, _PALETTE, _YCBCR = 0, 2, 3, 6


class _Complaints(logging.Handler):
    """tifffile logs a broken chain of pages, and returns those before the break."""

    def __init__(self) -> None:
        super().__init__(logging.ERROR)
        self.texts: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        self.texts.append(record.getMessage())


def read(path: Path) -> Scan:
    tifffile.logger().addHandler(complaints := _Complaints())
    try:
        with tifffile.TiffFile(path) as file:
            scan = _read(path, file)
    finally:
        tifffile.logger().removeHandler(complaints)
    if broken := [t for t in complaints.texts if re.search("offset|corrupt|invalid page", t)]:
        raise ValueError(broken[0])
    return scan


def is_one_picture(path: Path) -> bool:
    with tifffile.TiffFile(path) as file:
        return len(file.pages) == 1 and file.series[0].shape == file.pages.first.shape


def write(file: BinaryIO, scan: Scan, _ending: str) -> None:
    """As ImageJ saves it, in centimetres so that other readers find the spacing too."""
    voxels, (width, height, depth) = scan.voxels, scan.spacing / 10
    voxels = voxels.astype(np.float32, copy=False) if voxels.dtype.itemsize > 2 else voxels
    is_color = scan.is_color and (voxels.dtype == np.uint8 or voxels.shape[:2] == (1, 1))
    options: dict[str, Any] = {"resolution": (1 / width, 1 / height), "resolutionunit": 3}
    with tifffile.FileHandle(file, "wb", name="scan.tif") as handle:
        if voxels.shape[:2] == (1, 1) and (is_color or voxels.shape[-1] == 1):
            picture, kind = (voxels[0, 0], "rgb") if is_color else (voxels[0, 0, ..., 0], None)
            tifffile.imwrite(handle, picture, photometric=kind, metadata=None, **options)
            return
        metadata = {"axes": "TZYXS" if is_color else "TZCYX", "unit": "cm", "spacing": depth}
        if scan.times:
            metadata["finterval"] = float(np.diff(scan.seconds).mean())
        stack = voxels if is_color else np.moveaxis(voxels, -1, 2)
        stack = stack.astype(np.int16) if stack.dtype == np.int8 else stack
        tifffile.imwrite(handle, stack, imagej=True, metadata=metadata, **options)


def _read(path: Path, file: Any) -> Scan:
    page, parts = file.pages.first, file.series
    # Pages that were appended one by one are each a series to tifffile.
    alike = [part for part in parts if (part.shape, part.dtype) == (parts[0].shape, parts[0].dtype)]
    stacked = alike if parts[0].shape == page.shape and not file.is_ome else alike[:1]
    room = file.filehandle.size if page.compression == 1 and not file.is_ome else math.inf
    shape = (len(stacked), *parts[0].shape)
    check_size(path, shape, parts[0].dtype.itemsize, room * (8 if page.bitspersample % 8 else 1))
    for each in (p for part in stacked if part.dataoffset is None for p in part.pages):
        if each is None:
            raise InputError(f"A plane is missing from {path}. Copy all the files of this image.")
        ends = np.add(each.dataoffsets, each.databytecounts)
        if ends.max() > each.parent.filehandle.size:
            raise cut_short(path)
    values = (
        np.stack([part.asarray() for part in stacked]) if len(stacked) > 1 else parts[0].asarray()
    )
    voxels = _as_voxels(path, values, "Z" * (len(stacked) > 1) + parts[0].axes)
    voxels = np.flip(voxels, _MIRRORED_AXES.get(page.tags.valueof("Orientation"), ()))
    if page.photometric == _PALETTE and not file.is_imagej:  # ImageJ's is only for display
        colors = page.colormap.T
        is_bytes = not (colors % 257).any() or not (colors % 256).any()
        voxels = ((colors >> 8).astype(np.uint8) if is_bytes else colors)[voxels[..., 0]]
    spacing, step = _steps(file)
    others = (Path(p.parent.filehandle.path) for p in parts[0].pages) if file.is_ome else ()
    scan = Scan(
        voxels.astype(np.uint8) * 255 if voxels.dtype == bool else voxels,
        LPS_TO_RAS @ np.diag([*spacing, 1]),
        times=regular_times(len(voxels), step),
        sources=tuple(dict.fromkeys([path.resolve(), *others])),
    )
    if len(parts) > len(stacked):
        scan = scan.warning(f"It holds {len(parts)} different images. Only the first was read.")
    if page.photometric == _WHITE_IS_ZERO:
        scan = scan.warning("Its high values are meant to be dark, so it shows as a negative.")
    is_picture = page.photometric in (_RGB, _PALETTE, _YCBCR) or {1, 2} & set(page.extrasamples)
    return as_picture(scan) if is_picture and "C" not in parts[0].axes else scan


def _as_voxels(path: Path, values: Array, axes: str) -> Array:
    """An axis of unknown meaning is taken for slices, as the pages of a plain TIFF are."""
    named = "".join(axis if axis in "TZYXCS" else "Z" for axis in axes)
    if named.count("Z") > 1:
        raise InputError(
            f"{path} does not say what its axes {values.shape} are. Save it from ImageJ as a "
            "hyperstack."
        )
    order = [named.index(axis) for axis in "TZYXCS" if axis in named]
    sizes = dict(zip(named, values.shape, strict=True))
    return values.transpose(order).reshape(*(sizes.get(axis, 1) for axis in "TZYX"), -1)


def _steps(file: Any) -> tuple[list[float], float]:
    """The spacing in millimetres, and the seconds between frames."""
    page, imagej = file.pages.first, file.imagej_metadata or {}
    unit = millimetres(str(imagej.get("unit", ""))) or _RESOLUTION_UNITS.get(page.resolutionunit, 0)
    given = unit and "XResolution" in page.tags
    spacing = [unit / per if given and per > 0 else 1.0 for per in page.resolution]
    depth_unit = millimetres(str(imagej.get("zunit", imagej.get("unit", ""))))
    spacing.append(abs(number(imagej.get("spacing", 1))) * depth_unit or 1.0)
    step = number(imagej.get("finterval"))
    if pixels := file.is_ome and re.search(r"<(\w+:)?Pixels\s[^>]*", file.ome_metadata):
        ome = dict(re.findall(r'(\w+)="([^"]*)"', pixels[0].replace("&#181;", "µ")))
        for index, name in enumerate(f"PhysicalSize{axis}" for axis in "XYZ"):
            size = number(ome.get(name)) * millimetres(ome.get(f"{name}Unit", "µm"))
            spacing[index] = size or spacing[index]
        step = number(ome.get("TimeIncrement")) / (
            1000 if ome.get("TimeIncrementUnit") == "ms" else 1
        )
    return spacing, step
