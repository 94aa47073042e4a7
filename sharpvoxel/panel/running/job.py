"""Runs work on a background thread while Slicer's views keep responding."""

from __future__ import annotations

import threading
from collections.abc import Callable
from typing import ClassVar

import qt

from sharpvoxel.compute.progress import Progress

_JOIN_SECONDS = 0.02


class Job:
    """Calls `on_progress` and then `on_end`, with the error or None, on the main thread.

    Slicer's idle event loop holds the GIL, which would starve the thread. So a timer spends the
    idle time in short joins, during which the thread runs.
    """

    _alive: ClassVar[set[Job]] = set()

    def __init__(
        self,
        work: Callable[[Progress], object],
        on_progress: Callable[[Progress], None],
        on_end: Callable[[Exception | None], None],
    ) -> None:
        self._progress = Progress()
        self._callbacks: tuple[Callable[..., None], Callable[..., None]] | None
        self._callbacks = on_progress, on_end
        self._error: Exception | None = None
        self._thread = threading.Thread(target=self._run, args=(work,), name="sharpvoxel-job")
        self._timer = qt.QTimer()
        self._timer.connect("timeout()", self._poll)
        self._alive.add(self)
        self._thread.start()
        self._timer.start(0)

    @classmethod
    def any_alive(cls) -> bool:
        return bool(cls._alive)

    @classmethod
    def wait_for_cancelled(cls) -> None:
        """Block until every cancelled job has let go, as a module must before it is unloaded."""
        for job in [job for job in cls._alive if job._callbacks is None]:
            job._thread.join()
            job._poll()

    def cancel(self) -> None:
        """No callback follows. The thread winds down unseen, since a compile cannot be stopped."""
        self._callbacks = None
        self._progress.cancel()

    def interrupt(self) -> None:
        """Stop soon, but still report the end: with `Cancelled`, unless the work ended first."""
        self._progress.cancel()

    def _run(self, work: Callable[[Progress], object]) -> None:
        try:
            work(self._progress)
        except Exception as error:  # noqa: BLE001 - handed to the main thread, which reports it
            self._error = error

    def _poll(self) -> None:
        self._thread.join(_JOIN_SECONDS)
        if self._thread.is_alive():
            if self._callbacks:
                self._callbacks[0](self._progress)
            return
        self._timer.stop()
        self._timer.disconnect("timeout()", self._poll)
        self._alive.discard(self)
        # Let go of the volumes now: the traceback and the callbacks both hold them.
        callbacks, error, self._callbacks, self._error = self._callbacks, self._error, None, None
        if callbacks:
            callbacks[1](error)
