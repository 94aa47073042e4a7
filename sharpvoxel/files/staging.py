"""Hands files to ITK and dcm2niix under plain names.

ITK aborts the process on a name that is not UTF-8, and on Windows neither opens an accented path.
"""

from __future__ import annotations

import contextlib
import os
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path


@contextlib.contextmanager
def plain_folder() -> Iterator[Path]:
    """A private, temporary folder whose path is ASCII, even if the user's name is not."""
    places = tempfile.gettempdir(), os.environ.get("PROGRAMDATA", "/tmp")
    parent = next(filter(str.isascii, places), None)
    with tempfile.TemporaryDirectory(prefix="sharpvoxel-", dir=parent) as folder:
        yield Path(folder)


def stand_in(path: Path, name: Path) -> Path:
    """Make `name` lead to the file at `path`. Windows allows few users a symbolic link."""
    path.open("rb").close()  # so that a missing or forbidden file is reported by its own name
    for link in (os.symlink, os.link):
        with contextlib.suppress(OSError):
            link(path.resolve(), name)
            return name
    return shutil.copyfile(path, name)
