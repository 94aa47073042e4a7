"""Real scans, which lie outside the project: in $SHARPVOXEL_DATA or ../shared/data."""

import os
import unittest
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
DATA = Path(os.environ.get("SHARPVOXEL_DATA", ROOT.parent / "shared" / "data"))


def data_path(name):
    """A bare name is one of scans/. Skips the test where the file is absent."""
    path = DATA / (name if "/" in name else f"scans/{name}")
    if not path.exists():
        raise unittest.SkipTest(f"{name} is absent; set SHARPVOXEL_DATA to the test scans' folder")
    return path


def load_scan(name):
    """The voxels and their spacing, in array order."""
    import SimpleITK as sitk

    image = sitk.ReadImage(str(data_path(name)))
    return sitk.GetArrayFromImage(image), image.GetSpacing()[::-1]
