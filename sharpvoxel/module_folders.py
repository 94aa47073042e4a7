"""Where the Slicer modules are: beside the package in a checkout, inside it in a wheel."""

from __future__ import annotations

from pathlib import Path

PACKAGE = Path(__file__).resolve().parent
MODULE_NAMES = ("AnisotropicFilter", "PartialVolumeTools", "EdgeDirectedInterp")


def in_checkout() -> bool:
    return not (PACKAGE / "modules").is_dir()


def module_folders() -> list[Path]:
    root = PACKAGE.parent if in_checkout() else PACKAGE / "modules"
    return [root / name for name in MODULE_NAMES]
