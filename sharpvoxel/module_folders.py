"""Where the modules and the manual are: beside the package in a checkout, inside it in a wheel."""

from __future__ import annotations

from pathlib import Path

PACKAGE = Path(__file__).resolve().parent
MODULE_NAMES = ("AnisotropicFilter", "PartialVolumeTools", "EdgeDirectedInterp")


def in_checkout() -> bool:
    return not (PACKAGE / "modules").is_dir()


def module_folders() -> list[Path]:
    return [_root() / name for name in MODULE_NAMES]


def manual_folder() -> Path:
    return _root() / "docs"


def _root() -> Path:
    return PACKAGE.parent if in_checkout() else PACKAGE / "modules"
