"""VTK observers that can all be removed at once."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

Node = Any  # Slicer's classes come without type information


class Observers:
    def __init__(self) -> None:
        self._tags: list[tuple[Any, int]] = []

    def add(
        self, subject: Any, event: int | str, callback: Callable[[], None], priority: float = 0
    ) -> None:
        """Observers with a higher priority are called first."""
        self._tags.append((subject, subject.AddObserver(event, lambda *_: callback(), priority)))

    def intercept(self, subject: Any, event: str, takes: Callable[[], bool]) -> None:
        """No other observer gets an event that this one `takes`."""

        def relay(*_: object) -> None:
            taken = takes()
            if command := subject.GetCommand(tag):
                command.SetAbortFlag(taken)

        tag = subject.AddObserver(event, relay, 100)
        self._tags.append((subject, tag))

    def clear(self) -> None:
        while self._tags:
            subject, tag = self._tags.pop()
            subject.RemoveObserver(tag)
