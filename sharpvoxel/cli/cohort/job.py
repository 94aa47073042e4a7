"""One scan of a cohort, from its file to its row of the report."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

from sharpvoxel.cli import pipeline
from sharpvoxel.cli.cohort import resuming
from sharpvoxel.cli.cohort.glimpse import Glimpse, glimpse
from sharpvoxel.cli.pipeline import Task
from sharpvoxel.compute.progress import Progress
from sharpvoxel.errors import InputError, SetupError, SeveralSeriesError
from sharpvoxel.files import writing
from sharpvoxel.files.label_maps import LabelMapError
from sharpvoxel.files.names import printable
from sharpvoxel.files.reading import read_scan
from sharpvoxel.files.scan import Scan
from sharpvoxel.measure.scan_noise import noise_model
from sharpvoxel.records.provenance import Record


@dataclass(frozen=True)
class Row:
    task: Task
    status: str
    record: Record = field(default_factory=dict)
    glimpse: Glimpse | None = None
    error: str = ""

    @property
    def name(self) -> str:
        return printable(self.task.source.path)


def run_task(task: Task) -> Row:
    """Never raises for a bad file. Finished work is found by its record, and not done again."""
    try:
        return _run(task)
    except LabelMapError as error:
        return replace(failure(task, error), status="skipped")
    except Exception as error:  # noqa: BLE001 - one file must not end the cohort
        return failure(task, error)


def failure(task: Task, error: BaseException) -> Row:
    """With advice that `batch` has flags for."""
    if isinstance(error, writing.OutputError):
        remedy = "Choose another --output-dir"
        if error.better_ending:
            remedy = f"Use --format {error.better_ending.removeprefix('.')}"
        elif "--force" in str(error):
            remedy = "It is not of this input and these steps. Replace it with --force"
        text = f"{error.problem} {remedy}."
    elif isinstance(error, SeveralSeriesError):
        text = "It holds several series. Give its folder instead."
    elif isinstance(error, MemoryError):
        text = "There is not enough memory for it. Free some, or crop it first."
    else:
        text = str(error) if isinstance(error, InputError | SetupError) else repr(error)
    path = task.source.path
    return Row(task, "failed", error=printable(text if str(path) in text else f"{path}: {text}"))


def _run(task: Task) -> Row:
    scan = task.source.read()
    key, earlier = resuming.work_key(task, scan), writing.read_record(task.target)
    if resuming.is_done(task, key, earlier):
        return Row(task, "already done", earlier, glimpse(scan, read_scan(task.target)))
    task = replace(task, force=task.force or resuming.may_replace(task, scan, key, earlier))
    writing.check_target(task.target, scan.sources, task.force)
    pipeline.check_output(task, [scan])
    product = pipeline.process(task, [scan], Progress())
    noise = {"noise_before": _noise(scan), "noise_after": _noise(product.scan)}
    product = replace(product, record=product.record | {"batch": {"key": key, **noise}})
    seen = glimpse(scan, product.scan)
    pipeline.write(task, [scan], product)
    return Row(task, "done", product.record, seen)


def _noise(scan: Scan) -> float:
    return float(f"{noise_model(scan.frames()[len(scan.voxels) // 2].channel(0)).sigma:.5g}")
