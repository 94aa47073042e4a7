"""Puts frames in order in space and time, and refuses what no regular grid holds."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from sharpvoxel.errors import InputError
from sharpvoxel.files.dicom.frames import Frame
from sharpvoxel.headers import number
from sharpvoxel.image import Array

Table = list[list[Frame]]
_SAME_PLACE = 0.01  # mm
_RESAMPLE = "Resample it in Slicer's DICOM module, or put one even stack in a folder of its own."


def arrange(source: Path, frames: list[Frame]) -> tuple[Table, Array]:
    """The frames by time and slice, and the IJK-to-LPS matrix."""
    first = frames[0]
    normal = np.cross(*first.orientation)
    origin = np.zeros(3) if first.position is None else first.position
    places = np.array([origin if frame.position is None else frame.position for frame in frames])
    order = np.argsort(places @ normal, kind="stable")
    slices = np.split(order, np.flatnonzero(np.diff(places[order] @ normal) > _SAME_PLACE) + 1)
    corners = places[[indices[0] for indices in slices]]
    is_complete = _is_numbered_through(frames)
    _check_repeats(source, [len(indices) for indices in slices], is_complete)
    _check_gaps(source, np.diff(corners @ normal), is_complete)

    matrix = np.eye(4)
    matrix[:3, :2] = first.orientation.T * first.pixel_size
    # From the positions, not the normal, so that a tilted gantry's shear is kept.
    step = np.diff(corners, axis=0).mean(axis=0) if len(slices) > 1 else None
    matrix[:3, 2] = normal * (first.thickness or 1) if step is None else step
    matrix[:3, 3] = corners[0]
    for height, indices in enumerate(slices):
        astray = np.abs(
            np.linalg.solve(matrix[:3, :3], (places[indices] - corners[0]).T).T - (0, 0, height)
        )
        if astray[:, 2].max() > 0.5:
            raise InputError(f"The slices are unevenly spaced in {source}. {_RESAMPLE}")
        if astray.max() > 1:
            raise InputError(f"The slices in {source} are shifted against each other. {_RESAMPLE}")
    in_time = [sorted((frames[i] for i in s), key=lambda f: f.order_in_time) for s in slices]
    return [list(volume) for volume in zip(*in_time, strict=True)], matrix


def skips_numbers(frames: list[Frame]) -> bool:
    """Whether the files' instance numbers go in even steps but for a gap."""
    steps = np.diff(sorted(set(_instance_numbers(frames))))
    return bool(len(steps) and steps.max() > steps.min())


def _instance_numbers(frames: list[Frame]) -> list[float]:
    return list({f.path: number(f.dataset.get("InstanceNumber")) for f in frames}.values())


def _is_numbered_through(frames: list[Frame]) -> bool:
    return bool(np.all(np.diff(sorted(_instance_numbers(frames))) == 1))


def _check_repeats(source: Path, counts: list[int], is_complete: bool) -> None:
    if len(set(counts)) == 1:
        return
    if np.median(counts) == 1 or (is_complete and counts.count(1) > 1):
        raise InputError(
            f"Some slices in {source} lie in the same place, as where two stacks overlap. "
            "Put one stack in a folder of its own."
        )
    raise InputError(
        f"A slice is missing from some time points in {source}. Copy the whole series again."
    )


def _check_gaps(source: Path, gaps: Array, is_complete: bool) -> None:
    if not len(gaps) or np.ptp(gaps) <= max(_SAME_PLACE, 0.05 * gaps.min()):
        return
    widest, steps = int(gaps.argmax()), gaps / gaps.min()
    where = (
        f"{gaps.max():.3g} mm lie between slices {widest + 1} and {widest + 2}, against "
        f"{gaps.min():.3g} mm elsewhere"
    )
    is_wide = steps > 1.5
    has_holes = np.allclose(steps, np.rint(steps), atol=0.1) and not any(is_wide[1:] & is_wide[:-1])
    if has_holes and not is_complete:
        raise InputError(f"A slice is missing from {source}: {where}. Copy the whole series again.")
    # Files may have been numbered anew after one was lost.
    verdict = " (none is missing)" if is_complete and not has_holes else ""
    raise InputError(f"The slices are unevenly spaced{verdict} in {source}: {where}. {_RESAMPLE}")
