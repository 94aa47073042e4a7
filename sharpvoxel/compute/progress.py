"""How a run reports on itself and learns that it should stop."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

from sharpvoxel.errors import Cancelled

Item = TypeVar("Item")


class Progress:
    """The current stage of a run and the fraction of it that is done.

    The run writes and another thread may read, or a `listener` is called on each change.
    """

    def __init__(self, listener: Callable[[str, float], None] | None = None) -> None:
        self.stage = ""
        self.fraction = 0.0
        self._listener = listener
        self._span = 0.0, 1.0
        self._cancelled = threading.Event()

    def begin(self, stage: str) -> None:
        self.check()
        self.show(stage, self._span[0])

    def advance(self, fraction: float) -> None:
        self.check()
        self.show(self.stage, self._span[0] + fraction * self._span[1])

    def over(self, items: Sequence[Item]) -> Iterator[Item]:
        """Yield the items. While each is worked on, `advance` fills only its share of the bar."""
        start, width = self._span
        try:
            for index, item in enumerate(items):
                self._span = start + width * index / len(items), width / len(items)
                yield item
        finally:
            self._span = start, width
        self.advance(1.0)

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
