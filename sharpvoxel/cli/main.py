"""The `sharpvoxel` command."""

from __future__ import annotations

import argparse
import io
import sys
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from sharpvoxel.cli import cohort, desktop, filtering, noise_report, wildcards
from sharpvoxel.errors import InputError, SetupError
from sharpvoxel.files.names import printable
from sharpvoxel.methods import all_methods
from sharpvoxel.version import __version__

_MAIN_COMMANDS = ("denoise", "partial-volume", "fuse", "interpolate", "despeckle")
_DEMO_PICTURE = Path("sharpvoxel-demo.png")


def main(argv: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # not every console can show σ, or any name
    arguments = _parser().parse_args(argv)
    try:
        return int(arguments.run(arguments) or 0)
    except (InputError, SetupError) as error:
        print(f"sharpvoxel: {printable(error)}", file=sys.stderr)
    except MemoryError:
        print("sharpvoxel: There is not enough memory. Crop the volume first.", file=sys.stderr)
    except OSError as error:
        where = f"{error.filename}: " if error.filename else ""
        print(f"sharpvoxel: {where}{error.strerror or error}.", file=sys.stderr)
    except KeyboardInterrupt:
        return 130
    return 1


def _parser() -> argparse.ArgumentParser:
    # Abbreviated flags are off, or each new flag could break a script that used one.
    parser = argparse.ArgumentParser(
        prog="sharpvoxel",
        description="Edge-preserving filters for medical scans. For research use.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    def add(name: str, text: str) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=text, description=text, allow_abbrev=False)

    makers: dict[str, tuple[str, Callable[[argparse.ArgumentParser], None]]] = {
        "batch": ("Run a method or a chain of them over many files", cohort.add_arguments),
        "noise": ("Measure the noise in a scan", noise_report.add_arguments),
    }
    for method in all_methods():
        makers[method.command] = method.title, partial(filtering.add_arguments, method=method)
    for name in dict.fromkeys([*filter(makers.get, _MAIN_COMMANDS), *makers]):
        text, add_arguments = makers[name]
        add_arguments(add(name, text))

    view = add("view", "Open the modules in the viewer, which needs no desktop Slicer")
    view.add_argument("files", nargs="*", type=Path, metavar="FILE", help="volumes or scenes")
    view.set_defaults(run=_view)

    slicer = add("slicer", "Start desktop Slicer with the modules loaded")
    slicer.add_argument("files", nargs="*", type=Path, metavar="FILE", help="volumes or scenes")
    slicer.add_argument("--slicer", type=Path, metavar="PATH", help="the program or its folder")
    slicer.set_defaults(run=_slicer)

    demo = add("demo", "Show a scan beside its denoised copy in the viewer")
    demo.add_argument("file", nargs="?", type=Path, metavar="FILE", help="in place of the sample")
    demo.add_argument(
        "--sample",
        choices=("head", "mr-slice"),
        default="head",
        help="a generated head with Rician noise (default), or a real slice that pydicom ships",
    )
    demo.add_argument("--screenshot", type=Path, metavar="PNG", help="write a picture and exit")
    demo.set_defaults(run=_demo)
    return parser


def _slicer(arguments: argparse.Namespace) -> int:
    return desktop.launch(arguments.slicer, wildcards.expanded(arguments.files))


def _view(arguments: argparse.Namespace) -> None:
    from sharpvoxel.viewer import preflight

    if not preflight.has_display():
        raise SetupError("The viewer needs a display. Without one, use `sharpvoxel demo FILE`.")
    preflight.prepare(on_screen=True)
    from sharpvoxel.viewer import commands

    commands.view(wildcards.expanded(arguments.files))


def _demo(arguments: argparse.Namespace) -> None:
    from sharpvoxel.viewer import preflight

    picture = arguments.screenshot or (None if preflight.has_display() else _DEMO_PICTURE)
    preflight.prepare(on_screen=picture is None)
    from sharpvoxel.viewer import commands

    commands.demo(arguments.file, arguments.sample, picture)
    if picture:
        print(f"Wrote {picture.resolve()}")
