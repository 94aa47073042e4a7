"""Evidence about fused stacks: how each was moved, what it covers, and what fusing gains."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from sharpvoxel.checks.evidence import Case, Check, Evidence, by_columns
from sharpvoxel.compute.progress import Progress
from sharpvoxel.errors import InputError
from sharpvoxel.i18n import tr as _
from sharpvoxel.image import Array, Grid
from sharpvoxel.methods.fusion.settings import FusionSettings


def _motion_and_coverage(case: Case, progress: Progress) -> Evidence:
    stacks = case.facts["stacks"]
    header = [
        _("Stack"),
        _("Shift (mm)"),
        _("Turn (°)"),
        _("Slice motion (mm)"),
        _("Warp (mm)"),
        _("Gain"),
        _("Disagreement"),
        _("Slices that count less (from 0)"),
    ]
    figures = "shift", "degrees", "slice_motion", "warp", "gain", "disagreement"
    rows = [
        [
            _("{name} (reference)").format(**stack) if stack["is_reference"] else stack["name"],
            *(round(stack[figure], 2) for figure in figures),
            ", ".join(map(str, stack["weak_slices"])) or _("none"),
        ]
        for stack in stacks
    ]
    counts = _coverage(stacks, case.filtered()[1], progress)
    note = _(
        "The coloured part of the result is covered by only one stack ({one:.0%}) or by none "
        "({none:.0%}), and gains nothing. Stacks that did not move disagree by about 0.1; above "
        "0.5, distrust the result."
    ).format(one=np.mean(counts == 1), none=np.mean(counts == 0))
    labels = np.array([2, 1, 0], np.uint8)[np.minimum(counts, 2)]
    return Evidence(MOTION.title, by_columns(header, rows), note, result_labels=labels)


def _coverage(stacks: Sequence[Mapping[str, Any]], grid: Grid, progress: Progress) -> Array:
    """How many stacks reach each voxel, once they have been moved as wholes."""
    counts = np.zeros(grid.shape, np.uint8)
    rows, columns = np.ix_(grid.positions(1), grid.positions(2))
    for stack in progress.over(stacks):
        to_stack = np.linalg.inv(stack["to_first"])[:3, :, None, None]
        halves = np.reshape(stack["shape"], (3, 1, 1)) / 2
        in_plane = to_stack[:, 1] * rows + to_stack[:, 2] * columns + to_stack[:, 3] + 0.5 - halves
        for plane, height in zip(counts, grid.positions(0), strict=True):
            plane += (np.abs(in_plane + to_stack[:, 0] * height) <= halves).all(axis=0)
    return counts


def _leave_one_out(case: Case, progress: Progress) -> Evidence:
    from sharpvoxel.methods.fusion.prediction import errors_without

    image, settings, used = case.original, case.made_with, case.facts["stacks"]
    assert isinstance(settings, FusionSettings)
    if len(used) < 3:
        raise InputError(_("This needs three stacks: two to fuse and one to predict. Add another."))
    if len(image.further) != len(used) - 1:
        raise InputError(_("A stack of this result has left the scene. Load it and Apply again."))
    if settings.extent == "first" or min(case.filtered()[1].offset) > -0.5:
        image = image.cropped(case.filtered()[1].input_box())
    rows = []
    for index in progress.over([n for n in range(1, len(used)) if not used[n]["is_reference"]]):
        spline, fused = errors_without(image, settings, index, progress)
        gain = 20 * math.log10(spline / fused) if spline and fused else 0
        errors = (float(f"{error:.3g}") for error in (spline, fused))
        rows.append([image.further[index - 1].name, *errors, round(gain, 1)])
    header = [
        _("Stack left out"),
        case.with_unit(_("Error of the spline")),
        case.with_unit(_("Error of the others, fused")),
        _("Gain (dB)"),
    ]
    note = _(
        "Each stack was predicted from the others fused, and from a cubic spline of “{name}” "
        "alone. Near 0 dB, fusing adds little on this study. The left-out stack's own noise is "
        "in both errors, so the gain reads low."
    ).format(name=image.name)
    return Evidence(LEAVE_ONE_OUT.title, by_columns(header, rows), note)


MOTION = Check(_("Stacks: motion and coverage"), _motion_and_coverage, families=("fusion",))
LEAVE_ONE_OUT = Check(_("Leave one stack out"), _leave_one_out, ("result", "further"), ("fusion",))
