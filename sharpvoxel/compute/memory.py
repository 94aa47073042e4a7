"""Refuses a run that would not fit, before it allocates."""

from __future__ import annotations

import ctypes
import math
import os
import re
import sys
from collections.abc import Iterator
from pathlib import Path

from sharpvoxel.compute import cgroups
from sharpvoxel.errors import InputError
from sharpvoxel.i18n import tr as _

OVERRIDE = "SHARPVOXEL_MEMORY_GB"
_ALWAYS_FITS = 32e6  # so that small runs need not read the system's files


def shortage(needed: float) -> str:
    """Empty if so many bytes can be had; otherwise the two sizes, in words."""
    if needed <= _ALWAYS_FITS or needed <= (free := available_bytes()):
        return ""
    return _(
        "needs about {needed} of memory, and {free} is available ({name} overrides that)"
    ).format(needed=describe_bytes(needed), free=describe_bytes(free), name=OVERRIDE)


def describe_shape(shape: tuple[int, ...]) -> str:
    """Columns first, as Slicer and file headers give it."""
    return " × ".join(map(str, reversed(shape)))


def describe_bytes(count: float) -> str:
    return f"{count / 1e9:,.1f} GB" if count >= 1e9 else f"{math.ceil(count / 1e6)} MB"


def available_bytes() -> float:
    """The least of the machine's free memory and what this process's limits leave."""
    if allowed := os.environ.get(OVERRIDE):
        return max(0.0, _gigabytes(allowed) - resident_bytes())
    if sys.platform == "win32":
        status = (ctypes.c_uint64 * 8)(64)  # MEMORYSTATUSEX, which begins with its own size
        ctypes.windll.kernel32.GlobalMemoryStatusEx(status)
        return float(status[2])
    physical = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    machine = _kilobytes("/proc/meminfo", "MemAvailable") or physical
    return max(0.0, min(machine, *_left_by_process_limits(), cgroups.memory_left()))


def resident_bytes() -> float:
    """What this process holds now, where the system tells."""
    return _kilobytes("/proc/self/status", "VmRSS")


def _left_by_process_limits() -> Iterator[float]:
    import resource

    for limit, used in ((resource.RLIMIT_AS, "VmSize"), (resource.RLIMIT_DATA, "VmData")):
        allowed = resource.getrlimit(limit)[0]
        unlimited = allowed == resource.RLIM_INFINITY
        yield math.inf if unlimited else allowed - _kilobytes("/proc/self/status", used)


def _gigabytes(text: str) -> float:
    if not re.fullmatch(r"\d*\.?\d+|inf", text.strip()):
        raise InputError(
            _("{name} must be a number of gigabytes, such as 16, not {text!r}.").format(
                name=OVERRIDE, text=text
            )
        )
    return 1e9 * float(text)


def _kilobytes(path: str, key: str) -> float:
    match = re.search(rf"^{key}:\s+(\d+) kB", cgroups.read(Path(path)), re.MULTILINE)
    return 1024.0 * int(match[1]) if match else 0.0
