"""Timing, memory and Markdown for the benchmarks."""

import itertools
import time
import tracemalloc

import numpy as np

from Testing.scans import ROOT

FOLDER = ROOT / "docs" / "benchmarks"
VERDICTS, HEADLINES = [], []  # of the section being measured


def seconds(work, repeats=5):
    """The least wall time of several calls. The first also pays for compiling, so it never wins."""
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return min(times)


def timed(work, *arguments):
    started = time.perf_counter()
    return work(*arguments), time.perf_counter() - started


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
    """The command prints each figure against its target. The page shows only the figures."""

    def __init__(self):
        self._rows = []

    def at_least(self, name, value, bound, style=".2f"):
        self._rows.append([name, f"{value:{style}}"])
        self.check(name, value, bound)

    def at_most(self, name, value, bound, style=".2f"):
        self._rows.append([name, f"{value:{style}}"])
        self.check_at_most(name, value, bound)

    def check(self, name, value, least):
        """For a figure that follows from the page's tables, and is not repeated there."""
        VERDICTS.append((value >= least, f"{name}: {value:.3g}, at least {least:g}"))

    def check_at_most(self, name, value, most):
        VERDICTS.append((value <= most, f"{name}: {value:.3g}, at most {most:g}"))

    def __str__(self):
        return table(["Figure", "Measured"], self._rows) if self._rows else ""


def headline(task, peer, quality="", speed=""):
    """A row of the table that leads the page: our gain over the peer, and its time over ours."""
    HEADLINES.append([task, peer, quality, speed])


def plot(name, x_title, x, panels):
    """Draws each panel's curves against `x`, and returns the Markdown that shows them."""
    from matplotlib.figure import Figure

    rows = len(panels) // 2 if len(panels) > 2 else 1
    figure = Figure((8, 2.8 * rows), layout="constrained")
    grid = figure.subplots(rows, len(panels) // rows, squeeze=False)
    for axes, (y_title, curves) in zip(grid.flat, panels.items(), strict=True):
        for (label, y), marker in zip(curves.items(), itertools.cycle("osD^v")):
            axes.plot(x, y, marker=marker, markersize=4, label=label)
        axes.set(xlabel=x_title, ylabel=y_title)
        axes.grid(alpha=0.3)
        if len(curves) > 1 and (rows == 1 or axes is grid[0, 0]):
            axes.legend(fontsize=8)
    FOLDER.mkdir(exist_ok=True)
    figure.savefig(FOLDER / f"{name}.png", dpi=100)
    return f"![{name.replace('-', ' ').capitalize()}, against {x_title.lower()}]({name}.png)"


def cells(values, style=".2f"):
    return [f"{value:{style}}" for value in values]


def short(name):
    return f"`{name.split('.')[0]}`"
