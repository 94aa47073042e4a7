"""PNG, JPEG and BMP."""

from __future__ import annotations

import math
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

from sharpvoxel.files import staging
from sharpvoxel.files.header import Header
from sharpvoxel.files.itk import quiet_itk, read_with_itk
from sharpvoxel.files.scan import DEFLATE, Scan, cut_short

# By how a file starts, since pictures are often saved under the wrong ending.
_KINDS = {b"\x89P": "PNG", b"\xff\xd8": "JPEG", b"BM": "BMP"}


def read(path: Path) -> Scan:
    with path.open("rb") as file:
        kind = _KINDS.get(file.read(2))
    if kind is None:
        raise ValueError("it does not start as a picture does")
    if kind == "JPEG" and not _has_end_mark(path.read_bytes()):
        raise cut_short(path)
    # One bit may stand for the four bytes of a palette's colour.
    room = 32 * DEFLATE * path.stat().st_size if kind != "JPEG" else math.inf
    with staging.plain_folder() as folder:
        staged = staging.stand_in(path, folder / f"picture.{kind.lower()}")
        return as_picture(replace(read_with_itk(path, staged, kind, room), header=Header()))


def _has_end_mark(jpeg: bytes) -> bool:
    """Decoders fill what is missing with grey. A thumbnail before the scan has its own mark."""
    at = 2
    while at < len(jpeg) and jpeg[at : at + 2] != b"\xff\xda":
        at += 2 + int.from_bytes(jpeg[at + 2 : at + 4])
    return b"\xff\xd9" in jpeg[at:]


def as_picture(scan: Scan) -> Scan:
    """Without alpha, and grey if that is all it holds."""
    voxels = scan.voxels[..., : 3 if scan.voxels.shape[-1] > 2 else 1]
    if (voxels == voxels[..., :1]).all():
        voxels = voxels[..., :1]
    return replace(scan, voxels=voxels, is_color=voxels.shape[-1] == 3)


def write(file: BinaryIO, scan: Scan, ending: str) -> None:
    import SimpleITK as sitk

    picture = scan.voxels[0, 0]
    is_color = picture.shape[-1] > 1
    image = sitk.GetImageFromArray(picture if is_color else picture[..., 0], isVector=is_color)
    image.SetSpacing(scan.spacing[:2].tolist())
    with staging.plain_folder() as folder, quiet_itk():
        try:
            sitk.WriteImage(image, str(draft := folder / f"picture{ending}"))
        except RuntimeError:
            raise OSError("the temporary folder is full") from None
        file.write(draft.read_bytes())
