"""Timing, memory and Markdown for the benchmarks."""

import time
import tracemalloc

import numpy as np


def seconds(work, repeats=5):
    """The least wall time of several calls. The first also pays for compiling, so it never wins."""
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return min(times)


def time_ratio(ours, peer, rounds=7):
    """Our least time over the peer's. The calls alternate, so both meet the same machine."""
    times = np.array([(seconds(ours, 2), seconds(peer, 1)) for _ in range(rounds)]).min(axis=0)
    return times[0] / times[1], times


def peak_bytes(work):
    """NumPy reports every array to tracemalloc, and our kernels allocate nothing themselves."""
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def central_block(voxels, size):
    starts = np.maximum(np.subtract(voxels.shape, size) // 2, 0)
    return np.array(voxels[tuple(map(slice, starts, starts + size))], np.float32)


def table(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


class Targets:
    def __init__(self):
        self._rows = []

    def at_least(self, name, value, bound, style=".2f"):
        self._add(name, f"≥ {bound:g}", f"{value:{style}}", value >= bound)

    def at_most(self, name, value, bound, style=".2f"):
        self._add(name, f"≤ {bound:g}", f"{value:{style}}", value <= bound)

    def _add(self, name, target, measured, met):
        self._rows.append([name, target, measured, "yes" if met else "**no**"])

    def __str__(self):
        return table(["Figure", "Target", "Measured", "Met"], self._rows)


def cells(values, style=".2f"):
    return [f"{value:{style}}" for value in values]


def short(name):
    return f"`{name.split('.')[0]}`"
