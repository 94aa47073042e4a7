"""Finds the user's desktop Slicer and starts it with our modules loaded."""

from __future__ import annotations

import contextlib
import os
import re
import shutil
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

from sharpvoxel.errors import InputError, SetupError
from sharpvoxel.module_folders import (
    MODULE_NAMES,
    PACKAGE,
    in_checkout,
    manual_folder,
    module_folders,
)
from sharpvoxel.user_folders import cache_folder
from sharpvoxel.version import __version__

_INSIDE_AN_INSTALLATION = ("Slicer", "Slicer.exe", "Contents/MacOS/Slicer")
_NOT_FOR_SLICER = (
    "cli",
    "files",
    "viewer",
    "py.typed",
    "modules",
    "__main__.py",
    "module_folders.py",
    "__pycache__",
)
# Ours would lead Slicer's own Python and Qt astray.
_PRIVATE_VARIABLES = ("PYTHONHOME", "PYTHONPATH", "VIRTUAL_ENV", "QT_PLUGIN_PATH")


def find_slicer(given: Path | None = None) -> Path:
    """The program at `given`, else at $SLICER, else the newest one in the usual places."""
    if named := given or os.environ.get("SLICER"):
        if program := _program_in(Path(named).expanduser()):
            return program
        raise SetupError(f"There is no Slicer at {named}. Give the Slicer program or its folder.")
    for folder in map(Path, os.get_exec_path()):
        # By the name's true case, or on macOS this would find FSL's `slicer`.
        with contextlib.suppress(OSError):
            for program in folder.iterdir():
                if program.name in ("Slicer", "Slicer.exe") and _is_program(program):
                    return program
    found = [place for folder, pattern in _usual_places() for place in folder.glob(pattern)]
    for place in sorted(found, key=_version, reverse=True):
        if place.is_dir() and (program := _program_in(place)):
            return program
    raise SetupError(
        "3D Slicer was not found. Name it with --slicer PATH or the SLICER variable, or use "
        "`sharpvoxel view`, which needs no Slicer."
    )


def launch(slicer: Path | None, files: Sequence[Path]) -> int:
    for path in files:
        if not path.exists():
            raise InputError(f"There is no file {path}. Check the name and the folder.")
    program = find_slicer(slicer)
    select = f"slicer.util.selectModule({MODULE_NAMES[0]!r})"
    arguments = [*(str(path.resolve()) for path in files), "--python-code", select]
    if in_checkout():
        return subprocess.call(command(program, arguments), env=environment())
    # Pointing Slicer into this environment would show it packages built for another Python.
    folder = cache_folder() / f"extension-{__version__}"
    shutil.rmtree(folder, ignore_errors=True)  # an earlier copy may hold files that have moved
    lay_out_extension(folder)
    return subprocess.call(command(program, arguments, [folder]), env=environment())


def command(program: Path, arguments: Sequence[str], folders: Sequence[Path] = ()) -> list[str]:
    paths = map(str, folders or module_folders())
    return [str(program), *arguments, "--additional-module-paths", *paths]


def environment() -> dict[str, str]:
    return {name: value for name, value in os.environ.items() if name not in _PRIVATE_VARIABLES}


def lay_out_extension(target: Path) -> None:
    """Copy the modules, the package and the manual into one folder, as an extension has them."""
    skipped = shutil.ignore_patterns(*_NOT_FOR_SLICER)
    shutil.copytree(PACKAGE, target / PACKAGE.name, ignore=skipped, dirs_exist_ok=True)
    shutil.copytree(manual_folder(), target / "docs", dirs_exist_ok=True)
    skipped = shutil.ignore_patterns("CMakeLists.txt", "__pycache__")
    for folder in module_folders():
        shutil.copytree(folder, target, ignore=skipped, dirs_exist_ok=True)


def _usual_places() -> list[tuple[Path, str]]:
    home = Path.home()
    if sys.platform == "darwin":
        return [(Path("/Applications"), "Slicer*.app"), (home / "Applications", "Slicer*.app")]
    if sys.platform == "win32":
        roots = filter(None, map(os.environ.get, ("LOCALAPPDATA", "PROGRAMDATA", "PROGRAMFILES")))
        patterns = ("slicer.org/*Slicer*", "NA-MIC/*Slicer*", "*Slicer*")
        return [(Path(root), pattern) for root in roots for pattern in patterns]
    folders = (home, home / "Applications", home / "Downloads", Path("/opt"), Path("/usr/local"))
    return [(folder, "[Ss]licer*") for folder in folders]


def _program_in(place: Path) -> Path | None:
    for candidate in (place, *(place / inner for inner in _INSIDE_AN_INSTALLATION)):
        if _is_program(candidate):
            return candidate.absolute()
    return None


def _is_program(path: Path) -> bool:
    return path.is_file() and os.access(path, os.X_OK)


def _version(place: Path) -> list[int]:
    match = re.search(r"\d+(\.\d+)+", place.name)
    return [int(number) for number in match[0].split(".")] if match else []
