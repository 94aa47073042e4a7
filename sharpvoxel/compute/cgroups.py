"""The limits that a container or a job scheduler sets through Linux's control groups."""

from __future__ import annotations

import contextlib
import math
import re
from collections.abc import Iterator
from pathlib import Path

ROOT = Path("/")
# The limit, the usage and the cache that the kernel gives back on demand, in versions 2 and 1.
_MEMORY = (
    ("memory.max", "memory.current", "inactive_file"),
    ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"),
)


def memory_left() -> float:
    left = math.inf
    for folder in _folders("memory"):
        statistics = dict(re.findall(r"(\w+) (\d+)", read(folder / "memory.stat")))
        for limit, used, cached in _MEMORY:
            with contextlib.suppress(ValueError):
                unused = int(read(folder / limit)) - int(read(folder / used))
                left = min(left, unused + int(statistics.get(cached, 0)))
    return left


def cores_allowed() -> float:
    allowed = math.inf
    for folder in _folders("cpu"):
        names = "cpu.max", "cpu.cfs_quota_us", "cpu.cfs_period_us"
        with contextlib.suppress(ValueError):
            quota, period = map(int, " ".join(read(folder / name) for name in names).split())
            if quota > 0:
                allowed = min(allowed, quota / period)
    return allowed


def read(path: Path) -> str:
    """Empty where this system has no such file."""
    try:
        return path.read_text()
    except OSError:
        return ""


def _folders(controller: str) -> Iterator[Path]:
    """Of this process's group and every group around it, since each may set a limit."""
    for names, group in re.findall(r"(?m)^\d+:(.*?):/(.*)$", read(ROOT / "proc/self/cgroup")):
        if not names or controller in names.split(","):
            for folder in (Path(group), *Path(group).parents):
                yield ROOT / "sys/fs/cgroup" / (names and controller) / folder
