"""Gives each scan of a cohort its output."""

from __future__ import annotations

import contextlib
import os
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from sharpvoxel.cli.cohort.discovery import Found, scans_in
from sharpvoxel.cli.pipeline import Task
from sharpvoxel.errors import InputError
from sharpvoxel.files import writing
from sharpvoxel.files.names import split_name
from sharpvoxel.records.presets import Step


@dataclass(frozen=True)
class Recipe:
    steps: Sequence[Step]
    ending: str
    keep_type: bool
    force: bool


def plan(inputs: Sequence[Path], folder: Path, recipe: Recipe) -> list[Task]:
    """Outputs mirror the inputs' folders, so that files of one name do not meet."""
    given = dict.fromkeys(Path(os.path.abspath(path)) for path in inputs)  # noqa: PTH100
    scans = list({each.place: each for path in given for each in scans_in(path, folder)}.values())
    targets = _targets(scans, folder, recipe.ending)
    sources = {os.path.realpath(scan.source.path) for scan in scans}
    for target in targets:
        if sources & set(map(os.path.realpath, (target, writing.map_path(target)))):
            raise InputError(f"{target} would overwrite an input. Choose another output folder.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"{folder} could not be made ({error.strerror}). Choose another."
        ) from None
    if not os.access(folder, os.W_OK):
        raise InputError(f"{folder} may not be written to. Choose another --output-dir.")
    for target in targets:
        with contextlib.suppress(OSError):  # that scan will fail, and say why
            target.parent.mkdir(parents=True, exist_ok=True)
    return [
        Task(scan.source, target, recipe.steps, recipe.keep_type, recipe.force)
        for scan, target in zip(scans, targets, strict=True)
    ]


def _targets(scans: Sequence[Found], folder: Path, ending: str) -> list[Path]:
    def rooted(path: Path) -> Path:
        """With a Windows drive as one more folder, so that any two paths have a common start."""
        return Path("/", "".join(filter(str.isalnum, path.drive)), *path.parts[1:])

    common = os.path.commonpath([rooted(scan.anchor) for scan in scans])
    places = [folder / rooted(scan.place).relative_to(common) for scan in scans]
    targets = [place.with_name(f"{split_name(place)[0]}{ending}") for place in places]
    # In any letter case, since many disks do not tell those apart.
    counts = Counter(str(target).lower() for target in targets)
    return [
        target if counts[str(target).lower()] == 1 else place.with_name(f"{place.name}{ending}")
        for place, target in zip(places, targets, strict=True)
    ]
