"""Runs a chain of steps from one file to another."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from sharpvoxel.compute.progress import Progress
from sharpvoxel.engine.frames import run_frames
from sharpvoxel.engine.regions import Region
from sharpvoxel.files import writing
from sharpvoxel.files.reading import read_scan
from sharpvoxel.files.scan import Scan
from sharpvoxel.image import Array, cast_like
from sharpvoxel.records.presets import Step
from sharpvoxel.records.provenance import Record, make_record


@dataclass(frozen=True)
class Task:
    source: Path
    target: Path
    steps: Sequence[Step]
    keep_type: bool = False
    force: bool = False
    series: str | None = None


@dataclass(frozen=True)
class Product:
    """`labels` is a mixture map, as (frame, k, j, i)."""

    scan: Scan
    record: Record
    labels: Array | None = None


def read_input(task: Task) -> Scan:
    """Also refuses now what could not be written later."""
    writing.check_target(task.target, [task.source], task.force)
    scan = read_scan(task.source, task.series)
    with_map = task.steps[-1].settings.keywords().get("stage") == "joint"
    writing.check_format(task.target, scan, [task.source], task.force, with_map)
    return scan


def process(task: Task, scan: Scan, progress: Progress) -> Product:
    name = scan.title or task.source.name
    product, records = Product(scan, {}), []
    for step in progress.over(task.steps):
        product = _run_step(step, product.scan, name, progress)
        records.append(product.record)
        name = f"step {len(records)}"
    result = product.scan
    if task.keep_type or writing.needs_input_type(task.target):
        result = replace(result, voxels=cast_like(result.voxels, scan.voxels.dtype))
    earlier = {"earlier_steps": records[:-1]} if len(records) > 1 else {}
    return Product(result, product.record | earlier, product.labels)


def _run_step(step: Step, scan: Scan, name: str, progress: Progress) -> Product:
    frames, method = scan.frames(), step.method
    method.check_memory(frames[0], step.settings, kept_results=len(frames) * (len(frames) > 1))
    grid = method.grid(frames[0], step.settings)
    shape = len(frames), len(frames[0].channels), *grid.shape
    voxels, labels, record = np.empty(shape if len(frames) > 1 else 0, np.float32), [], {}
    for index, outcome in enumerate(run_frames(method, step.settings, frames, progress)):
        if len(frames) > 1:
            voxels[index] = outcome.channels
        else:
            voxels = outcome.channels[np.newaxis]
        if outcome.labels is not None:
            labels.append(outcome.labels.any(axis=0))
        if index == len(frames) // 2:
            arrays = [channel for frame in frames for channel in frame.channels]
            record = make_record(method, outcome, frames[0], [(name, arrays)])
    # Split or interpolated slices have no thickness of their own.
    hints = replace(scan.hints, slice_thickness=scan.hints.slice_thickness * (grid.step[0] == 1))
    result = replace(
        scan,
        voxels=np.moveaxis(voxels, 1, -1),
        ijk_to_ras=grid.ijk_to_ras(scan.ijk_to_ras),
        hints=hints,
    )
    facts = Region().facts() | {"frames": len(frames), "channel": 0}
    return Product(result, record | facts, np.array(labels) if labels else None)
