"""Reads what nibabel knows: NIfTI, Analyze, MGH, MINC, AFNI and PAR/REC."""

from __future__ import annotations

import contextlib
import logging
import math
from dataclasses import replace
from pathlib import Path
from typing import Any

import nibabel
import numpy as np
from numpy.lib.recfunctions import structured_to_unstructured

from sharpvoxel.errors import InputError
from sharpvoxel.files import compression, sidecars
from sharpvoxel.files.gradient_files import as_diffusion, with_gradient_files
from sharpvoxel.files.header import Header
from sharpvoxel.files.names import split_name
from sharpvoxel.files.nifti import with_nifti_header
from sharpvoxel.files.scan import DEFLATE, Scan, check_size, listed_times, regular_times
from sharpvoxel.headers import Hints, number
from sharpvoxel.image import Array

_SHRINKAGE = {".gz": DEFLATE, ".mgz": DEFLATE, ".bz2": math.inf, ".mnc": math.inf}

logging.getLogger("nibabel.global").setLevel(logging.CRITICAL)  # we report a bad file in one line


def read(path: Path) -> Scan:
    with contextlib.ExitStack() as stack:
        image, files = _open(path)
        stored = image.get_data_dtype()
        room = sum(f.stat().st_size * _SHRINKAGE.get(f.suffix.lower(), 1) for f in files)
        check_size(path, image.shape, stored.itemsize, room)
        if split_name(path)[1] in (".nii.gz", ".mgz"):
            stream = stack.enter_context(compression.unpacking(path))
            values = np.asarray(type(image).from_stream(stream).dataobj)
            compression.check_to_end(stream)
        else:
            values = np.asarray(image.dataobj)
    if isinstance(image, nibabel.Minc1Image) and values.ndim == 4:
        values = np.moveaxis(values, 0, -1)  # its time axis comes first
    scan = Scan(_as_voxels(values), image.affine, is_color=bool(stored.names), sources=tuple(files))
    slope, intercept = (float(getattr(image.dataobj, n, 0) or 0) for n in ("slope", "inter"))
    if stored.kind in "iu" and slope and (slope, intercept) != (1, 0):
        scan = replace(scan, header=Header(packing=(stored.newbyteorder("="), slope, intercept)))
    scan = _with_sidecar(_with_own_header(scan, image, path), path)
    if len(scan.voxels) > 1 and scan.voxels.shape[-1] == 1:
        return with_gradient_files(scan, path.parent, split_name(path)[0])
    return scan


def _open(path: Path) -> tuple[Any, list[Path]]:
    options = {"strict_sort": True} if split_name(path)[1] in (".par", ".rec") else {}
    try:
        image: Any = nibabel.load(path, mmap=False, **options)
    except ImportError as error:
        raise InputError(
            f"Reading {path} needs the package {error.name}. Install it, or convert the file."
        ) from None
    except nibabel.filebasedimages.ImageFileError:
        if split_name(path)[1] == ".img" and not list(path.parent.glob(f"{path.stem}.[hH]*")):
            raise FileNotFoundError(0, "", str(path.with_suffix(".hdr"))) from None
        raise
    if not hasattr(image, "affine"):
        raise InputError(f"{path} holds surface data, not voxels. Choose a volume.")
    named = {name: Path(holder.filename) for name, holder in image.file_map.items()}
    return image, [file for name, file in named.items() if name != "mat" or file.exists()]


def _as_voxels(values: Array) -> Array:
    shape = (*values.shape, 1, 1, 1)[:4]
    if values.dtype.names:
        return np.asarray(structured_to_unstructured(values.reshape(shape, order="F").T)[..., :3])
    return np.moveaxis(values.reshape((*shape, -1), order="F").T, 0, -1)


def _with_own_header(scan: Scan, image: Any, path: Path) -> Scan:
    header, count = image.header, len(scan.voxels)
    if isinstance(header, nibabel.Nifti1Header):
        return with_nifti_header(scan, header)
    step = abs(float(f"{(*header.get_zooms(), 1, 1, 1)[3]:.7g}"))
    if isinstance(image, nibabel.Minc1Image):
        step = abs(float(header.get_zooms()[0]))
    unit = "ms" if isinstance(image, nibabel.MGHImage) else "s"
    scan = replace(scan, times=regular_times(count, step), time_unit=unit)
    if isinstance(image, nibabel.parrec.PARRECImage):
        return _with_par_header(scan, header, path)
    if isinstance(header, nibabel.AnalyzeHeader) and len(scan.sources) == 2:
        return scan.warning("Analyze does not tell left from right. Check the result's sides.")
    return scan


def _with_par_header(scan: Scan, header: Any, path: Path) -> Scan:
    if {"image_type_mr", "echo number"} & set(header.get_volume_labels()):
        raise InputError(
            f"{path} holds several echoes or kinds of image. Split it with dcm2niix first."
        )
    thickness = float(header.image_defs["slice thickness"][0])
    scan = replace(scan, hints=Hints("MR", thickness))
    b_values, vectors = header.get_bvals_bvecs()
    if b_values is None or len(b_values) != len(scan.voxels) or len(b_values) == 1:
        return scan
    vectors = np.zeros((len(b_values), 3)) if vectors is None else vectors
    return as_diffusion(scan, b_values, vectors, scan.axes)


def _with_sidecar(scan: Scan, path: Path) -> Scan:
    files = sidecars.beside(path.parent, split_name(path)[0], "json")
    fields, warnings = sidecars.read_sidecars(files)
    # A sidecar is often copied along with a scan that another program has resampled.
    spacing = number(fields.get("SpacingBetweenSlices"))
    if spacing and not np.isclose(scan.spacing, abs(spacing), rtol=0.02).any():
        fields = sidecars.still_true(fields, "k", "k")
    for name in ("VolumeTiming", "FrameReferenceTime", "FrameTimesStart"):
        if isinstance(times := fields.get(name), list) and len(times) == len(scan.voxels):
            scan = replace(scan, times=listed_times(map(number, times)), time_unit="s")
            break
    return replace(
        scan.warning(*warnings),
        hints=sidecars.hints_in_sidecar(fields, scan.hints),
        header=replace(scan.header, sidecar=fields),
        sources=(*scan.sources, *files),
    )
