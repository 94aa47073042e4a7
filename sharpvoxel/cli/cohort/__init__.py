"""`sharpvoxel batch`: one chain of steps over many files, here or on a Dask cluster."""

from __future__ import annotations

import argparse
import sys
from collections import Counter
from pathlib import Path

from sharpvoxel.cli import filtering, wildcards
from sharpvoxel.cli.cohort import cluster, planning, report, worker
from sharpvoxel.cli.cohort.job import Row
from sharpvoxel.errors import InputError
from sharpvoxel.files import writing
from sharpvoxel.methods import all_methods
from sharpvoxel.records.presets import Step, load_preset


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "inputs",
        nargs="+",
        type=Path,
        metavar="INPUT",
        help="files, wildcards, or folders to search, such as a BIDS data set",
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
        choices=[name for m in all_methods() if m.works_alone for name in m.variants],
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

    folder = arguments.output_dir.absolute()
    recipe = planning.Recipe(
        _steps(arguments.steps), f".{arguments.format}", arguments.keep_type, arguments.force
    )
    tasks = planning.plan(wildcards.expanded(arguments.inputs), folder, recipe)
    rows = {task.target: Row(task, "not run") for task in tasks}
    finished = cluster.run(tasks, arguments.scheduler) if arguments.scheduler else worker.run(tasks)
    hidden = arguments.quiet or not sys.stderr.isatty()
    try:
        for row in tqdm(finished, total=len(tasks), unit="file", disable=hidden):
            rows[row.task.target] = row
            if row.status == "failed":
                tqdm.write(f"sharpvoxel: {row.error}", file=sys.stderr)
            for warning in row.record.get("warnings", ()) if row.status == "done" else ():
                tqdm.write(f"sharpvoxel: warning: {row.name}: {warning}", file=sys.stderr)
    finally:
        finished.close()
        report.write(folder, list(rows.values()))
    counts = Counter(row.status for row in rows.values())
    if not arguments.quiet:
        summary = ", ".join(f"{count} {status}" for status, count in counts.items())
        print(f"{summary}. See {arguments.output_dir / 'report.html'} and report.csv")
    return int("failed" in counts or set(counts) == {"skipped"})


def _steps(given: list[Path | str] | None) -> list[Step]:
    if not given:
        raise InputError("Say what to run, with --preset-file FILE or --method NAME.")
    steps = []
    for each in given:
        is_preset = isinstance(each, Path)
        steps += load_preset(Path(each)) if is_preset else [Step.from_keywords({"method": each})]
    for step in steps:
        if not step.method.works_alone:
            command = f"sharpvoxel {step.method.command}"
            raise InputError(f"A step needs several scans at once. Run it with {command}.")
    return steps
