"""Numba's compile options, in one place. Importing this imports Numba, so do it late."""

from __future__ import annotations

import contextlib
import logging
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from sharpvoxel.compute.kernel_cache import KernelCache
from sharpvoxel.compute.progress import Progress
from sharpvoxel.i18n import tr as _

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",  # a test for division by zero would stop vectorisation
    "fastmath": {"contract"},  # fused multiply-add only: NaN and infinity keep their meaning
    "_nrt": False,  # kernels allocate nothing, so their views need no atomic reference counts
}
_HELPER_OPTIONS = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, **_OPTIONS}

# Slicer's root logger passes debug lines to Qt widgets, which a compiling thread must not touch.
if logging.getLogger("numba").level == logging.NOTSET:
    logging.getLogger("numba").setLevel(logging.WARNING)


def kernel(function: Function) -> Function:
    """Compile a loop on its first call, and cache it on disk where that can be done."""
    compiled: Any = numba.njit(**_OPTIONS)(function)
    with contextlib.suppress(OSError):  # with no source to read, there is no safe key
        compiled._cache = KernelCache(function)
    return cast(Function, compiled)


def helper(function: Function) -> Function:
    """Compile a function that only kernels call. It is cached as part of its callers."""
    return cast(Function, numba.njit(**_HELPER_OPTIONS)(function))


def fused(function: Function) -> Function:
    """A helper that always becomes part of its caller's loop, as one that passes lanes should."""
    return cast(Function, numba.njit(forceinline=True, **_HELPER_OPTIONS)(function))


def inline(function: Function) -> Function:
    """Paste a small function into its callers, as one that returns a view must be."""
    return cast(Function, numba.njit(inline="always", **_OPTIONS)(function))


def announce_compiling(progress: Progress) -> AbstractContextManager[Any]:
    """Within this context, a compile shows as its own stage. Loading from the cache does not."""
    listening: AbstractContextManager[Any]
    listening = event.install_listener("numba:compile", _Announcer(progress))
    return listening


class _Announcer(event.Listener):
    def __init__(self, progress: Progress) -> None:
        self._progress = progress
        self._interrupted: list[str] = []

    def on_start(self, _event: event.Event) -> None:
        self._interrupted.append(self._progress.stage)
        self._progress.show(_("Compiling (first run only)"), self._progress.fraction)

    def on_end(self, _event: event.Event) -> None:
        # Empty when another run was already compiling as this one began.
        if self._interrupted:
            self._progress.show(self._interrupted.pop(), self._progress.fraction)
