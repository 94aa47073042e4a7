"""Tells the echo image from what is drawn around and over it."""

from __future__ import annotations

import numpy as np

from sharpvoxel.image import Array, Floats, spread

_THINNEST = 5  # pixels; strokes of text are narrower, and the sector is wider
_COLOR_SHARE = 0.1
_TEXT_BRIGHTNESS, _TEXT_CONTRAST = 0.85, 0.45


def grey_levels(channels: list[Array]) -> Floats:
    grey = channels[0].astype(np.float32)
    for channel in channels[1:]:
        with np.errstate(invalid="ignore"):
            grey += (channel.astype(np.float32) - channels[0]) / len(channels)
    return grey


def surround_level(plane: Floats) -> float | None:
    """The commonest value of the flat parts, if those are more than a trace of a slice."""
    middle = plane[1:-1:2, 1:-1:2]
    flat = (middle == plane[:-2:2, :-2:2]) & (middle == plane[2::2, 2::2])
    flat &= (middle == plane[:-2:2, 2::2]) & (middle == plane[2::2, :-2:2]) & np.isfinite(middle)
    values, counts = np.unique(middle[flat][::7], return_counts=True)
    return (
        float(values[counts.argmax()]) if 7 * counts.max(initial=0) > 0.01 * middle.size else None
    )


def echo_mask(
    grey: Floats, channels: list[Array], surround: float | None, limits: tuple[float, ...]
) -> Array:
    """False for the surround, text, colour and voxels that are not finite."""
    low, span = limits[0], limits[1] - limits[0]
    mask = np.isfinite(grey)
    if surround is not None:
        inside = grey != surround
        mask &= _enclosed(_grown(~_grown(~inside, _THINNEST // 2), _THINNEST // 2))
    with np.errstate(invalid="ignore"):
        for channel in channels if len(channels) > 1 else ():
            mask &= np.abs(channel - grey) < _COLOR_SHARE * span / 2
        # Echoes are band-limited, so only drawn marks fall from white to dark within a pixel.
        bright = grey > low + _TEXT_BRIGHTNESS * span
        if bright.any():
            dark = grey < low + (_TEXT_BRIGHTNESS - _TEXT_CONTRAST) * span
            mask &= ~(bright & _grown(bright & _grown(dark, 1), 1))
    return mask


def bounds(mask: Array) -> tuple[slice, ...]:
    """The smallest box around a mask that is not empty."""
    others = (tuple(a for a in range(mask.ndim) if a != axis) for axis in range(mask.ndim))
    places = (np.flatnonzero(mask.any(axis=axes)) for axes in others)
    return tuple(slice(place[0], place[-1] + 1) for place in places)


def _enclosed(mask: Array) -> Array:
    """Add what has the mask on all four sides: speckle that was clipped to the surround's level."""
    enclosed = np.ones(mask.shape, bool)
    for axis in (-2, -1):
        size = mask.shape[axis]
        places = np.arange(size, dtype=np.int32).reshape((size, 1) if axis == -2 else size)
        first = mask.argmax(axis, keepdims=True).astype(np.int32)
        last = size - np.flip(mask, axis).argmax(axis, keepdims=True).astype(np.int32)
        enclosed &= (places >= first) & (places < last * mask.any(axis, keepdims=True))
    return enclosed


def _grown(mask: Array, steps: int) -> Array:
    """Grow a mask by a square, on its last two axes."""
    return spread(mask, (-2, -1) * steps, np.logical_or)
