"""Puts a scan into an open file. Nothing of the input's header is carried over but its geometry.

NRRD and MetaImage are written directly: ITK writes only to named files, and drops the fields that
Slicer needs for sequences and diffusion.
"""

from __future__ import annotations

import gzip
import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from sharpvoxel.errors import InputError
from sharpvoxel.files.scan import LPS_TO_RAS, Scan
from sharpvoxel.headers import number
from sharpvoxel.image import Array

_META_TYPES = {
    "i1": "CHAR",
    "i2": "SHORT",
    "i4": "INT",
    "i8": "LONG_LONG",
    "f4": "FLOAT",
    "f8": "DOUBLE",
}
_NIFTI_TIME_UNITS = {"s": "sec", "ms": "msec", "us": "usec"}


def write_nrrd(file: BinaryIO, scan: Scan, _ending: str) -> None:
    frames, *sizes, channels = scan.voxels.shape
    to_lps = LPS_TO_RAS @ scan.ijk_to_ras
    axes = [(size, "domain", _vector(to_lps[:3, axis])) for axis, size in enumerate(sizes[::-1])]
    fields: dict[str, object] = {}
    pairs: dict[str, object] = (
        {"DICOM_0008_0060_Modality": scan.hints.modality} if scan.hints.modality.isalpha() else {}
    )
    if channels > 1:
        kind = (
            "list"
            if scan.gradients
            else "RGB-color"
            if scan.is_color and scan.voxels.dtype == np.uint8
            else "vector"
        )
        axes.insert(0, (channels, kind, "none"))
    if frames > 1:
        fields["labels"] = '"" ' * len(axes) + '"time"'
        fields["units"] = '"" ' * len(axes) + f'"{scan.time_unit}"'
        pairs["axis 3 index type"] = "numeric"  # Slicer does not count an axis of channels
        pairs["axis 3 index values"] = " ".join(scan.times)
        axes.append((frames, "list", "none"))
    if scan.hints.slice_thickness:
        slice_axis = 2 + (channels > 1)
        fields["thicknesses"] = " ".join(
            str(scan.hints.slice_thickness) if a == slice_axis else "nan" for a in range(len(axes))
        )
    if (table := scan.gradients) is not None:
        fields["measurement frame"] = " ".join(map(_vector, (LPS_TO_RAS[:3, :3] @ table.frame).T))
        scaled = (
            table.directions * np.sqrt(table.b_values / (table.b_values.max() or 1))[:, np.newaxis]
        )
        pairs |= {"modality": "DWMRI", "DWMRI_b-value": float(table.b_values.max())}
        pairs |= {f"DWMRI_gradient_{index:04}": _words(row) for index, row in enumerate(scaled)}

    name = scan.voxels.dtype.name
    lengths, kinds, directions = (" ".join(map(str, column)) for column in zip(*axes, strict=True))
    basics = {
        "type": {"float32": "float", "float64": "double"}.get(name, name),
        "dimension": len(axes),
        "space": "left-posterior-superior",
        "sizes": lengths,
        "space directions": directions,
        "kinds": kinds,
        "endian": "little",
        "encoding": "raw",
        "space origin": _vector(to_lps[:3, 3]),
    }
    lines = [f"{key}: {value}" for key, value in (basics | fields).items()]
    _write_with_header(
        file, ["NRRD0005", *lines, *(f"{k}:={v}" for k, v in pairs.items()), ""], scan
    )


def write_metaimage(file: BinaryIO, scan: Scan, _ending: str) -> None:
    """Frames of one slice are stacked, as in a tracked ultrasound sweep."""
    frames, slices, rows, columns, channels = scan.voxels.shape
    code, lps = scan.voxels.dtype.str[1:], LPS_TO_RAS[:3, :3]
    fields = {
        "ObjectType": "Image",
        "NDims": 3,
        "BinaryData": True,
        "BinaryDataByteOrderMSB": False,
        "CompressedData": False,
        "TransformMatrix": _words((lps @ scan.axes).T.ravel()),
        "Offset": _words(lps @ scan.ijk_to_ras[:3, 3]),
        "ElementSpacing": _words(scan.spacing),
        "DimSize": f"{columns} {rows} {frames * slices}",
        "ElementNumberOfChannels": channels,
        **{f"Seq_Frame{index:04}_Timestamp": time for index, time in enumerate(scan.times)},
        "ElementType": f"MET_{'U' * code.startswith('u')}{_META_TYPES[code.replace('u', 'i')]}",
        "ElementDataFile": "LOCAL",
    }
    _write_with_header(file, [f"{key} = {value}" for key, value in fields.items()], scan)


def write_nifti(file: BinaryIO, scan: Scan, ending: str) -> None:
    import nibabel

    voxels = scan.voxels.swapaxes(0, -1) if scan.gradients else scan.voxels
    values = np.moveaxis(voxels, -1, 0).T
    values = values[..., 0] if values.shape[-1] == 1 else values
    values = values[..., 0] if values.shape[3:] == (1,) else values
    kind: Any = nibabel.Nifti1Image if max(values.shape) < 1 << 15 else nibabel.Nifti2Image
    image = kind(values, scan.ijk_to_ras, dtype=values.dtype)
    image.set_sform(scan.ijk_to_ras, "scanner")
    image.set_qform(scan.ijk_to_ras, "scanner")
    image.header.set_xyzt_units("mm", _NIFTI_TIME_UNITS.get(scan.time_unit, "unknown"))
    if values.ndim == 5:
        image.header.set_intent("vector")
    if scan.times:
        image.header["pixdim"][4] = (number(scan.times[-1]) - number(scan.times[0])) / (
            len(scan.times) - 1
        )
    if ending == ".nii":
        image.to_stream(file)
        return
    with gzip.GzipFile("", "wb", 1, file, mtime=0) as packed:
        image.to_stream(packed)


def write_picture(file: BinaryIO, scan: Scan, ending: str) -> None:
    import SimpleITK as sitk

    from sharpvoxel.files.itk_formats import quiet_itk

    picture = scan.voxels[0, 0]
    picture = picture.astype(np.float32) if picture.dtype.itemsize > 2 else picture
    is_color = picture.shape[-1] > 1
    image = sitk.GetImageFromArray(picture if is_color else picture[..., 0], isVector=is_color)
    image.SetSpacing(scan.spacing[:2].tolist())
    with tempfile.TemporaryDirectory() as folder, quiet_itk():
        try:
            sitk.WriteImage(image, str(draft := Path(folder, f"picture{ending}")))
        except RuntimeError:
            raise InputError(
                f"This image could not be encoded as {ending}. Write .nrrd instead."
            ) from None
        file.write(draft.read_bytes())


def _write_with_header(file: BinaryIO, lines: list[str], scan: Scan) -> None:
    file.write("".join(f"{line}\n" for line in lines).encode())
    for frame in scan.voxels:
        for plane in frame:
            file.write(np.ascontiguousarray(plane, plane.dtype.newbyteorder("<")).data)


def _words(values: Iterable[float] | Array, separator: str = " ") -> str:
    return separator.join(repr(float(value) + 0.0) for value in values)


def _vector(values: Array) -> str:
    return f"({_words(values, ',')})"
