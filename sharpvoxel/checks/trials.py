"""Checks that degrade the user's own scan, restore it, and compare with what it was."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from sharpvoxel.checks import resolution_trials
from sharpvoxel.checks.evidence import Case, Check, Evidence, by_columns
from sharpvoxel.checks.figures import scores
from sharpvoxel.checks.noise import with_more_noise
from sharpvoxel.compute import resampling
from sharpvoxel.compute.progress import Progress
from sharpvoxel.errors import InputError
from sharpvoxel.i18n import tr as _
from sharpvoxel.image import Grid, Image
from sharpvoxel.measure import tensors
from sharpvoxel.measure.scan_type import scan_type
from sharpvoxel.methods import method_offering

_BLOCK_BY_AXES = {3: 96, 2: 384}


def _central_block(image: Image) -> Image:
    sizes = np.minimum(image.shape, _BLOCK_BY_AXES.get(len(image.long_axes), 4096))
    starts = (image.shape - sizes) // 2
    return image.channel(0).cropped(tuple(map(slice, starts, starts + sizes)))


def _denoising(case: Case, block: Image, progress: Progress) -> resolution_trials.Trial:
    noisy, note = with_more_noise(case.original, block)
    families = "diffusion", "despeckling", "mixture"
    methods = tuple(method for method in case.methods if method.name in families)
    found = resolution_trials.each_variant(methods, replace(block, channels=(noisy,)), progress)
    blurred = resampling.resample(noisy, Grid.of(block), resampling.gaussian(0.8))
    found |= {_("Gaussian blur, 0.8 voxel"): blurred, _("Unfiltered"): noisy}
    return block.channels[0].astype(np.float32), found, note


def _typed(case: Case) -> Image:
    """The scan as the type that the user chose, or that the whole of it shows."""
    image = case.original.of_type(case.settings.modality)
    return replace(image, modality=scan_type(image).code)


def _test_on_this_scan(case: Case, progress: Progress) -> Evidence:
    family = method_offering(case.methods, case.settings.method).name
    trials = {
        "reverse_diffusion": resolution_trials.splitting_voxels,
        "fusion": resolution_trials.splitting_voxels,
        "deconvolution": resolution_trials.deblurring,
        "interpolation": resolution_trials.enlarging,
        "bidirectional_flow": resolution_trials.enlarging,
    }
    case = replace(case, original=_typed(case))
    truth, found, note = trials.get(family, _denoising)(
        case, _central_block(case.original), progress
    )
    return Evidence(_("Test on this scan"), scores(found, truth), note)


def _tensor_trial(case: Case, progress: Progress) -> Evidence:
    """The evaluation of Mai et al. on the user's DWI, but sampled in k-space as DWI is."""
    if case.gradients is None:
        raise InputError(_("This needs a diffusion-weighted volume as the input."))
    method = method_offering(case.methods, case.settings.method)
    reduced, grid, _note = resolution_trials.with_half_the_pixels(case.original.of_type("MR"))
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
        "The scan was sampled again with half the matrix in k-space, and restored. The true FA is "
        "red and the restored FA green, so agreement is yellow."
    )
    table = by_columns((_("Restored by"), _("FA error (RMS)"), _("OVL")), rows)
    return Evidence(_("Diffusion tensors"), table, note, pictures=pictures)


TEST_ON_THIS_SCAN = Check(_("Test on this scan"), _test_on_this_scan, needs=())
TENSORS = Check(_("Diffusion tensors: FA and OVL"), _tensor_trial, (), ("interpolation",))
