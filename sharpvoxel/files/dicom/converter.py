"""Runs dcm2niix, and turns what it writes back into DICOM's own voxel order."""

from __future__ import annotations

import contextlib
import subprocess
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import dcm2niix
import nibabel
import numpy as np

from sharpvoxel.files import gradient_files, sidecars, staging
from sharpvoxel.files.dicom.frames import Frame
from sharpvoxel.files.names import natural_order
from sharpvoxel.files.scan import LPS_TO_RAS
from sharpvoxel.image import Array

# No settings file of the user's, no rotating, and DICOM's scaling rather than Philips' own.
_OPTIONS = "-g i -b y -ba y -z n -x i -p n -l n -i n -f scan"
_SECONDS_PER_FILE = 5


@dataclass(frozen=True)
class Converted:
    """`stored` is (volume, k, j, i). `vectors` are in RAS. `scaling` is slope and intercept."""

    stored: Array
    scaling: tuple[float, float]
    ijk_to_ras: Array
    sidecar: dict[str, Any]
    b_values: Array | None
    vectors: Array


def convert(files: Sequence[Path], first: Frame) -> list[Converted]:
    """Empty if dcm2niix makes nothing of them that lies in the plane of `first`."""
    with staging.plain_folder() as folder:
        (inputs := folder / "in").mkdir()
        for index, path in enumerate(files):
            staging.stand_in(path, inputs / f"{index:06}.dcm")
        command = [dcm2niix.bin, *_OPTIONS.split(), "-o", str(folder), str(inputs)]
        try:
            subprocess.run(
                command, capture_output=True, timeout=60 + _SECONDS_PER_FILE * len(files)
            )
        except (OSError, subprocess.TimeoutExpired):
            return []
        return list(_results(folder, first))


def _results(folder: Path, first: Frame) -> Iterator[Converted]:
    for path in sorted(folder.glob("*.nii"), key=natural_order):
        # Those without a sidecar are extras, such as a copy with the trace images left in.
        if path.with_suffix(".json").exists():
            with contextlib.suppress(ValueError, OSError, nibabel.filebasedimages.ImageFileError):
                yield _load(path, first)


def _load(path: Path, first: Frame) -> Converted:
    image: Any = nibabel.load(path, mmap=False)
    values = image.dataobj.get_unscaled()
    values, matrix = values.reshape(*(*values.shape, 1)[:3], -1), image.affine
    axes = matrix[:3, :3] / np.linalg.norm(matrix[:3, :3], axis=0)
    b_values, vectors = None, np.zeros((values.shape[3], 3))
    if tables := gradient_files.find_gradient_files(path.parent, path.stem):
        b_values, vectors = gradient_files.read_tables(tables, values.shape[3])
    sidecar = sidecars.read_sidecars([path.with_suffix(".json")])[0]

    wanted = np.array([*first.orientation, np.cross(*first.orientation)]) @ LPS_TO_RAS[:3, :3]
    agreement = np.diag(wanted @ axes)
    if np.abs(agreement[:2]).min() < 0.99:
        raise ValueError("its axes are not those of the pictures")
    for axis in np.flatnonzero(agreement < 0).tolist():
        mirror = np.eye(4)
        mirror[axis, [axis, 3]] = -1, values.shape[axis] - 1
        values, matrix = np.flip(values, axis), matrix @ mirror
        sidecar = _mirrored(sidecar, "ijk"[axis])
    scaling = float(image.dataobj.slope), float(image.dataobj.inter)
    in_ras = vectors @ gradient_files.fsl_frame(axes).T
    return Converted(values.T, scaling, matrix, sidecar, b_values, in_ras)


def _mirrored(sidecar: dict[str, Any], axis: str) -> dict[str, Any]:
    changed = dict(sidecar)
    if (phase := sidecar.get("PhaseEncodingDirection", ""))[:1] == axis:
        changed["PhaseEncodingDirection"] = axis if phase.endswith("-") else f"{axis}-"
    if axis == "k" and "SliceTiming" in sidecar:
        changed["SliceTiming"] = sidecar["SliceTiming"][::-1]
    return changed
