"""The panel's section that shows the last result beside its original."""

from __future__ import annotations

from typing import Any

import qt

from sharpvoxel.panel import controls
from sharpvoxel.panel.choices import Edit
from sharpvoxel.scene import results
from sharpvoxel.scene.comparison import COMPARISON, ORIENTATIONS
from sharpvoxel.scene.observing import Node
from sharpvoxel.scene.parameters import Parameters

_SETTLE_MILLISECONDS = 50  # new views get their size only once the event loop has run


class CompareSection:
    def __init__(self, layout: controls.Widget, edit: Edit) -> None:
        self._edit = edit
        self._fit_timer = qt.QTimer()
        self._fit_timer.setSingleShot(True)
        self._fit_timer.connect("timeout()", COMPARISON.fit)

        _, form = controls.section(layout, "Compare")
        self.orientation = controls.combo_box(
            ORIENTATIONS,
            "The plane that the views show.",
            lambda index: self._change("Orientation", ORIENTATIONS[index]),
        )
        form.addRow("Views:", self.orientation)
        self.difference = controls.check_box(
            "Show what was removed",
            "Add a view of the original minus the result. It should look like noise, not anatomy.",
            lambda checked: self._change("Difference", checked),
        )
        form.addRow("", self.difference)
        self.compare_button = controls.button(
            "Compare", "Show the last result beside its original.", lambda: edit(self.compare)
        )
        self.restore_button = controls.button(
            "Restore my layout", "Go back to the views you had before.", COMPARISON.end
        )
        form.addRow(controls.side_by_side(self.compare_button, self.restore_button))

    def show(self, parameters: Parameters) -> None:
        stored = parameters.get("Orientation")
        self.orientation.currentIndex = ORIENTATIONS.index(stored) if stored in ORIENTATIONS else 0
        self.difference.checked = parameters.get("Difference")
        self.compare_button.enabled = _pair(parameters) is not None
        self.restore_button.enabled = COMPARISON.active

    def compare(self, parameters: Parameters) -> None:
        pair = _pair(parameters)
        if pair and COMPARISON.show(
            *pair, parameters.get("Orientation"), parameters.get("Difference")
        ):
            self._fit_timer.start(_SETTLE_MILLISECONDS)

    def _change(self, key: str, value: Any) -> None:
        def change(parameters: Parameters) -> None:
            parameters.set(key, value)
            if COMPARISON.shows(parameters.volume("Result")):
                self.compare(parameters)

        self._edit(change)


def _pair(parameters: Parameters) -> tuple[Node, Node] | None:
    result = parameters.volume("Result")
    original = results.source_of(result) if result else None
    return (original, result) if original and COMPARISON.possible else None
