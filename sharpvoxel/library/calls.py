"""Turns the arguments of a public function into a run of its method."""

from __future__ import annotations

import functools
import inspect
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Literal, ParamSpec, TypeVar

import numpy as np

from sharpvoxel.engine.further_inputs import with_further
from sharpvoxel.engine.method import Method, Outcome
from sharpvoxel.errors import InputError
from sharpvoxel.image import Array, Grid, Image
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
            # Only here is it known which keywords were given. That can decide the variant, and
            # what an older record means by the settings that it lacks.
            chosen = method.settings.from_keywords(given)
            for name, spec in chosen.specs().items():
                implied = name not in given and getattr(chosen, name) != spec.default
                if implied or name == "method":
                    keywords[name] = getattr(chosen, name)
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
    image = given.image
    if method.further and (other := arguments.get(method.further.name)) is not None:
        image = _with_other(given, receive(other, None, None), method.further.name)
    outcome = method.run(image, settings)
    if image.further:
        warn(outcome, stacklevel=5)
    return Call(given, outcome, method.grid(image, settings))


def warn(outcome: Outcome, stacklevel: int) -> None:
    """A caller sees no remarks, and must still learn that scans did not suit each other."""
    for caution in outcome.warnings:
        warnings.warn(caution, stacklevel=stacklevel)


def _with_other(given: Given, other: Given, name: str) -> Image:
    """Arrays have no place of their own, so two of them are taken to fill the same box."""
    image, further = given.placed("image"), other.placed(name)
    if len(image.shape) == len(further.shape) == 3:
        if (image.affine is None) != (further.affine is None):
            raise InputError(
                f"Only one of image and {name} has a position. Pass both as SimpleITK or nibabel "
                "images, or both as arrays that cover the same box."
            )
        if further.affine is None:
            sides = np.multiply(image.spacing, image.shape) / further.shape
            affine = np.diag([*sides, 1])
            affine[:3, 3] = (sides - image.spacing) / 2
            further = replace(further, spacing=tuple(sides.tolist()), affine=affine)
    return with_further(image, [further])
