"""The checked form in which every method and measurement receives its input."""

from __future__ import annotations

import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sharpvoxel.errors import InputError

Array = NDArray[Any]
Floats = NDArray[np.float32]
Derived = TypeVar("Derived")


@dataclass(frozen=True)
class Image:
    """One or more channels on one grid of one to three axes. The arrays are only ever read.

    `modality` is a DICOM code such as "MR" or "CT", and `slice_thickness` is in the units of
    `spacing`. They are empty and 0 where the source does not say. `is_cine` marks a first axis that
    is time, which no automatic setting then crosses. `corner` is where a cropped image starts in
    the whole, and `whole_shape` is that whole's shape. A preview reads only the box `shown` of the
    whole, so a method need not get the rest right.

    `further` holds scans on other grids, for a method that takes some. They are never cropped.
    Each of them, and this image, then has a `name` for messages and an `affine`, which takes the
    whole's indices, in the array's order, to millimetres in a space that they share.
    """

    channels: tuple[Array, ...]
    spacing: tuple[float, ...]
    modality: str = ""
    slice_thickness: float = 0.0
    is_cine: bool = False
    corner: tuple[int, ...] = ()
    whole_shape: tuple[int, ...] = ()
    shown: tuple[slice, ...] = ()
    name: str = ""
    affine: Array | None = field(default=None, compare=False, repr=False)
    further: tuple[Image, ...] = ()
    _memo: dict[object, Any] = field(default_factory=dict, compare=False, repr=False)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.channels[0].shape

    @property
    def long_axes(self) -> tuple[int, ...]:
        """The axes that hold more than one voxel."""
        return tuple(axis for axis, size in enumerate(self.shape) if size > 1)

    @property
    def stack_axis(self) -> int:
        """The axis across the acquisition plane: one of a single voxel, or else the coarsest.

        Slices may be thinner than their square pixels, as in PET. A fine middle axis is not taken
        for that, since it is the depth in ultrasound.
        """
        if self.is_cine:
            return 0
        if 1 in self.shape:
            return self.shape.index(1)
        # Rounded, so that header noise in a cubic grid does not pick the plane.
        sides = np.round(np.divide(self.spacing, min(self.spacing)), 3)
        ends = sides[::2]
        thin_slices = len(sides) == 3 and ends.min() < sides[1] == ends.max()
        return int(sides.argmin() if thin_slices else sides.argmax())

    @property
    def has_thick_slices(self) -> bool:
        """Gerig's rule of 1:1:3 or worse, allowing for rounding in headers."""
        sides = sorted(self.spacing)
        return len(self.long_axes) == 3 and (self.is_cine or sides[2] >= (3 - 1e-3) * sides[1])

    def remembered(self, name: object, derive: Callable[[Image], Derived]) -> Derived:
        """`derive(self)`, made once for these voxels. Copies and crops of an image share a memo."""
        places = tuple((c.ctypes.data, c.shape, c.strides, c.dtype) for c in self.channels)
        key = name, places, self.spacing, self.modality, self.is_cine
        if key not in self._memo:
            # Holding the arrays keeps their addresses from being used again.
            self._memo[key] = derive(self), self.channels
        found: Derived = self._memo[key][0]
        return found

    def of_type(self, modality: str | None) -> Image:
        """As this scan type, if one is given."""
        return replace(self, modality=modality) if modality else self

    def channel(self, index: int) -> Image:
        return replace(self, channels=(self.channels[index],))

    def cropped(self, box: tuple[slice, ...]) -> Image:
        corner = np.add([part.start or 0 for part in box], self.corner or 0)
        channels = tuple(channel[box] for channel in self.channels)
        whole = self.whole_shape or self.shape
        return replace(self, channels=channels, corner=tuple(corner.tolist()), whole_shape=whole)


@dataclass(frozen=True)
class Grid:
    """A result's voxels among its input's: along each axis, input index = offset + step × index."""

    shape: tuple[int, ...]
    step: tuple[float, ...]
    offset: tuple[float, ...]

    @classmethod
    def of(cls, image: Image) -> Grid:
        return cls(image.shape, (1.0,) * len(image.shape), (0.0,) * len(image.shape))

    def within(self, box: tuple[slice, ...]) -> Grid:
        """This grid of a cropped input, among the voxels of the whole."""
        corner = (part.start + offset for part, offset in zip(box, self.offset, strict=True))
        return replace(self, offset=tuple(corner))

    def nearest(self, input_shape: tuple[int, ...]) -> tuple[Array, ...]:
        """An index that takes each result voxel's nearest input voxel from an array."""
        rounded = (np.floor(self.positions(axis) + 0.5) for axis in range(len(input_shape)))
        clipped = (np.clip(at, 0, size - 1) for at, size in zip(rounded, input_shape, strict=True))
        return np.ix_(*(at.astype(np.intp) for at in clipped))

    def input_box(self) -> tuple[slice, ...]:
        """The input voxels that this grid covers."""
        places = map(self.positions, range(len(self.shape)))
        return tuple(slice(max(0, round(at[0])), round(at[-1]) + 1) for at in places)

    def positions(self, axis: int) -> Array:
        return self.offset[axis] + self.step[axis] * np.arange(self.shape[axis])

    def ijk_to_ras(self, input_ijk_to_ras: Array) -> Array:
        """For a grid of three axes in (k, j, i) order."""
        to_input = np.diag([*self.step[::-1], 1.0])
        to_input[:3, 3] = self.offset[::-1]
        return np.asarray(input_ijk_to_ras @ to_input)


def spread(values: Array, axes: Sequence[int], pick: np.ufunc) -> Array:
    """Each voxel's `pick` of itself and its two neighbours, along each of `axes` in turn."""
    for axis in axes:
        old, values = values.swapaxes(0, axis), values.copy()
        new = values.swapaxes(0, axis)
        pick(new[1:], old[:-1], out=new[1:])
        pick(new[:-1], old[1:], out=new[:-1])
    return values


def finite_range(array: Array) -> tuple[float, float]:
    """The least and the greatest finite value, or zeros if there is none."""
    low, high = float(array.min()), float(array.max())
    if np.isfinite(low) and np.isfinite(high):
        return low, high
    finite = array[np.isfinite(array)]
    return finite_range(finite) if finite.size else (0.0, 0.0)


def finite_sample(array: Array, count: int = 200_000) -> Array:
    """A repeatable sample of about `count` values, for percentiles and histograms."""
    if array.size > count:
        drawn = np.sort(np.random.default_rng(0).integers(array.size, size=count))
        array = array[np.unravel_index(drawn, array.shape)]
    return np.asarray(array[np.isfinite(array)], np.float64)


def usual_range(array: Array) -> tuple[float, float]:
    """The range without its outliers, such as PET's bladder or CT's metal."""
    sample = finite_sample(array, 20_000)
    low, high = np.percentile(sample, [0.5, 99.5]).tolist() if sample.size else (0.0, 0.0)
    return (low, high) if low < high else finite_range(array)


def as_image(
    array: ArrayLike,
    spacing: Sequence[float] | None = None,
    channel_axis: int | None = None,
    modality: str = "",
) -> Image:
    """Check a caller's array and split it into channels, without copying it."""
    values = np.asarray(array)
    if values.dtype.kind not in "biuf":
        remedy = "Pass numpy.abs(image)." if values.dtype.kind == "c" else "Pass a numeric array."
        raise InputError(f"The image must hold real numbers, not {values.dtype}. {remedy}")
    if values.size == 0:
        raise InputError(f"The image is empty (shape {values.shape}). Pass at least one voxel.")
    stack = values[np.newaxis] if channel_axis is None else _channels_first(values, channel_axis)
    axes = stack.ndim - 1
    if not 1 <= axes <= 3:
        raise InputError(
            f"The image has {axes} spatial axes (shape {values.shape}); 1 to 3 are supported. "
            "Name an axis of channels with channel_axis, or pass one time point at a time."
        )
    return Image(tuple(stack), _checked_spacing(spacing, axes), modality)


def join_channels(channels: Array, channel_axis: int | None) -> Array:
    """Put a channels-first result back in the caller's axis order."""
    return channels[0] if channel_axis is None else np.moveaxis(channels, 0, channel_axis)


def cast_like(values: Floats, dtype: np.dtype[Any]) -> Array:
    """Convert a result to the input's type, rounding and clamping for integer types."""
    if dtype.kind not in "iu":
        return values.astype(dtype, copy=False)
    limits = np.iinfo(dtype)
    highest = np.float32(limits.max)
    if int(highest) > limits.max:
        highest = np.nextafter(highest, np.float32(0))
    return np.clip(np.rint(values), np.float32(limits.min), highest).astype(dtype)


def _channels_first(values: Array, channel_axis: int) -> Array:
    try:
        return np.moveaxis(values, operator.index(channel_axis), 0)
    except (TypeError, ValueError):
        raise InputError(
            f"channel_axis={channel_axis!r} is not an axis of an image of shape {values.shape}. "
            "Give the number of the axis that holds the channels, or None."
        ) from None


def _checked_spacing(spacing: Sequence[float] | None, axes: int) -> tuple[float, ...]:
    if spacing is None:
        return (1.0,) * axes
    try:
        sides = np.asarray(spacing, dtype=float)
    except (TypeError, ValueError):
        sides = np.empty(0)
    if sides.shape != (axes,) or not np.all(np.isfinite(sides) & (sides > 0)):
        raise InputError(
            f"spacing must be {axes} positive numbers, one for each spatial axis in the array's "
            f"order, not {spacing!r}."
        )
    return tuple(sides.tolist())
