"""Runs a chain of steps from one file to another."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from sharpvoxel.compute.progress import Progress
from sharpvoxel.engine.frames import as_series, run_frames
from sharpvoxel.engine.further_inputs import placed, with_further
from sharpvoxel.engine.regions import Box, Region, result_grid
from sharpvoxel.errors import InputError
from sharpvoxel.files import label_maps, writing
from sharpvoxel.files.names import NIFTI, split_name
from sharpvoxel.files.reading import read_scan
from sharpvoxel.files.scan import Scan
from sharpvoxel.image import Array, Image, cast_like
from sharpvoxel.records.presets import Step
from sharpvoxel.records.provenance import Record, make_record


@dataclass(frozen=True)
class Source:
    """The arguments of `read_scan`."""

    path: Path
    series: str | None = None
    members: Sequence[Path] = ()

    def read(self) -> Scan:
        scan = read_scan(self.path, self.series, self.members)
        label_maps.refuse_if_marked(self.path, scan)
        return replace(label_maps.with_suspicion(scan), title=scan.title or self.path.name)


@dataclass(frozen=True)
class Task:
    """`further` scans and the `box` are for the first step. `protected` files are never written."""

    source: Source
    target: Path
    steps: Sequence[Step]
    keep_type: bool = False
    force: bool = False
    further: Sequence[Source] = ()
    box: Box | None = None
    protected: Sequence[Path] = ()


@dataclass(frozen=True)
class Product:
    """`labels` is a mixture map, as (frame, k, j, i)."""

    scan: Scan
    record: Record = field(default_factory=dict)
    labels: Array | None = None


def read_inputs(task: Task) -> list[Scan]:
    """The source's scan, then the further ones. Refuses now what could not be written later."""
    sources = [task.source, *task.further]
    writing.check_target(task.target, [source.path for source in sources], task.force)
    scans = [source.read() for source in sources]
    for source, scan in zip(task.further, scans[1:], strict=True):
        if len(scan.voxels) > 1:
            raise InputError(f"{source.path} has several frames in time. Choose a single volume.")
    check_output(task, scans)
    return scans


def check_output(task: Task, scans: Sequence[Scan]) -> None:
    with_map = task.steps[-1].settings.keywords().get("stage") == "joint"
    writing.check_format(task.target, scans[0], _inputs(task, scans), task.force, with_map)


def process(task: Task, scans: Sequence[Scan], progress: Progress) -> Product:
    scan, *others = scans
    product, records, region = Product(scan), [], _region(task.box, scan)
    for step in progress.over(task.steps):
        product = _run_step(step, [product.scan, *others], region, progress)
        records.append(product.record)
        product = replace(product, scan=replace(product.scan, title=f"step {len(records)}"))
        others, region = [], Region()
    result = product.scan
    if not (task.keep_type and split_name(task.target)[1] in NIFTI):
        result = replace(result, header=replace(result.header, packing=None))
    if (task.keep_type and not result.header.packing) or writing.needs_input_type(task.target):
        result = replace(result, voxels=cast_like(result.voxels, scan.voxels.dtype))
    record = product.record | ({"earlier_steps": records[:-1]} if len(records) > 1 else {})
    found = [text for step in records[:-1] for text in step["warnings"]] + warnings(task, scans)
    record |= {key: [*record[key], *found] for key in ("remarks", "warnings")}
    return Product(result, record, product.labels)


def write(task: Task, scans: Sequence[Scan], product: Product) -> None:
    inputs = _inputs(task, scans)
    writing.write_scan(task.target, product.scan, product.record, product.labels, inputs)


def warnings(task: Task, scans: Sequence[Scan]) -> list[str]:
    further = (f"{scan.title}: {text}" for scan in scans[1:] for text in scan.warnings)
    return [*scans[0].warnings, *writing.warnings_of(task.target, scans[0]), *further]


def _inputs(task: Task, scans: Sequence[Scan]) -> list[Path]:
    return [*task.protected, *(path for scan in scans for path in scan.sources)]


def _region(box: Box | None, scan: Scan) -> Region:
    shape = scan.voxels.shape[1:4]
    if box and any(part.stop > size for part, size in zip(box, shape, strict=True)):
        sizes = " × ".join(map(str, shape[::-1]))
        raise InputError(f"The box reaches beyond the input's {sizes} voxels. Make it smaller.")
    return Region(box)


def _frames(scans: Sequence[Scan]) -> list[Image]:
    scan, *others = scans
    if not others:
        return scan.frames()
    further = [placed(other.frames()[0], other.title, other.ijk_to_ras) for other in others]
    return [with_further(placed(f, scan.title, scan.ijk_to_ras), further) for f in scan.frames()]


def _run_step(step: Step, scans: Sequence[Scan], region: Region, progress: Progress) -> Product:
    scan, frames, method = scans[0], _frames(scans), step.method
    series = as_series(method, step.settings, frames)
    kept_results = 1 if series else len(frames) * (len(frames) > 1)
    method.check_memory(region.crop(series or frames[0]), step.settings, kept_results)
    grid = result_grid(method, step.settings, frames[0], region)
    shape = len(frames), len(frames[0].channels), *grid.shape
    voxels, labels, record = np.empty(shape if len(frames) > 1 else 0, np.float32), [], {}
    for index, outcome in enumerate(run_frames(method, step.settings, frames, progress, region)):
        if len(frames) > 1:
            voxels[index] = outcome.channels
        else:
            voxels = outcome.channels[np.newaxis]
        if outcome.labels is not None:
            labels.append(outcome.labels.any(axis=0))
        if index == len(frames) // 2:
            arrays = [channel for frame in frames for channel in frame.channels]
            record = make_record(method, outcome, frames[0], [(scan.title, arrays)])
    across = frames[0].stack_axis
    # Split or interpolated slices have no thickness of their own.
    thickness = scan.hints.slice_thickness * (grid.step[across] == 1)
    result = replace(
        scan,
        voxels=np.moveaxis(voxels, 1, -1),
        ijk_to_ras=grid.ijk_to_ras(scan.ijk_to_ras),
        hints=replace(scan.hints, slice_thickness=thickness),
        header=scan.header.on(grid, frames[0].shape, across),
    )
    facts = region.facts() | {"frames": len(frames), "channel": 0}
    return Product(result, record | facts, np.array(labels) if labels else None)
