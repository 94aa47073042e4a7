"""The commands that run a method from file to file. Their flags come from its settings."""

from __future__ import annotations

import argparse
import contextlib
import functools
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from sharpvoxel.batch import files
from sharpvoxel.image import cast_like
from sharpvoxel.methods.method import Method
from sharpvoxel.methods.progress import Progress
from sharpvoxel.methods.provenance import make_record
from sharpvoxel.methods.settings import Spec


def add_arguments(parser: argparse.ArgumentParser, method: Method[Any]) -> None:
    parser.add_argument("input", type=Path, metavar="INPUT", help="a NRRD or NIfTI file")
    parser.add_argument("output", type=Path, metavar="OUTPUT", help=".nrrd, .nii or .nii.gz")
    parser.add_argument("--force", action="store_true", help="replace an existing output")
    parser.add_argument(
        "--keep-type", action="store_true", help="round and clamp to the input's voxel type"
    )
    parser.add_argument("--quiet", action="store_true", help="print nothing but errors")
    group = parser.add_argument_group("settings")
    for name, spec in method.settings.specs().items():
        group.add_argument(f"--{name.replace('_', '-')}", **_flag_options(spec))
    parser.set_defaults(run=functools.partial(_run, method))


def _flag_options(spec: Spec) -> dict[str, Any]:
    unit = f" Unit: {spec.unit}." if spec.unit else ""
    default = "automatic" if spec.automatic else spec.default
    text = f"{spec.help}{unit} Default: {default}.".replace("%", "%%")
    options: dict[str, Any] = {"default": spec.default, "help": text}
    if spec.kind is bool:
        return options | {"action": argparse.BooleanOptionalAction}
    if spec.choices:
        return options | {"type": spec.kind, "choices": list(spec.choices)}
    return options | {"type": spec.parse, "metavar": "N[,N...]" if spec.several else "N"}


def _run(method: Method[Any], arguments: argparse.Namespace) -> None:
    settings = method.settings(
        **{name: getattr(arguments, name) for name in method.settings.specs()}
    )
    files.check_output(arguments.output, arguments.input, arguments.force)
    volume = files.read_volume(arguments.input)
    image = volume.image()
    with _progress_bar(hidden=arguments.quiet) as progress:
        outcome = method.run(image, settings, progress)
    voxels = outcome.channels[0]
    if arguments.keep_type:
        voxels = cast_like(voxels, volume.voxels.dtype)
    record = make_record(method, outcome, image, [arguments.input.name]) | {"channel": 0}
    files.write_volume(arguments.output, files.Volume(voxels, volume.ijk_to_ras), record)
    if not arguments.quiet:
        print(*outcome.settings.summary(), *outcome.remarks, f"Wrote {arguments.output}", sep="\n")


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
