"""Shows volumes in linked, captioned views. All modules share the one comparison."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import slicer

from sharpvoxel.i18n import tr as _
from sharpvoxel.image import Array
from sharpvoxel.scene.comparison import places, user_views, views
from sharpvoxel.scene.comparison.captions import caption
from sharpvoxel.scene.comparison.places import Focus, Place, Sight
from sharpvoxel.scene.comparison.views import Cell, View
from sharpvoxel.scene.nodes import display, volumes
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
    is drawn alike. `temporary` nodes are removed once nothing shows them. The views go to a
    `focus` when they first get it. `other` is the user's volume that the others are fused with.
    """

    owner: object
    rows: Sequence[Sequence[Cell]]
    roles: Mapping[Node, str]
    matched: Sequence[Sequence[Node]]
    temporary: Sequence[Node] = field(default_factory=list)
    figure: Node = None
    focus: Focus | None = None
    other: Node = None

    @property
    def original(self) -> Node:
        return next(iter(self.roles))


class Comparison:
    """Keeps the views' captions true and their volumes drawn alike until `end`.

    It also ends when the user picks another layout, loads a scan, deletes a compared volume or
    changes scene.
    """

    def __init__(self) -> None:
        self.shown: Arrangement | None = None
        self.rows: list[list[View]] = []
        self.captions: dict[View, str] = {}
        self.listeners: list[Callable[[], None]] = []
        self._observers = Observers()
        self._places: dict[str, Place] = {}
        self._focus: Focus | None = None
        self._awaits_fit = False
        self._backdrops: dict[Node, Node] = {}
        self._user_views: list[Node] = []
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

    @property
    def cells(self) -> dict[View, Cell]:
        cells = (cell for row in self.shown.rows for cell in row) if self.shown else ()
        return dict(zip(self.views, cells, strict=False))

    @property
    def user_views(self) -> list[Node]:
        """The slice nodes that the user sees, or saw before the comparison."""
        return self._user_views if self.active else user_views.visible()

    def is_from(self, owner: object) -> bool:
        return self.shown is not None and self.shown.owner is owner

    def shows(self, volume: Node) -> bool:
        return self.shown is not None and volume in self.shown.roles

    def user_plane(self, scan: Node) -> str:
        return user_views.chosen_plane(self.user_views, scan)

    def centre(self, scan: Node) -> Array | None:
        """The world point that the user is looking at, if that is within the scan."""
        found = self._current_places(scan)
        place = found.get(views.scan_plane(scan)) or next(iter(found.values()), None)
        return place.centre if place else None

    def backdrop(self, volume: Node) -> Node:
        """Black, on the volume's grid, for as long as a view shows it."""
        if not volumes.in_scene(self._backdrops.get(volume)):
            self._backdrops[volume] = volumes.add_backdrop(volume)
        backdrop = self._backdrops[volume]
        volumes.write_volume(backdrop, volume.GetImageData(), volumes.Geometry.of(volume))
        backdrop.SetName(volume.GetName())
        return backdrop

    def show(self, arrangement: Arrangement) -> bool:
        """Returns whether the views have moved, and so want `fit` once they have their size."""
        layout, previous = _layout_node(), self.shown
        self._observers.clear()
        if previous is None:
            self._user_views = user_views.visible()
            self._user_layout = layout.GetViewArrangement()
            self._borrowed_description = layout.GetLayoutDescription(_BORROWED_LAYOUT)
        rows = [
            [View(f"{views.TAG}{j}{i}", cell.plane) for i, cell in enumerate(row, start=1)]
            for j, row in enumerate(arrangement.rows, start=1)
        ]
        figure = arrangement.figure
        description = views.layout_xml(
            rows, _FIGURE_VIEWS[figure.GetClassName()] if figure else None
        )
        rearranged = (
            previous is None
            or _turning(previous) != _turning(arrangement)
            or description != layout.GetCurrentLayoutDescription()
        )
        focus = None if previous and previous.focus is arrangement.focus else arrangement.focus
        if moved := rearranged or focus is not None:
            self._places = self._current_places(arrangement.original)
            self._focus = focus or (arrangement.focus if self._awaits_fit else None)
        self.shown = arrangement
        if rearranged:
            self._arrange(rows, description)
        for view, cell in self.cells.items():
            view.show(cell)
        if moved:
            self.fit()
            self._awaits_fit = True
        self._show_figure(figure)
        self._remove_unused(previous)
        self._watch(arrangement)
        self._caption_views()
        return moved

    def fit(self) -> None:
        self._awaits_fit = False
        groups: dict[tuple[str, Node], list[Node]] = {}
        for view, turn in zip(self.views, _turning(self.shown) if self.shown else (), strict=True):
            groups.setdefault(turn, []).append(view.slice_node)
        # A plane that the user has not been in goes through the spot that they are looking at.
        nearest = min(self._places.values(), key=lambda p: p.scale or math.inf, default=None)
        for (plane, volume), nodes in groups.items():
            place = self._places.get(plane) or (nearest and replace(nearest, exact=False))
            places.frame(nodes, volume, place, self._focus)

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
        self._awaits_fit = False
        self._remove_unused(previous)
        self._caption_views()

    def _current_places(self, scan: Node) -> dict[str, Place]:
        """By plane: those of our own views while they show this scan, or else the user's."""
        if self.shown is None or self.shown.original is not scan:
            return user_views.places(self.user_views, scan)
        if self._awaits_fit:
            return self._places
        found = {}
        for view, (plane, volume) in zip(self.views, _turning(self.shown), strict=True):
            if plane not in found and (place := Sight(view.slice_node, volume).place(exact=True)):
                found[plane] = place
        return found if any(place.scale for place in found.values()) else self._places | found

    def _remove_unused(self, previous: Arrangement | None) -> None:
        kept = [*self.shown.temporary] if self.shown else []
        kept += [part.volume for cell in self.cells.values() for part in (*cell.layers, *cell.wipe)]
        for node in [*(previous.temporary if previous else ()), *self._backdrops.values()]:
            if node not in kept:
                volumes.remove_node(node)
        self._backdrops = {key: node for key, node in self._backdrops.items() if node in kept}

    def _arrange(self, rows: list[list[View]], description: str) -> None:
        assert self.shown is not None
        self._release_views()
        layout = _layout_node()
        with slicer.util.NodeModify(layout):
            layout.RemoveAllMaximizedViewNodes()
            layout.SetLayoutDescription(_BORROWED_LAYOUT, description)
            layout.SetViewArrangement(_BORROWED_LAYOUT)
        self.rows = rows
        for view, (_plane, volume) in zip(self.views, _turning(self.shown), strict=True):
            view.turn_to(volume)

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
        if arrangement.other:
            watch(arrangement.other, "ModifiedEvent", self._caption_views)
        selection = slicer.app.applicationLogic().GetSelectionNode()
        watch(selection, "ModifiedEvent", functools.partial(self._end_if_loaded, _selected()))
        watch(_layout_node(), "ModifiedEvent", self._end_if_overtaken)
        watch(scene, scene.NodeRemovedEvent, self._end_if_overtaken)
        watch(scene, scene.StartCloseEvent, self.end)
        watch(scene, scene.StartImportEvent, self.end)

    def _end_if_overtaken(self) -> None:
        replaced = _layout_node().GetViewArrangement() != _BORROWED_LAYOUT
        if replaced or not all(map(volumes.in_scene, self.shown.roles if self.shown else ())):
            self.end()

    def _end_if_loaded(self, before: set[Node]) -> None:
        """Slicer puts a new scan in the user's own views, so those must be on the screen."""
        if not all(map(self.shows, _selected() - before)):
            self.end()

    def _caption_views(self) -> None:
        self.captions = {view: self._caption(view, cell) for view, cell in self.cells.items()}
        roomy = all(len(row) <= 2 for row in self.rows)  # a narrow bar would clip its label
        for view, text in self.captions.items():
            view.slice_node.SetLayoutLabel(text.partition(" ")[0].rstrip(":,") if roomy else "")
        for listener in self.listeners:
            listener()

    def _caption(self, view: View, cell: Cell) -> str:
        assert self.shown is not None
        roles = dict(self.shown.roles) | dict.fromkeys(self._backdrops.values(), "")
        text = caption(view.layers(), roles, self.shown.other)
        if cell.wipe:
            right = caption(cell.wipe, roles, self.shown.other)
            text = _("{left} on the left, {right} on the right").format(left=text, right=right)
        labels = roles.get(slicer.mrmlScene.GetNodeByID(view.composite.GetLabelVolumeID() or ""))
        return f"{text}, {labels}" if labels else text

    def _release_views(self) -> None:
        for view in self.views:
            view.show(None)
        self.rows = []


def _turning(arrangement: Arrangement) -> list[tuple[str, Node]]:
    """Each view's plane, and the volume whose slices it follows."""
    cells = (cell for row in arrangement.rows for cell in row)
    return [(cell.plane, cell.along or arrangement.original) for cell in cells]


def _selected() -> set[Node]:
    selection = slicer.app.applicationLogic().GetSelectionNode()
    keys = selection.GetActiveVolumeID(), selection.GetActiveLabelVolumeID()
    return set(filter(None, map(slicer.mrmlScene.GetNodeByID, filter(None, keys))))


def _match(leader: Node, group: Sequence[Node]) -> None:
    for volume in group:
        display.copy_appearance(leader, volume)


def _layout_node() -> Node:
    return slicer.mrmlScene.GetFirstNodeByClass("vtkMRMLLayoutNode")


COMPARISON = Comparison()
