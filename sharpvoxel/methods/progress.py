"""How a run reports on itself and learns that it should stop."""

from __future__ import annotations

import threading
from collections.abc import Callable

from sharpvoxel.errors import Cancelled


class Progress:
    """The current stage of a run and the fraction of it that is done.

    The run writes and another thread may read, or a `listener` is called on each change.
    """

    def __init__(self, listener: Callable[[str, float], None] | None = None) -> None:
        self.stage = ""
        self.fraction = 0.0
        self._listener = listener
        self._cancelled = threading.Event()

    def begin(self, stage: str) -> None:
        self.check()
        self.show(stage, 0.0)

    def advance(self, fraction: float) -> None:
        self.check()
        self.show(self.stage, fraction)

    def show(self, stage: str, fraction: float) -> None:
        """Report without raising, for code that must not be unwound."""
        self.stage, self.fraction = stage, fraction
        if self._listener:
            self._listener(stage, fraction)

    def cancel(self) -> None:
        self._cancelled.set()

    def check(self) -> None:
        """Raise `Cancelled` if the run should stop. Safe to call from any thread."""
        if self._cancelled.is_set():
            raise Cancelled
