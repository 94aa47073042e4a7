"""Checks that degrade the user's own scan, restore it, and compare with what it was."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from sharpvoxel.checks.evidence import Case, Check, Evidence, by_columns
from sharpvoxel.checks.figures import scores
from sharpvoxel.compute import resampling
from sharpvoxel.compute.progress import Progress
from sharpvoxel.engine.method import Method
from sharpvoxel.errors import InputError
from sharpvoxel.i18n import tr as _
from sharpvoxel.image import Array, Grid, Image, usual_range
from sharpvoxel.measure import tensors
from sharpvoxel.measure.phantoms import block_means
from sharpvoxel.methods import method_offering

_BLOCK_BY_AXES = {3: 96, 2: 384}
_NOISE_SHARE = 0.08


def _central_block(image: Image) -> Image:
    sizes = np.minimum(image.shape, _BLOCK_BY_AXES.get(len(image.long_axes), 4096))
    starts = (image.shape - sizes) // 2
    return image.channel(0).cropped(tuple(map(slice, starts, starts + sizes)))


def _each_variant(
    case: Case, families: tuple[str, ...], image: Image, progress: Progress, **settings: Any
) -> dict[str, Array]:
    entries = [
        (m, *entry) for m in case.methods if m.name in families for entry in m.variants.items()
    ]
    return {
        title: method.run(image, method.settings(method=name, **settings), progress).channels[0]
        for method, name, title in progress.over(entries)
    }


def _with_noise(
    case: Case, block: Image, progress: Progress
) -> tuple[Array, dict[str, Array], str]:
    truth, grid = block.channels[0].astype(np.float32), Grid.of(block)
    sigma = _NOISE_SHARE * np.ptp(usual_range(truth))
    noisy = truth + np.random.default_rng(0).normal(0, sigma, truth.shape).astype(np.float32)
    families = ("diffusion", "despeckling", "mixture")
    found = _each_variant(case, families, replace(block, channels=(noisy,)), progress)
    found[_("Gaussian blur, 0.8 voxel")] = resampling.resample(
        noisy, grid, resampling.gaussian(0.8)
    )
    found[_("Unfiltered")] = noisy
    return (
        truth,
        found,
        _("Gaussian noise of 8 % of the range was added to the middle of the scan."),
    )


def _block_averaged(
    case: Case, block: Image, progress: Progress
) -> tuple[Array, dict[str, Array], str]:
    across = block.stack_axis if block.has_thick_slices else None
    factors = tuple(1 if size < 4 or axis == across else 2 for axis, size in enumerate(block.shape))
    coarse = block_means(block.channels[0], factors)
    reduced = replace(block, channels=(coarse,), spacing=tuple(np.multiply(block.spacing, factors)))
    found = _each_variant(case, ("reverse_diffusion",), reduced, progress, factor=factors)
    method = case.methods[0]
    grid = method.grid(reduced, method.settings(factor=factors))
    truth = block.channels[0][tuple(map(slice, grid.shape))]
    note = _("The middle of the scan was averaged to voxels twice as large.")
    return truth, found | _baselines(coarse, grid), note


def _decimated(case: Case, block: Image, progress: Progress) -> tuple[Array, dict[str, Array], str]:
    reduced, grid = _every_other_pixel(block, case.methods[0])
    families, across = ("interpolation", "bidirectional_flow"), block.stack_axis
    found = _each_variant(case, families, reduced, progress, slice_axis=across)
    truth = block.channels[0][tuple(map(slice, grid.shape))]
    note = _("Every other row and column was dropped from the middle of the scan.")
    return truth, found | _baselines(reduced.channels[0], grid), note


def _every_other_pixel(image: Image, method: Method[Any]) -> tuple[Image, Grid]:
    across = image.stack_axis
    reduced = image.cropped(tuple(slice(None, None, 1 + (a != across)) for a in range(3)))
    return reduced, method.grid(reduced, method.settings(slice_axis=across))


def _baselines(coarse: Array, grid: Grid) -> dict[str, Array]:
    kernels = {_("Bicubic"): resampling.CUBIC, _("Bilinear"): resampling.LINEAR}
    kernels[_("Cubic B-spline")] = resampling.spline()
    return {name: resampling.resample(coarse, grid, kernel) for name, kernel in kernels.items()}


def _test_on_this_scan(case: Case, progress: Progress) -> Evidence:
    family = method_offering(case.methods, case.settings.method).name
    trials = {
        "reverse_diffusion": _block_averaged,
        "interpolation": _decimated,
        "bidirectional_flow": _decimated,
    }
    truth, found, note = trials.get(family, _with_noise)(
        case, _central_block(case.original), progress
    )
    return Evidence(_("Test on this scan"), scores(found, truth), note)


def _tensor_trial(case: Case, progress: Progress) -> Evidence:
    """The evaluation of Mai et al., on the user's DWI."""
    if case.gradients is None:
        raise InputError(_("This needs a diffusion-weighted volume as the input."))
    method = method_offering(case.methods, case.settings.method)
    reduced, grid = _every_other_pixel(case.original, method)
    settings = method.settings(method=case.settings.method, slice_axis=case.original.stack_axis)
    box = tuple(map(slice, grid.shape))
    signals = np.stack(case.original.cropped(box).channels, axis=-1)
    mask = tensors.tissue_mask(signals, case.gradients)
    truth = tensors.fit_tensors(signals[mask], case.gradients)
    restored = {
        _("Bicubic"): np.array(
            [resampling.resample(channel, grid) for channel in reduced.channels]
        ),
        method.variants[case.settings.method]: method.run(reduced, settings, progress).channels,
    }
    rows, pictures = [], {}
    for name, channels in restored.items():
        fitted = tensors.fit_tensors(channels[:, mask].T, case.gradients)
        error = np.sqrt(np.mean((fitted.anisotropy - truth.anisotropy) ** 2))
        rows.append((name, round(float(error), 4), round(float(fitted.overlap(truth).mean()), 4)))
        pictures[f"FA, {name}"] = overlay = np.zeros((*case.original.shape, 3), np.uint8)
        overlay[box][mask] = tensors.anisotropy_overlay(truth.anisotropy, fitted.anisotropy)
    note = _(
        "Every other row and column was dropped and restored. The true FA is red and the restored "
        "FA green, so agreement is yellow."
    )
    table = by_columns((_("Restored by"), _("FA error (RMS)"), _("OVL")), rows)
    return Evidence(_("Diffusion tensors"), table, note, pictures=pictures)


TEST_ON_THIS_SCAN = Check(_("Test on this scan"), _test_on_this_scan, needs=())
TENSORS = Check(_("Diffusion tensors: FA and OVL"), _tensor_trial, (), ("interpolation",))
