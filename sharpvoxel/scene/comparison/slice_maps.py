"""The further views of a result, made only for the slices in view."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping

import numpy as np

from sharpvoxel.compute.resampling import resample
from sharpvoxel.engine.regions import Box
from sharpvoxel.i18n import tr as _
from sharpvoxel.image import Array, Grid, finite_sample
from sharpvoxel.measure.quality import edge_strength
from sharpvoxel.scene.nodes import display, volumes
from sharpvoxel.scene.nodes.observing import Node

# The keys are stored in users' scenes.
EXTRAS = {
    "None": _("Nothing"),
    "Difference": _("What was removed"),
    "Edges": _("Edges before and after"),
    "Bicubic": _("Bicubic interpolation"),
}
_CUBIC_REACH = 3

Slabs = tuple[list[Array], Grid]  # one for each caption, and their place among the result's voxels


class SliceMaps:
    """They lie on the result's grid. Of several channels, differences and edges show the first."""

    def __init__(self, extra: str, original: Node, result: Node, role: str) -> None:
        self.extra, self.original, self.result = extra, original, result
        self.captions = {
            "Difference": [_("Difference: original minus {role}").format(role=role.lower())],
            "Edges": [_("Edges: original"), _("Edges: {role}").format(role=role.lower())],
            "Bicubic": [_("Bicubic")],
        }[extra]
        self.is_like_scan = extra == "Bicubic"
        self.needs_numba = set(volumes.grid_between(original, result).step) != {1}
        self._nodes: dict[tuple[str, str], Node] = {}
        self._has_window = False

    def node(self, caption: str, plane: str) -> Node:
        if not volumes.in_scene(self._nodes.get((caption, plane))):
            like = self.original if self.is_like_scan else None
            known = next(filter(volumes.in_scene, self._nodes.values()), None)
            node = self._nodes[caption, plane] = volumes.add_slab(caption, self.original, like)
            if known:
                display.copy_appearance(known, node)
            elif like is None:
                display.set_window(node, -1 if self.extra == "Difference" else 0, 1)
                self._has_window = False
        return self._nodes[caption, plane]

    def state(self, planes: Iterable[str]) -> list[object]:
        """Changes whenever the slabs of these planes must be made again."""
        pair = self.original, self.result
        stamps = [(node.GetImageData().GetMTime(), node.GetTransformNodeID()) for node in pair]
        return [*stamps, *(self.node(self.captions[0], plane).GetID() for plane in planes)]

    def work(self, boxes: Mapping[str, Box]) -> Callable[[], dict[str, Slabs]]:
        """What a worker must do for these boxes of the result's voxels, by plane."""
        before = volumes.channels_of(self.original)[: None if self.is_like_scan else 1]
        after, spacing = volumes.channels_of(self.result)[0], self.result.GetSpacing()[::-1]
        grid = volumes.grid_between(self.original, self.result)

        def slabs(box: Box) -> Slabs:
            starts = np.maximum([part.start - 1 for part in box], 0)
            around = tuple(slice(s, part.stop + 1) for s, part in zip(starts, box, strict=True))
            new = after[around].astype(np.float32)
            offset = tuple(np.multiply(starts, grid.step) + grid.offset)
            old = np.array([_on(c, Grid(new.shape, grid.step, offset)) for c in before])
            with np.errstate(invalid="ignore"):
                if self.extra == "Edges":
                    found = [edge_strength(values, spacing) for values in (old[0], new)]
                else:
                    found = [volumes.node_voxels(old) if self.is_like_scan else old[0] - new]
            inner = tuple(slice(p.start - s, p.stop - s) for s, p in zip(starts, box, strict=True))
            kept = [np.nan_to_num(values[inner], posinf=0, neginf=0) for values in found]
            return kept, Grid(kept[0].shape[:3], (1.0,) * 3, (0.0,) * 3).within(box)

        return lambda: {plane: slabs(box) for plane, box in boxes.items()}

    def show(self, found: Mapping[str, Slabs]) -> None:
        """The first slab that holds anything sets the window. A difference has zero as mid-grey."""
        for plane, (slabs, grid) in found.items():
            place = volumes.Geometry.of(self.result).on(grid)
            for caption, voxels in zip(self.captions, slabs, strict=True):
                volumes.write_volume(self.node(caption, plane), voxels, place)
            if not self.is_like_scan and not self._has_window and slabs[0].any():
                sample = np.abs(finite_sample(slabs[0]))
                reach = float(np.percentile(sample[sample > 0], 99.5)) if sample.any() else 1.0
                for node in filter(volumes.in_scene, self._nodes.values()):
                    display.set_window(node, -reach if self.extra == "Difference" else 0, reach)
                self._has_window = True


def _on(voxels: Array, grid: Grid) -> Array:
    """Bicubic, from only the voxels near the grid. NaN where the grid reaches beyond them."""
    shape, ends = np.array(voxels.shape), np.array([grid.positions(a)[[0, -1]] for a in range(3)])
    unmoved = set(grid.step) == {1} and not np.any(ends % 1)
    if unmoved and np.all((ends >= 0) & (ends < shape[:, np.newaxis])):
        return voxels[grid.input_box()].astype(np.float32)
    starts = np.clip(np.floor(ends[:, 0]).astype(int) - _CUBIC_REACH, 0, shape - 1)
    stops = np.maximum(np.ceil(ends[:, 1]).astype(int) + _CUBIC_REACH + 1, starts + 1)
    near = voxels[tuple(map(slice, starts, stops))]
    values = resample(near, Grid(grid.shape, grid.step, tuple(grid.offset - starts)))
    for axis, size in enumerate(voxels.shape):
        values.swapaxes(0, axis)[np.abs(grid.positions(axis) - (size - 1) / 2) > size / 2] = np.nan
    return values
