"""Keeps compiled kernels on disk, under a key of all the code that goes into them.

Numba's own cache looks only at the kernel's file, so it would run old code after a change to a
helper elsewhere. No trouble with the cache may fail a run: the kernel is then compiled again.
"""

from __future__ import annotations

import ast
import contextlib
import functools
import hashlib
import os
import pickle
import re
import shutil
import sys
import time
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core import caching, compiler, config, serialize

from sharpvoxel.user_folders import cache_folder

_ROOT = Path(__file__).resolve().parents[2]
_KEY_LENGTH = 16  # paths must stay under Windows' 260 characters
_UNUSED_SECONDS = 60 * 24 * 3600
_TOOLS = sys.implementation.cache_tag, numba.__version__, llvmlite.__version__, np.__version__


class KernelCache(caching.NullCache):
    """One folder for each version of a kernels' file, and in it one file for each signature."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._source = Path(function.__code__.co_filename).resolve()
        # Read on import, since an upgrade may replace the files under a running program.
        self._code_key = _code_key(self._source)
        captured = serialize.dumps([cell.cell_contents for cell in function.__closure__ or ()])
        self._identity = function.__qualname__, function.__code__.co_firstlineno, captured

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        with contextlib.suppress(Exception):
            stored = self._path(signature, context.codegen()).read_bytes()
            return compiler.CompileResult._rebuild(context, *pickle.loads(stored))
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if compiled.library.has_dynamic_globals:  # addresses hold only in this process
            return
        with contextlib.suppress(Exception):
            path = self._path(signature, compiled.codegen)
            path.parent.mkdir(parents=True, exist_ok=True)
            partial = path.with_name(f"{uuid.uuid4().hex[:8]}.partial")
            try:
                partial.write_bytes(serialize.dumps(compiled._reduce()))
                partial.replace(path)
            finally:
                partial.unlink(missing_ok=True)

    def _path(self, signature: Any, codegen: Any) -> Path:
        target = codegen.magic_tuple(), config.BOUNDSCHECK, int(config.OPT)
        name = _key(self._identity, [str(kind) for kind in signature], target)
        return _folder(self._source, self._code_key) / f"{name}.kernel"


@functools.cache
def _folder(source: Path, code_key: str) -> Path:
    moved = os.environ.get("NUMBA_CACHE_DIR")
    folder = (Path(moved, "sharpvoxel") if moved else cache_folder()) / "kernels" / code_key
    with contextlib.suppress(OSError):
        # Installations with the same code share a folder, and each leaves its mark there.
        mark = folder / f"{_key(source, sys.prefix)}.user"
        is_new = not mark.exists()
        folder.mkdir(parents=True, exist_ok=True)
        mark.touch()
        if is_new:
            _clear_stale(mark)
            for numbas_own in (source.parent / "__pycache__").glob("*.nb[ci]"):
                numbas_own.unlink()
    return folder


def _clear_stale(mark: Path) -> None:
    """Give up this file's earlier folders, and remove each that nobody has used for long."""
    for folder in mark.parents[1].iterdir():
        if folder != mark.parent and re.fullmatch(f"[0-9a-f]{{{_KEY_LENGTH}}}", folder.name):
            (folder / mark.name).unlink(missing_ok=True)
            last_use = max((user.stat().st_mtime for user in folder.glob("*.user")), default=0)
            if time.time() - last_use > _UNUSED_SECONDS:
                shutil.rmtree(folder, ignore_errors=True)


def _code_key(source: Path) -> str:
    digests: dict[Path, str] = {}
    waiting = [source]
    while waiting:
        if (path := waiting.pop()) not in digests:
            digests[path], imported = _read(path)
            waiting += imported
    return _key(_TOOLS, digests[source], sorted(digests.values()))


@functools.cache
def _read(path: Path) -> tuple[str, list[Path]]:
    """A file's digest, and the files of this package whose names its kernels can see."""
    code, modules = path.read_bytes(), []
    for node in ast.parse(code).body:
        if isinstance(node, ast.Import):
            modules += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            modules += [f"{node.module}.{alias.name}" for alias in node.names]
    return _key(code), [_file_of(name) for name in modules if name.startswith("sharpvoxel.")]


def _file_of(name: str) -> Path:
    """Of a module, or of the module that holds this name."""
    place = _ROOT.joinpath(*name.split("."))
    files = (place.with_suffix(".py"), place / "__init__.py")
    return next(filter(Path.is_file, files), None) or _file_of(name.rpartition(".")[0])


def _key(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:_KEY_LENGTH]
