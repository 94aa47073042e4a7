"""What the formats that SimpleITK decodes have in common."""

from __future__ import annotations

import contextlib
import os
import re
import tempfile
import threading
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from sharpvoxel.errors import InputError
from sharpvoxel.files.header import Header
from sharpvoxel.files.scan import LPS_TO_RAS, Scan, check_size, regular_times

_COMPLAINT = re.compile("not read|failed|error|premature|corrupt", re.IGNORECASE)
_stderr_lock = threading.Lock()


def read_with_itk(path: Path, staged: Path, kind: str, room: float) -> Scan:
    """`staged` stands in for `path`, whose files can hold at most `room` bytes of voxels."""
    import SimpleITK as sitk

    reader = sitk.ImageFileReader()
    reader.SetImageIO(f"{kind}ImageIO")
    reader.SetFileName(str(staged))
    try:
        with quiet_itk() as said:
            reader.ReadImageInformation()
            bits = re.search(r"(\d+)-bit", sitk.GetPixelIDValueAsString(reader.GetPixelID()))
            shape = (*reader.GetSize(), reader.GetNumberOfComponents())
            check_size(path, shape, int(bits[1]) // 8 if bits else 1, room)
            image = reader.Execute()
    except RuntimeError as error:
        raise ValueError(str(error).replace(str(staged), path.name)) from None
    if kind in ("Meta", "JPEG") and said:  # these complain of missing data, and go on
        raise ValueError(said[0])

    axes, size = image.GetDimension(), (*image.GetSize(), 1, 1)
    if axes > 4:
        raise InputError(f"{path} has {axes} axes. Export volumes, or one series of them.")
    ijk_to_lps, spatial = np.eye(4), min(axes, 3)
    columns = np.reshape(image.GetDirection(), (axes, axes)) * image.GetSpacing()
    ijk_to_lps[:spatial, :spatial] = columns[:spatial, :spatial]
    ijk_to_lps[:spatial, 3] = image.GetOrigin()[:spatial]
    voxels = sitk.GetArrayFromImage(image).reshape(*size[3::-1], -1)
    times = regular_times(len(voxels), image.GetSpacing()[-1])
    header = Header(is_flat=axes == 2)
    return Scan(voxels, LPS_TO_RAS @ ijk_to_lps, times=times, header=header, sources=(path,))


@contextlib.contextmanager
def quiet_itk() -> Iterator[list[str]]:
    """ITK's libraries print to the process's stderr. Afterwards the list holds their complaints."""
    said: list[str] = []
    with _stderr_lock, tempfile.TemporaryFile() as sink:
        saved = os.dup(2)
        os.dup2(sink.fileno(), 2)
        try:
            yield said
        finally:
            os.dup2(saved, 2)
            os.close(saved)
        sink.seek(0)
        said += filter(_COMPLAINT.search, sink.read().decode(errors="replace").splitlines())
