"""Finds patches of even tissue in a slice, where the deviation is noise and not anatomy."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from sharpvoxel.engine.regions import Box
from sharpvoxel.i18n import tr as _
from sharpvoxel.image import Array, Image, finite_sample
from sharpvoxel.measure.scan_type import scan_type

_SIDE_MILLIMETRES = 8
_SIDE_VOXELS = 5, 13
_MARGIN = 2  # voxels of the same tissue around a window
# Times that of the best windows. In CT the values themselves tell one tissue from a mixture.
_EVEN, _FAIRLY_EVEN, _EVEN_IN_CT = 1.2, 1.6, 2.5
_MOST_WINDOWS = 40  # on a slice
_CT_TISSUES = {_("Fat"): (-140, -50), _("Soft tissue"): (-10, 130)}
_CT_BODY = -250, 400  # neither gas nor bone


@dataclass(frozen=True)
class Window:
    name: str
    box: Box


def even_windows(image: Image, near: int | None = None, mask: Array | None = None) -> list[Window]:
    """One or two, the darker first, on slice `near` or else on one that has some."""
    finder = _Finder(image, scan_type(image).code, mask)
    surveys = filter(None, map(finder.survey, finder.slices(near)))
    return next(filter(None, map(finder.best_windows, surveys)), [])


def noise_change(
    image: Image, result: Array, code: str, mask: Array | None = None
) -> dict[str, float]:
    """The median deviation in even tissue before and after; nothing where there is none.

    `code` is the scan type. Many windows count, since the very best are also the luckiest.
    """
    finder, boxes = _Finder(image, code, mask), []
    for survey in filter(None, map(finder.survey, list(finder.slices(None))[:3])):
        centres = np.argwhere(survey.unevenness <= _FAIRLY_EVEN * survey.least)
        boxes += [finder.box(survey, c) for c in centres[:: len(centres) // _MOST_WINDOWS + 1]]
    if not boxes:
        return {}
    before, after = (
        float(np.median([np.std(voxels[box], dtype=float, ddof=1) for box in boxes]))
        for voxels in (image.channels[0], result)
    )
    return {"noise_before": before, "noise_after": after} if np.isfinite(after) else {}


@dataclass(frozen=True)
class _Survey:
    """A slice, by the centre of each window. Where none fits, the unevenness is infinite."""

    index: int
    sides: Array
    means: Array
    unevenness: Array
    least: float


class _Finder:
    def __init__(self, image: Image, code: str, mask: Array | None) -> None:
        self._voxels, self._mask, self._across = image.channels[0], mask, image.stack_axis
        self._is_ct = code == "CT"
        self._body = _CT_BODY if self._is_ct else (_tissue_level(self._voxels, code), np.inf)
        pixel = np.delete(image.spacing, self._across)
        # The share of the slice counts where the spacing is only a placeholder.
        sides = np.maximum(_SIDE_MILLIMETRES / pixel, np.delete(image.shape, self._across) / 50)
        self._sides = np.clip(2 * np.round(sides / 2) + 1, *_SIDE_VOXELS).astype(int)

    def slices(self, near: int | None) -> Iterator[int]:
        others = tuple(axis for axis in range(3) if axis != self._across)
        count = self._voxels.shape[self._across]
        held = range(count) if self._mask is None else np.flatnonzero(self._mask.any(axis=others))
        shares = (0.5, 0.35, 0.65, 0.2, 0.8) if len(held) else ()
        spread = [int(held[int(share * len(held))]) for share in shares]
        return iter(dict.fromkeys([near, *spread] if near is not None and near in held else spread))

    def survey(self, index: int) -> _Survey | None:
        """A smaller window serves where the tissues leave no room for the usual one."""
        return self._survey(index, self._sides) or self._survey(index, np.full(2, _SIDE_VOXELS[0]))

    def box(self, survey: _Survey, centre: Array) -> Box:
        starts = centre - survey.sides // 2
        box = list(map(slice, starts.tolist(), (starts + survey.sides).tolist()))
        box.insert(self._across, slice(survey.index, survey.index + 1))
        return tuple(box)

    def best_windows(self, survey: _Survey) -> list[Window]:
        means, found = survey.means, []
        free = survey.unevenness <= (_EVEN_IN_CT if self._is_ct else _EVEN) * survey.least
        for name, (low, high) in self._tissues(means[free]).items() if free.any() else ():
            candidates = np.where(
                free & (means >= low) & (means <= high), survey.unevenness, np.inf
            )
            if np.isfinite(candidates).any():
                centre = np.array(np.unravel_index(candidates.argmin(), means.shape))
                found.append(Window(name, self.box(survey, centre)))
                starts = np.maximum(centre - survey.sides, 0)
                free[tuple(map(slice, starts, centre + survey.sides))] = False
        return found

    def _survey(self, index: int, sides: Array) -> _Survey | None:
        from scipy import ndimage

        at = (slice(None),) * self._across + (index,)
        plane, around = self._voxels[at].astype(float), sides + 2 * _MARGIN
        if min(plane.shape) < max(around):
            return None
        usable = np.isfinite(plane)
        plane[~usable] = 0
        # Judged on a blurred copy, where anatomy counts for more than noise.
        smooth = ndimage.uniform_filter(plane, 3)
        usable &= (smooth > self._body[0]) & (smooth < self._body[1])
        usable &= ~_is_flat(plane)  # padding, saturation and drawn labels hold no noise
        usable = ndimage.minimum_filter(usable, around, mode="constant")
        if not usable.any():
            return None
        means = ndimage.uniform_filter(smooth, around)
        unevenness = np.sqrt(np.maximum(ndimage.uniform_filter(smooth**2, around) - means**2, 0))
        least = float(np.percentile(unevenness[usable], 1))
        if self._mask is not None:  # only now, or the best part of a hot spot would pass for even
            usable &= ndimage.minimum_filter(self._mask[at], sides, mode="constant")
        unevenness[~usable] = np.inf
        return _Survey(index, sides, means, unevenness, least) if usable.any() else None

    def _tissues(self, means: Array) -> dict[str, tuple[float, float]]:
        if self._is_ct:
            return dict(_CT_TISSUES)
        low, high = np.percentile(means, [1, 99]).tolist()
        if high - low < 0.15 * abs(high):
            return {_("Even tissue"): (-np.inf, np.inf)}
        third = (high - low) / 3
        return {
            _("Darker tissue"): (-np.inf, low + third),
            _("Brighter tissue"): (high - third, np.inf),
        }


def _is_flat(plane: Array) -> Array:
    """Where a pixel equals all eight around it."""
    same = np.zeros(plane.shape, bool)
    same[1:-1, 1:-1] = True
    rows, columns = plane.shape
    for j, i in np.ndindex(3, 3):
        same[1:-1, 1:-1] &= plane[j : j + rows - 2, i : i + columns - 2] == plane[1:-1, 1:-1]
    return same


def _tissue_level(voxels: Array, code: str) -> float:
    """Parts the subject from the dark around it. Hot spots do not raise it."""
    sample = finite_sample(voxels, 20_000)
    if not sample.size or sample.min() == sample.max():
        return np.inf
    low = np.percentile(sample, 1)
    share = 0.15 if code == "PT" else 0.45  # resting muscle and fat take up little
    return float(low + share * (np.median(sample[sample > sample.mean()]) - low))
