"""How a section of the panel reaches the parameter node."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from sharpvoxel.panel.widgets.controls import Widget
from sharpvoxel.scene.parameters import Parameters


class ParameterBinding:
    """While `muted`, a widget's signal is no choice of the user's, and is ignored.

    `entered` says whether the module is the one that the user has open.
    """

    parameters: Parameters

    def __init__(self, refresh: Callable[[], None]) -> None:
        self.refresh = refresh
        self.muted = True
        self.entered = False

    def edit(self, change: Callable[[Parameters], object]) -> None:
        if not self.muted:
            change(self.parameters)
            self.refresh()

    def setter(self, key: str) -> Callable[[Any], None]:
        return lambda value: self.edit(lambda parameters: parameters.set(key, value))

    def bind(self, selector: Widget, role: str) -> Widget:
        selector.connect(
            "currentNodeChanged(vtkMRMLNode*)",
            lambda node: self.edit(lambda parameters: parameters.set_reference(role, node)),
        )
        return selector
