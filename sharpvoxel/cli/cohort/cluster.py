"""Runs a cohort on Dask distributed, one file at a time on each worker."""

from __future__ import annotations

import contextlib
import os
import threading
from collections.abc import Generator, Iterator, Sequence
from typing import Any

from sharpvoxel.cli.cohort.job import Row, failure, run_task
from sharpvoxel.cli.cohort.worker import CRASHED
from sharpvoxel.cli.pipeline import Task
from sharpvoxel.compute import memory, threads
from sharpvoxel.errors import InputError, SetupError
from sharpvoxel.version import __version__

_USABLE = 0.9  # of a worker's memory limit; its nanny kills it at 0.95
_one_file = threading.Lock()


def run(tasks: Sequence[Task], address: str) -> Generator[Row, None, None]:
    try:
        from distributed import Client, KilledWorker, as_completed
    except ImportError:
        raise SetupError(
            "--scheduler needs Dask. Install SharpVoxel with its cluster extra."
        ) from None
    try:
        client = Client(address, timeout=15, set_as_default=False)
    except (OSError, ValueError) as error:
        raise SetupError(
            f"No Dask scheduler answers at {address}. Check that it is running."
        ) from error

    def submit(task: Task) -> Any:
        return client.submit(_run_on_worker, task, __version__, pure=False)

    with client:
        _check_versions(client)
        futures, suspects = {submit(task): task for task in tasks}, []
        for future in as_completed(futures, loop=client.loop):
            try:
                yield future.result()
            except KilledWorker:
                suspects.append(futures[future])
            except Exception as error:  # noqa: BLE001 - one file must not end the cohort
                yield failure(futures[future], error)
        # Dask blames every task that was on a worker when it died. Alone, only the cause fails.
        for task in suspects:
            try:
                yield submit(task).result()
            except Exception as error:  # noqa: BLE001
                yield failure(
                    task, InputError(CRASHED) if isinstance(error, KilledWorker) else error
                )


def _check_versions(client: Any) -> None:
    def installed() -> str:
        """Travels by value, so it also runs where there is no SharpVoxel."""
        try:
            from sharpvoxel.version import __version__ as theirs
        except ImportError:
            return "no SharpVoxel"
        return f"SharpVoxel {theirs}"

    for worker, found in client.run(installed).items():
        if found != f"SharpVoxel {__version__}":
            raise SetupError(f"The worker {worker} has {found}. Install {__version__} there.")


def _run_on_worker(task: Task, version: str) -> Row:
    from distributed import get_worker

    if version != __version__:  # it has joined since the check
        raise SetupError(f"A worker has SharpVoxel {__version__}. Install {version} there.")
    worker = get_worker()
    with _one_file, limited_to(worker.state.nthreads, worker.memory_manager.memory_limit):
        return run_task(task)


@contextlib.contextmanager
def limited_to(thread_count: int, memory_limit: int | None) -> Iterator[None]:
    limits = {"NUMBA_NUM_THREADS": str(min(thread_count, threads.thread_count()))}
    if memory_limit:
        usable = min(_USABLE * memory_limit, memory.resident_bytes() + memory.available_bytes())
        limits[memory.OVERRIDE] = f"{usable / 1e9:f}"
    added = {name: value for name, value in limits.items() if name not in os.environ}
    os.environ.update(added)
    try:
        yield
    finally:
        for name in added:
            del os.environ[name]
