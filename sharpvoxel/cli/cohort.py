"""`sharpvoxel batch`: one chain of steps over many files, here or on a Dask cluster."""

from __future__ import annotations

import argparse
import hashlib
import json
import os
import sys
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from sharpvoxel.cli import filtering, pipeline
from sharpvoxel.cli.pipeline import Task
from sharpvoxel.compute.progress import Progress
from sharpvoxel.errors import InputError, SetupError
from sharpvoxel.files import writing
from sharpvoxel.files.reading import split_name
from sharpvoxel.files.scan import Scan
from sharpvoxel.measure.channel_noise import measure_channels
from sharpvoxel.methods import all_methods
from sharpvoxel.records.presets import Step, load_preset
from sharpvoxel.records.provenance import chain_settings
from sharpvoxel.records.text_files import write_csv
from sharpvoxel.version import __version__

Row = dict[str, Any]
_COLUMNS = ("input", "output", "status", "noise_before", "noise_after", "settings", "error")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "inputs", nargs="+", type=Path, metavar="INPUT", help="files, or DICOM folders"
    )
    parser.add_argument("--output-dir", type=Path, required=True, metavar="FOLDER")
    # Both flags fill one list, so that steps run in the order given.
    parser.add_argument(
        "--preset-file",
        dest="steps",
        action="append",
        type=Path,
        metavar="FILE",
        help="the steps of a preset; repeat this or --method to make a chain",
    )
    parser.add_argument(
        "--method",
        dest="steps",
        action="append",
        choices=[name for method in all_methods() for name in method.variants],
        help="a step with automatic settings",
    )
    endings = [ending.removeprefix(".") for ending in writing.WRITABLE]
    parser.add_argument("--format", choices=endings, default="nrrd", help="default: nrrd")
    parser.add_argument(
        "--scheduler", metavar="ADDRESS", help="of a Dask cluster that sees the same files"
    )
    filtering.add_output_arguments(parser)
    parser.set_defaults(run=_run)


def _run(arguments: argparse.Namespace) -> int:
    from tqdm import tqdm

    tasks = _plan(arguments)
    rows = {task.source: _row(task, "not run") for task in tasks}
    report = arguments.output_dir / "report.csv"
    finished = (
        _on_cluster(tasks, arguments.scheduler) if arguments.scheduler else map(run_task, tasks)
    )
    try:
        for row in tqdm(finished, total=len(tasks), unit="file", disable=arguments.quiet):
            rows[Path(row["input"])] = row
            if row["error"]:
                tqdm.write(f"sharpvoxel: {row['error']}", file=sys.stderr)
    finally:
        write_csv(report, [_COLUMNS, *([row[key] for key in _COLUMNS] for row in rows.values())])
    counts = Counter(row["status"] for row in rows.values())
    if not arguments.quiet:
        print(f"{', '.join(f'{n} {status}' for status, n in counts.items())}. See {report}")
    return int("failed" in counts)


def _plan(arguments: argparse.Namespace) -> list[Task]:
    """Outputs mirror the inputs' folders, so that files of one name do not meet."""
    if not arguments.steps:
        raise InputError("Say what to run, with --preset-file FILE or --method NAME.")
    steps = [
        step
        for given in arguments.steps
        for step in (
            load_preset(given)
            if isinstance(given, Path)
            else [Step.from_keywords({"method": given})]
        )
    ]
    sources = list(dict.fromkeys(Path(os.path.abspath(path)) for path in arguments.inputs))  # noqa: PTH100
    common, folder = (
        os.path.commonpath([path.parent for path in sources]),
        arguments.output_dir.absolute(),
    )
    targets = [
        folder / path.parent.relative_to(common) / f"{split_name(path)[0]}.{arguments.format}"
        for path in sources
    ]
    shared = {target for target, count in Counter(targets).items() if count > 1}
    targets = [
        t.with_name(f"{s.name}.{arguments.format}") if t in shared else t
        for s, t in zip(sources, targets, strict=True)
    ]
    inputs = {path.resolve() for path in sources}
    for target in targets:
        if inputs & {target.resolve(), writing.map_path(target).resolve()}:
            raise InputError(f"{target} would overwrite an input. Choose another output folder.")
    try:
        for parent in {folder, *(target.parent for target in targets)}:
            parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"{error.filename} could not be made ({error.strerror}). Choose another."
        ) from None
    return [
        Task(*pair, steps, arguments.keep_type, arguments.force)
        for pair in zip(sources, targets, strict=True)
    ]


def run_task(task: Task) -> Row:
    """Never raises for a bad file. Finished work is found by its record, and not done again."""
    try:
        key, earlier = _work_key(task), _earlier_record(task)
        if earlier.get("batch", {}).get("key") == key:
            if _is_intact(task.target, earlier):
                return _row(task, "already done", earlier)
            task = replace(task, force=True)  # ours, from a run that was cut off
        scan = pipeline.read_input(task)
        product = pipeline.process(task, scan, Progress())
        noise = {"noise_before": _noise(scan), "noise_after": _noise(product.scan)}
        record = product.record | {"batch": {"key": key, **noise}}
        writing.write_scan(task.target, product.scan, record, product.labels)
    except Exception as error:  # noqa: BLE001 - one file must not end the cohort
        return _row(task, "failed", error=_explain(task, error))
    return _row(task, "done", record)


def _on_cluster(tasks: Sequence[Task], address: str) -> Iterator[Row]:
    try:
        from distributed import Client, as_completed
    except ImportError:
        raise SetupError(
            "--scheduler needs Dask. Install SharpVoxel with its cluster extra."
        ) from None
    try:
        client = Client(address, timeout=15, set_as_default=False)
    except (OSError, ValueError) as error:
        raise SetupError(
            f"No Dask scheduler answers at {address}. Check that it is running."
        ) from error
    with client:
        futures = {client.submit(run_task, task, pure=False): task for task in tasks}
        for future in as_completed(futures, loop=client.loop):
            try:
                yield future.result()
            except Exception as error:  # noqa: BLE001 - such as a file that kills every worker
                yield _row(futures[future], "failed", error=_explain(futures[future], error))


def _work_key(task: Task) -> str:
    """Changes with the input, the steps or our version."""
    files = sorted(task.source.rglob("*")) if task.source.is_dir() else [task.source]
    stamps = [(s.st_size, s.st_mtime_ns) for s in map(Path.stat, filter(Path.is_file, files))]
    steps = [step.keywords() for step in task.steps]
    return hashlib.sha256(
        json.dumps([__version__, stamps, steps, task.keep_type]).encode()
    ).hexdigest()


def _earlier_record(task: Task) -> dict[str, Any]:
    try:
        return dict(json.loads(writing.record_path(task.target).read_bytes()))
    except (OSError, ValueError, TypeError):
        return {}


def _is_intact(path: Path, record: dict[str, Any]) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return bool(hashlib.file_digest(file, "sha256").hexdigest() == record.get("file_sha256"))


def _noise(scan: Scan) -> float:
    return float(f"{measure_channels(scan.frames()[len(scan.voxels) // 2]).sigma[0]:.5g}")


def _row(task: Task, status: str, record: dict[str, Any] | None = None, error: str = "") -> Row:
    row: Row = dict.fromkeys(_COLUMNS, "") | {
        "input": str(task.source),
        "status": status,
        "error": error,
    }
    if record:
        settings = chain_settings(record)
        row |= record["batch"] | {"output": str(task.target), "settings": json.dumps(settings)}
    return row


def _explain(task: Task, error: Exception) -> str:
    text = str(error) if isinstance(error, InputError | SetupError) else repr(error)
    return text if task.source.name in text else f"{task.source}: {text}"
