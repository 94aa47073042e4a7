"""The ways to lay a result out against its original."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from sharpvoxel.i18n import tr as _
from sharpvoxel.scene.comparison import views
from sharpvoxel.scene.comparison.comparison import COMPARISON, Arrangement
from sharpvoxel.scene.comparison.places import Focus
from sharpvoxel.scene.comparison.slice_maps import SliceMaps
from sharpvoxel.scene.comparison.user_views import OtherLayer
from sharpvoxel.scene.comparison.views import Cell, Layer
from sharpvoxel.scene.nodes import further_inputs, results, volumes
from sharpvoxel.scene.nodes.observing import Node
from sharpvoxel.scene.summary import role_of

# The keys are stored in users' scenes.
ORIENTATIONS = {
    "Scan plane": _("Automatic"),
    "Axial": _("Axial"),
    "Sagittal": _("Sagittal"),
    "Coronal": _("Coronal"),
    "All three": _("All three planes"),
}
MODES = {
    "Side by side": _("Side by side"),
    "Wipe": _("Wipe"),
    "Fade": _("Fade"),
    "Flicker": _("Flicker"),
}
GREY, GREEN, AMBER = "B8C4CE", "7FD1B9", "E8C98A"


@dataclass(frozen=True)
class Look:
    """`share` is the result's part in the modes with one view."""

    orientation: str = "Scan plane"
    mode: str = "Side by side"
    share: float = 1.0
    other: OtherLayer | None = None

    @property
    def other_volume(self) -> Node:
        return self.other.volume if self.other else None

    def planes(self, original: Node, steps: Sequence[float]) -> tuple[str, ...]:
        """`steps` are the sides of the result's voxels over the original's, in (k, j, i) order.

        A result that only has more slices looks like its original in the scan's own plane.
        """
        if self.orientation != "Scan plane":
            return (self.orientation,) if self.orientation in views.PLANES else views.PLANES
        own, users = views.scan_plane(original), COMPARISON.user_plane(original)
        finer = np.flatnonzero(np.less(steps, 0.99)).tolist()
        if finer == [volumes.view_image([original]).stack_axis] and users in ("", own):
            return *filter(None, [users]), "Sagittal" if own == "Axial" else "Axial"
        return (users or own,)

    def fused(self, volume: Node, ground: Node = None) -> tuple[Layer, ...]:
        """A volume with the user's other layer. A slab needs a `ground` to scroll through."""
        other = self.other
        if other and other.is_under:
            return Layer(other.volume), Layer(volume, other.opacity)
        own = (Layer(ground), Layer(volume)) if ground else (Layer(volume),)
        return (*own, Layer(other.volume, other.opacity)) if other else own

    def pair(self, plane: str, original: Node, result: Node, ground: Node = None) -> list[Cell]:
        before, after = self.fused(original), self.fused(result, ground)
        if self.mode == "Side by side":
            return [Cell(plane, GREY, before), Cell(plane, GREEN, after)]
        if self.mode == "Wipe":
            return [Cell(plane, GREEN, before, wipe=after, wipe_from=1 - self.share)]
        if self.share in (0, 1):  # the lower would show through wherever the upper is transparent
            return [Cell(plane, GREEN, after) if self.share else Cell(plane, GREY, before)]
        return [Cell(plane, GREEN, self._faded(original, result))]

    def _faded(self, original: Node, result: Node) -> tuple[Layer, ...]:
        other = self.other
        if other and other.is_under:
            upper = other.opacity * self.share
            lower = (other.opacity - upper) / (1 - upper)
            return Layer(other.volume), Layer(original, lower), Layer(result, upper)
        return Layer(original), Layer(result, self.share), *self.fused(original)[1:]


@dataclass(frozen=True)
class Extras:
    """`volumes` get a view each, by caption, and so does each of the `maps`.

    `windows` is outlined on the pair, and `labels` drawn over the result in a view of its own.
    `aligned` has the volume to show in place of each stack that fusion moved.
    """

    volumes: Mapping[str, Node] = field(default_factory=dict)
    like_scan: Sequence[Node] = ()
    maps: SliceMaps | None = None
    windows: Node = None
    labels: Node = None
    figure: Node = None
    focus: Focus | None = None
    temporary: Sequence[Node] = ()
    aligned: Mapping[Node, Node] = field(default_factory=dict)


def result_beside_original(
    owner: object, original: Node, result: Node, look: Look, extras: Extras
) -> Arrangement:
    """Pass the original twice where there is no result."""
    roles = {original: _("Original")}
    roles.setdefault(result, role_of(result))
    roles |= {node: caption for caption, node in extras.volumes.items()}
    roles |= {extras.windows: _("measuring windows")} if extras.windows else {}
    labels = extras.labels or (results.labels_of(result) if result is not original else None)
    roles |= {labels: labels.GetName() if extras.labels else _("mixture sites")} if labels else {}
    matched = [[original, result, *extras.like_scan]]
    if extras.windows:
        look = replace(look, orientation=views.scan_plane(original))
    rows = []
    for plane in look.planes(original, np.divide(result.GetSpacing(), original.GetSpacing())[::-1]):
        alone = [Cell(plane, GREY, look.fused(original))]
        row = alone if result is original else look.pair(plane, original, result)
        row = [replace(cell, labels=extras.windows, outlined=True) for cell in row]
        row += [Cell(plane, AMBER, (Layer(result),), labels=labels)] if labels else []
        rows.append(row + [Cell(plane, AMBER, (Layer(node),)) for node in extras.volumes.values()])
    temporary = [*extras.temporary, *extras.aligned.values()]
    if maps := extras.maps:
        ground, slabs = COMPARISON.backdrop(result), []
        for row in rows:
            for caption in maps.captions:
                slabs.append(node := maps.node(caption, row[0].plane))
                row.append(Cell(row[0].plane, AMBER, (Layer(ground), Layer(node))))
                roles[node] = caption
        matched = [matched[0] + slabs] if maps.is_like_scan else [*matched, slabs]
        temporary += slabs
    elif look.orientation == "Scan plane" and len(rows[0]) <= 2 and (stacks := _stacks(result)):
        # Each stack is sharp in its own plane, and that is where the result must stand up to it.
        sources = [extras.aligned.get(node, node) for node in (original, *stacks)]
        for node in sources:
            moved = node in extras.aligned.values()
            text = _("Stack {name}, aligned") if moved else _("Stack {name}")
            roles[node] = text.format(name=node.GetName())
        rows = [
            [replace(cell, along=node) for cell in look.pair(views.scan_plane(node), node, result)]
            for node in sources
        ]
    return Arrangement(
        owner,
        rows,
        roles,
        matched,
        temporary,
        figure=extras.figure,
        focus=extras.focus,
        other=look.other_volume,
    )


def _stacks(result: Node) -> list[Node]:
    return further_inputs.of_result(result) if results.family_of(result) == "fusion" else []
