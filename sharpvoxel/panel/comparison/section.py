"""The panel's section that says how a result or a preview is shown beside its original."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import qt
import slicer

from sharpvoxel.errors import InputError
from sharpvoxel.i18n import tr as _
from sharpvoxel.panel.comparison.live_maps import LiveMaps
from sharpvoxel.panel.comparison.view_widgets import ViewWidgets
from sharpvoxel.panel.preview import Previewer, Sweep
from sharpvoxel.panel.running.numba_setup import ensure_numba
from sharpvoxel.panel.widgets import controls
from sharpvoxel.panel.widgets.controls import KeyedBox, Row
from sharpvoxel.panel.widgets.parameter_binding import ParameterBinding
from sharpvoxel.scene import preview
from sharpvoxel.scene.comparison import arrangements, user_views
from sharpvoxel.scene.comparison.arrangements import Extras, Look
from sharpvoxel.scene.comparison.comparison import COMPARISON
from sharpvoxel.scene.comparison.places import Focus
from sharpvoxel.scene.comparison.slice_maps import EXTRAS, SliceMaps
from sharpvoxel.scene.nodes import results, volumes
from sharpvoxel.scene.nodes.aligned_stacks import add_aligned_stacks
from sharpvoxel.scene.nodes.observing import Node
from sharpvoxel.scene.parameters import Parameters
from sharpvoxel.scene.summary import role_of

_SWEEP_HINT = _("Click a view to adopt its value.")
_FLICKER_MILLISECONDS = 600


class CompareSection:
    def __init__(self, layout: controls.Widget, binding: ParameterBinding) -> None:
        self._binding = binding
        self._view_widgets = ViewWidgets(self._on_wipe)
        self._live_maps = LiveMaps(lambda text: self.notice.show(text, controls.WARNING))
        self._shown: tuple[Node, Node, Extras] | None = None
        self._shown_record = ""
        self._share = 0.5
        self._flicker_shows_result = True
        self.previewer = Previewer(binding, self._view_widgets, self.look)

        self.section, form = controls.section(layout, _("Compare"))
        self.orientation = self._keyed(
            form,
            _("Plane"),
            "Orientation",
            arrangements.ORIENTATIONS,
            _("Automatic is the plane that you work in, or else that of the scan."),
        )
        self.mode = self._keyed(
            form,
            _("Layout"),
            "Mode",
            arrangements.MODES,
            _(
                "Wipe parts one view at a line that you drag. Fade blends the two. Flicker swaps "
                "them, by itself or each time you press X."
            ),
        )
        self.fade = controls.slider((0, 1), _("0 is the original and 1 the result."), self._on_fade)
        self.fade.value = self._share
        self._fade_row = Row(form, _("Result's share"), self.fade)
        self.self_flicker = controls.check_box(
            _("Swap automatically"), _("Otherwise press X to swap."), lambda _on: binding.refresh()
        )
        self._flicker_row = Row(form, "", self.self_flicker)
        self.other_layer = controls.check_box(
            _("Keep my other layer"),
            _("Fuse both sides with the other scan of your own views, such as a PET's CT."),
            lambda keep: self._change("OtherLayer", keep),
        )
        self._other_row = Row(form, "", self.other_layer)
        self.extra = self._keyed(
            form,
            _("Also show"),
            "Extra",
            EXTRAS,
            _("More views of the result. What was removed should look like noise, not anatomy."),
        )
        self.compare_button = controls.button(
            _("Compare the last result"),
            _("Show the input's last result beside it."),
            lambda: self.notice.attempt(self.compare),
        )
        form.add(self.compare_button)
        self._add_sweep(form)
        self.notice = controls.Notice(form)

        self.flicker_key = qt.QShortcut(
            qt.QKeySequence("X"), slicer.util.mainWindow() or self.section
        )
        self.flicker_key.connect("activated()", self.flicker)
        self._flicker_timer = controls.single_shot(self.flicker)

    @property
    def settled(self) -> bool:
        """Whether the views will stay as they are until the user acts."""
        return self._view_widgets.settled and self.previewer.settled and self._live_maps.settled

    def look(self) -> Look:
        parameters = self._binding.parameters
        mode = self.mode.key
        share = float(self._flicker_shows_result) if mode == "Flicker" else self._share
        other = self._other_layer() if parameters.get("OtherLayer") else None
        return Look(self.orientation.key, mode, share, other)

    def show(self, parameters: Parameters) -> None:
        for key, box in (
            ("Orientation", self.orientation),
            ("Mode", self.mode),
            ("Extra", self.extra),
        ):
            box.show(parameters.get(key))
        self._fade_row.show(self.mode.key in ("Fade", "Wipe"))
        self._flicker_row.show(self.mode.key == "Flicker")
        self.other_layer.checked = parameters.get("OtherLayer")
        self.compare_button.enabled = COMPARISON.possible and parameters.last_pair() is not None
        settings = preview.sweepable(parameters.settings())
        self.sweep_setting.show(self.sweep_setting.key, settings)
        self.sweep_button.enabled = COMPARISON.possible and bool(settings)
        self._follow_input(parameters)

    def follow_comparison(self) -> None:
        ours = COMPARISON.is_from(self) or COMPARISON.is_from(self.previewer)
        # Elsewhere the key has other uses, as in Segment Editor.
        flickers = ours and self._binding.entered and self.mode.key == "Flicker"
        self.flicker_key.enabled = flickers
        if not (flickers and self.self_flicker.checked):
            self._flicker_timer.stop()
        elif not self._flicker_timer.isActive():
            self._flicker_timer.start(_FLICKER_MILLISECONDS)
        self._other_row.show(self._other_layer() is not None)
        if self.notice.text == _SWEEP_HINT and not self.previewer.sweeping:
            self.notice.show("")
        if not COMPARISON.is_from(self):
            self._shown = None
            self._live_maps.follow(None)
        self._view_widgets.follow_comparison(ours)
        self.previewer.changed()

    def compare(self, focus: Focus | None = None) -> None:
        if (pair := self._binding.parameters.last_pair()) and COMPARISON.possible:
            maps = None
            if self.extra.key != "None":
                maps = SliceMaps(self.extra.key, *pair, role_of(pair[1]))
                if maps.needs_numba:
                    ensure_numba()
            self.present(*pair, Extras(maps=maps, focus=focus, aligned=add_aligned_stacks(*pair)))

    def present(self, original: Node, result: Node, extras: Extras) -> None:
        """Pass the original twice where there is no result."""
        self._shown, self._shown_record = (original, result, extras), _record_text(result)
        arguments = original, result, self.look(), extras
        self._view_widgets.show(arrangements.result_beside_original(self, *arguments))
        self._live_maps.follow(extras.maps)

    def flicker(self) -> None:
        self._flicker_shows_result = not self._flicker_shows_result
        self._show_again()

    def _follow_input(self, parameters: Parameters) -> None:
        """The views keep up with another input, and with a result that was replaced."""
        if self._shown is None or not COMPARISON.is_from(self):
            return
        original, result, _extras = self._shown
        if not (volumes.in_scene(original) and volumes.in_scene(result)):
            COMPARISON.end()
        elif (
            original is not parameters.reference("Input")
            or _record_text(result) != self._shown_record
        ):
            try:
                (self.compare if parameters.last_pair() else COMPARISON.end)()
            except InputError:
                COMPARISON.end()

    def _other_layer(self) -> user_views.OtherLayer | None:
        scan = self._binding.parameters.reference("Input")
        if not (COMPARISON.possible and volumes.is_scan(scan)):
            return None
        return user_views.other_layer(COMPARISON.user_views, scan)

    def _add_sweep(self, form: controls.Form) -> None:
        self.sweep_setting = KeyedBox({}, _("The setting to vary."), lambda _key: None)
        self.sweep_count = KeyedBox(
            {4: _("4 values"), 6: _("6 values")}, _("How many values to try."), lambda _key: None
        )
        self.sweep_button = controls.button(
            _("Sweep"),
            _("Preview several values at once. Click the best view to adopt its value."),
            lambda: self.notice.attempt(self._sweep),
        )
        form.add(self.sweep_setting.widget, self.sweep_count.widget, self.sweep_button)

    def _keyed(
        self, form: controls.Form, label: str, key: str, items: dict[str, str], tip: str
    ) -> KeyedBox:
        box = KeyedBox(items, tip, lambda value: self._change(key, value))
        Row(form, label, box.widget)
        return box

    def _change(self, key: str, value: Any) -> None:
        if not self._binding.muted:
            self._binding.setter(key)(value)
            action: Callable[[], None] = self.compare if key == "Extra" else self._show_again
            self.notice.attempt(action)

    def _on_fade(self, share: float) -> None:
        self._share = share
        self._show_again()

    def _on_wipe(self, line: float) -> None:
        self.fade.value = 1 - line

    def _show_again(self) -> None:
        if self._shown:
            self.present(*self._shown)
        self.previewer.changed()

    def _sweep(self) -> str:
        self.previewer.start(Sweep(self.sweep_setting.key, self.sweep_count.key))
        return _SWEEP_HINT


def _record_text(result: Node) -> str:
    return str(result.GetAttribute(results.PROVENANCE_ATTRIBUTE))
