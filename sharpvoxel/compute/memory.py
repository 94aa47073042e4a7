"""Refuses a run that would not fit, before it allocates."""

from __future__ import annotations

import contextlib
import ctypes
import math
import os
import re
import sys
from collections.abc import Iterator
from pathlib import Path

from sharpvoxel.i18n import tr as _

_ALWAYS_FITS = 32e6  # so that small runs need not read the system's files
_CGROUP_FILES = (
    ("memory.max", "memory.current"),
    ("memory.limit_in_bytes", "memory.usage_in_bytes"),
)


def shortage(needed: float) -> str:
    """Empty if so many bytes can be had; otherwise the two sizes, in words."""
    if needed <= _ALWAYS_FITS or needed <= (free := available_bytes()):
        return ""
    return _("needs about {needed} of memory, and {free} is available").format(
        needed=describe_bytes(needed), free=describe_bytes(free)
    )


def describe_shape(shape: tuple[int, ...]) -> str:
    """Columns first, as Slicer and file headers give it."""
    return " × ".join(map(str, reversed(shape)))


def describe_bytes(count: float) -> str:
    return f"{count / 1e9:,.1f} GB" if count >= 1e9 else f"{math.ceil(count / 1e6)} MB"


def available_bytes() -> float:
    """The least of the machine's free memory and what this process's limits leave."""
    if sys.platform == "win32":
        status = (ctypes.c_uint64 * 8)(64)  # MEMORYSTATUSEX, which begins with its own size
        ctypes.windll.kernel32.GlobalMemoryStatusEx(status)
        return float(status[2])
    physical = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    machine = _kilobytes("/proc/meminfo", "MemAvailable") or physical
    return max(0.0, min(machine, *_left_by_process_limits(), *_left_by_container()))


def _left_by_process_limits() -> Iterator[float]:
    import resource

    for limit, used in ((resource.RLIMIT_AS, "VmSize"), (resource.RLIMIT_DATA, "VmData")):
        allowed = resource.getrlimit(limit)[0]
        unlimited = allowed == resource.RLIM_INFINITY
        yield math.inf if unlimited else allowed - _kilobytes("/proc/self/status", used)


def _left_by_container() -> Iterator[float]:
    groups = re.findall(r"^\d+:(memory|):/(.*)$", _read("/proc/self/cgroup"), re.MULTILINE)
    for controller, group in groups:
        for folder in (Path(group), *Path(group).parents):
            place = Path("/sys/fs/cgroup", controller, folder)
            # Usage includes cached files, which the kernel gives back on demand.
            cached = re.search(r"^inactive_file (\d+)", _read(place / "memory.stat"), re.MULTILINE)
            for limit, used in _CGROUP_FILES:
                with contextlib.suppress(ValueError):
                    left = int(_read(place / limit)) - int(_read(place / used))
                    yield left + int(cached[1] if cached else 0)


def _kilobytes(path: str, key: str) -> float:
    match = re.search(rf"^{key}:\s+(\d+) kB", _read(path), re.MULTILINE)
    return 1024.0 * int(match[1]) if match else 0.0


def _read(path: str | Path) -> str:
    try:
        return Path(path).read_text()
    except OSError:
        return ""
