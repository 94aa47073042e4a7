"""Reads and writes scalar NRRD and NIfTI volumes, keeping their place in the world."""

from __future__ import annotations

import contextlib
import json
import tempfile
import zlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from sharpvoxel.errors import InputError
from sharpvoxel.image import Array, Image, as_image
from sharpvoxel.methods.provenance import Record

_NIFTI = (".nii", ".nii.gz")
_READABLE = (".nrrd", ".nhdr", *_NIFTI)
_WRITABLE = (".nrrd", *_NIFTI)
_LPS_TO_RAS = np.diag([-1.0, -1, 1, 1])


@dataclass(frozen=True)
class Volume:
    """Voxels in (k, j, i) order, as Slicer holds them. A 2D file has one slice."""

    voxels: Array
    ijk_to_ras: Array

    @property
    def spacing(self) -> Array:
        """In (i, j, k) order."""
        return np.asarray(np.linalg.norm(self.ijk_to_ras[:3, :3], axis=0))

    def image(self) -> Image:
        return as_image(self.voxels, self.spacing[::-1].tolist())


def read_volume(path: Path) -> Volume:
    if not path.is_file():
        raise InputError(f"There is no file {path}. Check the name and the folder.")
    reader = _read_nifti if _ending(path, _READABLE) in _NIFTI else _read_nrrd
    try:
        return reader(path)
    except InputError:
        raise
    except (RuntimeError, OSError, EOFError, ValueError, zlib.error) as error:
        detail = str(error).strip().splitlines()[-1]
        raise InputError(f"{path} is damaged or is no image ({detail}). Export it again.") from None


def record_path(path: Path) -> Path:
    return path.with_name(f"{path.name}.sharpvoxel.json")


def check_output(path: Path, source: Path, force: bool) -> None:
    """Refuse an output before any work is done."""
    _ending(path, _WRITABLE)
    if not path.parent.is_dir():
        raise InputError(f"There is no folder {path.parent}. Create it first.")
    if path.exists() and source.exists() and path.samefile(source):
        raise InputError(f"{path} is the input, which is never overwritten. Choose another name.")
    if path.exists() and not force:
        raise InputError(f"{path} exists. Choose another name, or replace it with --force.")


def write_volume(path: Path, volume: Volume, record: Record) -> None:
    """Write the volume with its record beside it. A failure leaves earlier files as they were."""
    ending = _ending(path, _WRITABLE)
    try:
        with tempfile.TemporaryDirectory(prefix=".sharpvoxel-", dir=path.parent) as folder:
            draft, record_draft = Path(folder, f"volume{ending}"), Path(folder, "record.json")
            (_write_nifti if ending in _NIFTI else _write_nrrd)(draft, volume)
            record_draft.write_text(json.dumps(record, indent=2) + "\n", encoding="utf-8")
            draft.replace(path)
            record_draft.replace(record_path(path))
    except (OSError, RuntimeError) as error:
        detail = getattr(error, "strerror", None) or str(error).strip().splitlines()[-1]
        raise InputError(
            f"{path} could not be written ({detail}). Check the folder's rights and free space."
        ) from None


def _ending(path: Path, known: tuple[str, ...]) -> str:
    for ending in known:
        if path.name.lower().endswith(ending):
            return ending
    raise InputError(f"{path} is not of a supported kind. Use {', '.join(known)}.")


def _not_scalar(path: Path) -> InputError:
    return InputError(f"{path} holds several values for each voxel. Save one as its own file.")


def _read_nifti(path: Path) -> Volume:
    import nibabel

    try:
        image = nibabel.load(path, mmap=False)
    except (nibabel.filebasedimages.ImageFileError, nibabel.spatialimages.HeaderDataError) as error:
        raise ValueError(str(error)) from None
    assert isinstance(image, nibabel.Nifti1Image)
    if np.prod(image.shape[3:]) > 1 or image.get_data_dtype().names:
        raise _not_scalar(path)
    voxels = np.asarray(image.dataobj).reshape((*image.shape, 1, 1)[:3], order="F").T
    millimetres = {"meter": 1e3, "micron": 1e-3}.get(image.header.get_xyzt_units()[0], 1.0)
    affine = np.diag([millimetres] * 3 + [1.0]) @ image.affine
    return Volume(voxels.astype(voxels.dtype.newbyteorder("="), copy=False), affine)


def _write_nifti(path: Path, volume: Volume) -> None:
    import nibabel

    image = nibabel.Nifti1Image(volume.voxels.T, volume.ijk_to_ras, dtype=volume.voxels.dtype)
    image.set_sform(volume.ijk_to_ras, "scanner")
    with contextlib.suppress(nibabel.spatialimages.HeaderDataError):  # a qform cannot hold shear
        image.set_qform(volume.ijk_to_ras, "scanner", strip_shears=False)
    image.header.set_xyzt_units("mm")
    image.to_filename(path)


def _read_nrrd(path: Path) -> Volume:
    import SimpleITK as sitk

    image = sitk.ReadImage(str(path), imageIO="NrrdImageIO")
    axes = image.GetDimension()
    if axes > 3 or image.GetNumberOfComponentsPerPixel() > 1:
        raise _not_scalar(path)
    ijk_to_lps = np.eye(4)
    ijk_to_lps[:axes, :axes] = np.reshape(image.GetDirection(), (axes, axes)) * image.GetSpacing()
    ijk_to_lps[:axes, 3] = image.GetOrigin()
    voxels = sitk.GetArrayFromImage(image)
    return Volume(voxels.reshape(-1, *voxels.shape[-2:]), _LPS_TO_RAS @ ijk_to_lps)


def _write_nrrd(path: Path, volume: Volume) -> None:
    import SimpleITK as sitk

    ijk_to_lps = _LPS_TO_RAS @ volume.ijk_to_ras
    image = sitk.GetImageFromArray(volume.voxels, isVector=False)
    image.SetSpacing(volume.spacing.tolist())
    image.SetDirection((ijk_to_lps[:3, :3] / volume.spacing).ravel().tolist())
    image.SetOrigin(ijk_to_lps[:3, 3].tolist())
    sitk.WriteImage(image, str(path))
