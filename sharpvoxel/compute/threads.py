"""Spreads GIL-free kernels over the cores.

Plain threads stand in for Numba's `parallel=True`. They compile faster, can be cancelled between
tasks, and avoid its threading layers: workqueue aborts the process when two runs overlap, and TBB
clashes with the copy inside Slicer.
"""

from __future__ import annotations

import collections
import functools
import itertools
import math
import os
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import TypeVar

import numpy as np

from sharpvoxel.compute import cgroups
from sharpvoxel.image import Floats, Image

Task = TypeVar("Task")
Result = TypeVar("Result")

_LEAST_VOXELS_PER_TASK = 1 << 16  # below this, waking a thread costs more than it saves
_MOST_VOXELS_PER_TASK = 1 << 24  # keeps Cancel well under a second
_cpu_quota = functools.cache(cgroups.cores_allowed)


def thread_count() -> int:
    """NUMBA_NUM_THREADS if it is set, else the cores that this process may use."""
    asked = os.environ.get("NUMBA_NUM_THREADS", "")
    if asked.isdecimal() and int(asked) > 0:
        return int(asked)
    if hasattr(os, "sched_getaffinity"):
        return math.ceil(min(len(os.sched_getaffinity(0)), _cpu_quota()))
    return os.cpu_count() or 1


def split(planes: int, voxels: int, least_planes: int = 1) -> list[tuple[int, int]]:
    """Cut `planes` planes, which hold `voxels` in all, into ranges that keep every core busy."""
    threads = thread_count()
    wanted = threads * math.ceil(voxels / (threads * _MOST_VOXELS_PER_TASK))
    count = max(1, min(wanted, planes // least_planes, voxels // _LEAST_VOXELS_PER_TASK))
    return list(itertools.pairwise(planes * index // count for index in range(count + 1)))


def run_all(work: Callable[[Task], Result], tasks: Iterable[Task]) -> list[Result]:
    """Do the tasks in parallel. None is still running when this returns or raises.

    The caller works too. If it only waited, the system would often wake two threads on one core.
    """
    waiting: collections.deque[tuple[int, Callable[[], Result]]]
    waiting = collections.deque(enumerate(functools.partial(work, task) for task in tasks))
    results: dict[int, Result] = {}
    threads = thread_count()
    extra = min(threads, len(waiting)) - 1
    # A helper that never starts stays in the pool's queue for a while, so it must hold no arrays.
    helpers = [
        _pool(threads - 1, os.getpid()).submit(_drain, waiting, results) for _ in range(extra)
    ]
    try:
        _drain(waiting, results)
    finally:
        started = [helper for helper in helpers if not helper.cancel()]
        wait(started)
    for helper in started:
        helper.result()
    return [results.pop(index) for index in range(len(results))]


def _drain(
    waiting: collections.deque[tuple[int, Callable[[], Result]]], results: dict[int, Result]
) -> None:
    while True:
        try:
            index, call = waiting.popleft()
        except IndexError:
            return
        try:
            results[index] = call()
        except BaseException:
            waiting.clear()
            raise


def float_copy(image: Image) -> Floats:
    """A channels-first float32 copy. Page faults dominate it, and they too run in parallel."""
    copy = np.empty((len(image.channels), *image.shape), np.float32)

    def convert(span: tuple[int, int]) -> None:
        for target, source in zip(copy, image.channels, strict=True):
            target[slice(*span)] = source[slice(*span)]

    run_all(convert, split(image.shape[0], copy.size))
    return copy


@functools.cache
def _pool(threads: int, _process: int) -> ThreadPoolExecutor:
    # Keyed by process because a forked child inherits the pool but not its threads.
    return ThreadPoolExecutor(threads, thread_name_prefix="sharpvoxel")
