"""The ways to lay a result out against its original."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from sharpvoxel.compute.resampling import resample
from sharpvoxel.i18n import tr as _
from sharpvoxel.image import Array, finite_sample
from sharpvoxel.measure.quality import edge_strength
from sharpvoxel.scene.comparison import views
from sharpvoxel.scene.comparison.comparison import Arrangement
from sharpvoxel.scene.comparison.views import Cell
from sharpvoxel.scene.nodes import kinds, results, volumes
from sharpvoxel.scene.nodes.observing import Node
from sharpvoxel.scene.run import node_voxels

# The keys are stored in users' scenes.
ORIENTATIONS = {
    "Scan plane": _("Automatic"),
    "Axial": _("Axial"),
    "Sagittal": _("Sagittal"),
    "Coronal": _("Coronal"),
    "All three": _("All three planes"),
}
MODES = {"Side by side": _("Side by side"), "Fade": _("Fade"), "Flicker": _("Flicker (X key)")}
EXTRAS = {
    "None": _("Nothing"),
    "Difference": _("What was removed"),
    "Edges": _("Edges before and after"),
    "Bicubic": _("Bicubic interpolation"),
}
GREY, GREEN, AMBER = "B8C4CE", "7FD1B9", "E8C98A"


@dataclass(frozen=True)
class Look:
    """`opacity` is the result's share in the modes with one view."""

    orientation: str = "Scan plane"
    mode: str = "Side by side"
    opacity: float = 1.0

    def planes(self, original: Node) -> tuple[str, ...]:
        if self.orientation == "All three":
            return views.PLANES
        return (
            self.orientation if self.orientation in views.PLANES else views.scan_plane(original),
        )

    def pair(self, plane: str, original: Node, result: Node, is_slab: bool = False) -> list[Cell]:
        """A slab lies over its original, or the view could not scroll beyond it."""
        if self.mode != "Side by side":
            return [Cell(plane, GREEN, original, result, self.opacity)]
        after = Cell(plane, GREEN, original, result) if is_slab else Cell(plane, GREEN, result)
        return [Cell(plane, GREY, original), after]


@dataclass(frozen=True)
class Extras:
    """Temporary volumes by caption, which get a view each. `windows` is drawn on the pair."""

    volumes: Mapping[str, Node] = field(default_factory=dict)
    matched: Sequence[Sequence[Node]] = ()
    windows: Node = None
    figure: Node = None


def result_beside_original(
    owner: object, original: Node, result: Node, look: Look, extras: Extras
) -> Arrangement:
    roles = {original: _("Original")}
    roles.setdefault(result, _("Filtered"))
    roles |= {node: caption for caption, node in extras.volumes.items()}
    mixture = results.labels_of(result) if result is not original else None
    if look.orientation == "Scan plane" and not extras.windows:
        look = replace(look, orientation=_telling_plane(original, result))
    rows = []
    for plane in look.planes(original):
        row = (
            look.pair(plane, original, result)
            if result is not original
            else [Cell(plane, GREY, original)]
        )
        row = [replace(cell, labels=extras.windows) for cell in row]
        row += [Cell(plane, AMBER, result, labels=mixture)] if mixture else []
        rows.append(row + [Cell(plane, AMBER, node) for node in extras.volumes.values()])
    roles |= {mixture: _("mixture sites")} if mixture else {}
    roles |= {extras.windows: _("measuring windows")} if extras.windows else {}
    with_original = [group for group in extras.matched if original in group]
    matched = [[original, result, *(node for group in with_original for node in group)]]
    matched += [list(group) for group in extras.matched if original not in group]
    temporary = [*extras.volumes.values(), *filter(None, [extras.windows])]
    return Arrangement(owner, rows, roles, matched, temporary, extras.figure)


def _telling_plane(original: Node, result: Node) -> str:
    """A result that only has more slices looks like its original in the scan's own plane."""
    plane = views.scan_plane(original)
    finer = np.array(result.GetSpacing()) < 0.99 * np.array(original.GetSpacing())
    if np.flatnonzero(finer[::-1]).tolist() == [volumes.view_image([original]).stack_axis]:
        return "Sagittal" if plane == "Axial" else "Axial"
    return plane


def extra_volumes(extra: str, original: Node, result: Node) -> Extras:
    """They lie on the result's grid. Of several channels, differences and edges show the first."""
    if extra not in EXTRAS or extra == "None":
        return Extras()
    grid, place = volumes.grid_between(original, result), volumes.Geometry.of(result)
    channels, after = volumes.channels_of(original), volumes.channels_of(result)[0]
    if extra == "Bicubic":
        voxels = node_voxels(np.array([resample(channel, grid) for channel in channels]))
        node = volumes.add_temporary("Bicubic", voxels, place, kinds.Kind.of(result))
        return Extras({_("Bicubic"): node}, [[original, node]])
    before = resample(channels[0], grid)
    if extra == "Difference":
        with np.errstate(invalid="ignore"):
            node = _add_map(
                "Difference", np.subtract(before, after, out=before), place, signed=True
            )
        return Extras({_("Difference: original minus filtered"): node})
    first, second = (
        _add_map("Edges", edge_strength(v, result.GetSpacing()[::-1]), place)
        for v in (before, after)
    )
    return Extras({_("Edges: original"): first, _("Edges: filtered"): second}, [[first, second]])


def _add_map(name: str, voxels: Array, place: volumes.Geometry, signed: bool = False) -> Node:
    """A signed map has zero as mid-grey."""
    voxels[~np.isfinite(voxels)] = 0
    node = volumes.add_temporary(name, voxels, place)
    sample = np.abs(finite_sample(voxels))
    reach = float(np.percentile(sample[sample > 0], 99.5)) if sample.any() else 1.0
    node.GetDisplayNode().AutoWindowLevelOff()
    node.GetDisplayNode().SetWindowLevelMinMax(-reach if signed else 0, reach)
    return node
