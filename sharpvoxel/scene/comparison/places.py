"""Where a view looks, and how to bring other views to the same place."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import slicer

from sharpvoxel.engine.regions import Region
from sharpvoxel.image import Array
from sharpvoxel.scene.nodes.observing import Node
from sharpvoxel.scene.nodes.regions import to_indices, to_world

_ZOOMED = 0.8  # of the scale at which a volume fills its view
_MOST_POINTS = 4000
_ROOM_AROUND_FOCUS = 3


@dataclass(frozen=True)
class Place:
    """The world point in the middle of a view, and its millimetres to a pixel if it is zoomed in.

    Between two slices a view shows their average, which hides noise. So a place is moved to the
    nearest slice unless it is `exact`.
    """

    centre: Array
    scale: float | None = None
    exact: bool = False


@dataclass(frozen=True, eq=False)
class Focus:
    """World points that views must show: all of them if they are `small`, or else some."""

    points: Array
    small: bool = False

    @classmethod
    def on(cls, volume: Node, mask: Array, small: bool = False) -> Focus | None:
        slices = np.flatnonzero(mask.any(axis=(1, 2)))
        if not slices.size:
            return None
        first, last = slices[[0, -1]]
        part = mask[first : last + 1]
        held = np.flatnonzero(part)
        held = held[np.linspace(0, len(held) - 1, min(len(held), _MOST_POINTS)).astype(int)]
        indices = np.transpose(np.unravel_index(held, part.shape)) + np.array([first, 0, 0])
        return cls(to_world(volume, indices), small)

    @classmethod
    def on_region(cls, volume: Node, region: Region) -> Focus | None:
        if region.box is None:
            return None if region.mask is None else cls.on(volume, region.mask)
        steps = (np.linspace(part.start, part.stop - 1, 15).round() for part in region.box)
        return cls(to_world(volume, np.array(list(itertools.product(*steps)))))


class Sight:
    """A volume as one slice view sees it. Coordinates run right, up and out of the view."""

    def __init__(self, slice_node: Node, volume: Node) -> None:
        self.volume = volume
        self.axes = slicer.util.arrayFromVTKMatrix(slice_node.GetSliceToRAS())[:3, :3]
        self.pixels = np.array(slice_node.GetDimensions()[:2])
        to_ras = slicer.util.arrayFromVTKMatrix(slice_node.GetXYToRAS())
        self.centre = (to_ras @ (*self.pixels / 2, 0, 1))[:3]
        self.scale = float(np.linalg.norm(to_ras[:3, 0]))
        ends = ((-0.5, size - 0.5) for size in volume.GetImageData().GetDimensions()[::-1])
        corners = to_world(volume, np.array(list(itertools.product(*ends)))) @ self.axes
        self.low, self.high = corners.min(axis=0), corners.max(axis=0)
        self.fitting_scale = float(((self.high - self.low)[:2] / self.pixels).max())
        steps = to_world(volume, np.eye(4, 3, k=-1))
        crossing = np.abs((steps[1:] - steps[0]) @ self.axes[:, 2])
        self.across = int((crossing / volume.GetSpacing()[::-1]).argmax())
        self.thickness = float(crossing[self.across])

    @property
    def zoom(self) -> float:
        """1 unless the user has clearly zoomed in."""
        share = self.scale / self.fitting_scale
        return 1 / share if share < _ZOOMED else 1.0

    @property
    def touched(self) -> bool:
        """Whether the view has left the middle slice, or zoomed in."""
        off = abs(self.centre @ self.axes[:, 2] - (self.low[2] + self.high[2]) / 2)
        return bool(self.zoom > 1 or off > 0.75 * self.thickness)

    def holds(self, point: Array) -> Array:
        """Whether a world point is within the volume's reach, along each of the view's axes."""
        along = point @ self.axes
        return np.asarray((along >= self.low) & (along <= self.high))

    def place(self, exact: bool = False) -> Place | None:
        """None where the view misses the volume."""
        inside = self.holds(self.centre)
        zoomed = self.zoom > 1 and inside.all()
        return Place(self.centre, self.scale if zoomed else None, exact) if inside[2] else None


def frame(
    slice_nodes: Sequence[Node], volume: Node, place: Place | None, focus: Focus | None
) -> None:
    """Give the views one place and scale, along the axes of the first."""
    sight = Sight(slice_nodes[0], volume)
    middle = sight.axes @ (sight.low + sight.high) / 2
    if place is None or not sight.holds(place.centre)[2]:
        place = Place(middle)
    place = _onto(focus, sight, place) if focus else place
    centre, normal = place.centre, sight.axes[:, 2]
    if place.scale is None:
        centre = middle + normal * ((centre - middle) @ normal)
    if not place.exact:
        index = to_indices(volume, centre[np.newaxis])
        index[0, sight.across] = np.floor(index[0, sight.across] + 0.5 + 1e-3)
        centre = centre + normal * ((to_world(volume, index)[0] - centre) @ normal)
    matrix, scale = np.eye(4), place.scale or sight.fitting_scale
    matrix[:3] = np.column_stack([sight.axes, centre])
    for node in slice_nodes:
        with slicer.util.NodeModify(node):
            node.GetSliceToRAS().DeepCopy(matrix.ravel().tolist())
            node.SetXYZOrigin(0, 0, 0)
            columns, rows, _depth = node.GetDimensions()
            node.SetFieldOfView(scale * columns, scale * rows, node.GetFieldOfView()[2])
            node.UpdateMatrices()


def _onto(focus: Focus, sight: Sight, place: Place) -> Place:
    """The place itself if it shows the focus already."""
    offsets = np.abs((focus.points - place.centre) @ sight.axes)
    in_view = np.all(offsets[:, :2] <= sight.pixels / 2 * (place.scale or np.inf), axis=1)
    shown = in_view & (offsets[:, 2] <= sight.thickness / 2)
    if shown.all() if focus.small else shown.any():
        return Place(place.centre, place.scale, place.exact and not focus.small)
    # The middle of a ring or of two parts is none of its points.
    middle = np.median(focus.points, axis=0)
    centre = focus.points[np.linalg.norm(focus.points - middle, axis=1).argmin()]
    reach = np.abs((focus.points - centre) @ sight.axes)[:, :2].max(axis=0)
    wanted = _ROOM_AROUND_FOCUS * 2 * float((reach / sight.pixels).max())
    scale = max(wanted, sight.fitting_scale / 4)
    return Place(centre, None if focus.small or scale > _ZOOMED * sight.fitting_scale else scale)
