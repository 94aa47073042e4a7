"""Runs a cohort in a second process, so that a file which crashes a decoder ends only that."""

from __future__ import annotations

import multiprocessing
import os
import signal
import threading
from collections.abc import Generator, Sequence
from typing import Any

from sharpvoxel.cli.cohort.job import Row, failure, run_task
from sharpvoxel.cli.pipeline import Task
from sharpvoxel.errors import InputError

CRASHED = "It ended the process that worked on it. It is damaged, or too large for the memory."


def run(tasks: Sequence[Task]) -> Generator[Row, None, None]:
    context, waiting = multiprocessing.get_context("spawn"), list(tasks[::-1])
    while waiting:
        ours, theirs = context.Pipe()
        process = context.Process(target=_serve, args=(theirs,), daemon=True)
        process.start()
        theirs.close()
        try:
            while waiting:
                ours.send(task := waiting.pop())
                yield ours.recv()
        except (EOFError, OSError):
            yield failure(task, InputError(CRASHED))
        finally:
            process.kill()
            process.join()
            ours.close()


def _serve(connection: Any) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent ends us
    threading.Thread(target=_end_with_parent, daemon=True).start()
    while True:
        connection.send(run_task(connection.recv()))


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
