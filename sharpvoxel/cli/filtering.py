"""The commands that run a method from file to file. Their flags come from its settings."""

from __future__ import annotations

import argparse
import contextlib
import functools
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from sharpvoxel.cli import pipeline
from sharpvoxel.compute.progress import Progress
from sharpvoxel.engine.method import Method
from sharpvoxel.engine.settings import Spec
from sharpvoxel.errors import InputError
from sharpvoxel.files import writing
from sharpvoxel.records.presets import Step, load_preset


def add_arguments(parser: argparse.ArgumentParser, method: Method[Any]) -> None:
    add_input_arguments(parser)
    parser.add_argument("output", type=Path, metavar="OUTPUT", help=", ".join(writing.WRITABLE))
    add_output_arguments(parser)
    group = parser.add_argument_group("settings")
    group.add_argument(
        "--preset-file",
        type=Path,
        metavar="FILE",
        help="a saved preset, which other flags override",
    )
    for name, spec in method.settings.specs().items():
        group.add_argument(f"--{name.replace('_', '-')}", **_flag_options(spec))
    parser.set_defaults(run=functools.partial(_run, method))


def add_input_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "input", type=Path, metavar="INPUT", help="an image file, or a DICOM folder"
    )
    parser.add_argument("--series", metavar="N", help="which of several series in a DICOM folder")


def add_output_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--force", action="store_true", help="replace an existing output")
    parser.add_argument(
        "--keep-type", action="store_true", help="round and clamp to the input's voxel type"
    )
    parser.add_argument("--quiet", action="store_true", help="print nothing but errors")


def _flag_options(spec: Spec) -> dict[str, Any]:
    unit = f" Unit: {spec.unit}." if spec.unit else ""
    default = "automatic" if spec.automatic else spec.default
    text = f"{spec.help}{unit} Default: {default}.".replace("%", "%%")
    options: dict[str, Any] = {"default": argparse.SUPPRESS, "help": text}
    if spec.kind is bool:
        return options | {"action": argparse.BooleanOptionalAction}
    if spec.choices:
        return options | {"type": spec.kind, "choices": list(spec.choices)}
    return options | {"type": spec.parse, "metavar": "N[,N...]" if spec.several else "N"}


def _run(method: Method[Any], arguments: argparse.Namespace) -> None:
    given = {
        name: value for name, value in vars(arguments).items() if name in method.settings.specs()
    }
    step = Step(
        method, method.settings.from_keywords(_preset(method, arguments.preset_file) | given)
    )
    task = pipeline.Task(
        arguments.input,
        arguments.output,
        [step],
        arguments.keep_type,
        arguments.force,
        arguments.series,
    )
    scan = pipeline.read_input(task)
    method.check_memory(scan.frames()[0], step.settings)
    with _progress_bar(hidden=arguments.quiet or not sys.stderr.isatty()) as progress:
        product = pipeline.process(task, scan, progress)
        progress.begin("Writing")
        writing.write_scan(task.target, product.scan, product.record, product.labels)
    if not arguments.quiet:
        summary = method.settings.from_keywords(product.record["settings"]).summary()
        written = [task.target, *[writing.map_path(task.target)] * (product.labels is not None)]
        print(
            *summary, *product.record["remarks"], *(f"Wrote {path}" for path in written), sep="\n"
        )


def _preset(method: Method[Any], path: Path | None) -> dict[str, Any]:
    if path is None:
        return {}
    step, *rest = load_preset(path)
    if rest or step.method is not method:
        command = "batch" if rest else step.method.command
        raise InputError(
            f"{path} is no preset for {method.command}. Run it with sharpvoxel {command}."
        )
    return step.keywords()


@contextlib.contextmanager
def _progress_bar(hidden: bool) -> Iterator[Progress]:
    from tqdm import tqdm

    style = "{desc}: {percentage:3.0f}%|{bar}| {elapsed}"
    with tqdm(total=1.0, bar_format=style, leave=False, disable=hidden) as bar:

        def show(stage: str, fraction: float) -> None:
            if stage != bar.desc:
                bar.set_description_str(stage)
            bar.update(fraction - bar.n)

        yield Progress(None if hidden else show)
