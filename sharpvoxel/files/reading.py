"""The one reader of scans, for the command line and the viewer."""

from __future__ import annotations

import contextlib
import importlib
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from sharpvoxel.errors import InputError
from sharpvoxel.files import slice_folders
from sharpvoxel.files.names import READERS, split_name
from sharpvoxel.files.scan import Scan
from sharpvoxel.headers import is_dicom


def read_scan(path: Path, series: str | None = None, members: Sequence[Path] = ()) -> Scan:
    """`series` picks one of several in DICOM. `members` limits a folder to some of its files."""
    with explained(path):
        if not (path.is_file() or path.is_dir()):
            raise InputError(f"There is no file {path}. Check the name and the folder.")
        scan = _read(path, series, members)
        if scan.voxels.dtype.kind not in "iuf" or not scan.voxels.size:
            raise InputError(f"{path} holds no real-valued voxels. Export its magnitude image.")
        matrix = scan.ijk_to_ras
        if not np.isfinite(matrix).all() or not 0 < abs(np.linalg.det(matrix)) < 1e30:
            raise InputError(f"{path} has no usable spacing or orientation. Export it again.")
    dtype = np.float32 if scan.voxels.dtype == np.float16 else scan.voxels.dtype.newbyteorder("=")
    return replace(scan, voxels=scan.voxels.astype(dtype, copy=False))


@contextlib.contextmanager
def explained(path: Path) -> Iterator[None]:
    """Whatever goes wrong with this file becomes one line for the user."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # they quote values, which may name a patient
            yield
    except (InputError, MemoryError, ImportError):
        raise
    except PermissionError as error:
        raise InputError(f"{error.filename or path} may not be read. Check its rights.") from None
    except FileNotFoundError as error:
        raise InputError(
            f"{error.filename or 'A file'} is missing, and {path} needs it. Copy both."
        ) from None
    except Exception as error:  # noqa: BLE001 - each library has its own ways to reject a file
        if isinstance(error, OSError) and error.strerror:
            raise InputError(
                f"{path} could not be read ({error.strerror}). Check its name, its disk and the "
                "space for temporary files."
            ) from None
        detail = (str(error).strip().splitlines() or [type(error).__name__])[-1][:200]
        detail = "".join(filter(str.isprintable, detail))
        raise InputError(f"{path} is damaged or is no image ({detail}). Export it again.") from None


def _read(path: Path, series: str | None, members: Sequence[Path]) -> Scan:
    if path.is_dir():
        files = members or _files_under(path)
        runs = slice_folders.numbered_runs(file for file in files if file.parent == path)
        if runs and not any(is_dicom(f) for f in files if split_name(f)[1] in ("", ".dcm")):
            return slice_folders.read(path, runs, read_scan)
        from sharpvoxel.files import dicom

        return dicom.read_files(path, files, series)
    path.open("rb").close()  # some libraries would call a forbidden file damaged
    ending = split_name(path)[1]
    # Some scanners end their DICOM files as other formats do.
    reader = "dicom" if ending == ".img" and is_dicom(path) else READERS.get(ending, "dicom")
    module = importlib.import_module(f"sharpvoxel.files.{reader}")
    scan: Scan = module.read(path, series) if reader == "dicom" else module.read(path)
    return scan


def _files_under(folder: Path) -> list[Path]:
    next(folder.iterdir(), None)  # rglob would pass over a folder without rights in silence
    return sorted(filter(Path.is_file, folder.rglob("*")))
