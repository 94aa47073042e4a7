"""Arrays in, arrays out. Each method is a folder whose `METHOD` describes it."""

from __future__ import annotations

import importlib
import pkgutil
from typing import Any

from sharpvoxel.methods.method import Method


def all_methods() -> list[Method[Any]]:
    folders = [entry.name for entry in pkgutil.iter_modules(__path__) if entry.ispkg]
    return [importlib.import_module(f"{__name__}.{name}").METHOD for name in folders]
