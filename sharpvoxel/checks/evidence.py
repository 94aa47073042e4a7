"""What a check is given, and what it gives back."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from sharpvoxel.compute.progress import Progress
from sharpvoxel.engine.method import Method
from sharpvoxel.engine.settings import Settings
from sharpvoxel.image import Array, Grid, Image
from sharpvoxel.measure.tensors import Gradients


@dataclass(frozen=True)
class Case:
    """A scan, and its result on `grid` if the check needs one. Lengths are in millimetres.

    `segments` are masks on the original's grid, and `line` is two points in its index space.
    `reference` lies on the result's grid. `methods` are the module's, and `settings` the panel's.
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

    `windows` marks where was measured, on the original's grid. `pictures` are RGB volumes on that
    grid, by caption.
    """

    title: str
    columns: Mapping[str, Sequence[Any] | Array]
    note: str = ""
    plot: Plot | None = None
    windows: Array | None = None
    pictures: Mapping[str, Array] = field(default_factory=dict)

    def rows(self) -> list[Sequence[object]]:
        return [list(self.columns), *zip(*self.columns.values(), strict=True)]


@dataclass(frozen=True)
class Check:
    """`needs` names the parts of a `Case` that it reads. `families` limits it to some methods."""

    title: str
    compute: Callable[[Case, Progress], Evidence]
    needs: tuple[str, ...] = ("result",)
    families: tuple[str, ...] = ()


def by_columns(header: Sequence[str], rows: Sequence[Sequence[Any]]) -> dict[str, list[Any]]:
    return {name: [row[index] for row in rows] for index, name in enumerate(header)}
