"""The one reader of scans, for the command line and the viewer."""

from __future__ import annotations

import os
from dataclasses import replace
from pathlib import Path

import numpy as np

from sharpvoxel.errors import InputError
from sharpvoxel.files.scan import Scan

NIFTI = (".nii", ".nii.gz")
ENDINGS = (
    *NIFTI,
    ".seq.nrrd",
    ".nrrd",
    ".nhdr",
    ".mha",
    ".mhd",
    ".mgz",
    ".mgh",
    ".png",
    ".tif",
    ".tiff",
    ".dcm",
)


def split_name(path: Path) -> tuple[str, str]:
    """The name without its ending, and that ending in lower case; empty if it is none of ours."""
    name = Path(os.path.abspath(path)).name  # noqa: PTH100 - a link keeps its own name
    ending = next((ending for ending in ENDINGS if name.lower().endswith(ending)), "")
    return name[: len(name) - len(ending)], ending


def _is_dicom(path: Path) -> bool:
    return path.is_dir() or split_name(path)[1] in ("", ".dcm")


def read_scan(path: Path, series: str | None = None) -> Scan:
    """`series` picks one of several in a DICOM folder."""
    if not (path.is_file() or path.is_dir()):
        raise InputError(f"There is no file {path}. Check the name and the folder.")
    try:
        scan = _read(path, series)
    except (InputError, MemoryError):
        raise
    except PermissionError:
        raise InputError(f"{path} may not be read. Check its rights.") from None
    except Exception as error:  # noqa: BLE001 - each library has its own ways to reject a file
        detail = (str(error).strip().splitlines() or [type(error).__name__])[-1][:200]
        raise InputError(f"{path} is damaged or is no image ({detail}). Export it again.") from None
    if scan.voxels.dtype.kind not in "iuf" or not scan.voxels.size:
        raise InputError(f"{path} holds no real-valued voxels. Export its magnitude image.")
    if not np.isfinite(scan.ijk_to_ras).all() or not np.linalg.det(scan.ijk_to_ras):
        raise InputError(f"{path} has no usable spacing or orientation. Export it again.")
    return replace(scan, voxels=scan.voxels.astype(scan.voxels.dtype.newbyteorder("="), copy=False))


def _read(path: Path, series: str | None) -> Scan:
    """Each reader is imported only when needed, since its library takes a while to load."""
    if _is_dicom(path):
        from sharpvoxel.files.dicom import read_dicom

        return read_dicom(path, series)
    if split_name(path)[1] in (*NIFTI, ".mgz", ".mgh"):
        from sharpvoxel.files.nifti import read_nifti

        return read_nifti(path, *split_name(path))
    from sharpvoxel.files.itk_formats import read_with_itk

    return read_with_itk(path, split_name(path)[1])
