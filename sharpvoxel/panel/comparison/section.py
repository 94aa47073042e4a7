"""The panel's section that says how a result or a preview is shown beside its original."""

from __future__ import annotations

from dataclasses import replace

import qt
import slicer

from sharpvoxel.i18n import tr as _
from sharpvoxel.panel.comparison.view_widgets import ViewWidgets
from sharpvoxel.panel.preview import Previewer, Sweep
from sharpvoxel.panel.widgets import controls
from sharpvoxel.panel.widgets.controls import KeyedBox, Row
from sharpvoxel.panel.widgets.parameter_binding import ParameterBinding
from sharpvoxel.scene import preview
from sharpvoxel.scene.comparison import arrangements
from sharpvoxel.scene.comparison.arrangements import Extras, Look
from sharpvoxel.scene.comparison.comparison import COMPARISON
from sharpvoxel.scene.nodes.observing import Node
from sharpvoxel.scene.parameters import Parameters

_SWEEP_HINT = _("Click a view to adopt its value.")


class CompareSection:
    def __init__(self, layout: controls.Widget, binding: ParameterBinding) -> None:
        self._binding = binding
        self._view_widgets = ViewWidgets()
        self._shown: tuple[Node, Node, Extras] | None = None
        self._opacity = 0.5
        self._flicker_shows_result = True
        self.previewer = Previewer(binding, self._view_widgets, self.look)

        self.section, form = controls.section(layout, _("Compare"))
        self.orientation = self._keyed(
            form,
            _("Plane"),
            "Orientation",
            arrangements.ORIENTATIONS,
            _("Automatic is the plane of the scan, or one across it if only slices were added."),
        )
        self.mode = self._keyed(
            form,
            _("Layout"),
            "Mode",
            arrangements.MODES,
            _("Fade blends the two in one view. Flicker swaps them each time you press X."),
        )
        self.fade = controls.slider((0, 1), _("0 is the original and 1 the result."), self._on_fade)
        self.fade.value = self._opacity
        self._fade_row = Row(form, _("Fade"), self.fade)
        self.extra = self._keyed(
            form,
            _("Also show"),
            "Extra",
            arrangements.EXTRAS,
            _("More views of the result. What was removed should look like noise, not anatomy."),
        )
        self.compare_button = controls.button(
            _("Compare the last result"),
            _("Show it beside its original."),
            lambda: self.notice.attempt(self.compare),
        )
        form.addRow(self.compare_button)

        self.sweep_setting = KeyedBox({}, _("The setting to vary."), lambda _key: None)
        self.sweep_count = KeyedBox(
            {4: _("4 values"), 6: _("6 values")}, _("How many values to try."), lambda _key: None
        )
        self.sweep_button = controls.button(
            _("Sweep"),
            _("Preview several values at once. Click the best view to adopt its value."),
            lambda: self.notice.attempt(self._sweep),
        )
        form.addRow(
            controls.side_by_side(
                self.sweep_setting.widget, self.sweep_count.widget, self.sweep_button
            )
        )
        self.notice = controls.Notice(form)

        self.flicker_key = qt.QShortcut(
            qt.QKeySequence("X"), slicer.util.mainWindow() or self.section
        )
        self.flicker_key.connect("activated()", self.flicker)

    @property
    def settled(self) -> bool:
        """Whether the views will stay as they are until the user acts."""
        return self._view_widgets.settled and self.previewer.settled

    def look(self) -> Look:
        mode = self.mode.key
        opacity = self._opacity if mode == "Fade" else float(self._flicker_shows_result)
        return Look(self.orientation.key, mode, opacity)

    def show(self, parameters: Parameters) -> None:
        for key, box in (
            ("Orientation", self.orientation),
            ("Mode", self.mode),
            ("Extra", self.extra),
        ):
            box.show(parameters.get(key))
        self._fade_row.show(self.mode.key == "Fade")
        self.compare_button.enabled = COMPARISON.possible and parameters.last_pair() is not None
        settings = preview.sweepable(parameters.settings())
        self.sweep_setting.show(self.sweep_setting.key, settings)
        self.sweep_button.enabled = COMPARISON.possible and bool(settings)
        self.follow_comparison()

    def follow_comparison(self) -> None:
        ours = COMPARISON.is_from(self) or COMPARISON.is_from(self.previewer)
        self.flicker_key.enabled = ours and self.mode.key == "Flicker"
        if self.notice.text == _SWEEP_HINT and not self.previewer.sweeping:
            self.notice.show("")
        if not COMPARISON.is_from(self):
            self._shown = None
        self.previewer.changed()

    def compare(self) -> None:
        if (pair := self._binding.parameters.last_pair()) and COMPARISON.possible:
            self.present(*pair, arrangements.extra_volumes(self.extra.key, *pair))

    def present(
        self, original: Node, result: Node, extras: Extras, look: Look | None = None
    ) -> None:
        """Pass the original twice where there is no result."""
        arguments = original, result, look or self.look(), extras
        self._view_widgets.show(arrangements.result_beside_original(self, *arguments))
        self._shown = original, result, extras

    def present_in_scan_plane(self, original: Node, result: Node, extras: Extras) -> None:
        """On its middle slice, which is where measuring windows lie."""
        COMPARISON.end()
        self.present(original, result, extras, replace(self.look(), orientation="Scan plane"))

    def flicker(self) -> None:
        self._flicker_shows_result = not self._flicker_shows_result
        self._show_again()

    def _keyed(
        self, form: controls.Widget, label: str, key: str, items: dict[str, str], tip: str
    ) -> KeyedBox:
        def change(value: str) -> None:
            self._binding.setter(key)(value)
            if key == "Extra":
                self.notice.attempt(self.compare)
            else:
                self._show_again()

        box = KeyedBox(items, tip, change)
        Row(form, label, box.widget)
        return box

    def _on_fade(self, opacity: float) -> None:
        self._opacity = opacity
        self._show_again()

    def _show_again(self) -> None:
        if self._shown:
            self.present(*self._shown)
        self.previewer.changed()

    def _sweep(self) -> str:
        self.previewer.start(Sweep(self.sweep_setting.key, self.sweep_count.key))
        return _SWEEP_HINT
