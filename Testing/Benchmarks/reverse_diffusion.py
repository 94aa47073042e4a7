import functools

import numpy as np
from scipy import ndimage

import sharpvoxel as sv
from sharpvoxel.compute import resampling
from sharpvoxel.image import as_image
from sharpvoxel.measure.phantoms import block_means, lobed_object
from sharpvoxel.measure.quality import rms_error, site_disagreements
from sharpvoxel.methods.reverse_diffusion import METHOD
from Testing.Benchmarks.placement import centroid_shift
from Testing.Benchmarks.report import (
    Targets,
    cells,
    central_block,
    peak_bytes,
    plot,
    short,
    table,
    time_ratio,
)
from Testing.scans import load_scan

SCANS = (
    "mr_t1_brain_small.nrrd",
    "mr_stroke_t1.nii.gz",
    "mr_stroke_t2.nii.gz",
    "mr_stroke_flair.nii.gz",
    "mr_t1_thick_sagittal.nrrd",
    "mr_t2star_neck_thick.nii.gz",
)
PAPER = {"`salvado`": "3.8 / 3.1", "Bicubic": "6.6 / 11.7", "Bilinear": "7.1", "Uncorrected": "7.2"}


def phantom_errors(truth, against):
    coarse = block_means(truth, (2, 2))
    grid = METHOD.grid(as_image(coarse), METHOD.settings())
    results = {
        "`salvado`": sv.reduce_partial_volume(coarse, method="salvado"),
        "`refined`": sv.reduce_partial_volume(coarse),
        "Bicubic": resampling.resample(coarse, grid),
        "Bilinear": resampling.resample(coarse, grid, resampling.LINEAR),
        "Uncorrected": coarse[grid.nearest(coarse.shape)],
    }
    return {
        n: np.array([rms_error(r, against) / 130, site_disagreements(r, against, 130)])
        for n, r in results.items()
    }


def noise_curves():
    clean, levels, ratios = lobed_object(), range(0, 15, 2), []
    for level in levels:
        noisy = clean + np.random.default_rng(level).normal(0, 1.3 * level, clean.shape)
        errors = phantom_errors(noisy, noisy), phantom_errors(noisy, clean)
        ratios.append([e["`salvado`"] / e["Bicubic"] for e in errors])
    panels = {
        title: {"Against the noisy original": noisy, "Against the clean one": clean}
        for title, (noisy, clean) in zip(
            ("Relative error", "Disagreements"), np.transpose(ratios), strict=True
        )
    }
    return plot("salvado-over-bicubic", "Noise (%)", levels, panels)


def gains(truth, factors):
    """In dB over SciPy's cell-centred cubic B-spline, and the worst error of a voxel's mean."""
    coarse = block_means(truth, factors)
    truth = truth[tuple(map(slice, np.multiply(coarse.shape, factors)))]
    spline = rms_error(
        ndimage.zoom(coarse, factors, order=3, grid_mode=True, mode="reflect"), truth
    )
    results = [sv.reduce_partial_volume(coarse, factors, method=m) for m in ("refined", "salvado")]
    drift = max(np.abs(block_means(r, factors) - coarse).max() for r in results) / np.ptp(coarse)
    return [*(20 * np.log10(spline / rms_error(r, truth)) for r in results), drift]


def real_scans():
    found = {}
    for name in SCANS:
        voxels, spacing = load_scan(name)
        cases = {"2D ×2": (central_block(voxels, (1, 192, 192))[0], (2, 2))}
        if max(spacing) < 2 * min(spacing):
            block = central_block(voxels, (48, 96, 96))
            cases |= {"3D ×2": (block, (2, 2, 2)), "slices ×3": (block, (3, 1, 1))}
        found |= {(name, title): gains(*case) for title, case in cases.items()}
    return found


def quick_rounds_lose():
    """In dB against four full rounds, on the scans whose voxels are near cubes."""
    for name in SCANS[:4]:
        truth = central_block(load_scan(name)[0], (48, 96, 96))
        coarse = block_means(truth, (2, 2, 2))
        quick, full = (sv.reduce_partial_volume(coarse, quick=quick) for quick in (None, False))
        yield 20 * np.log10(rms_error(quick, truth) / rms_error(full, truth))


def time_and_memory(targets):
    for method, name, bound in (
        ("refined", "mr_t1_head.nii.gz", 0.12),
        ("salvado", "mr_t1_brain_small.nrrd", 1),
    ):
        voxels = load_scan(name)[0].astype(np.float32)
        run = functools.partial(sv.reduce_partial_volume, voxels, method=method)
        ratio, _times = time_ratio(run, functools.partial(ndimage.zoom, voxels, 2, order=3), 4)
        title = f"`{method}` 3D ×2 on {short(name)}"
        targets.at_most(f"{title}: time over `zoom(order=3)`", ratio, bound, ".3f")
        copies = peak_bytes(run) / (8 * voxels.nbytes)
        targets.at_most(f"{title}: peak memory over the output", copies, 3)


def quality(targets):
    errors, real = phantom_errors(lobed_object(), lobed_object()), real_scans()
    for name, ratio, bound in zip(
        ("Relative error", "Disagreements"),
        errors["`salvado`"] / errors["Bicubic"],
        (0.58, 0.26),
        strict=True,
    ):
        targets.check_at_most(f"{name}, `salvado` over bicubic", ratio, bound)
    for title, kinds in (("×2", ("2D ×2", "3D ×2")), ("slices ×3", ("slices ×3",))):
        scores = [row[0] for (_, kind), row in real.items() if kind in kinds]
        targets.check(f"`refined` {title}, mean dB", np.mean(scores), 0.8)
        targets.check(f"`refined` {title}, worst dB", min(scores), 0)
    targets.at_most(
        "A voxel's mean moves, over the range", max(row[2] for row in real.values()), 1e-5, ".0e"
    )
    targets.at_most("The quick rounds of 3D ×2 lose, worst dB", max(quick_rounds_lose()), 0.1)
    for method in METHOD.variants:
        shift = centroid_shift("PartialVolumeTools", method=method)
        targets.at_most(f"`{method}`: a blob's centroid moves, mm", shift, 0.05, ".3f")
    rows = [[name, *cells(100 * row, ".1f"), PAPER.get(name, "")] for name, row in errors.items()]
    real_rows = [
        [f"{short(name)}, {kind}", *cells(row[:2], "+.2f")] for (name, kind), row in real.items()
    ]
    return f"""## Reverse diffusion

The lobed phantom, averaged by 2 and restored. Errors are in % of the range; a disagreement is a
pixel that is wrong by more than 10 %.

{table(["Method", "Relative error", "Disagreements", "The paper's"], rows)}

`salvado`'s errors over bicubic's, with noise added before averaging. The paper's claim to win at
every level holds against the noisy original.

{noise_curves()}

Central blocks of real scans, averaged and restored: dB over a cell-centred cubic B-spline. That is
the sampling which these methods assume; see also [real sampling](sampling.md).

{table(["Scan", "`refined`", "`salvado`"], real_rows)}

The blob lies in an oblique 0.5 × 0.5 × 3 mm grid under a parent transform. `mr_t1_head` is masked
in part, and blank tiles are skipped; [a scan with no blank part](speed.md) takes longer a voxel.
"""


def measure():
    targets = Targets()
    text = quality(targets)
    time_and_memory(targets)
    return f"{text}\n{targets}\n"
