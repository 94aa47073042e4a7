"""What a check is given, and what it gives back."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from sharpvoxel.compute.progress import Progress
from sharpvoxel.engine.method import Method
from sharpvoxel.engine.settings import Settings
from sharpvoxel.i18n import tr as _
from sharpvoxel.image import Array, Grid, Image
from sharpvoxel.measure.tensors import Gradients

# Of the labels in `Evidence.windows`, from 1 on.
WINDOW_COLORS = {_("green"): (0.2, 1, 0.3), _("yellow"): (1, 0.9, 0), _("pink"): (1, 0.4, 1)}


@dataclass(frozen=True)
class Case:
    """A scan, and its result on `grid` if the check needs one. Lengths are in millimetres.

    `segments` are masks on the original's grid, and `line` is two points in its index space.
    `focus`, in that space too, is the middle of the user's view. `reference` and `result_segments`
    lie on the result's grid. `methods` are the module's, `settings` the panel's, and `made_with`
    the result's. `role` says in a word what the result is. The arrays are only ever read.
    """

    original: Image
    methods: Sequence[Method[Any]]
    settings: Settings
    result: Image | None = None
    grid: Grid | None = None
    facts: Mapping[str, Any] = field(default_factory=dict)
    segments: Mapping[str, Array] = field(default_factory=dict)
    line: Array | None = None
    reference: Array | None = None
    gradients: Gradients | None = None
    made_with: Settings | None = None
    result_segments: Mapping[str, Array] = field(default_factory=dict)
    threshold: float | None = None
    focus: Array | None = None
    role: str = _("Result")
    unit: str = ""

    def with_unit(self, title: str) -> str:
        """The title of an intensity."""
        return f"{title} ({self.unit})" if self.unit else title

    def filtered(self) -> tuple[Image, Grid]:
        assert self.result is not None
        assert self.grid is not None
        return self.result, self.grid


@dataclass(frozen=True)
class Plot:
    """Each series is its name, and the table's columns for x and y."""

    x_title: str
    y_title: str
    series: Sequence[tuple[str, str, str]]
    scatter: bool = False


@dataclass(frozen=True)
class Evidence:
    """A table by columns, which may be shown as a plot.

    `windows` marks where was measured, on the original's grid, and the views go there. `pictures`
    are RGB volumes on that grid, by caption. `volumes` are scalar ones, by name, which stay in the
    scene; those named in `like_scan` hold the scan's intensities and are drawn as it is.
    `result_labels` is a label map on the result's grid, drawn over the result.
    """

    title: str
    columns: Mapping[str, Sequence[Any] | Array]
    note: str = ""
    plot: Plot | None = None
    windows: Array | None = None
    pictures: Mapping[str, Array] = field(default_factory=dict)
    volumes: Mapping[str, Array] = field(default_factory=dict)
    like_scan: Collection[str] = ()
    result_labels: Array | None = None

    def rows(self) -> list[Sequence[object]]:
        return [list(self.columns), *zip(*self.columns.values(), strict=True)]


@dataclass(frozen=True)
class Check:
    """`needs` names the parts of a `Case` that it reads. `families` limits it to some methods.

    With "further" among them, the original carries the further inputs of the result.
    """

    title: str
    compute: Callable[[Case, Progress], Evidence]
    needs: tuple[str, ...] = ("result",)
    families: tuple[str, ...] = ()


def by_columns(header: Sequence[str], rows: Sequence[Sequence[Any]]) -> dict[str, list[Any]]:
    return {name: [row[index] for row in rows] for index, name in enumerate(header)}


def rounded(value: float) -> float | str:
    """A figure for a table: four digits, or an empty cell if there is none."""
    return float(f"{value:.4g}") if math.isfinite(value) else ""
