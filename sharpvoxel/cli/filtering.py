"""The commands that run a method from file to file. Their flags come from its settings."""

from __future__ import annotations

import argparse
import contextlib
import functools
import re
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from sharpvoxel.cli import pipeline, wildcards
from sharpvoxel.cli.pipeline import Source
from sharpvoxel.compute.progress import Progress
from sharpvoxel.engine.method import Method
from sharpvoxel.engine.regions import Box
from sharpvoxel.engine.settings import Spec
from sharpvoxel.errors import InputError
from sharpvoxel.files import writing
from sharpvoxel.files.scan import Scan
from sharpvoxel.measure.scan_type import scan_type
from sharpvoxel.records.presets import Step, load_preset


def add_arguments(parser: argparse.ArgumentParser, method: Method[Any]) -> None:
    add_input_arguments(parser, "INPUT" if method.works_alone else "STACK")
    _add_further_arguments(parser, method)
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


def add_input_arguments(parser: argparse.ArgumentParser, name: str = "INPUT") -> None:
    parser.add_argument(
        "input", type=Path, metavar=name, help="an image file, or a folder of DICOM or of slices"
    )
    parser.add_argument("--series", metavar="N", help="which of several series in a DICOM folder")


def add_output_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--force", action="store_true", help="replace an existing output")
    parser.add_argument(
        "--keep-type", action="store_true", help="round and clamp to the input's voxel type"
    )
    parser.add_argument("--quiet", action="store_true", help="print only warnings and errors")


def _add_further_arguments(parser: argparse.ArgumentParser, method: Method[Any]) -> None:
    parser.set_defaults(further=[], further_series=None, box=None)
    if (further := method.further) is None:
        return
    if further.required:
        text = f"{further.help} For DICOM folders, list a series for each: --series 3,4,5."
        parser.add_argument("further", nargs="*", type=Path, metavar="STACK", help=text)
        text = "only these voxels of the first stack, from 0 and without the last"
        parser.add_argument("--box", type=_box, metavar="I0:I1,J0:J1,K0:K1", help=text)
        return
    flag = f"--{further.name}"
    parser.add_argument(flag, dest="further", nargs=1, type=Path, metavar="FILE", help=further.help)
    text = "which of several series in that DICOM folder"
    parser.add_argument(f"{flag}-series", dest="further_series", metavar="N", help=text)


def _box(text: str) -> Box:
    ends = re.fullmatch(",".join([r"(\d{1,9}):(\d{1,9})"] * 3), text)
    parts = [slice(int(ends[n]), int(ends[n + 1])) for n in (5, 3, 1)] if ends else []
    if not parts or any(part.start >= part.stop for part in parts):
        raise argparse.ArgumentTypeError("give three rising ranges, such as 0:100,20:120,0:30")
    return tuple(parts)


def _sources(method: Method[Any], arguments: argparse.Namespace) -> list[Source]:
    if method.works_alone:
        further = (Source(path, arguments.further_series) for path in arguments.further)
        return [Source(arguments.input, arguments.series), *further]
    paths = wildcards.expanded([arguments.input, *arguments.further])
    series = arguments.series.split(",") if arguments.series else [None] * len(paths)
    paths = paths * len(series) if len(paths) == 1 else paths
    if len(paths) < 2 or len(series) != len(paths):
        raise InputError(
            "Give at least two stacks and then the output. --series takes one number for each "
            "stack, or several for a single folder, as in --series 3,4,5."
        )
    return [Source(path, number) for path, number in zip(paths, series, strict=True)]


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
    source, *further = _sources(method, arguments)
    task = pipeline.Task(
        source,
        arguments.output,
        [step],
        keep_type=arguments.keep_type,
        force=arguments.force,
        further=further,
        box=arguments.box,
        protected=[arguments.preset_file] if arguments.preset_file else [],
    )
    scans = pipeline.read_inputs(task)
    with _progress_bar(hidden=arguments.quiet or not sys.stderr.isatty()) as progress:
        product = pipeline.process(task, scans, progress)
        progress.begin("Writing")
        pipeline.write(task, scans, product)
    warnings = product.record.get("warnings", ())
    for warning in warnings:  # by its title, since a DICOM folder is often named after the patient
        print(f"sharpvoxel: warning: {scans[0].title}: {warning}", file=sys.stderr)
    if not arguments.quiet:
        summary = method.settings.from_keywords(product.record["settings"]).summary()
        written = [task.target, *[writing.map_path(task.target)] * (product.labels is not None)]
        remarks = (remark for remark in product.record["remarks"] if remark not in warnings)
        advice = [] if "method" in given or arguments.preset_file else _advice(step, scans[0])
        print(*summary, *remarks, *advice, *(f"Wrote {path}" for path in written), sep="\n")


def _advice(step: Step, scan: Scan) -> list[str]:
    """A command's default never changes, though the panel may start on a better method."""
    if not set(step.method.recommended.values()) - {step.settings.method}:
        return []
    kind = scan_type(scan.frames()[0].of_type(step.settings.modality))
    best = step.method.recommended.get(kind.code)
    return [f"For {kind.title}, --method {best} is recommended."] if best else []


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
