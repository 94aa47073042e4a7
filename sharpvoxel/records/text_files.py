"""Text files as people save them and as spreadsheets read them."""

from __future__ import annotations

import codecs
import csv
import io
from collections.abc import Iterable, Sequence
from pathlib import Path

from sharpvoxel.errors import InputError
from sharpvoxel.i18n import tr as _
from sharpvoxel.records.atomic_writes import write_bytes

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def record_path(path: Path) -> Path:
    """Where the provenance record of the result at `path` goes."""
    return path.with_name(f"{path.name}.sharpvoxel.json")


def read_text(path: Path) -> str:
    try:
        return decode_text(path.read_bytes())
    except OSError as error:
        raise InputError(
            _("{path} cannot be read ({strerror}). Check the name.").format(
                path=path, strerror=error.strerror
            )
        ) from None


def decode_text(data: bytes, fallback: str = "") -> str:
    """By its byte-order mark, if any. Our formats need only ASCII to mean the same.

    What is not Unicode is read as `fallback`, or else marked with U+FFFD.
    """
    unmarked = (
        "utf-16-le" if data[1:2] == b"\0" else "utf-16-be" if data[:1] == b"\0" else "utf-8-sig"
    )
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), unmarked)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        text = data.decode(fallback or encoding, "replace")
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def write_csv(path: Path, rows: Iterable[Sequence[object]]) -> None:
    """For spreadsheets: marked as UTF-8, and with no text that they would run as a formula."""
    text = io.StringIO()
    for row in rows:
        risky = [
            isinstance(cell, str) and cell.lstrip(" ").startswith(_FORMULA_STARTS) for cell in row
        ]
        csv.writer(text).writerow(
            f"'{c}" if guard else c for c, guard in zip(row, risky, strict=True)
        )
    write_bytes(path, text.getvalue().encode("utf-8-sig", "replace"))
