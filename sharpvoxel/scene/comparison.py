"""Shows a result beside its original in linked views. All modules share the one comparison."""

from __future__ import annotations

import functools
from collections.abc import Callable

import slicer

from sharpvoxel.scene import views, volumes
from sharpvoxel.scene.difference import add_difference
from sharpvoxel.scene.observing import Node, Observers
from sharpvoxel.scene.views import View

ORIENTATIONS = ("Scan plane", *views.PLANES, "All three")
_COLORS = {"Original": "#B8C4CE", "Filtered": "#7FD1B9", "Difference": "#E8C98A"}

# A scene stores a layout's number but not its description, so under a private number it would open
# with no views wherever SharpVoxel is missing. The comparison borrows a number that every Slicer
# knows and no menu offers, and gives the description back when it ends.
_BORROWED_LAYOUT = slicer.vtkMRMLLayoutNode.SlicerLayoutDefaultView


class Comparison:
    """Keeps the views' captions true and their window and level equal until `end`.

    It also ends when the user picks another layout, deletes a compared volume or changes scene.
    """

    def __init__(self) -> None:
        self.rows: list[list[View]] = []
        self.listeners: list[Callable[[], None]] = []
        self._shown: dict[str, Node] = {}
        self._observers = Observers()
        self._user_layout = 0
        self._borrowed_description = ""

    @property
    def possible(self) -> bool:
        """False when Slicer runs without a main window."""
        return _layout_node() is not None

    @property
    def active(self) -> bool:
        return bool(self.rows)

    def shows(self, volume: Node) -> bool:
        return volume in self._shown.values()

    def show(
        self,
        original: Node,
        result: Node,
        orientation: str = "Scan plane",
        difference: bool = False,
    ) -> bool:
        """Returns whether the views are new, and so want `fit` once they have their size."""
        layout = _layout_node()
        if not self.active:
            self._user_layout = layout.GetViewArrangement()
            self._borrowed_description = layout.GetLayoutDescription(_BORROWED_LAYOUT)
        same_original = self._shown.get("Original") is original
        self._drop_volumes()
        self._shown = {"Original": original, "Filtered": result}
        if difference:
            self._shown["Difference"] = add_difference(original, result)

        rows = [
            [View(f"SharpVoxel{role}{number}", plane, _COLORS[role]) for role in self._shown]
            for number, plane in enumerate(_planes(orientation, original), start=1)
        ]
        # After another Apply the user wants to see the same spot again.
        rearranged = rows != self.rows or not same_original
        if rearranged:
            self._arrange(rows)
        for row in rows:
            for view, volume in zip(row, self._shown.values(), strict=True):
                view.set_volume(volume)
                self._caption(view)
        self._watch(original, result)
        self._notify()
        return rearranged

    def fit(self) -> None:
        for row in self.rows:
            views.fit_row(row)

    def end(self) -> None:
        """Give the user's layout back."""
        if not self.active:
            return
        self._drop_volumes()
        self._release_views()
        layout = _layout_node()
        with slicer.util.NodeModify(layout):
            if layout.GetViewArrangement() == _BORROWED_LAYOUT:
                layout.SetViewArrangement(self._user_layout)
            layout.SetLayoutDescription(_BORROWED_LAYOUT, self._borrowed_description)
        self._notify()

    def _arrange(self, rows: list[list[View]]) -> None:
        self._release_views()
        layout = _layout_node()
        with slicer.util.NodeModify(layout):
            layout.RemoveAllMaximizedViewNodes()
            layout.SetLayoutDescription(_BORROWED_LAYOUT, views.layout_xml(rows))
            layout.SetViewArrangement(_BORROWED_LAYOUT)
        self.rows = rows
        for row in rows:
            for view in row:
                view.prepare(self._shown["Original"])
        self.fit()

    def _watch(self, original: Node, result: Node) -> None:
        scene, watch = slicer.mrmlScene, self._observers.add
        for volume in (original, result):
            volume.CreateDefaultDisplayNodes()
        volumes.copy_appearance(original, result)
        for source, target in ((original, result), (result, original)):
            follow = functools.partial(volumes.copy_appearance, source, target)
            watch(source.GetDisplayNode(), "ModifiedEvent", follow)
        for row in self.rows:
            for view in row:
                watch(view.composite, "ModifiedEvent", functools.partial(self._caption, view))
        watch(_layout_node(), "ModifiedEvent", self._end_if_overtaken)
        watch(scene, scene.NodeRemovedEvent, self._end_if_overtaken)
        watch(scene, scene.StartCloseEvent, self.end)
        watch(scene, scene.StartImportEvent, self.end)

    def _end_if_overtaken(self) -> None:
        replaced = _layout_node().GetViewArrangement() != _BORROWED_LAYOUT
        if replaced or not all(map(volumes.in_scene, self._shown.values())):
            self.end()

    def _caption(self, view: View) -> None:
        """Name what the view really shows: the user or another module may have changed that."""
        composite = view.composite
        roles = {volume.GetID(): role for role, volume in self._shown.items()}
        caption = roles.get(composite.GetBackgroundVolumeID(), "Other volume")
        if composite.GetForegroundVolumeID() and composite.GetForegroundOpacity() > 0:
            caption += " + overlay"
        view.slice_node.SetLayoutLabel(caption)

    def _drop_volumes(self) -> None:
        self._observers.clear()
        if difference := self._shown.get("Difference"):
            volumes.remove_volume(difference)
        self._shown = {}

    def _release_views(self) -> None:
        for row in self.rows:
            for view in row:
                view.set_volume(None)
        self.rows = []

    def _notify(self) -> None:
        for listener in self.listeners:
            listener()


def _layout_node() -> Node:
    return slicer.mrmlScene.GetFirstNodeByClass("vtkMRMLLayoutNode")


def _planes(orientation: str, original: Node) -> tuple[str, ...]:
    if orientation == "All three":
        return views.PLANES
    return (orientation if orientation in views.PLANES else views.scan_plane(original),)


COMPARISON = Comparison()
