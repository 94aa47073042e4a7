"""What the stacks' headers alone decide: the result's grid, and whether they suit each other."""

from __future__ import annotations

import itertools

import numpy as np

from sharpvoxel.engine.further_inputs import affine_of
from sharpvoxel.errors import InputError
from sharpvoxel.i18n import tr as _
from sharpvoxel.image import Array, Grid, Image
from sharpvoxel.methods.fusion.settings import FusionSettings

_MOST_VOXELS_PER_SLICE = 6
_LEAST_OVERLAP, _SMALL_OVERLAP = 0.08, 0.25  # of the smaller stack
_LEAST_DEGREES = 20


def scans_of(image: Image) -> tuple[Image, ...]:
    return image, *image.further


def slice_axis(scan: Image) -> int:
    return int(np.argmax(np.round(np.divide(scan.spacing, min(scan.spacing)), 3)))


def thicknesses(image: Image, settings: FusionSettings) -> tuple[float, ...]:
    scans, given = scans_of(image), settings.thickness
    if given is None:
        return tuple(scan.slice_thickness or max(scan.spacing) for scan in scans)
    values = given if isinstance(given, tuple) else (given,) * len(scans)
    if len(values) != len(scans):
        text = _("There are {count} slice thicknesses for {stacks} stacks. Give one, or one each.")
        raise InputError(text.format(count=len(values), stacks=len(scans)))
    for scan, value in zip(scans, values, strict=True):
        if value > 5 * max(scan.spacing):
            text = _(
                "The slices of “{name}” lie {spacing:.3g} mm apart, so they can hardly be "
                "{value:g} mm thick. Correct the slice thickness."
            )
            raise InputError(text.format(name=scan.name, spacing=max(scan.spacing), value=value))
    return values


def voxel_size(image: Image, settings: FusionSettings) -> float:
    finest = min(min(scan.spacing) for scan in scans_of(image))
    least = min(thicknesses(image, settings)) / _MOST_VOXELS_PER_SLICE
    return settings.voxel_size or float(f"{max(finest, least):.6g}")


def grid(image: Image, settings: FusionSettings) -> Grid:
    """On the first stack's axes. A cropped stack gets those of the whole's voxels that it holds."""
    size = voxel_size(image, settings)
    step, corner = size / np.array(image.spacing), np.array(image.corner or (0, 0, 0))
    low, high = bounds(image, settings) + corner + 0.5
    first, stop = np.ceil(low / step - 0.5 - 1e-4), np.ceil(high / step - 0.5 - 1e-4)
    if (stop - first).min() < 2:
        text = _("Voxels of {size:g} mm are too large here. Choose smaller ones, or a larger box.")
        raise InputError(text.format(size=size))
    if np.prod(stop - first) >= 2**32:  # the kernels count voxels in 32 bits
        text = _(
            "Voxels of {size:g} mm are too many. Choose larger ones, or limit the run to a box."
        )
        raise InputError(text.format(size=size))
    shape, offset = map(int, stop - first), (first + 0.5) * step - 0.5 - corner
    return Grid(tuple(shape), tuple(step.tolist()), tuple(offset.tolist()))


def bounds(image: Image, settings: FusionSettings) -> Array:
    """The lowest and the highest corner of the result, in the first stack's indices."""
    wide = settings.extent == "all" and not is_boxed(image)
    scans = scans_of(image) if wide else (image,)
    corners = np.hstack([_points(scan, image, (0.0, 1.0)) for scan in scans])
    return np.array([corners.min(axis=1), corners.max(axis=1)])


def is_boxed(image: Image) -> bool:
    return image.whole_shape not in ((), image.shape)


def overlap(one: Image, other: Image) -> float:
    """The larger of the shares that each has inside the other."""
    shares = []
    for scan, around in ((one, other), (other, one)):
        points = _points(scan, around, tuple((np.arange(12) + 0.5) / 12)).T
        shares.append(np.all((points > -0.5) & (points < np.add(around.shape, -0.5)), 1).mean())
    return float(max(shares))


def overlaps(one: Image, other: Image) -> bool:
    return overlap(one, other) >= _LEAST_OVERLAP


def joining_order(scans: tuple[Image, ...], start: int) -> list[int]:
    """The stacks that are joined to this one, each after one that it overlaps."""
    joined = [start]
    for index in joined:
        waiting = (n for n in range(len(scans)) if n not in joined)
        joined += [n for n in waiting if overlaps(scans[index], scans[n])]
    return joined


def check_overlap(image: Image) -> None:
    scans = scans_of(image)
    joined = joining_order(scans, 0)
    waiting = [scan for index, scan in enumerate(scans) if index not in joined]
    if waiting and is_boxed(image):
        text = _("“{name}” hardly reaches into the box. Move the box, or leave that stack out.")
        raise InputError(text.format(name=waiting[0].name))
    if waiting:
        text = _(
            "“{name}” barely overlaps “{first}”, or not at all. Check that they are from one "
            "study, move it roughly into place with a transform, or leave it out."
        )
        raise InputError(text.format(name=waiting[0].name, first=image.name))


def cautions(image: Image) -> list[str]:
    found, scans = [], scans_of(image)
    for scan in image.further:
        share = max(overlap(scan, other) for other in scans if other is not scan)
        if share < _SMALL_OVERLAP:
            text = _(
                "Only {share:.0%} of “{name}” overlaps another stack, and elsewhere nothing is "
                "gained. Limit the run to a box on the overlap."
            )
            found.append(text.format(share=share, name=scan.name))
    thick = [scan for scan in scans if max(scan.spacing) > 1.5 * min(scan.spacing)]
    angles = [_degrees_between(*pair) for pair in itertools.combinations(thick, 2)]
    if len(thick) == len(scans) and angles and max(angles) < _LEAST_DEGREES:
        text = _(
            "“{name}” is nearly parallel to “{first}”, so the result stays blurred across their "
            "slices. Add a stack in another plane."
        )
        found.append(text.format(name=scans[1].name, first=image.name))
    return found


def _degrees_between(one: Image, other: Image) -> float:
    a, b = (np.linalg.inv(affine_of(scan))[slice_axis(scan), :3] for scan in (one, other))
    return float(np.degrees(np.arctan2(np.linalg.norm(np.cross(a, b)), abs(a @ b))))


def _points(scan: Image, seen_from: Image, shares: tuple[float, ...]) -> Array:
    """A lattice at these shares of a scan's sides, as columns of another's indices."""
    points = np.array(list(itertools.product(shares, repeat=3))) * scan.shape - 0.5
    between = np.linalg.solve(affine_of(seen_from), affine_of(scan))
    return np.asarray(between[:3, :3] @ points.T + between[:3, 3:])
