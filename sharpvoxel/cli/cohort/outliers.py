"""Which scans of a cohort differ from their like."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from sharpvoxel.cli.cohort.job import Row
from sharpvoxel.files.names import split_name

_LEAST_PEERS = 4
_FAR = 3.5  # robust standard deviations


def oddities(rows: Sequence[Row]) -> list[dict[str, float]]:
    """For each row, what is unusual about it, in words, and by how many deviations."""
    groups, found = defaultdict(list), [dict[str, float]() for _ in rows]
    for index, row in enumerate(rows):
        if row.glimpse:
            suffix = re.fullmatch(r"sub-.*_(\w+)", split_name(row.task.source.path)[0])
            groups[row.glimpse.modality, suffix and suffix[1]].append(index)
    for members in (group for group in groups.values() if len(group) >= _LEAST_PEERS):
        figures = [_figures(rows[index]) for index in members]
        for name, (_, least_spread) in figures[0].items():
            values = np.array([each[name][0] for each in figures])
            offsets = values - np.median(values)
            scores = offsets / max(1.4826 * float(np.median(np.abs(offsets))), least_spread)
            for index, score in zip(members, scores.tolist(), strict=True):
                if abs(score) > _FAR:
                    way = "higher" if score > 0 else "lower"
                    found[index][f"{name} is {way} than in the others."] = abs(score)
    return found


def _figures(row: Row) -> dict[str, tuple[float, float]]:
    """Each with the spread below which scans count as alike."""
    assert row.glimpse
    before, after = (row.record["batch"][f"noise_{when}"] or 1e-9 for when in ("before", "after"))
    return {
        "Noise": (np.log(before), 0.1),
        "The share of noise left": (after / before, 0.05),
        "What was removed, over the noise,": (row.glimpse.removed / before, 0.1),
        "The shift in brightness": (abs(row.glimpse.shift), 0.005),
    }
