"""Slices that overlap or lie far apart, which are not the means of their voxels."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from sharpvoxel.compute.banded import Banded
from sharpvoxel.compute.slice_profiles import SliceModel, profile_matrix, slice_model
from sharpvoxel.errors import InputError
from sharpvoxel.i18n import tr as _
from sharpvoxel.image import Floats, Image
from sharpvoxel.measure.phantoms import block_means
from sharpvoxel.measure.scan_type import scan_type
from sharpvoxel.methods.reverse_diffusion.settings import ReverseDiffusionSettings

# Thickness over spacing. Between these two a profile gains little, and a wrong one costs more.
_WIDE_GAP, _OVERLAP = 0.7, 1.2
_CREDIBLE_IN_A_HEADER = 0.1, 4
_ALLOWED = 0.01, 8
_CLIFF = 200  # in power; blurred slices fall by up to 35, and zero-filled ones by over 1000
_LEAST_SLICES_FOR_A_SPECTRUM = 16


def _share(image: Image, thickness: float | None) -> float:
    return (thickness or 0) / image.spacing[image.stack_axis]


def _is_modelled(share: float) -> bool:
    return 0 < share <= _WIDE_GAP or share >= _OVERLAP


def modelled_share(image: Image, settings: ReverseDiffusionSettings) -> float | None:
    """Thickness over spacing, or None where the slices count as contiguous."""
    share = _share(image, settings.slice_thickness)
    return share if settings.uses("slice_thickness") and _is_modelled(share) else None


def check(image: Image, settings: ReverseDiffusionSettings) -> None:
    share = modelled_share(image, settings)
    if share and not _ALLOWED[0] <= share <= _ALLOWED[1]:
        raise InputError(
            _(
                "A slice thickness of {thickness:g} does not suit slices {spacing:.3g} apart. "
                "Check its unit and the spacing."
            ).format(thickness=settings.slice_thickness, spacing=image.spacing[image.stack_axis])
        )


def _stated(image: Image) -> float:
    """The header's thickness, if it can be that of these slices."""
    share, (least, most) = _share(image, image.slice_thickness), _CREDIBLE_IN_A_HEADER
    is_stack = len(image.long_axes) == 3 and not image.is_cine
    return image.slice_thickness if is_stack and least <= share <= most else 0.0


def from_header(image: Image) -> float:
    share = _share(image, _stated(image))
    if share >= _OVERLAP and scan_type(image).code in ("MR", "") and _is_zero_filled(image, share):
        return 0.0
    return _stated(image)


def _is_zero_filled(image: Image, share: float) -> bool:
    """3D MR that the scanner interpolated states an overlap too, but has no blur to undo.

    Its spectrum across the slices ends in a cliff, at the frequency that the thickness gives.
    """
    lines = np.moveaxis(image.channels[0], image.stack_axis, -1)
    count = lines.shape[-1]
    lines = lines[:: len(lines) // 48 + 1, :: lines.shape[1] // 48 + 1].reshape(-1, count)
    lines = lines[np.isfinite(lines).all(axis=1)].astype(float)
    if count < _LEAST_SLICES_FOR_A_SPECTRUM or not len(lines):
        return False
    tapered = (lines - lines.mean(axis=1, keepdims=True)) * np.hanning(count)
    power = np.mean(np.abs(np.fft.rfft(tapered, 8 * count)) ** 2, axis=0)
    below, above = np.interp([0.35 / share, 0.65 / share], np.fft.rfftfreq(8 * count), power)
    return bool(below > _CLIFF * above)


def cautions(image: Image, settings: ReverseDiffusionSettings) -> list[str]:
    """Where the slices are known not to be contiguous, and are taken to be."""
    used = _stated(image) if settings.slice_thickness is None else settings.slice_thickness
    if settings.uses("slice_thickness") and _is_modelled(_share(image, used)):
        return []
    thickness = used or image.slice_thickness
    share = _share(image, thickness)
    if 0 < share < 0.98:
        text = _(
            "The slices are {thickness:g} mm thick but {spacing:.3g} mm apart. The method "
            "assumes no gap, so distrust detail across the slices."
        )
    elif share >= _OVERLAP and len(image.long_axes) == 3:
        text = _(
            "The header has slices {thickness:g} mm thick and {spacing:.3g} mm apart. No overlap "
            "is undone, as is right if they were interpolated. If they were not, give the refined "
            "method their thickness."
        )
    else:
        return []
    return [text.format(thickness=thickness, spacing=image.spacing[image.stack_axis])]


@dataclass(frozen=True)
class Profile:
    """How the slices of a three-axis volume weigh its subvoxels along `axis`."""

    model: SliceModel
    axis: int
    settings: ReverseDiffusionSettings

    def contiguous(self, slices: Floats) -> Floats:
        """The likeliest means of the voxels."""
        count, cells = slices.shape[self.axis], self.model.acquire.columns
        box = profile_matrix(count, cells // count, cells, cells // count, "box")
        means = Banded.of(box.sparse() @ self.model.enlarge.sparse()).along(slices, self.axis)
        return self._limited(means, slices)

    def explain(self, fine: Floats, slices: Floats) -> None:
        """Change the subvoxels so that scanning them would give the slices."""
        parts = [1 if a == self.axis else n // slices.shape[a] for a, n in enumerate(fine.shape)]
        seen = self.model.acquire.along(fine, self.axis)
        lacking = slices - (block_means(seen, parts) if max(parts) > 1 else seen)
        del seen
        change = self.model.enlarge.along(lacking, self.axis)
        for z, y, x in np.ndindex(*parts):
            fine[z :: parts[0], y :: parts[1], x :: parts[2]] += change
        self._limited(fine, slices)

    def report(self, signal_kept: float) -> str:
        return _(
            "Signal kept: {share:.1%}. The result fits slices {thickness:g} mm thick, so a "
            "voxel's mean is not that of its slice."
        ).format(share=signal_kept, thickness=self.settings.slice_thickness)

    def _limited(self, values: Floats, slices: Floats) -> Floats:
        least, greatest = self.settings.limits or (0, 0)
        low, high = min(least, float(slices.min())), max(greatest, float(slices.max()))
        return np.clip(values, low, high, out=values)


def profile(
    image: Image, settings: ReverseDiffusionSettings, parts: tuple[int, ...]
) -> Profile | None:
    """None where each voxel's mean is to be kept."""
    share, across = modelled_share(image, settings), image.stack_axis
    if not share or parts[across] == 1:
        return None
    model = slice_model(image.shape[across], parts[across], share, "soft", settings.damping or 0)
    return Profile(model, across + 3 - len(parts), settings)
