"""How each stack was moved and how well it then fits, and what to tell the user about it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from sharpvoxel.errors import InputError
from sharpvoxel.i18n import tr as _

# Real studies that fuse well reach 0.41 and, broadly, 0.22. T1 against FLAIR has 0.34 broadly.
_FAILED, _DOUBTFUL, _BROADLY_DOUBTFUL = 0.62, 0.5, 0.29


@dataclass(frozen=True)
class Report:
    """One stack's entry in the record. Lengths are millimetres, in the middle of the overlap.

    `to_first` takes its indices to the first stack's, once it has been moved as a whole by `shift`
    and `degrees`. `slice_motion` and `warp` are root mean squares. `disagreement` is its blurred
    difference from the others over their deviation, and `broad_disagreement` the same after more
    blur. `weak_slices` are those that count less than half.
    """

    name: str
    is_reference: bool
    shape: list[int]
    to_first: list[list[float]]
    shift: float
    degrees: float
    slice_motion: float
    warp: float
    gain: float
    disagreement: float
    broad_disagreement: float
    weak_slices: list[int]


def check(reports: Sequence[Report]) -> None:
    if (odd := _worst(reports, "disagreement")).disagreement > _FAILED:
        text = _(
            "“{name}” could not be aligned with the other stacks. If it has another contrast, "
            "leave it out. Otherwise move it roughly into place with a transform, or put a box "
            "round the organ."
        )
        raise InputError(text.format(name=odd.name))


def out_of_reach(name: str) -> InputError:
    text = _(
        "Too little of “{name}” lies in the volume that is to be made. Leave it out, enlarge the "
        "box, or let the result cover all stacks."
    )
    return InputError(text.format(name=name))


def cautions(reports: Sequence[Report]) -> list[str]:
    odd = _worst(reports, "broad_disagreement")
    if odd.broad_disagreement <= _BROADLY_DOUBTFUL:
        odd = _worst(reports, "disagreement")
        if odd.disagreement <= _DOUBTFUL:
            return []
    text = _(
        "“{name}” disagrees with the other stacks, so the result may be blurred or mixed. If it "
        "has another contrast, leave it out. If the anatomy moved, put a box round the organ."
    )
    return [text.format(name=odd.name)]


def remarks(reports: Sequence[Report]) -> list[str]:
    said = []
    for report in reports:
        if not report.is_reference:
            text = _("“{name}” was moved by {shift:.1f} mm and {degrees:.1f}°.")
            said.append(text.format(name=report.name, shift=report.shift, degrees=report.degrees))
        elif report is not reports[0]:
            said.append(_("The result lies where “{name}” does.").format(name=report.name))
        if report.weak_slices:
            text = _("Slices of “{name}” that disagree and count less: {count}.")
            said.append(text.format(name=report.name, count=len(report.weak_slices)))
    return said


def _worst(reports: Sequence[Report], figure: str) -> Report:
    """Of two stacks neither can be shown to be the odd one, so the reference gets the benefit."""
    suspects = [report for report in reports if len(reports) > 2 or not report.is_reference]
    return max(suspects, key=lambda report: float(getattr(report, figure)))
