"""`sharpvoxel noise`."""

from __future__ import annotations

import argparse
import dataclasses
import json
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np

from sharpvoxel.cli.filtering import add_input_arguments
from sharpvoxel.files import writing
from sharpvoxel.files.reading import read_scan
from sharpvoxel.files.scan import Scan
from sharpvoxel.image import Image
from sharpvoxel.measure.noise import NoiseReport, NoiseWindow, measure_noise
from sharpvoxel.measure.scan_noise import FEWEST_IN_A_SERIES, scan_noise
from sharpvoxel.measure.scan_type import TITLES, ScanType, scan_type


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_input_arguments(parser)
    parser.add_argument("--json", action="store_true", help="print JSON, with every window")
    parser.add_argument("--modality", choices=list(TITLES), help="the scan type; default: detected")
    parser.add_argument("--map", type=Path, metavar="FILE", help="also write σ at each voxel")
    parser.add_argument("--force", action="store_true", help="replace an existing map")
    parser.set_defaults(run=_run)


def _run(arguments: argparse.Namespace) -> None:
    if arguments.map:
        writing.check_target(arguments.map, [arguments.input], arguments.force)
    scan = read_scan(arguments.input, arguments.series)
    frames = scan.frames()
    image, channel = frames[len(frames) // 2].of_type(arguments.modality), 0
    if len(frames) * len(image.channels) > 1:
        print("This is for the first channel of the middle frame.", file=sys.stderr)
    if len(image.channels) == 1 and len(frames) >= FEWEST_IN_A_SERIES:
        image, channel = (
            replace(image, channels=tuple(f.channels[0] for f in frames)),
            len(frames) // 2,
        )
    for warning in scan.warnings:
        print(warning, file=sys.stderr)
    report = measure_noise(image, channel, scan_noise(image).models[channel].sigma)
    print((_as_json if arguments.json else _as_text)(report, scan_type(image)))
    if arguments.map:
        found = _map_of(scan, image, channel)
        writing.check_format(arguments.map, found, [arguments.input], arguments.force, False)
        writing.write_scan(arguments.map, found, None, inputs=[arguments.input])
        print(f"Wrote {arguments.map}", file=sys.stderr if arguments.json else sys.stdout)


def _map_of(scan: Scan, image: Image, channel: int) -> Scan:
    """It keeps the scan's place, and nothing that would describe its voxels."""
    sigmas = scan_noise(image).map(image, channel)[np.newaxis, ..., np.newaxis]
    return writing.as_overlay(scan, sigmas)


def _as_json(report: NoiseReport, kind: ScanType) -> str:
    names = ("sigma", "rician", "background", "tissue", "windows")
    values = {name: getattr(report, name) for name in names} | {"modality": kind.code or None}
    return json.dumps(values, default=dataclasses.asdict, indent=2)


def _as_text(report: NoiseReport, kind: ScanType) -> str:
    def describe(window: NoiseWindow | None) -> str:
        if window is None:
            return "none found"
        place = f"from voxel (k, j, i) = {window.corner}"
        return f"deviation {window.deviation:.4g}, mean {window.mean:.4g}, {place}"

    return "\n".join(
        [
            f"Noise level (sigma): {report.sigma:.4g} {kind.unit}".rstrip(),
            kind.assumption() or f"Scan type: {kind.title}",
            *[f"Rician noise floor: {'seen' if report.rician else 'not seen'}"]
            * (kind.code in ("MR", "")),
            "The most even 8 x 8 windows, which read lower than sigma:",
            f"  background: {describe(report.background)}",
            f"  tissue: {describe(report.tissue)}",
        ]
    )
