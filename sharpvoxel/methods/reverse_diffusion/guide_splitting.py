"""Splits voxels as a registered guide suggests. See docs/methods/fusion.md."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import ndimage
from scipy.spatial.transform import Rotation

from sharpvoxel.compute.non_finite import restore_holes, without_holes
from sharpvoxel.compute.progress import Progress
from sharpvoxel.compute.similar_mean import average_similar
from sharpvoxel.compute.slice_profiles import SliceModel, slice_model
from sharpvoxel.engine.enlargement import split_grid
from sharpvoxel.engine.further_inputs import affine_of
from sharpvoxel.engine.method import Outcome
from sharpvoxel.image import Array, Floats, Grid, Image, usual_range
from sharpvoxel.methods.reverse_diffusion import guide_alignment, thickness
from sharpvoxel.methods.reverse_diffusion.settings import ReverseDiffusionSettings

_DETAIL, _WINDOW = 2.0, 2.5  # deviations, in the scan's finest spacing
_TOLERANCE, _GUIDE_TOLERANCE = 0.12, 0.06  # of the ranges
_ROUNDS = 6


@dataclass(frozen=True)
class Guide:
    """What is settled on the whole scan, so that any part of it is split alike.

    `pose` takes places in the scan to those in the guide. `spans` are the two's ranges, and `floor`
    is the energy of detail below which the guide is not followed. `cover` is the share of the scan
    that it reaches, and `explained` the share of the scan's detail that it predicts.
    """

    name: str
    voxels: Floats
    affine: Array
    pose: Array
    centre: Array
    spans: tuple[float, float]
    floor: float
    cover: float
    explained: float

    @classmethod
    def of(cls, image: Image, pose: Array, progress: Progress) -> Guide:
        other, scan = image.further[0], without_holes(image.channels[0])[0]
        voxels = np.array(other.channels[0], np.float32, order="C")
        voxels[np.isinf(voxels)] = np.nan
        parts = [min(3, round(side / min(image.spacing))) for side in image.spacing]
        grid = split_grid(image.shape, tuple(parts))
        to_guide = np.linalg.solve(affine_of(other), pose @ affine_of(image, grid))
        fine = guide_alignment.sampled(voxels, to_guide, grid.shape, progress)
        scanner = _Scanner(
            [slice_model(n, f, 1, "box") for n, f in zip(scan.shape, parts, strict=True)]
        )
        covered = scanner.fill_gaps(fine)
        ours, theirs = _details(scan, scanner.acquire(fine), covered, image.spacing)
        energy = float(np.square(theirs).sum(dtype=float)) / max(1, int(covered.sum()))
        # A window this wide cannot fit an unrelated guide by chance.
        wide = 2.5 * _WINDOW * min(image.spacing)
        fitted = _slopes(ours, theirs, 0.1 * energy, wide, image.spacing) * theirs
        left, whole = (np.square(v).sum(dtype=float) for v in (ours - fitted, ours))
        return cls(
            name=other.name,
            voxels=voxels,
            affine=affine_of(other),
            pose=pose,
            centre=affine_of(image) @ (*(np.array(image.shape) - 1) / 2, 1),
            spans=(float(np.ptp(usual_range(scan))), float(np.ptp(usual_range(voxels)))),
            floor=0.1 * energy,
            cover=float(covered.mean()),
            explained=float(1 - left / whole) if whole else 0.0,
        )

    def facts(self) -> dict[str, Any]:
        return {
            "name": self.name,
            "pose": self.pose.tolist(),
            "shift": float(np.linalg.norm(self.pose @ self.centre - self.centre)),
            "degrees": float(np.degrees(Rotation.from_matrix(self.pose[:3, :3]).magnitude())),
            "cover": self.cover,
            "explained": self.explained,
        }


def split(
    image: Image,
    grid: Grid,
    settings: ReverseDiffusionSettings,
    unguided: Callable[[], Outcome],
    progress: Progress,
) -> Floats:
    guide: Guide = settings.derived
    scan, holes = without_holes(image.channels[0])
    scanner = _Scanner.of(image, grid, settings)
    to_guide = np.linalg.solve(guide.affine, guide.pose @ affine_of(image, grid))
    sharp = guide_alignment.sampled(guide.voxels, to_guide, grid.shape, progress)
    covered = scanner.fill_gaps(sharp)

    # The guide's detail within the voxels, scaled as its detail between them is in the scan.
    thick = scanner.acquire(sharp)
    ours, theirs = _details(scan, thick, covered, image.spacing)
    slopes = _slopes(ours, theirs, guide.floor, _WINDOW * min(image.spacing), image.spacing)
    fine = sharp - scanner.enlarge(thick)
    fine *= scanner.enlarge(slopes)
    scanner.make_consistent(fine, scan)
    for _round in progress.over(range(_ROUNDS)):
        average_similar(
            fine,
            _TOLERANCE * guide.spans[0],
            radius=2,
            guide=sharp,
            guide_tolerance=_GUIDE_TOLERANCE * guide.spans[1],
            progress=progress,
        )
        scanner.make_consistent(fine, scan)
    del sharp
    if not covered.all():
        np.copyto(fine, unguided().channels[0], where=~covered[grid.nearest(image.shape)])
    scanner.limit(fine, scan, settings.limits or (-math.inf, math.inf))
    restore_holes(fine, image.channels[0], holes, grid)
    return fine


@dataclass(frozen=True)
class _Scanner:
    """How the scan's voxels weigh their subvoxels, along each axis."""

    models: Sequence[SliceModel]

    @classmethod
    def of(cls, image: Image, grid: Grid, settings: ReverseDiffusionSettings) -> _Scanner:
        parts = tuple(fine // size for fine, size in zip(grid.shape, image.shape, strict=True))
        models = [slice_model(n, f, 1, "box", 0) for n, f in zip(image.shape, parts, strict=True)]
        if profile := thickness.profile(image, settings, parts):
            models[profile.axis] = profile.model
        return cls(models)

    def acquire(self, fine: Floats) -> Floats:
        for axis, model in self._split_axes():
            fine = model.acquire.along(fine, axis)
        return fine

    def enlarge(self, scan: Floats) -> Floats:
        for axis, model in reversed(self._split_axes()):
            scan = model.enlarge.along(scan, axis)
        return scan

    def make_consistent(self, fine: Floats, scan: Floats) -> None:
        fine += self.enlarge(scan - self.acquire(fine))

    def fill_gaps(self, guide: Floats) -> Array:
        """Make the guide finite, and tell which of the scan's voxels it covers."""
        missing = np.isnan(guide)
        known = np.mean(guide, where=~missing, dtype=float) if not missing.all() else 0
        guide[missing] = known
        return np.asarray(self.acquire(missing.astype(np.float32)) < 0.01)

    def limit(self, fine: Floats, scan: Floats, limits: tuple[float, ...]) -> None:
        """Draw each voxel's subvoxels towards their mean until they are within the limits."""
        blocks = fine.reshape(
            [
                n
                for size, all_ in zip(scan.shape, fine.shape, strict=True)
                for n in (size, all_ // size)
            ]
        )
        means = blocks.mean(axis=(1, 3, 5), keepdims=True)
        blocks -= means
        kept = np.ones_like(means)
        for limit, pick, sign in zip(limits, (np.min, np.max), (-1, 1), strict=True):
            room = (sign * (np.float32(limit) - means)).clip(0)
            reach = sign * pick(blocks, axis=(1, 3, 5), keepdims=True)
            np.minimum(
                kept, np.divide(room, reach, out=np.ones_like(room), where=reach > room), out=kept
            )
        blocks *= kept
        blocks += means
        # Where an overlap was undone, the means themselves may lie beyond.
        low, high = min(limits[0], float(scan.min())), max(limits[1], float(scan.max()))
        np.clip(fine, low, high, out=fine)

    def _split_axes(self) -> list[tuple[int, SliceModel]]:
        return [(a, m) for a, m in enumerate(self.models) if m.acquire.columns > m.enlarge.columns]


def _details(
    scan: Floats, guide: Floats, covered: Array, spacing: tuple[float, ...]
) -> tuple[Floats, Floats]:
    """Each less its own blur, where the guide covers."""
    width, inside = _DETAIL * min(spacing), covered.astype(np.float32)
    near = _blurred(inside, width, spacing) + 1e-6
    ours, theirs = (
        (v - _blurred(v * inside, width, spacing) / near) * inside for v in (scan, guide)
    )
    return ours, theirs


def _slopes(
    ours: Floats, theirs: Floats, floor: float, width: float, spacing: tuple[float, ...]
) -> Floats:
    energy = _blurred(theirs * theirs, width, spacing) + np.float32(floor or 1)
    return _blurred(ours * theirs, width, spacing) / energy


def _blurred(values: Floats, width: float, spacing: tuple[float, ...]) -> Floats:
    return np.asarray(ndimage.gaussian_filter(values, np.divide(width, spacing), truncate=3))
