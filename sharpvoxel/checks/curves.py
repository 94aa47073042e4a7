"""Checks that give a plot."""

from __future__ import annotations

import numpy as np

from sharpvoxel.checks.evidence import Case, Check, Evidence, Plot
from sharpvoxel.compute.progress import Progress
from sharpvoxel.errors import InputError
from sharpvoxel.i18n import tr as _
from sharpvoxel.image import Array, finite_sample

_SCATTER_POINTS = 3000


def _before_and_after(
    case: Case, title: str, x: tuple[str, Array], y_title: str, *pair: Array
) -> Evidence:
    names = _("Original"), case.role
    plot = Plot(x[0], y_title, [(name, x[0], name) for name in names])
    return Evidence(title, {x[0]: x[1], **dict(zip(names, pair, strict=True))}, plot=plot)


def _along(voxels: Array, points: Array) -> Array:
    """Linear interpolation at (n, 3) indices, which reads only the voxels around them."""
    last = np.array(voxels.shape) - 1
    inside = np.all((points > -0.51) & (points < last + 0.51), axis=1)
    points = np.clip(points, 0, last)
    below, values = np.floor(points).astype(int), np.zeros(len(points))
    for corner in np.ndindex(2, 2, 2):
        weights = np.prod(np.where(corner, points - below, 1 - points + below), axis=1)
        neighbours = voxels[tuple(np.minimum(below + corner, last).T)]
        values += weights * np.where(weights > 0, neighbours, 0)
    return np.where(inside, values, np.nan)


def _profile(case: Case, _progress: Progress) -> Evidence:
    result, grid = case.filtered()
    assert case.line is not None
    start, end = case.line
    shares = np.linspace(0, 1, int(np.clip(4 * np.abs((end - start) / grid.step).max(), 2, 2000)))
    points = start + shares[:, np.newaxis] * (end - start)
    distances = shares * np.linalg.norm((end - start) * case.original.spacing)
    before = _along(case.original.channels[0], points)
    after = _along(result.channels[0], (points - grid.offset) / grid.step)
    title = _("Profile along the line")
    x, y_title = (_("Distance (mm)"), distances), case.with_unit(_("Intensity"))
    return _before_and_after(case, title, x, y_title, before, after)


def _thresholds(case: Case, _progress: Progress) -> Evidence:
    """Salvado's measurement: the flatter the curve, the less a size depends on the threshold."""
    result, grid = case.filtered()
    original = case.original.cropped(grid.input_box())
    sample = finite_sample(original.channels[0])
    low, high = np.percentile(sample, [0, 99.9]).tolist() if sample.size else (0, 1)
    edges = np.linspace(low, high, 101)
    is_slice = len(original.long_axes) < 3
    sizes = []
    for image in (original, result):
        voxel = np.prod(np.take(image.spacing, image.long_axes)) / (1 if is_slice else 1000)
        counts = np.histogram(image.channels[0], np.append(edges[1:], np.inf))[0]
        sizes.append(voxel * counts[::-1].cumsum()[::-1])
    y_title = _("Area above it (mm²)") if is_slice else _("Volume above it (ml)")
    x = case.with_unit(_("Threshold")), edges[1:]
    return _before_and_after(case, _("Size against threshold"), x, y_title, *sizes)


def _convergence(case: Case, _progress: Progress) -> Evidence:
    flow, entropy = (np.array(case.facts.get(key, ())) for key in ("total_flow", "entropy_bits"))
    if not flow.any() and "guide" in case.facts:
        raise InputError(_("A guided run has no flow to plot. Apply without the guide to see it."))
    if not flow.any():
        raise InputError(_("The last result has no flow to plot. Apply reverse diffusion first."))
    x, names = _("Iteration"), (_("Total flow"), _("Entropy"))
    shares = (100 * values / (values.max() or 1) for values in (flow, entropy))
    columns = {x: np.arange(1.0, len(flow) + 1), **dict(zip(names, shares, strict=True))}
    plot = Plot(x, _("% of the peak"), [(name, x, name) for name in names])
    return Evidence(_("Flow and entropy"), columns, plot=plot)


def _scatter(case: Case, _progress: Progress) -> Evidence:
    result, grid = case.filtered()
    if min(len(case.original.channels), len(result.channels)) < 2:
        raise InputError(_("This needs two channels. Tick one under Advanced, and apply again."))
    drawn = tuple(np.random.default_rng(0).integers(result.shape, size=(_SCATTER_POINTS, 3)).T)
    sources = tuple(
        n.ravel()[i] for n, i in zip(grid.nearest(case.original.shape), drawn, strict=True)
    )
    columns: dict[str, Array] = {}
    series = []
    for name, image, where in (
        (_("Original"), case.original, sources),
        (case.role, result, drawn),
    ):
        series.append((name, f"{name} 1", f"{name} 2"))
        columns |= {f"{name} {i + 1}": image.channels[i][where].astype(float) for i in range(2)}
    plot = Plot(_("First channel"), _("Second channel"), series, scatter=True)
    return Evidence(_("Scatterplot of two channels"), columns, plot=plot)


PROFILE = Check(_("Profile along a line"), _profile, ("result", "line"))
SCATTER = Check(_("Scatterplot of two channels"), _scatter)
CONVERGENCE = Check(_("Flow and entropy"), _convergence, families=("reverse_diffusion",))
THRESHOLDS = Check(_("Size against threshold"), _thresholds, families=("reverse_diffusion",))
