"""Expands wildcards, which Windows' shells leave to the program."""

from __future__ import annotations

import glob
import os
from collections.abc import Iterable
from pathlib import Path


def expanded(paths: Iterable[Path]) -> list[Path]:
    """A name that exists, or that matches nothing, stays as it is."""
    found = []
    for path in paths:
        is_pattern = not os.path.lexists(path) and any(sign in str(path) for sign in "*?[")
        matches = glob.glob(str(path), recursive=True) if is_pattern else []  # noqa: PTH207
        found += sorted(map(Path, matches)) or [path]
    return found
