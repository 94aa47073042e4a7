"""NIfTI-1, NIfTI-2 and MGZ, through nibabel."""

from __future__ import annotations

import logging
from dataclasses import replace
from pathlib import Path
from typing import Any

import nibabel
import numpy as np
from numpy.lib.recfunctions import structured_to_unstructured

from sharpvoxel.files.gradient_files import read_gradients
from sharpvoxel.files.scan import Scan, check_size, regular_times
from sharpvoxel.headers import Hints

_MILLIMETRES = {"meter": 1e3, "micron": 1e-3}
_TIME_UNITS = {"msec": "ms", "usec": "us"}

logging.getLogger("nibabel.global").setLevel(logging.CRITICAL)  # we report a bad file in one line


def read_nifti(path: Path, stem: str, ending: str) -> Scan:
    image: Any = nibabel.load(path, mmap=False)
    stored = image.get_data_dtype()
    packed = ending in (".nii.gz", ".mgz")
    check_size(path, image.shape, stored.itemsize, path.stat().st_size, packed)
    values = np.asarray(image.dataobj)
    shape = (*values.shape, 1, 1, 1)[:4]
    if stored.names:
        voxels = structured_to_unstructured(values.reshape(shape, order="F").T)[..., :3]
    else:
        voxels = np.moveaxis(values.reshape((*shape, -1), order="F").T, 0, -1)

    length, time = image.header.get_xyzt_units() if ending.startswith(".nii") else ("mm", "msec")
    affine = np.diag([_MILLIMETRES.get(length, 1.0)] * 3 + [1.0]) @ image.affine
    scan = Scan(voxels, affine, is_color=bool(stored.names))
    if len(voxels) == 1:
        return scan
    if gradients := read_gradients(path.parent, stem, scan):
        return replace(scan, voxels=voxels.swapaxes(0, -1), hints=Hints("MR"), gradients=gradients)
    times = regular_times(len(voxels), abs(float(f"{image.header.get_zooms()[3]:.7g}")))
    return replace(scan, times=times, time_unit=_TIME_UNITS.get(time, "s"))
