"""Gzip through ISA-L, which is many times as fast as zlib."""

from __future__ import annotations

from pathlib import Path
from typing import Any, BinaryIO

from isal import igzip


def packing(file: BinaryIO) -> Any:
    """With no name and no date, so that one result always gives the same bytes."""
    return igzip.IGzipFile("", "wb", 1, file, mtime=0)


def unpacking(source: Path | BinaryIO) -> Any:
    return igzip.open(source, "rb")


def check_to_end(stream: Any) -> None:
    """Gzip's checksum is compared only at the end, where readers of voxels never get."""
    while stream.read(1 << 20):
        pass
