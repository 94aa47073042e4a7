"""NRRD, MetaImage, PNG and TIFF, through SimpleITK."""

from __future__ import annotations

import contextlib
import os
import re
import tempfile
import threading
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import SimpleITK as sitk

from sharpvoxel.errors import InputError
from sharpvoxel.files.scan import LPS_TO_RAS, Scan, check_size, regular_times
from sharpvoxel.headers import hints_in_header, number, text_header
from sharpvoxel.measure.tensors import Gradients

_READERS = {".mha": "Meta", ".mhd": "Meta", ".png": "PNG", ".tif": "TIFF", ".tiff": "TIFF"}
_stderr_lock = threading.Lock()


def read_with_itk(path: Path, ending: str) -> Scan:
    kind, fields = _READERS.get(ending, "Nrrd"), text_header(path)
    reader = sitk.ImageFileReader()
    reader.SetImageIO(f"{kind}ImageIO")
    reader.SetFileName(str(path))
    with quiet_itk() as said:
        reader.ReadImageInformation()
        _check_size(path, reader, fields)
        image = reader.Execute()
    if kind == "Meta" and said:  # MetaIO complains of missing data, and goes on
        raise ValueError(said[0])

    axes, size = image.GetDimension(), (*image.GetSize(), 1, 1)
    ijk_to_lps, spatial = np.eye(4), min(axes, 3)
    columns = np.reshape(image.GetDirection(), (axes, axes)) * image.GetSpacing()
    ijk_to_lps[:spatial, :spatial] = columns[:spatial, :spatial]
    ijk_to_lps[:spatial, 3] = image.GetOrigin()[:spatial]
    voxels = sitk.GetArrayFromImage(image).reshape(*size[3::-1], -1)
    scan = Scan(
        voxels, LPS_TO_RAS @ ijk_to_lps, hints_in_header(fields), regular_times(len(voxels), 1)
    )
    if kind in ("PNG", "TIFF"):
        return _as_picture(scan, from_palette=kind == "TIFF")
    return _with_frames(scan, fields) if kind == "Meta" else _with_nrrd_list(scan, fields)


@contextlib.contextmanager
def quiet_itk() -> Iterator[list[str]]:
    """ITK's libraries print to the process's stderr. Afterwards the list holds those lines."""
    said: list[str] = []
    with _stderr_lock, tempfile.TemporaryFile() as sink:
        saved = os.dup(2)
        os.dup2(sink.fileno(), 2)
        try:
            yield said
        finally:
            os.dup2(saved, 2)
            os.close(saved)
        sink.seek(0)
        lines = sink.read().decode(errors="replace").splitlines()
        said += [line for line in lines if re.search("not read|failed|error", line, re.IGNORECASE)]


def _check_size(path: Path, reader: sitk.ImageFileReader, fields: dict[str, str]) -> None:
    name = fields.get("data file") or fields.get("datafile") or fields.get("ElementDataFile", "")
    data = path if name in ("", "LOCAL") else path.parent / name
    bits = re.search(r"(\d+)-bit", sitk.GetPixelIDValueAsString(reader.GetPixelID()))
    raw = fields.get("encoding", "") == "raw" or fields.get("CompressedData", "") == "False"
    stored = data.stat().st_size if data.is_file() else 1 << 62  # a list of files
    if number(fields.get("CompressedDataSize")) > stored:
        raise InputError(f"{path} is cut short. Copy or export it again.")
    stored *= 1000 if fields.get("encoding", "").startswith("bz") else 1
    shape = (*reader.GetSize(), reader.GetNumberOfComponents())
    check_size(path, shape, int(bits[1]) // 8 if bits else 1, stored, packed=not raw)


def _as_picture(scan: Scan, from_palette: bool) -> Scan:
    """Without alpha, and grey if that is all it holds."""
    voxels = scan.voxels[..., : 3 if scan.voxels.shape[-1] > 2 else 1]
    if (voxels == voxels[..., :1]).all():
        voxels = voxels[..., :1]
    # A TIFF palette stores each byte twice over, as a 16-bit number.
    if from_palette and voxels.dtype == np.uint16 and voxels.any() and not (voxels % 257).any():
        voxels = (voxels // 257).astype(np.uint8)
    return replace(scan, voxels=voxels, is_color=voxels.shape[-1] == 3)


def _with_frames(scan: Scan, fields: dict[str, str]) -> Scan:
    """A tracked ultrasound sweep stacks its frames as if they were slices."""
    if not scan.hints.is_cine or len(scan.voxels) > 1:
        return scan
    count = scan.voxels.shape[1]
    stamps = tuple(fields.get(f"Seq_Frame{index:04}_Timestamp", "") for index in range(count))
    times = stamps if all(stamps) and len(set(stamps)) == count > 1 else regular_times(count, 1)
    return replace(scan, voxels=scan.voxels.swapaxes(0, 1), times=times)


def _with_nrrd_list(scan: Scan, fields: dict[str, str]) -> Scan:
    """ITK gives any further axis as channels. The header tells gradients and time from those."""
    kinds, count = fields.get("kinds", "").lower().split(), scan.voxels.shape[-1]
    if fields.get("modality") == "DWMRI":
        return replace(scan, gradients=_nrrd_gradients(fields, count))
    extra = next((kind for kind in kinds if kind not in ("domain", "space")), "")
    values = next(
        (v.split() for k, v in fields.items() if re.fullmatch(r"axis \d index values", k)), []
    )
    if len(scan.voxels) == 1 and (values or extra in ("list", "time")):
        scan = replace(scan, voxels=scan.voxels.swapaxes(0, -1))
    elif "color" in extra or (count == 3 and scan.voxels.dtype == np.uint8):
        scan = replace(scan, is_color=True)
    frames = len(scan.voxels)
    units = [unit for unit in re.findall(r'"([^"]*)"', fields.get("units", "")) if unit]
    times = tuple(values) if len(values) == frames > 1 else regular_times(frames, 1)
    return replace(scan, times=times, time_unit=units[-1] if units else "s")


def _nrrd_gradients(fields: dict[str, str], count: int) -> Gradients:
    """A gradient's squared length scales the one b-value. A missing one repeats the last."""
    rows: list[list[float]] = []
    for index in range(count):
        text = fields.get(f"DWMRI_gradient_{index:04}")
        if text is None and not rows:
            raise ValueError("it is marked as diffusion MRI but lists no gradients")
        rows.append([float(word) for word in text.split()] if text else rows[-1])
    vectors = np.array(rows)
    lengths = np.linalg.norm(vectors, axis=1)
    b_values = float(fields["DWMRI_b-value"]) * (lengths / (lengths.max() or 1)) ** 2
    numbers = re.findall(r"[^(),\s]+", fields.get("measurement frame", "(1,0,0) (0,1,0) (0,0,1)"))
    space = fields.get("space", "").lower()
    signs = [
        1 if space.startswith("r") else -1,
        1 if "anterior" in space or space in ("ras", "las") else -1,
        1,
    ]
    frame = np.diag(signs) @ np.array(numbers, float).reshape(3, 3).T
    return Gradients(vectors / np.maximum(lengths, 1e-30)[:, np.newaxis], b_values, frame)
