"""The NIfTI header: what it says of a scan, and writing it again for a result."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, BinaryIO

import nibabel
import numpy as np
from numpy.lib.recfunctions import unstructured_to_structured

from sharpvoxel.files import compression
from sharpvoxel.files.header import Header
from sharpvoxel.files.scan import SECONDS, Scan, millimetres, regular_times
from sharpvoxel.headers import number
from sharpvoxel.image import Array, cast_like

_LABEL_INTENTS = 1002, 1003
_TIME_CODES = {"s": 8, "ms": 16, "us": 24}
_LENGTH_CODES = {1: "m", 2: "mm", 3: "um"}
_SCANNER = 1
# Free text and extensions are not among these, since converters put the patient's name there.
_CARRIED = (
    "dim_info", "intent_p1", "intent_p2", "intent_p3", "intent_code", "intent_name", "slice_start",
    "slice_end", "slice_code", "slice_duration", "xyzt_units", "cal_max", "cal_min", "toffset",
    "qform_code", "sform_code",
)  # fmt: skip


def with_nifti_header(scan: Scan, source: Any) -> Scan:
    """Adds what nibabel's header of a NIfTI file says."""
    unit, time_unit = _units(source)
    affine = np.diag([unit, unit, unit, 1]) @ scan.ijk_to_ras
    to_qform = None
    if source["qform_code"] and source["sform_code"]:
        try:
            qform = np.diag([unit, unit, unit, 1]) @ source.get_qform()
            to_qform = qform @ np.linalg.inv(affine) if np.isfinite(qform).all() else None
        except (ValueError, nibabel.spatialimages.HeaderDataError):
            scan = scan.warning("Its qform is not valid, and was replaced by its sform.")
    step, start = (float(f"{number(v):.7g}") for v in (source["pixdim"][4], source["toffset"]))
    header = replace(scan.header, nifti=source, to_qform=to_qform, is_flat=source["dim"][0] == 2)
    if len(scan.voxels) > 1 and source["xyzt_units"] & 0x38 in _TIME_CODES.values():
        header = replace(header, repetition_time=abs(step) * SECONDS[time_unit])
    return replace(
        scan,
        ijk_to_ras=affine,
        times=regular_times(len(scan.voxels), abs(step), start),
        time_unit=time_unit,
        header=header,
        is_label_map=source["intent_code"] in _LABEL_INTENTS,
    )


def write(file: BinaryIO, scan: Scan, ending: str) -> None:
    values, source = _stored_values(scan), scan.header.nifti
    is_long = max(values.shape) >= 1 << 15 or isinstance(source, nibabel.Nifti2Header)
    kind: Any = nibabel.Nifti2Image if is_long else nibabel.Nifti1Image
    image = kind(values, None, dtype=values.dtype)
    header = image.header
    if source is None:
        header["qform_code"] = header["sform_code"] = _SCANNER
        header["xyzt_units"] = 2 + _TIME_CODES.get(scan.time_unit, 0)
        _name_encoding_axes(header, scan.header)
    else:
        for name in _CARRIED:
            header[name] = source[name]
    if values.ndim == 5 and not header["intent_code"]:
        header.set_intent("vector")
    if scan.header.packing:
        header.set_slope_inter(*scan.header.packing[1:])
    _place(header, scan)
    _set_times(header, scan)
    if ending == ".nii":
        image.to_stream(file)
        return
    with compression.packing(file) as packed:
        image.to_stream(packed)


def _units(header: Any) -> tuple[float, str]:
    """Millimetres in its unit of length, and its unit of time."""
    code = int(header["xyzt_units"])
    time = next((name for name, value in _TIME_CODES.items() if value == code & 0x38), "s")
    return millimetres(_LENGTH_CODES.get(code & 7, "mm")), time


def _stored_values(scan: Scan) -> Array:
    voxels = scan.voxels.swapaxes(0, -1) if scan.gradients else scan.voxels
    if scan.header.packing:
        dtype, slope, intercept = scan.header.packing
        unscaled: Array = (voxels - intercept) / slope
        voxels = cast_like(unscaled, dtype)
    if scan.is_color and voxels.dtype == np.uint8:
        voxels = unstructured_to_structured(voxels, names=list("RGB"))[..., np.newaxis]
    values = np.moveaxis(voxels, -1, 0).T
    least = 3 if scan.header.nifti is None else min(scan.header.nifti["dim"][0], 4)
    while values.shape[-1] == 1 and values.ndim > (2 if scan.header.is_flat else least):
        values = values[..., 0]
    return values


def _place(header: Any, scan: Scan) -> None:
    """Programs differ in which transform they heed, so each is kept with its code."""
    codes = int(header["qform_code"]), int(header["sform_code"])
    to_unit = np.diag([1 / _units(header)[0]] * 3 + [1])
    to_qform = np.eye(4) if scan.header.to_qform is None else scan.header.to_qform
    header.set_qform(to_unit @ to_qform @ scan.ijk_to_ras, codes[0])
    header.set_sform(to_unit @ scan.ijk_to_ras, codes[1])


def _set_times(header: Any, scan: Scan) -> None:
    if scan.header.nifti is not None:
        header["pixdim"][4] = scan.header.nifti["pixdim"][4]
    elif scan.times:
        first, last = number(scan.times[0]), number(scan.times[-1])
        header["pixdim"][4] = abs(last - first) / (len(scan.times) - 1) or 1
        header["toffset"] = first
    elif scan.header.repetition_time:
        header["pixdim"][4] = scan.header.repetition_time / SECONDS[_units(header)[1]]


def _name_encoding_axes(header: Any, known: Header) -> None:
    phase = known.sidecar.get("PhaseEncodingDirection", known.sidecar.get("PhaseEncodingAxis"))
    if (name := str(phase)[:1]) in ("i", "j"):
        header.set_dim_info(freq="ji".index(name), phase="ij".index(name), slice=2)
