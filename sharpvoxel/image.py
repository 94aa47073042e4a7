"""The checked form in which every method and measurement receives its input."""

from __future__ import annotations

import operator
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sharpvoxel.errors import InputError

Array = NDArray[Any]
Floats = NDArray[np.float32]


@dataclass(frozen=True)
class Image:
    """One or more channels on one grid of one to three axes. The arrays are only ever read.

    `modality` is a DICOM code such as "MR" or "CT", or empty where the source does not say.
    """

    channels: tuple[Array, ...]
    spacing: tuple[float, ...]
    modality: str = ""

    @property
    def shape(self) -> tuple[int, ...]:
        return self.channels[0].shape

    @property
    def long_axes(self) -> tuple[int, ...]:
        """The axes that hold more than one voxel."""
        return tuple(axis for axis, size in enumerate(self.shape) if size > 1)

    @property
    def thickest_axis(self) -> int:
        """The axis to slice along: one of a single voxel if there is one, else the coarsest."""
        if 1 in self.shape:
            return self.shape.index(1)
        # Rounded, so that header noise in a cubic grid does not pick the plane.
        return int(np.argmax(np.round(np.divide(self.spacing, min(self.spacing)), 3)))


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


def join_channels(channels: Floats, channel_axis: int | None) -> Floats:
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
