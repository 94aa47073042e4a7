"""The loops that carry values between a volume and the pixels of oblique slices.

A pixel is the mean of the volume along the slice's normal, weighted by the slice profile. That
ray is read bilinearly where it crosses each plane of the volume's most nearly parallel axis, as
in Joseph's projector. Coordinates, `sizes` and `strides` all have that axis first.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from sharpvoxel.compute.jit import fused, helper, kernel
from sharpvoxel.image import Array, Floats

_ZERO, _HALF = np.float32(0), np.float32(0.5)


class Rays(NamedTuple):
    """`slopes` is how far a ray moves along the other two axes from plane to plane.

    `profile` has a row of weights for each plane that a ray reads, by the ray's phase between two
    planes; its last column is zeros. `columns` places a row's pixels among its knots.
    """

    sizes: tuple[int, int, int]
    strides: tuple[int, int, int]
    slopes: tuple[np.float32, np.float32]
    profile: Floats
    columns: Floats


class Scratch(NamedTuple):
    """For each ray of a row: where it starts, and the cell that it crosses in the present plane."""

    plane: Array
    phase: Array
    b: Floats
    c: Floats
    cell: Array
    down: Floats
    along: Floats

    @classmethod
    def of(cls, rays: Rays) -> Scratch:
        kinds = "i4", "u4", "f4", "f4", "u4", "f4", "f4"
        return cls(*(np.empty(len(rays.columns), kind) for kind in kinds))


@fused
def _inside(at: np.float32, size: int) -> bool:
    return bool((at >= -_HALF) & (at <= np.float32(size) - _HALF))


@helper
def _aim(knots: Floats, rays: Rays, scratch: Scratch) -> tuple[int, int]:
    """Start the rays of a row, and give the range of columns that lie in the volume."""
    taps, phases = len(rays.profile), rays.profile.shape[1] - 1
    first, stop = len(rays.columns), 0
    for n in range(len(rays.columns)):
        left = np.uint32(rays.columns[n])
        right, share = np.uint32(left + 1), rays.columns[n] - np.float32(left)
        a = knots[left, 0] + share * (knots[right, 0] - knots[left, 0])
        b = knots[left, 1] + share * (knots[right, 1] - knots[left, 1])
        c = knots[left, 2] + share * (knots[right, 2] - knots[left, 2])
        if _inside(a, rays.sizes[0]) & _inside(b, rays.sizes[1]) & _inside(c, rays.sizes[2]):
            first, stop = min(first, n), n + 1
            start = a + 1 + taps / 2
            scratch.plane[n], scratch.phase[n] = (
                int(start) - taps,
                int((start - int(start)) * phases),
            )
            back = np.float32(scratch.plane[n]) - a
            scratch.b[n], scratch.c[n] = b + back * rays.slopes[0], c + back * rays.slopes[1]
        else:
            scratch.plane[n], scratch.phase[n], scratch.b[n], scratch.c[n] = 0, phases, 0, 0
    return first, stop


@helper
def _cross(tap: int, first: int, stop: int, rays: Rays, scratch: Scratch) -> None:
    """Find the rays' cells in a loop that runs on vectors. The border voxels go on for ever."""
    (planes, rows, width), (deep, down, along) = rays.sizes, rays.strides
    shift_b, shift_c = np.float32(tap) * rays.slopes[0], np.float32(tap) * rays.slopes[1]
    for n in range(np.uint64(first), np.uint64(stop)):
        plane = min(max(np.int32(scratch.plane[n] + tap), np.int32(0)), np.int32(planes - 1))
        j, scratch.down[n] = _cell(scratch.b[n] + shift_b, rows)
        i, scratch.along[n] = _cell(scratch.c[n] + shift_c, width)
        scratch.cell[n] = plane * deep + j * down + i * along


@kernel
def project(volume: Floats, knots: Floats, rays: Rays, scratch: Scratch, pixels: Floats) -> None:
    """Each row of `pixels` has a row of `knots`. One outside the flat `volume` becomes 0."""
    below, beside = np.uint64(rays.strides[1]), np.uint64(rays.strides[2])
    for row in range(len(pixels)):
        line, (first, stop) = pixels[row], _aim(knots[row], rays, scratch)
        for n in range(len(line)):
            line[n] = 0
        for tap in range(len(rays.profile)):
            _cross(tap, first, stop, rays, scratch)
            weights = rays.profile[tap]
            for n in range(np.uint64(first), np.uint64(stop)):
                at, v, u = np.uint64(scratch.cell[n]), scratch.down[n], scratch.along[n]
                near = volume[at] + u * (volume[at + beside] - volume[at])
                far = volume[at + below] + u * (volume[at + below + beside] - volume[at + below])
                line[n] += weights[scratch.phase[n]] * (near + v * (far - near))


@kernel
def spread(volume: Floats, knots: Floats, rays: Rays, scratch: Scratch, pixels: Floats) -> None:
    """Add the transpose of `project` to `volume`."""
    below, beside = np.uint64(rays.strides[1]), np.uint64(rays.strides[2])
    for row in range(len(pixels)):
        line, (first, stop) = pixels[row], _aim(knots[row], rays, scratch)
        for tap in range(len(rays.profile)):
            _cross(tap, first, stop, rays, scratch)
            weights = rays.profile[tap]
            for n in range(np.uint64(first), np.uint64(stop)):
                both = weights[scratch.phase[n]] * line[n]
                if both == 0:
                    continue  # a ray outside the volume must not touch another thread's voxels
                at, v, u = np.uint64(scratch.cell[n]), scratch.down[n], scratch.along[n]
                far = v * both
                near = both - far
                volume[at] += near - u * near
                volume[at + beside] += u * near
                volume[at + below] += far - u * far
                volume[at + below + beside] += u * far


@fused
def _cell(at: np.float32, size: int) -> tuple[np.int32, np.float32]:
    """The voxel below a place, and the share of the next."""
    at = min(max(at, _ZERO), np.float32(size - 1))
    below = min(np.int32(at), np.int32(size - 2))
    return below, at - np.float32(below)


@kernel
def sample(volume: Floats, points: Floats, found: Floats) -> None:
    """`found` gets the trilinear value and its three slopes at each column of `points`.

    They are NaN outside the volume, and beside a voxel that is NaN.
    """
    planes, rows, width = volume.shape
    for n in range(points.shape[1]):
        a, b, c = points[0, n], points[1, n], points[2, n]
        if not (_inside(a, planes) & _inside(b, rows) & _inside(c, width)):
            found[0, n] = found[1, n] = found[2, n] = found[3, n] = np.nan
            continue
        (k, w), (j, v), (i, u) = _cell(a, planes), _cell(b, rows), _cell(c, width)
        near, near_v, near_u = _bilinear(volume[k], j, i, v, u)
        far, far_v, far_u = _bilinear(volume[k + 1], j, i, v, u)
        found[0, n] = near + w * (far - near)
        found[1, n] = far - near
        found[2, n] = near_v + w * (far_v - near_v)
        found[3, n] = near_u + w * (far_u - near_u)


@fused
def _bilinear(
    plane: Floats, j: np.int32, i: np.int32, v: np.float32, u: np.float32
) -> tuple[np.float32, np.float32, np.float32]:
    upper, lower = plane[j, i + 1] - plane[j, i], plane[j + 1, i + 1] - plane[j + 1, i]
    near, far = plane[j, i] + u * upper, plane[j + 1, i] + u * lower
    return near + v * (far - near), far - near, upper + v * (lower - upper)


@kernel
def roughness(volume: Floats, weight: np.float32, span: tuple[int, int], out: Floats) -> None:
    """In these planes, `weight` times the sum of each voxel's steps up from its six neighbours."""
    planes, rows, width = volume.shape
    for k in range(span[0], span[1]):
        for j in range(rows):
            here, target = volume[k, j], out[k, j]
            before, after = volume[max(k - 1, 0), j], volume[min(k + 1, planes - 1), j]
            above, under = volume[k, max(j - 1, 0)], volume[k, min(j + 1, rows - 1)]
            for i in range(width):
                around = (before[i] + after[i]) + (above[i] + under[i])
                target[i] = weight * (np.float32(4) * here[i] - around)
            right, shifted = here[1:], target[1:]
            for i in range(width - 1):
                target[i] += weight * (here[i] - right[i])
            for i in range(width - 1):
                shifted[i] += weight * (right[i] - here[i])


@kernel
def blend(target: Floats, kept: np.float32, other: Floats, added: np.float32) -> None:
    """Flat `target` becomes `kept` times itself and `added` times `other`."""
    for i in range(len(target)):
        target[i] = kept * target[i] + added * other[i]
