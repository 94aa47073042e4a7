"""The part of a comparison that needs the views' widgets: framing, captions, clicks, pictures."""

from __future__ import annotations

import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import slicer
import vtk

from sharpvoxel.errors import InputError
from sharpvoxel.i18n import tr as _
from sharpvoxel.panel.comparison.wipe import Wipe
from sharpvoxel.panel.widgets import controls
from sharpvoxel.records.atomic_writes import write_bytes
from sharpvoxel.scene.comparison.comparison import COMPARISON, Arrangement
from sharpvoxel.scene.comparison.views import View
from sharpvoxel.scene.nodes.observing import Observers

_SETTLE_MILLISECONDS = 50  # new views get their size only once the event loop has run
_LEAST_VIEW_WIDTH = 160
_captions: dict[str, Any] = {}


class ViewWidgets:
    """`on_wipe` gets the place to which the user drags a wipe's line."""

    def __init__(self, on_wipe: Callable[[float], None]) -> None:
        self._on_wipe = on_wipe
        self._fit_timer = controls.single_shot(COMPARISON.fit)
        self._wipes: dict[View, Wipe] = {}

    @property
    def settled(self) -> bool:
        """False while new views still wait to be framed."""
        return not self._fit_timer.isActive()

    def show(self, arrangement: Arrangement) -> None:
        if COMPARISON.show(arrangement):
            for view in COMPARISON.views:  # or their bars would push the window off the screen
                slicer.app.layoutManager().sliceWidget(view.tag).minimumWidth = _LEAST_VIEW_WIDTH
            self._fit_timer.start(_SETTLE_MILLISECONDS)

    def follow_comparison(self, is_ours: bool) -> None:
        cells = {view: cell for view, cell in COMPARISON.cells.items() if is_ours and cell.wipe}
        for view, wipe in list(self._wipes.items()):
            if view not in cells or cells[view].wipe != wipe.layers:
                self._wipes.pop(view).remove()
        for view, cell in cells.items():
            if view not in self._wipes:
                self._wipes[view] = Wipe(view, _slice_view(view), cell, self._on_wipe)
            self._wipes[view].move_to(cell.wipe_from)


def on_click(observers: Observers, view: View, callback: Callable[[], None]) -> None:
    observers.add(_slice_view(view).interactor(), "LeftButtonPressEvent", callback, priority=10)


def save_picture(path: Path) -> None:
    if not COMPARISON.active:
        raise InputError(_("There is no comparison to save. Press Apply or Preview first."))
    for view in COMPARISON.views:
        _slice_view(view).forceRender()
    with tempfile.TemporaryDirectory() as folder:
        picture = Path(folder, "views.png")
        if not slicer.app.layoutManager().viewport().grab().save(str(picture), "PNG"):
            raise InputError(
                _("The picture could not be made. Check the temporary folder's space.")
            )
        write_bytes(path, picture.read_bytes())


def _draw_captions() -> None:
    """In the picture itself, because a narrow view's bar clips its label."""
    for view, text in COMPARISON.captions.items():
        caption = text.replace("$", r"\$").replace("|", r"\|")  # VTK would read a formula
        if view.tag not in _captions:
            actor = _captions[view.tag] = vtk.vtkTextActor()
            actor.GetPositionCoordinate().SetCoordinateSystemToNormalizedViewport()
            actor.SetPosition(0.02, 0.98)
            style = actor.GetTextProperty()
            style.SetVerticalJustificationToTop()
            style.SetFontSize(15)
            style.SetBackgroundOpacity(0.6)
        widget, actor = _slice_view(view), _captions[view.tag]
        renderer = widget.renderWindow().GetRenderers().GetFirstRenderer()
        if actor.GetInput() != caption or not renderer.HasViewProp(actor):
            actor.SetInput(caption)
            renderer.AddViewProp(actor)
            widget.scheduleRender()


def _slice_view(view: View) -> controls.Widget:
    return slicer.app.layoutManager().sliceWidget(view.tag).sliceView()


COMPARISON.listeners.append(_draw_captions)
