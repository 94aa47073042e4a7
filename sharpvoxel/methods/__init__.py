"""Arrays in, arrays out. Each method is a folder whose `METHOD` describes it."""

from __future__ import annotations

import importlib
import pkgutil
from collections.abc import Sequence
from typing import Any

from sharpvoxel.engine.method import Method
from sharpvoxel.errors import InputError


def all_methods() -> list[Method[Any]]:
    folders = [entry.name for entry in pkgutil.iter_modules(__path__) if entry.ispkg]
    return [importlib.import_module(f"{__name__}.{name}").METHOD for name in folders]


def method_offering(methods: Sequence[Method[Any]], variant: object) -> Method[Any]:
    """The method that has this value of the `method` setting; the first for None."""
    for method in methods:
        if variant is None or variant in list(method.variants):
            return method
    offered = ", ".join(repr(name) for method in methods for name in method.variants)
    raise InputError(f"method must be one of {offered}, not {variant!r}.")


def recommended_variant(methods: Sequence[Method[Any]], scan_type: str) -> str:
    """The value of the `method` setting to start with, among a module's methods."""
    suited = (m.recommended[scan_type] for m in methods if scan_type in m.recommended)
    return next(suited, next(iter(methods[0].variants)))
