"""A stack of slices, and where each of its pixels was measured."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from sharpvoxel.compute import resampling
from sharpvoxel.compute.non_finite import without_holes
from sharpvoxel.engine.further_inputs import affine_of
from sharpvoxel.image import Array, Floats, Image
from sharpvoxel.methods.fusion.layout import slice_axis

Box = tuple[slice, ...]


@dataclass(frozen=True)
class Space:
    """A volume's voxels. `affine` takes their indices to millimetres."""

    shape: tuple[int, ...]
    affine: Array

    @property
    def side(self) -> float:
        return float(abs(np.linalg.det(self.affine)) ** (1 / 3))

    def indices(self, places: Array) -> Floats:
        """Of places that have their three coordinates first."""
        return moved(np.linalg.inv(self.affine), places)

    def holds(self, places: Array) -> Array:
        at = np.moveaxis(self.indices(places), 0, -1)
        return np.asarray(((at > -0.5) & (at < np.subtract(self.shape, 0.5))).all(axis=-1))


@dataclass(frozen=True)
class Stack:
    """`pixels` is (slice, row, column). Where `known` is given, only so much of each was measured.

    What varies smoothly within a slice is kept at knots, on a coarse lattice in each slice, among
    which `rows` and `columns` place the pixels. `places` is (3, slice, row, column) in millimetres.
    A pixel is multiplied by `gain`, and counts by `trust`. `pitch` is the millimetres between
    slices and between knots. `normal` is a unit vector across the slices. `scanned_spacing` and
    `first_slice` tell of the scan that it was resampled and cut from.
    """

    name: str
    pixels: Floats
    known: Floats | None
    thickness: float
    pitch: tuple[float, float, float]
    rows: Array
    columns: Array
    normal: Array
    places: Floats
    gain: Floats
    trust: Floats
    scanned_spacing: tuple[float, ...]
    first_slice: int = 0

    @classmethod
    def of(cls, scan: Image, thickness: float, knot_pitch: float, frame: Array) -> Stack:
        """Its rows run as nearly as may be along those of `frame`, which the cache prefers."""
        affine, across = affine_of(scan), slice_axis(scan)
        reach = np.abs(np.linalg.solve(frame[:3, :3], affine[:3, :3] / scan.spacing))
        reach *= np.linalg.norm(frame[:3, :3], axis=0)[:, None]
        within = sorted({0, 1, 2} - {across}, key=lambda axis: -(reach[:, axis] @ (9, 3, 1)))
        order = [across, *within]
        pixels, holes = without_holes(scan.channels[0].transpose(order))
        affine = affine[:, [*order, 3]]
        normal = np.linalg.inv(affine)[0, :3]
        gap = 1 / float(np.linalg.norm(normal))
        every = knot_pitch / np.linalg.norm(affine[:3, 1:3], axis=0)
        rows, columns = ((np.arange(pixels.shape[1 + a]) + 0.5) / every[a] for a in range(2))
        lattice = np.meshgrid(
            np.arange(len(pixels)),
            np.arange(int(pixels.shape[1] / every[0]) + 2) * every[0] - 0.5,
            np.arange(int(pixels.shape[2] / every[1]) + 2) * every[1] - 0.5,
            indexing="ij",
        )
        places = moved(affine, np.array(lattice))
        ones = np.ones(places.shape[1:], np.float32)
        return cls(
            name=scan.name,
            pixels=pixels,
            known=None if holes is None else np.ascontiguousarray(~holes, np.float32),
            thickness=thickness,
            pitch=(gap, knot_pitch, knot_pitch),
            rows=rows,
            columns=columns,
            normal=normal * gap,
            places=places,
            gain=ones,
            trust=ones,
            scanned_spacing=tuple(scan.spacing[axis] for axis in order),
        )

    @property
    def spacing(self) -> tuple[float, float, float]:
        down, along = (
            float(at[1] - at[0]) if len(at) > 1 else 1 for at in (self.rows, self.columns)
        )
        return self.pitch[0], down * self.pitch[1], along * self.pitch[2]

    def at_pixels(self, at_knots: Array) -> Floats:
        return np.asarray(self.at_rows(at_knots) @ _tents(self.columns, at_knots.shape[-1]).T)

    def at_rows(self, at_knots: Array) -> Floats:
        return _tents(self.rows, at_knots.shape[-2]) @ at_knots.astype(np.float32, copy=False)

    def sums_at_knots(self, at_pixels: Floats) -> Floats:
        """The transpose of `at_pixels`."""
        rows, columns = self.gain.shape[1:]
        return _tents(self.rows, rows).T @ (at_pixels @ _tents(self.columns, columns))

    def blurred(self, at_knots: Floats, widths: tuple[float, ...]) -> Floats:
        """By a Gaussian whose deviations are in knots' distances, across the slices too."""
        for axis, width in enumerate(widths):
            if width:
                one = np.eye(at_knots.shape[axis], dtype=np.float32)
                deviation = width * self.pitch[1] / self.pitch[axis]
                matrix = ndimage.gaussian_filter1d(one, deviation, 0, mode="nearest", truncate=3)
                lines = at_knots.reshape(*at_knots.shape[: axis + 1], -1)
                at_knots = (matrix @ lines).reshape(at_knots.shape)
        return at_knots

    def moved(self, pose: Array) -> Stack:
        return replace(self, places=moved(pose, self.places), normal=pose[:3, :3] @ self.normal)

    def values(self) -> Floats:
        return self.pixels * self.at_pixels(self.gain)

    def weights(self) -> Floats:
        trust = self.at_pixels(self.trust)
        return trust if self.known is None else trust * self.known

    def resampled(self, side: float, kernel_for: Callable[[float], resampling.Kernel]) -> Stack:
        """With pixels of about this side. `kernel_for` is given the side of the old ones."""
        pixels, known, places = self.pixels, self.known, []
        for axis, old in ((1, self.rows), (2, self.columns)):
            count = max(2, round(len(old) * self.spacing[axis] / side))
            at = (np.arange(count) + 0.5) * len(old) / count - 0.5
            kernel = kernel_for(self.spacing[axis])
            pixels = resampling.resample_axis(pixels, axis, at, kernel)
            if known is not None:
                known = resampling.resample_axis(known, axis, at, kernel).clip(0, 1) ** 8
            places.append(old[0] + at * self.spacing[axis] / self.pitch[axis])
        return replace(self, pixels=pixels, known=known, rows=places[0], columns=places[1])

    def box_near(self, space: Space, margin: float) -> Box | None:
        """The slices and knots that come within so many millimetres of a volume, if any do."""
        at = np.moveaxis(space.indices(self.places), 0, -1)
        beyond = np.maximum(np.maximum(-0.5 - at, at + 0.5 - space.shape), 0) * space.side
        close = np.linalg.norm(beyond, axis=-1) <= margin + 0.75 * self.pitch[1]
        return tuple(_span(close, axis) for axis in range(3)) if close.any() else None

    def part(self, box: Box) -> Stack:
        """These slices, between these knots. Their lattice is the same for any size of pixel."""
        kept, places = [box[0]], []
        for at, span in zip((self.rows, self.columns), box[1:], strict=True):
            first, stop = np.searchsorted(at, (span.start, span.stop - 1))
            kept.append(slice(first, stop))
            places.append(at[first:stop] - span.start)
        return replace(
            self,
            pixels=np.ascontiguousarray(self.pixels[tuple(kept)]),
            known=None if self.known is None else np.ascontiguousarray(self.known[tuple(kept)]),
            rows=places[0],
            columns=places[1],
            places=self.places[(slice(None), *box)],
            gain=self.gain[box],
            trust=self.trust[box],
            first_slice=self.first_slice + box[0].start,
        )


def moved(affine: Array, points: Array) -> Floats:
    """`points` have their three coordinates first."""
    flat = affine[:3, :3] @ points.reshape(3, -1) + affine[:3, 3:]
    return np.asarray(flat.reshape(points.shape), np.float32)


def _span(mask: Array, axis: int) -> slice:
    found = np.flatnonzero(mask.any(axis=tuple({0, 1, 2} - {axis})))
    extra = 2 * (axis > 0)  # the last knot may lie beyond the last pixel
    return slice(max(int(found[0]) - extra, 0), int(found[-1]) + 1 + extra)


def _tents(at: Array, knots: int) -> Floats:
    """The matrix of linear interpolation."""
    return np.asarray(np.maximum(1 - np.abs(at[:, None] - np.arange(knots)), 0), np.float32)
