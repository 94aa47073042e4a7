"""Coarsens a block of the user's scan as its kind of scanner would, and restores it each way.

The `modality` of a block is its scan type, or empty where that is unknown.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from sharpvoxel.checks.evidence import Case
from sharpvoxel.compute import resampling
from sharpvoxel.compute.non_finite import without_holes
from sharpvoxel.compute.progress import Progress
from sharpvoxel.compute.slice_profiles import FWHM, Shape
from sharpvoxel.engine.enlargement import enlarged_grid, split_grid
from sharpvoxel.engine.method import Method
from sharpvoxel.i18n import tr as _
from sharpvoxel.image import Array, Floats, Grid, Image
from sharpvoxel.measure import acquisition, hot_spheres
from sharpvoxel.measure.phantoms import block_means
from sharpvoxel.methods import bidirectional_flow, deconvolution, interpolation, reverse_diffusion
from sharpvoxel.methods.deconvolution.resolve import widths
from sharpvoxel.methods.reverse_diffusion import thickness
from sharpvoxel.methods.reverse_diffusion.resolve import factors as parts_of
from sharpvoxel.methods.reverse_diffusion.settings import ReverseDiffusionSettings

Trial = tuple[Array, dict[str, Array], str]  # the truth, each candidate by name, and what was done

_PROFILES: dict[str, Shape] = {"MR": "soft", "PT": "gaussian", "US": "gaussian"}
_FEWEST_SLICES = 4


def enlarging(_case: Case, block: Image, progress: Progress) -> Trial:
    reduced, grid, note = with_half_the_pixels(block)
    methods = interpolation.METHOD, bidirectional_flow.METHOD
    found = each_variant(methods, reduced, progress, slice_axis=block.stack_axis)
    return _truth(block, grid), found | _baselines(reduced.channels[0], grid), note


def with_half_the_pixels(image: Image) -> tuple[Image, Grid, str]:
    """Samples on every other row and column, the grid that undoes that, and what was done."""
    factors = [1 if axis == image.stack_axis or n < 2 else 2 for axis, n in enumerate(image.shape)]
    every_other = tuple(slice(None, None, factor) for factor in factors)

    def reduce(channel: Array) -> Array:
        values = without_holes(channel)[0]
        if image.modality == "MR":
            return _magnitude(acquisition.truncated(values, factors, keep_places=True), values)
        if image.modality:
            values = _blurred(values, 2 * np.greater(factors, 1))
        return values[every_other]

    reduced = _coarser(image, tuple(map(reduce, image.channels)), factors)
    note = _sampling(image, _("every other row and column was dropped"))
    return reduced, enlarged_grid(reduced.shape, list(map(float, factors))), note


def splitting_voxels(case: Case, block: Image, progress: Progress) -> Trial:
    settings = case.settings
    if not isinstance(settings, ReverseDiffusionSettings):
        settings = ReverseDiffusionSettings(isotropic=True)
    parts = parts_of(case.original, settings)
    if sum(part > 1 for part in parts) == 1:
        return _thicker_slices(case.original, settings, block, progress)

    across = block.stack_axis if block.has_thick_slices else None
    factors = tuple(1 if size < 4 or axis == across else 2 for axis, size in enumerate(block.shape))
    values = without_holes(block.channels[0])[0]
    if block.modality == "MR":
        coarse = _magnitude(acquisition.truncated(values, factors), values)
    elif block.modality:  # with the mean that follows, this is as wide as a new voxel
        coarse = block_means(_blurred(values, 1.6 * np.greater(factors, 1)), factors)
    else:
        coarse = block_means(values, factors)
    note = _sampling(block, _("blocks of voxels were averaged"))
    return _split_each_way(block, _coarser(block, (coarse,), factors), factors, note, progress)


def _thicker_slices(
    scan: Image, settings: ReverseDiffusionSettings, block: Image, progress: Progress
) -> Trial:
    """Across thick slices there is no truth, so the slices are cut across their own plane."""
    parts, stack = parts_of(scan, settings), scan.stack_axis
    others = [axis for axis in block.long_axes if axis != stack]
    axis = int(np.argmax(parts))
    is_coarse = axis == stack and scan.spacing[stack] > 1.5 * min(scan.spacing)
    stated = settings.slice_thickness
    stated = thickness.from_header(scan) if stated is None else stated
    share = stated / scan.spacing[stack] if stated and axis == stack else 1
    axis = max(others, key=block.shape.__getitem__) if is_coarse and others else axis
    factor = max(1, min(max(parts), block.shape[axis] // _FEWEST_SLICES))

    shape = _PROFILES.get(block.modality, "box" if share <= 1 else "gaussian")
    values = without_holes(block.channels[0])[0]
    coarse = acquisition.thick_slices(values, factor, share * factor, shape, axis)
    factors = tuple(factor if a == axis else 1 for a in range(values.ndim))
    reduced = Image((coarse,), tuple(map(float, factors)), block.modality, share * factor)
    note = _(
        "The middle of the scan was cut into slices {factor} voxels apart and {thickness:.2g} "
        "thick, along an axis on which it is fine."
    ).format(factor=factor, thickness=share * factor)
    return _split_each_way(block, reduced, factors, note, progress)


def _split_each_way(
    block: Image, reduced: Image, factors: tuple[int, ...], note: str, progress: Progress
) -> Trial:
    found = each_variant((reverse_diffusion.METHOD,), reduced, progress, factor=factors)
    coarse, grid = reduced.channels[0], split_grid(reduced.shape, factors)
    found[_("Fourier zero-filling")] = _magnitude(acquisition.zero_filled(coarse, factors), coarse)
    return _truth(block, grid), found | _baselines(coarse, grid), note


def deblurring(case: Case, block: Image, progress: Progress) -> Trial:
    method, settings = deconvolution.METHOD, case.settings.keywords() | {"factor": 1}
    (resolved,) = method.prepare(
        case.original.channel(0), method.settings.from_keywords(settings), progress
    )
    in_voxels, values = widths(block, resolved), without_holes(block.channels[0])[0]
    share = 2 * (resolved.root_noise or 0)
    blurred = hot_spheres.with_counting_noise(_blurred(values, in_voxels).clip(0), share, in_voxels)
    image = replace(block, channels=(blurred,))
    found = {
        title: method.execute(image, [replace(resolved, root_noise=noise)], progress).channels[0]
        for title, noise in (
            (method.variants[resolved.method], resolved.root_noise),
            (_("Plain Richardson-Lucy"), 0.0),
        )
    }
    note = _(
        "The middle of the scan was blurred again by this FWHM, and given its noise again. In even "
        "tissue deconvolution only adds noise; for lesions, see Recovery against sphere size."
    )
    return block.channels[0], found | {_("Not restored"): blurred}, note


def _sampling(image: Image, otherwise: str) -> str:
    if image.modality == "MR":
        return _("The scan was sampled again with half the matrix in k-space, as MR is.")
    if image.modality:
        return _("The scan was blurred to voxels twice as large, and sampled again.")
    text = _("The scan type is unknown, so {what}. Choose the type for a truer test.")
    return text.format(what=otherwise)


def _coarser(image: Image, channels: tuple[Array, ...], factors: Any) -> Image:
    spacing = tuple(np.multiply(image.spacing, factors).tolist())
    return Image(channels, spacing, image.modality, is_cine=image.is_cine)


def _magnitude(values: Floats, source: Array) -> Floats:
    return np.abs(values) if source.min() >= 0 else values


def _blurred(values: Floats, fwhm: Any) -> Floats:
    from scipy.ndimage import gaussian_filter

    return np.asarray(gaussian_filter(values, np.divide(fwhm, FWHM)))


def _truth(block: Image, grid: Grid) -> Array:
    return block.channels[0][tuple(map(slice, grid.shape))]


def each_variant(
    methods: tuple[Method[Any], ...], image: Image, progress: Progress, **settings: Any
) -> dict[str, Array]:
    entries = [(method, *entry) for method in methods for entry in method.variants.items()]
    return {
        title: method.run(image, method.settings(method=name, **settings), progress).channels[0]
        for method, name, title in progress.over(entries)
    }


def _baselines(coarse: Array, grid: Grid) -> dict[str, Array]:
    kernels = {_("Bicubic"): resampling.CUBIC, _("Bilinear"): resampling.LINEAR}
    kernels[_("Cubic B-spline")] = resampling.spline()
    return {name: resampling.resample(coarse, grid, kernel) for name, kernel in kernels.items()}
