"""Shows volumes in linked, captioned views. All modules share the one comparison."""

from __future__ import annotations

import functools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import slicer

from sharpvoxel.i18n import tr as _
from sharpvoxel.scene.comparison import views
from sharpvoxel.scene.comparison.views import Cell, View
from sharpvoxel.scene.nodes import volumes
from sharpvoxel.scene.nodes.observing import Node, Observers

# A scene stores a layout's number but not its description, so under a private number it would open
# with no views wherever SharpVoxel is missing. The comparison borrows a number that every Slicer
# knows and no menu offers, and gives the description back when it ends.
_BORROWED_LAYOUT = slicer.vtkMRMLLayoutNode.SlicerLayoutDefaultView
_FIGURE_VIEWS = {
    "vtkMRMLPlotChartNode": "vtkMRMLPlotViewNode",
    "vtkMRMLTableNode": "vtkMRMLTableViewNode",
}


@dataclass(frozen=True)
class Arrangement:
    """What to show. `owner` lets whoever made it tell that it is still up.

    `roles` says in words what each volume is, starting with the original. Each group in `matched`
    shares one window and level. `temporary` nodes are removed once nothing shows them.
    """

    owner: object
    rows: Sequence[Sequence[Cell]]
    roles: Mapping[Node, str]
    matched: Sequence[Sequence[Node]]
    temporary: Sequence[Node] = field(default_factory=list)
    figure: Node = None

    @property
    def original(self) -> Node:
        return next(iter(self.roles))


class Comparison:
    """Keeps the views' captions true and their window and level equal until `end`.

    It also ends when the user picks another layout, deletes a compared volume or changes scene.
    """

    def __init__(self) -> None:
        self.shown: Arrangement | None = None
        self.rows: list[list[View]] = []
        self.captions: dict[View, str] = {}
        self.listeners: list[Callable[[], None]] = []
        self._observers = Observers()
        self._offsets: dict[str, float] = {}
        self._user_layout = 0
        self._borrowed_description = ""

    @property
    def possible(self) -> bool:
        """False when Slicer runs without a main window, even if a loaded scene brought a layout."""
        return _layout_node() is not None and slicer.app.layoutManager() is not None

    @property
    def active(self) -> bool:
        return self.shown is not None

    @property
    def views(self) -> list[View]:
        return [view for row in self.rows for view in row]

    def is_from(self, owner: object) -> bool:
        return self.shown is not None and self.shown.owner is owner

    def shows(self, volume: Node) -> bool:
        return self.shown is not None and volume in self.shown.roles

    def show(self, arrangement: Arrangement) -> bool:
        """Returns whether the views are new, and so want `fit` once they have their size."""
        layout, previous = _layout_node(), self.shown
        self._observers.clear()
        if previous is None:
            self._user_layout = layout.GetViewArrangement()
            self._borrowed_description = layout.GetLayoutDescription(_BORROWED_LAYOUT)
        rows = [
            [View(f"SharpVoxel{j}{i}", cell.plane) for i, cell in enumerate(row, start=1)]
            for j, row in enumerate(arrangement.rows, start=1)
        ]
        figure = arrangement.figure
        description = views.layout_xml(
            rows, _FIGURE_VIEWS[figure.GetClassName()] if figure else None
        )
        # For the same scan the user wants to see the same spot again.
        same_scan = previous is not None and previous.original is arrangement.original
        unmoved = (
            same_scan and rows == self.rows and description == layout.GetCurrentLayoutDescription()
        )
        self.shown = arrangement
        if not unmoved:
            self._offsets = {v.plane: v.logic.GetSliceOffset() for v in self.views if same_scan}
            self._arrange(rows, description)
        for view, cell in zip(
            self.views, (c for row in arrangement.rows for c in row), strict=True
        ):
            view.show(cell)
        if not unmoved:
            self.fit()
        self._show_figure(figure)
        _remove_temporary(previous, keep=arrangement.temporary)
        self._watch(arrangement)
        self._caption_views()
        return not unmoved

    def fit(self) -> None:
        for plane in {view.plane for view in self.views}:
            group = [view for view in self.views if view.plane == plane]
            views.fit_together(group, self._offsets.get(plane))

    def end(self) -> None:
        """Give the user's layout back."""
        previous, self.shown = self.shown, None
        if previous is None:
            return
        self._observers.clear()
        self._release_views()
        layout = _layout_node()
        with slicer.util.NodeModify(layout):
            if layout.GetViewArrangement() == _BORROWED_LAYOUT:
                layout.SetViewArrangement(self._user_layout)
            layout.SetLayoutDescription(_BORROWED_LAYOUT, self._borrowed_description)
        _remove_temporary(previous, keep=())
        self._caption_views()

    def _arrange(self, rows: list[list[View]], description: str) -> None:
        assert self.shown is not None
        self._release_views()
        layout = _layout_node()
        with slicer.util.NodeModify(layout):
            layout.RemoveAllMaximizedViewNodes()
            layout.SetLayoutDescription(_BORROWED_LAYOUT, description)
            layout.SetViewArrangement(_BORROWED_LAYOUT)
        self.rows = rows
        for view in self.views:
            view.turn_to(self.shown.original)

    def _show_figure(self, figure: Node) -> None:
        if figure is not None:
            kind = _FIGURE_VIEWS[figure.GetClassName()]
            view = slicer.mrmlScene.GetSingletonNode(views.FIGURE_TAG, kind)
            view.SaveWithSceneOff()
            view.SetLayoutLabel("")
            is_table = figure.IsA("vtkMRMLTableNode")
            (view.SetTableNodeID if is_table else view.SetPlotChartNodeID)(figure.GetID())

    def _watch(self, arrangement: Arrangement) -> None:
        scene, watch = slicer.mrmlScene, self._observers.add
        for group in arrangement.matched:
            for volume in group:
                volume.CreateDefaultDisplayNodes()
            _match(group[0], group)
            for volume in group:
                watch(
                    volume.GetDisplayNode(),
                    "ModifiedEvent",
                    functools.partial(_match, volume, group),
                )
        for view in self.views:
            watch(view.composite, "ModifiedEvent", self._caption_views)
        watch(_layout_node(), "ModifiedEvent", self._end_if_overtaken)
        watch(scene, scene.NodeRemovedEvent, self._end_if_overtaken)
        watch(scene, scene.StartCloseEvent, self.end)
        watch(scene, scene.StartImportEvent, self.end)

    def _end_if_overtaken(self) -> None:
        replaced = _layout_node().GetViewArrangement() != _BORROWED_LAYOUT
        if replaced or not all(map(volumes.in_scene, self.shown.roles if self.shown else ())):
            self.end()

    def _caption_views(self) -> None:
        roles = (
            {node.GetID(): role for node, role in self.shown.roles.items()} if self.shown else {}
        )
        self.captions = {view: _caption(view.composite, roles) for view in self.views}
        for view, caption in self.captions.items():
            view.slice_node.SetLayoutLabel(caption.split()[0].rstrip(":,"))
        for listener in self.listeners:
            listener()

    def _release_views(self) -> None:
        for view in self.views:
            view.show(None)
        self.rows = []


def _caption(composite: Node, roles: Mapping[str, str]) -> str:
    """Name what a view really shows: the user or another module may have changed that."""
    caption = roles.get(composite.GetBackgroundVolumeID(), _("Other volume"))
    overlay, share = composite.GetForegroundVolumeID(), composite.GetForegroundOpacity()
    if overlay and share > 0:
        top = roles.get(overlay, _("Other volume"))
        caption = top if share == 1 else f"{top} {share:.0%}, {caption} {1 - share:.0%}"
    labels = roles.get(composite.GetLabelVolumeID())
    return f"{caption}, {labels}" if labels else caption


def _match(leader: Node, group: Sequence[Node]) -> None:
    for volume in group:
        volumes.copy_appearance(leader, volume)


def _remove_temporary(arrangement: Arrangement | None, keep: Sequence[Node]) -> None:
    for node in arrangement.temporary if arrangement else ():
        if node not in keep:
            volumes.remove_node(node)


def _layout_node() -> Node:
    return slicer.mrmlScene.GetFirstNodeByClass("vtkMRMLLayoutNode")


COMPARISON = Comparison()
