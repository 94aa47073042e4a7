"""Writes that never leave half a file, whether the disk fills or the process is killed."""

from __future__ import annotations

import contextlib
import os
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from sharpvoxel.errors import InputError
from sharpvoxel.i18n import tr as _


class PendingFiles:
    """Files that appear together, in reverse order, once every one is whole.

    On Linux such a file has no name until then, so even a kill leaves nothing behind.
    """

    def __init__(self) -> None:
        self._pending: list[tuple[Path, Path, BinaryIO]] = []

    def open(self, path: Path) -> BinaryIO:
        hidden = path.with_name(f".sharpvoxel-{uuid.uuid4().hex}")
        file = _nameless_file(path.parent) or hidden.open("xb+")
        self._pending.append((path, hidden, file))
        return file

    def publish(self) -> None:
        for _path, _hidden, file in self._pending:
            file.flush()
            os.fsync(file.fileno())
        for path, hidden, file in reversed(self._pending):
            if not hidden.exists():
                # Only with a folder descriptor does Python follow the link in /proc.
                os.link(f"/proc/self/fd/{file.fileno()}", hidden, src_dir_fd=file.fileno())
            file.close()
            hidden.replace(path)

    def discard(self) -> None:
        for _path, hidden, file in self._pending:
            with contextlib.suppress(OSError):
                file.close()
            hidden.unlink(missing_ok=True)


@contextlib.contextmanager
def writing(path: Path) -> Iterator[PendingFiles]:
    """`path` is the file to name if anything fails."""
    pending = PendingFiles()
    try:
        yield pending
        pending.publish()
    except OSError as error:
        raise InputError(
            _(
                "{path} could not be written ({reason}). Check the folder's rights and its free "
                "space."
            ).format(path=path, reason=error.strerror or error)
        ) from None
    finally:
        pending.discard()


def write_bytes(path: Path, data: bytes) -> None:
    with writing(path) as pending:
        pending.open(path).write(data)


def _nameless_file(folder: Path) -> BinaryIO | None:
    if hasattr(os, "O_TMPFILE") and Path("/proc/self/fd").is_dir():
        with contextlib.suppress(OSError):
            return os.fdopen(os.open(folder, os.O_TMPFILE | os.O_RDWR, 0o666), "rb+")
    return None
