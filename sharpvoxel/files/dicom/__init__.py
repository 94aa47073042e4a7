"""DICOM: a folder, a zip, a DICOMDIR, or one file of one or many frames.

pydicom gives the pixels, their values and their places. dcm2niix gives what only private tags tell:
how a mosaic is tiled, the order and gradients of MR volumes, and the fields of a sidecar.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from sharpvoxel.errors import InputError
from sharpvoxel.files.dicom import archives, catalog
from sharpvoxel.files.dicom.assembly import assemble
from sharpvoxel.files.scan import Scan


def read(path: Path, series: str | None) -> Scan:
    if path.name.upper() == "DICOMDIR":
        return read_files(path.parent, sorted(filter(Path.is_file, path.parent.rglob("*"))), series)
    if path.suffix.lower() == ".zip":
        with archives.unpacked(path) as files:
            return replace(read_files(path, files, series), sources=(path,))
    return read_files(path, [path], series)


def read_files(source: Path, files: Sequence[Path], series: str | None) -> Scan:
    """`source` is what the user named."""
    stacks = catalog.stacks_in(source, files)
    if not stacks:
        raise InputError(
            f"{source} holds no DICOM images and no numbered slices. Choose a series' folder, or "
            "a file."
        )
    return assemble(source, catalog.choose(source, stacks, series))
