"""DICOM: a folder of slices, or one file of one or many frames."""

from __future__ import annotations

import tempfile
import warnings
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pydicom
from pydicom.pixels.processing import apply_color_lut
from pydicom.pixels.utils import pixel_array

from sharpvoxel.errors import InputError, SeveralSeriesError
from sharpvoxel.files.scan import LPS_TO_RAS, Scan, check_size, regular_times
from sharpvoxel.headers import hints_in_dicom, number
from sharpvoxel.image import Array

_CENTIMETRES = 3  # DICOM's code in an ultrasound region
_SAME_PLACE = 0.01  # mm


@dataclass(frozen=True)
class _Frame:
    """One picture. An enhanced file keeps most of its attributes in functional groups."""

    path: Path
    dataset: Any
    index: int

    def get(self, group: str, name: str, default: Any = None) -> Any:
        own = self.dataset.get("PerFrameFunctionalGroupsSequence", ())[self.index : self.index + 1]
        for holder in (*own, *self.dataset.get("SharedFunctionalGroupsSequence", ())):
            for item in holder.get(group, ()):
                if item.get(name) is not None:
                    return item.get(name)
        return default if self.dataset.get(name) is None else self.dataset.get(name)

    @property
    def position(self) -> Any:
        return self.get("PlanePositionSequence", "ImagePositionPatient")

    @property
    def orientation(self) -> Array:
        cosines = self.get(
            "PlaneOrientationSequence", "ImageOrientationPatient", (1, 0, 0, 0, 1, 0)
        )
        return np.array(cosines, float).reshape(2, 3)

    @property
    def order_in_time(self) -> tuple[float, ...]:
        temporal = self.get("FrameContentSequence", "TemporalPositionIndex")
        return number(temporal), number(self.dataset.get("InstanceNumber")), self.index


def read_dicom(path: Path, series: str | None) -> Scan:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # pydicom's warnings quote values, which may name a patient
        headers = _choose_series(path, series) if path.is_dir() else {path: _header(path)}
        frames = [
            _Frame(file, dataset, index)
            for file, dataset in headers.items()
            for index in range(_checked_frame_count(file, dataset))
        ]
        table, matrix = _arrange(path, frames)
        pictures = {file: _pixels(file, dataset) for file, dataset in headers.items()}
    voxels = np.array(
        [[_rescaled(pictures[f.path][f.index], f) for f in volume] for volume in table]
    )
    first = frames[0].dataset
    thickness = number(frames[0].get("PixelMeasuresSequence", "SliceThickness"))
    hints = replace(hints_in_dicom(first), slice_thickness=thickness, is_cine=False)
    step = number(first.get("FrameTime")) / 1000
    times = regular_times(len(voxels), step)
    title = f"{hints.modality or 'DICOM'} series {first.get('SeriesNumber') or ''}".strip()
    unit, is_color = "s" if step else "", voxels.shape[-1] == 3
    return Scan(voxels, LPS_TO_RAS @ matrix, hints, times, unit, None, is_color, title)


def _header(path: Path) -> Any:
    with path.open("rb") as file:
        start = file.read(132)
    # Old files have no preamble, and start with group 2 or 8.
    if not start.endswith(b"DICM") and start[:2] not in (b"\x02\x00", b"\x08\x00"):
        raise InputError(
            f"{path} is no image that can be read. "
            "Use DICOM, NRRD, NIfTI, MetaImage, MGZ, PNG or TIFF."
        )
    dataset = pydicom.dcmread(path, stop_before_pixels=True, force=True)
    if "Rows" not in dataset:
        raise InputError(
            f"{path} is a DICOM file that holds no image, or is cut short. Choose another."
        )
    return dataset


def _choose_series(folder: Path, series: str | None) -> dict[Path, Any]:
    found: dict[str, dict[Any, tuple[Path, Any]]] = defaultdict(dict)
    for path in sorted(filter(Path.is_file, folder.rglob("*"))):
        try:
            dataset = _header(path)
        except Exception:  # noqa: BLE001 - a stray file; a lost slice is noticed by its gap
            continue
        # By instance, so that a second copy of a slice is no second frame.
        found[dataset.get("SeriesInstanceUID", "")][dataset.get("SOPInstanceUID", path)] = (
            path,
            dataset,
        )
    if not found:
        raise InputError(f"{folder} holds no DICOM images. Choose a series' folder, or a file.")
    groups = {str(n): dict(members.values()) for n, members in enumerate(found.values(), start=1)}
    if series in groups or (series is None and len(groups) == 1):
        return groups[series or "1"]
    raise SeveralSeriesError(folder, {key: _describe(group) for key, group in groups.items()})


def _describe(group: dict[Path, Any]) -> str:
    first = next(iter(group.values()))
    title = " ".join(str(first.get("SeriesDescription", "")).split())
    return f"{first.get('Modality', '')} {title!r}, {len(group)} file(s)"


def _checked_frame_count(path: Path, dataset: Any) -> int:
    count = int(number(dataset.get("NumberOfFrames")) or 1)
    shape = count, dataset.Rows, dataset.Columns
    syntax = dataset.file_meta.get("TransferSyntaxUID")
    packed = syntax is not None and (syntax.is_compressed or syntax.is_deflated)
    # JPEG can pack a blank frame far tighter than deflate.
    stored = path.stat().st_size * (100 if packed else 1)
    check_size(path, shape, dataset.BitsAllocated // 8, stored, packed)
    return count


def _arrange(source: Path, frames: list[_Frame]) -> tuple[list[list[_Frame]], Array]:
    """The frames by time and slice, and the IJK-to-LPS matrix."""
    first = frames[0]
    for frame in frames:
        same_size = all(frame.dataset.get(n) == first.dataset.get(n) for n in ("Rows", "Columns"))
        if not same_size or not np.allclose(frame.orientation, first.orientation, atol=1e-3):
            raise InputError(
                f"The images in {source} differ in size or plane. "
                "Put one stack in a folder of its own."
            )
    normal = np.cross(*first.orientation)
    origin = np.array(first.position or (0, 0, 0), float)
    places = np.array([frame.position or origin for frame in frames], float)
    if (offsets := first.dataset.get("GridFrameOffsetVector")) and len(frames) > 1:
        places = origin + np.outer(np.array(offsets, float) - float(offsets[0]), normal)
    order = np.argsort(places @ normal, kind="stable")
    stacks = np.split(order, np.flatnonzero(np.diff(places[order] @ normal) > _SAME_PLACE) + 1)
    corners = places[[stack[0] for stack in stacks]]
    _check_complete(source, corners @ normal, [len(stack) for stack in stacks])

    matrix = np.eye(4)
    matrix[:3, :2] = first.orientation.T * _pixel_size(first)
    thickness = number(first.get("PixelMeasuresSequence", "SliceThickness")) or 1
    # From the positions, not the normal, so that a tilted gantry's shear is kept.
    matrix[:3, 2] = np.diff(corners, axis=0).mean(axis=0) if len(stacks) > 1 else normal * thickness
    matrix[:3, 3] = corners[0]
    by_slice = [
        sorted((frames[i] for i in stack), key=lambda f: f.order_in_time) for stack in stacks
    ]
    return [list(volume) for volume in zip(*by_slice, strict=True)], matrix


def _check_complete(source: Path, heights: Array, counts: Sequence[int]) -> None:
    if len(set(counts)) > 1:
        raise InputError(
            f"A slice is missing from some time points in {source}. Copy the whole series again."
        )
    gaps = np.diff(heights)
    if len(gaps) and np.ptp(gaps) > max(_SAME_PLACE, 0.05 * gaps.min()):
        widest = int(gaps.argmax())
        cause = (
            "A slice is missing from"
            if gaps.max() > 1.8 * gaps.min()
            else "The slices are unevenly spaced in"
        )
        raise InputError(
            f"{cause} {source}: {gaps.max():.3g} mm lie between slices {widest + 1} and "
            f"{widest + 2}, against {gaps.min():.3g} mm elsewhere. Copy the whole series again, or "
            "resample it in Slicer's DICOM module."
        )


def _pixel_size(frame: _Frame) -> tuple[float, float]:
    """Between columns and between rows. Ultrasound has it only in its table of regions."""
    for region in frame.dataset.get("SequenceOfUltrasoundRegions", ()):
        if (
            region.get("PhysicalUnitsXDirection")
            == region.get("PhysicalUnitsYDirection")
            == _CENTIMETRES
        ):
            return 10 * abs(region.PhysicalDeltaX), 10 * abs(region.PhysicalDeltaY)
    fallback = frame.dataset.get("ImagerPixelSpacing") or (1, 1)
    rows, columns = frame.get("PixelMeasuresSequence", "PixelSpacing", fallback)
    return float(columns), float(rows)


def _pixels(path: Path, header: Any) -> Array:
    """Stored values as (frame, row, column, channel), with colour as RGB."""
    syntax = header.file_meta.get("TransferSyntaxUID")
    if syntax is not None and syntax.is_compressed and syntax != pydicom.uid.RLELossless:
        values = _decoded_by_itk(path)
    else:
        dataset = pydicom.dcmread(path, force=True)
        dataset.file_meta.TransferSyntaxUID = syntax or pydicom.uid.ImplicitVRLittleEndian
        values = pixel_array(dataset)
        if dataset.PhotometricInterpretation == "PALETTE COLOR":
            values = apply_color_lut(values, dataset)[..., :3]
    return values.reshape(
        int(number(header.get("NumberOfFrames")) or 1), header.Rows, header.Columns, -1
    )


def _decoded_by_itk(path: Path) -> Array:
    """ITK ships the JPEG decoders. It gets the pixels alone, or it would rescale them its way."""
    import SimpleITK as sitk

    from sharpvoxel.files.itk_formats import quiet_itk

    whole, bare = pydicom.dcmread(path), pydicom.Dataset()
    if "PixelData" not in whole:
        raise InputError(f"{path} is cut short. Copy or export it again.")
    bare.file_meta = whole.file_meta
    bare.update(whole.group_dataset(0x0028))
    bare.add(whole["PixelData"])
    bare.SOPClassUID = bare.file_meta.MediaStorageSOPClassUID = (
        pydicom.uid.UltrasoundMultiFrameImageStorage
    )
    bare.SOPInstanceUID = "1.2"
    for name in ("RescaleSlope", "RescaleIntercept", "ModalityLUTSequence"):
        bare.pop(name, None)
    if bare.PhotometricInterpretation == "MONOCHROME1":
        bare.PhotometricInterpretation = "MONOCHROME2"
    with tempfile.TemporaryDirectory() as folder, quiet_itk():
        bare.save_as(copy := Path(folder, "pixels.dcm"), enforce_file_format=True)
        return np.asarray(sitk.GetArrayFromImage(sitk.ReadImage(str(copy), imageIO="GDCMImageIO")))


def _rescaled(picture: Array, frame: _Frame) -> Array:
    slope = float(frame.get("PixelValueTransformationSequence", "RescaleSlope", 1))
    intercept = float(frame.get("PixelValueTransformationSequence", "RescaleIntercept", 0))
    if (slope, intercept) == (1, 0):
        return picture
    values = picture * slope + intercept
    fits = slope.is_integer() and intercept.is_integer() and np.abs(values).max() < 1 << 15
    return values.astype(np.int16) if fits else values
