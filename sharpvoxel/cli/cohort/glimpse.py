"""One slice of a scan before and after, as pictures and figures for the cohort's report."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from sharpvoxel.files.scan import Scan
from sharpvoxel.image import Array, usual_range
from sharpvoxel.measure.scan_type import scan_type

_SIDE = 280  # pixels
_SOFT_TISSUE = -160, 240  # HU


@dataclass(frozen=True)
class Glimpse:
    """`pictures` are PNG: before, after and their difference, which is white at `removed_range`.

    `removed` is the difference's root mean square, and `shift` its mean as a share of the window.
    """

    pictures: tuple[bytes, ...]
    removed_range: float
    removed: float
    shift: float
    grid: str
    modality: str


def glimpse(before: Scan, after: Scan) -> Glimpse:
    """Through the middle of the middle frame's first channel, on the result's voxels."""
    import imagecodecs

    indices, sides = _middle_slice(after, _across(before))
    to_input = np.linalg.solve(before.ijk_to_ras, after.ijk_to_ras)
    places = np.tensordot(to_input[:3, :3], indices[::-1], 1) + to_input[:3, 3, None, None]
    old_volume, new_volume = (
        scan.voxels[len(scan.voxels) // 2, ..., 0] for scan in (before, after)
    )
    nearest = np.clip(np.rint(places[::-1]).T, 0, np.subtract(old_volume.shape, 1)).T.astype(int)
    old, new = (
        np.nan_to_num(plane.astype(float), posinf=0, neginf=0)
        for plane in (old_volume[tuple(nearest)], new_volume[tuple(indices)])
    )
    is_ct = scan_type(before.frames()[0]).code == "CT"
    has_soft_tissue = is_ct and np.mean(np.abs(old) < 200) > 0.05
    low, high = _SOFT_TISSUE if has_soft_tissue else usual_range(old)
    removed, window = old - new, (high - low) or 1
    reach = float(np.percentile(np.abs(removed), 99.5)) or 1.0
    shades = (old - low) / window, (new - low) / window, 0.5 + removed / (2 * reach)
    sizes = " × ".join(map(str, before.voxels.shape[3:0:-1]))
    return Glimpse(
        tuple(bytes(imagecodecs.png_encode(_as_bytes(each, sides))) for each in shades),
        reach,
        float(np.sqrt(np.mean(removed**2))),
        float(-removed.mean() / window),
        f"{sizes} voxels of {' × '.join(f'{side:.3g}' for side in before.spacing)} mm",
        "CT" if is_ct else before.hints.modality,  # an outlier's type may be inferred otherwise
    )


def _across(scan: Scan) -> int:
    """The axis across the acquired slices; for cubes, the one from foot to head."""
    if scan.spacing.max() > 1.2 * scan.spacing.min() or 1 in scan.voxels.shape[1:4]:
        return scan.frames()[0].stack_axis
    return 2 - int(np.abs(scan.axes[2]).argmax())


def _middle_slice(scan: Scan, across: int) -> tuple[Array, Array]:
    """The (k, j, i) of each pixel, turned as radiologists view it, and the slice's sides in mm."""
    shape, directions = scan.voxels.shape[1:4], scan.axes.T[::-1]
    normal = int(np.abs(directions[across]).argmax())
    down, right = np.array(
        [[0, -1, 0] if normal == 2 else [0, 0, -1], [0, -1, 0] if normal == 0 else [-1, 0, 0]]
    )
    axes = sorted({0, 1, 2} - {across}, key=lambda axis: -abs(directions[axis] @ down))
    lines = [
        np.arange(shape[axis])[:: -1 if directions[axis] @ way < 0 else 1]
        for axis, way in zip(axes, (down, right), strict=True)
    ]
    indices = np.full((3, *map(len, lines)), shape[across] // 2)
    indices[axes] = np.meshgrid(*lines, indexing="ij")
    return indices, (scan.spacing[::-1] * shape)[axes]


def _as_bytes(shades: Array, sides: Array) -> Array:
    """With square pixels, and by picking voxels, since averaging them would hide the noise."""
    longest = min(_SIDE, max(shades.shape) * (1 if np.ptp(sides / shades.shape) < 1e-3 else _SIDE))
    counts = np.maximum(np.rint(longest * sides / sides.max()), 1)
    picks = [
        ((np.arange(n) + 0.5) * size / n).astype(int)
        for n, size in zip(counts, shades.shape, strict=True)
    ]
    return np.asarray(np.rint(255 * np.clip(shades[np.ix_(*picks)], 0, 1)), np.uint8)
