"""The user's own slice views: where they look, what they fuse, and putting a volume in them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import slicer

from sharpvoxel.scene.comparison import views
from sharpvoxel.scene.comparison.places import Place, Sight
from sharpvoxel.scene.nodes import results, scan_types, volumes
from sharpvoxel.scene.nodes.observing import Node


@dataclass(frozen=True)
class OtherLayer:
    """What the user fuses a scan with. `opacity` is that of the upper of the two."""

    volume: Node
    is_under: bool
    opacity: float


def visible() -> list[Node]:
    """The slice nodes on the screen."""
    return [node for node in _all() if node.IsViewVisibleInLayout()]


def chosen_plane(slice_nodes: Sequence[Node], scan: Node) -> str:
    """The plane that the user works in; empty if they have shown no preference."""
    sights = _sights(slice_nodes, scan)
    if len(slice_nodes) > 1:
        sights = {plane: own for plane, own in sights.items() if own[0].touched}
    usual = views.scan_plane(scan)
    return max(sights, key=lambda p: (round(sights[p][0].zoom, 1), p == usual), default="")


def places(slice_nodes: Sequence[Node], scan: Node) -> dict[str, Place]:
    """By plane. A view that was left alone gives way to one that is zoomed in on something."""
    sights = _sights(slice_nodes, scan)
    if any(own.zoom > 1 for own, _place in sights.values()):
        sights = {plane: pair for plane, pair in sights.items() if pair[0].touched}
    return {plane: place for plane, (_own, place) in sights.items()}


def other_layer(slice_nodes: Sequence[Node], scan: Node) -> OtherLayer | None:
    for node in slice_nodes:
        layers = _layers(node)
        ours = [_related(layer, scan) for layer in layers]
        if all(layers) and sum(ours) == 1:
            opacity = _composite(node).GetForegroundOpacity()
            return OtherLayer(layers[ours.index(False)], ours[1], opacity)
    return None


def bring_into_view(volume: Node, on_screen: Sequence[Node]) -> None:
    """Unless it shows already, it takes the layer of the scan most like it. The place is kept."""
    if any(volume in _layers(node) for node in on_screen):
        return
    for node in _all():
        composite, (under, over) = _composite(node), _layers(node)
        if volume in (under, over) or not composite.GetDoPropagateVolumeSelection():
            continue
        meets = under is not None and Sight(node, volume).place() is not None
        if meets and over and _likeness(over, volume) > _likeness(under, volume):
            composite.SetForegroundVolumeID(volume.GetID())
            continue
        stays = meets and (over or _related(under, volume) or Sight(node, under).touched)
        composite.SetBackgroundVolumeID(volume.GetID())
        if not stays:
            logic = slicer.app.applicationLogic().GetSliceLogic(node)
            logic.FitSliceToBackground()
            logic.SnapSliceOffsetToIJK()


def _sights(slice_nodes: Sequence[Node], scan: Node) -> dict[str, tuple[Sight, Place]]:
    """Of each plane that meets the scan: how it sees its own background, and its place."""
    found: dict[str, tuple[Sight, Place]] = {}
    for node in slice_nodes:
        under, over = _layers(node)
        # In a fusion the user scrolls by the slices of the lower scan.
        if under and (place := Sight(node, scan).place(exact=over is not None)):
            own = Sight(node, under)
            plane = views.plane_across(own.axes[:, 2])
            if plane not in found or own.touched > found[plane][0].touched:
                found[plane] = own, place
    return found


def _likeness(layer: Node, volume: Node) -> tuple[bool, bool]:
    first, second = (scan_types.scan_type_of(node).code for node in (layer, volume))
    return _related(layer, volume), bool(first) and first == second


def _related(layer: Node, scan: Node) -> bool:
    return layer is not None and results.first_source(layer) is results.first_source(scan)


def _layers(slice_node: Node) -> tuple[Node, Node]:
    """The background and the foreground, each None unless it can be seen."""
    composite = _composite(slice_node)
    over = composite.GetForegroundVolumeID() if composite.GetForegroundOpacity() > 0 else None
    found = (
        slicer.mrmlScene.GetNodeByID(key or "") for key in (composite.GetBackgroundVolumeID(), over)
    )
    under, top = (node if volumes.has_voxels(node) else None for node in found)
    return under, top


def _composite(slice_node: Node) -> Node:
    return slicer.app.applicationLogic().GetSliceLogic(slice_node).GetSliceCompositeNode()


def _all() -> list[Node]:
    logic_of = slicer.app.applicationLogic().GetSliceLogic
    return [
        node
        for node in slicer.util.getNodesByClass("vtkMRMLSliceNode")
        if not node.GetSingletonTag().startswith(views.TAG) and logic_of(node)
    ]
