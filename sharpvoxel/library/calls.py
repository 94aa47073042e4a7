"""Turns the arguments of a public function into a run of its method."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, ParamSpec, TypeVar

from sharpvoxel.engine.method import Method, Outcome
from sharpvoxel.image import Array, Grid
from sharpvoxel.library.images import Given, receive

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")
Modality = Literal["MR", "CT", "PT", "US"]


def runs(
    method: Method[Any],
) -> Callable[[Callable[Arguments, Result]], Callable[Arguments, Result]]:
    """Marks a function whose keywords are this method's settings.

    A misspelt one raises `InputError` with the choices, like any other bad setting.
    """

    def decorate(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
        others = inspect.signature(function).parameters.keys() - method.settings.specs().keys()

        @functools.wraps(function)
        def checked(*positional: Arguments.args, **keywords: Arguments.kwargs) -> Result:
            given = {name: value for name, value in keywords.items() if name not in others}
            # Only here is it known which keywords were given, and that can decide the variant.
            keywords["method"] = method.settings.from_keywords(given).method
            return function(*positional, **keywords)

        vars(checked)["method"] = method
        return checked

    return decorate


@dataclass(frozen=True)
class Call:
    given: Given
    outcome: Outcome
    grid: Grid

    def returned(self, channels: Array | None = None) -> Any:
        """The result, or other `channels` on its grid, as the kind of thing that was given."""
        return self.given.like(self.outcome.channels if channels is None else channels, self.grid)


def call(method: Method[Any], arguments: dict[str, Any]) -> Call:
    """`arguments` are the `locals()` of a public function."""
    given = receive(arguments["image"], arguments["spacing"], arguments["channel_axis"])
    settings = method.settings(**{name: arguments[name] for name in method.settings.specs()})
    if given.axes_reversed:
        settings = settings.with_axes_reversed()
    return Call(given, method.run(given.image, settings), method.grid(given.image, settings))
