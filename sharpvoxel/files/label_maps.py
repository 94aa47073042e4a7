"""Tells label maps from scans, since filtering one makes labels that mean nothing."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from sharpvoxel.errors import InputError
from sharpvoxel.files.scan import Scan


class LabelMapError(InputError):
    """A cohort passes over such a file where it comes upon it in a folder."""


def refuse_if_marked(path: Path, scan: Scan) -> None:
    if scan.is_label_map:
        raise LabelMapError(
            f"{path} is a label map, and filtering would invent labels between its own. Choose "
            "the scan that it belongs to."
        )


def with_suspicion(scan: Scan) -> Scan:
    """Most label maps have no mark, but they are made of flat patches of whole numbers."""
    volume = scan.voxels[0, ..., 0]
    sample = volume[:: -(-len(volume) // 16)]
    inside = sample[..., 1:] != sample.flat[0]
    if not inside.any() or (sample[..., 1:] == sample[..., :-1])[inside].mean() < 0.6:
        return scan
    values = np.unique(sample)
    if len(values) > 200 or scan.voxels.shape[-1] > 1 or np.any(values != np.rint(values)):
        return scan
    return scan.warning("It looks like a label map or a mask, which filtering would spoil.")
