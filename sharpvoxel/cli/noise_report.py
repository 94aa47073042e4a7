"""`sharpvoxel noise`."""

from __future__ import annotations

import argparse
import dataclasses
import json
import sys

from sharpvoxel.cli.filtering import add_input_arguments
from sharpvoxel.files.reading import read_scan
from sharpvoxel.measure.channel_noise import measure_channels
from sharpvoxel.measure.noise import NoiseReport, NoiseWindow


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_input_arguments(parser)
    parser.add_argument("--json", action="store_true", help="print JSON, with every window")
    parser.set_defaults(run=_run)


def _run(arguments: argparse.Namespace) -> None:
    frames = read_scan(arguments.input, arguments.series).frames()
    image = frames[len(frames) // 2]
    if len(frames) * len(image.channels) > 1:
        print("This is for the first channel of the middle frame.", file=sys.stderr)
    report = measure_channels(image)[0]
    print(_as_json(report) if arguments.json else _as_text(report))


def _as_json(report: NoiseReport) -> str:
    names = ("sigma", "rician", "background", "tissue", "windows")
    values = {name: getattr(report, name) for name in names}
    return json.dumps(values, default=dataclasses.asdict, indent=2)


def _as_text(report: NoiseReport) -> str:
    def describe(window: NoiseWindow | None) -> str:
        if window is None:
            return "none found"
        place = f"from voxel (k, j, i) = {window.corner}"
        return f"deviation {window.deviation:.4g}, mean {window.mean:.4g}, {place}"

    return "\n".join(
        [
            f"Noise level (sigma): {report.sigma:.4g}",
            f"Rician noise floor: {'seen' if report.rician else 'not seen'}",
            "The most even 8 x 8 windows, which read lower than sigma:",
            f"  background: {describe(report.background)}",
            f"  tissue: {describe(report.tissue)}",
        ]
    )
