"""Which ending means which format."""

from __future__ import annotations

import os
import re
from pathlib import Path

NIFTI = (".nii", ".nii.gz")
NRRD = (".seq.nrrd", ".nrrd")
PLAIN_PICTURES = (".png", ".jpg", ".jpeg", ".bmp")
TIFF = (".tif", ".tiff")
# The second file of a pair. It may be named as an input, but is no scan of its own in a folder.
VOXEL_HALVES = (".img", ".img.gz", ".rec", ".brik", ".brik.gz")
_OF_NIBABEL = (".nii.bz2", ".hdr", ".hdr.gz", ".mgz", ".mgh", ".mnc", ".mnc.gz", ".par", ".head")
# Each format's module is imported only when needed, since its library takes a while to load.
READERS = {
    **dict.fromkeys((*NIFTI, *_OF_NIBABEL, *VOXEL_HALVES), "nibabel_formats"),
    **dict.fromkeys((*NRRD, ".nhdr"), "nrrd"),
    **dict.fromkeys((".mha", ".mhd"), "metaimage"),
    **dict.fromkeys(PLAIN_PICTURES, "pictures"),
    **dict.fromkeys(TIFF, "tiff"),
    **dict.fromkeys((".dcm", ".zip"), "dicom"),
}
WRITERS = {
    **dict.fromkeys(NRRD[::-1], "nrrd"),
    **dict.fromkeys(NIFTI, "nifti"),
    ".mha": "metaimage",
    ".png": "pictures",
    **dict.fromkeys(TIFF, "tiff"),
}


def split_name(path: Path) -> tuple[str, str]:
    """The name without its ending, and that ending in lower case; empty if it is none of ours."""
    name = Path(os.path.abspath(path)).name  # noqa: PTH100 - a link keeps its own name
    ending = next((ending for ending in READERS if name.lower().endswith(ending)), "")
    return name[: len(name) - len(ending)], ending


def natural_order(path: Path) -> list[tuple[int, str]]:
    """A sorting key that puts 9 before 10."""
    return [(int(n or 0), text) for n, text in re.findall(r"([0-9]*)([^0-9]*)", path.name)]


def printable(text: object) -> str:
    """With the bytes of a name that is not UTF-8 spelled out."""
    return re.sub("[\udc80-\udcff]", lambda byte: f"\\x{ord(byte[0]) & 0xFF:x}", str(text))
