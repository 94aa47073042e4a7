"""Decodes pixels, and gives them the values that their file means."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
import pydicom
from pydicom.pixels.processing import apply_color_lut, apply_modality_lut
from pydicom.pixels.utils import pixel_array

from sharpvoxel.errors import InputError
from sharpvoxel.files import staging
from sharpvoxel.files.dicom.frames import Frame, frame_count
from sharpvoxel.files.itk import quiet_itk
from sharpvoxel.files.scan import cut_short
from sharpvoxel.headers import number
from sharpvoxel.image import Array

_MEASURED = ("CT", "PT", "NM", "RTDOSE")


def stored_pixels(path: Path) -> Array:
    """As (frame, row, column, channel), with colour as RGB."""
    dataset = pydicom.dcmread(path, force=True)
    if not any(f"{kind}PixelData" in dataset for kind in ("", "Float", "DoubleFloat")):
        raise cut_short(path)
    syntax = dataset.file_meta.get("TransferSyntaxUID") or pydicom.uid.ImplicitVRLittleEndian
    if not syntax.is_transfer_syntax or syntax in pydicom.uid.MPEGTransferSyntaxes:
        raise InputError(f"{path} is encoded as {syntax.name}. Export it uncompressed.")
    if syntax.is_compressed and syntax != pydicom.uid.RLELossless:
        values = _decoded_by_itk(dataset)
    else:
        dataset.file_meta.TransferSyntaxUID = syntax
        try:
            values = pixel_array(dataset)
        except ValueError as error:
            raise cut_short(path) if "less than expected" in str(error) else error from None
        if dataset.PhotometricInterpretation == "PALETTE COLOR":
            values = apply_color_lut(values, dataset)[..., :3]
    return values.reshape(frame_count(dataset), dataset.Rows, dataset.Columns, -1)


def is_negative(frame: Frame) -> bool:
    return bool(frame.dataset.get("PhotometricInterpretation") == "MONOCHROME1")


def is_inverted(frame: Frame) -> bool:
    """Values with a unit are never inverted, however they are meant to be shown."""
    return is_negative(frame) and frame.modality not in _MEASURED


def rescaled(picture: Array, frame: Frame) -> Array:
    dataset = frame.dataset
    if dataset.get("ModalityLUTSequence"):
        return np.asarray(apply_modality_lut(picture, dataset))
    slope = float(frame.get("PixelValueTransformationSequence", "RescaleSlope", 1))
    slope *= number(dataset.get("DoseGridScaling")) or 1
    intercept = float(frame.get("PixelValueTransformationSequence", "RescaleIntercept", 0))
    if (slope, intercept) == (1, 0):
        return picture
    values = picture * slope + intercept
    fits = slope.is_integer() and intercept.is_integer() and np.abs(values).max() < 1 << 15
    return values.astype(np.int16) if fits and picture.dtype.kind != "f" else values


def upright(picture: Array, frame: Frame) -> Array:
    """Stored values with white high, as Slicer loads them, and with the first row on top."""
    picture = picture[::-1] if frame.is_upside_down else picture
    if not is_inverted(frame):
        return picture
    return ~picture if picture.dtype.kind == "i" else (1 << frame.dataset.BitsStored) - 1 - picture


def _decoded_by_itk(whole: Any) -> Array:
    """ITK ships the JPEG decoders. It gets the pixels alone, or it would rescale them its way."""
    import SimpleITK as sitk

    bare = pydicom.Dataset()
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
    with staging.plain_folder() as folder, quiet_itk():
        bare.save_as(copy := folder / "pixels.dcm", enforce_file_format=True)
        return np.asarray(sitk.GetArrayFromImage(sitk.ReadImage(str(copy), imageIO="GDCMImageIO")))
