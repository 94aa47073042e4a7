import numpy as np

import sharpvoxel as sv
from sharpvoxel.compute import resampling
from sharpvoxel.measure import acquisition
from sharpvoxel.measure.quality import psnr
from Testing.Benchmarks.report import Targets, cells, central_block, headline, short, table
from Testing.methods.interpolation.reference import enlarged
from Testing.methods.reverse_diffusion.scoring import gain_over_spline, seam_ratio
from Testing.scans import load_scan

FINE_SCANS = (
    "mr_t1_brain_small.nrrd",
    "mr_stroke_t1.nii.gz",
    "mr_stroke_flair.nii.gz",
    "formats/nrrd_big_endian.nrrd",
)
THICK_SCANS = "mr_t2star_neck_thick.nii.gz", "mr_t1_thick_sagittal.nrrd"
# Thickness and spacing in voxels of the truth, the profile, and the noise.
SLICES = (
    (3, 3, "box", 0.01),
    (4, 4, "gaussian", 0.01),
    (6, 6, "box", 0.01),
    (12, 12, "box", 0.01),
    (3, 6, "gaussian", 0.01),
    (4, 2, "gaussian", 0.01),
    (4, 2, "gaussian", 0.04),
    (4, 2, "box", 0.01),
)
SPLITTERS = {
    "`refined`": {},
    "Thickness ignored": {"slice_thickness": 0},
    "Sharpened at the full factor": {"most_parts": 16},
    "`salvado`": {"method": "salvado"},
}
ENLARGERS = {
    f"`{name}`": {"method": name} for name in ("fourier", "blended", "directional", "rnedi")
}
ENLARGERS["`fourier`, guarded"] = {"method": "fourier", "ringing_guard": True}


def noisy(scan, truth, share):
    return acquisition.with_noise(scan, share * np.percentile(truth, 99.5))


def slice_gains(truth, thickness, step, shape, noise):
    scan = noisy(acquisition.thick_slices(truth, step, thickness, shape), truth, noise)
    given = {"spacing": (step, 1, 1), "isotropic": True, "slice_thickness": thickness}
    results = (sv.reduce_partial_volume(scan, **given | own) for own in SPLITTERS.values())
    return [gain_over_spline(result, scan, truth) for result in results]


def seams(name):
    voxels, spacing = load_scan(name)
    voxels, factor = central_block(voxels, (35, 160, 160)), round(spacing[0] / spacing[1])
    results = (sv.reduce_partial_volume(voxels, (factor, 1, 1), most_parts=n) for n in (None, 16))
    return factor, *(seam_ratio(result, factor) for result in results)


def in_k_space(truth):
    """By the plain Fourier transform, without the mirrored borders that `fourier` assumes."""
    rows, columns = (np.abs(np.fft.fftfreq(size)) < 0.25 for size in truth.shape)
    return np.abs(np.fft.ifft2(np.fft.fft2(truth) * np.outer(rows, columns)))[::2, ::2]


def plane_gains(truth, sample, noise):
    known, truth = noisy(sample(truth), truth, noise), truth[:-1, :-1]
    spline = psnr(enlarged(known, resampling.spline()), truth, 1)
    return [
        psnr(sv.interpolate_edges(known, **own), truth, 1) - spline for own in ENLARGERS.values()
    ]


def middle_slice(name):
    voxels = load_scan(name)[0]
    return central_block(voxels, (1, *(size // 2 * 2 for size in voxels.shape[1:])))[0]


def measure():
    blocks = [central_block(load_scan(name)[0], (48, 56, 56)) for name in FINE_SCANS]
    across = {case: np.mean([slice_gains(b, *case) for b in blocks], axis=0) for case in SLICES}
    seam = {name: seams(name) for name in THICK_SCANS}
    planes = list(map(middle_slice, (*FINE_SCANS, "mr_stroke_t2.nii.gz", *THICK_SCANS)))
    samplings = {"Half of k-space": in_k_space, "Pixels dropped": lambda truth: truth[::2, ::2]}
    within = {
        (title, noise): np.mean([plane_gains(plane, sample, noise) for plane in planes], axis=0)
        for title, sample in samplings.items()
        for noise in (0, 0.02)
    }

    overlap, k_space = across[4, 2, "gaussian", 0.01][0], within["Half of k-space", 0][0]
    smooth = min(gains[0] - gains[2] for (t, step, *_), gains in across.items() if t == step > 3)
    targets = Targets()
    targets.check("`refined` at 50 % overlap, dB", overlap, 1.5)
    targets.check("The neck's seam ratio lies below 1.25 by", 1.25 - seam[THICK_SCANS[0]][1], 0)
    targets.check("The smooth finish on contiguous slices gains, worst dB", smooth, 0)
    targets.check("`fourier` in k-space, dB", k_space, 0.4)
    targets.check("`blended`, worst sampling, dB", min(gains[1] for gains in within.values()), 0)
    for task, gain in (
        ("Thick MR slices, simulated", across[4, 4, "gaussian", 0.01][0]),
        ("Slices that overlap by half, simulated", overlap),
        ("MR with half the matrix, simulated", k_space),
    ):
        headline(task, "Cubic B-spline", f"{gain:+.1f} dB")
    slice_rows = [
        [f"{thickness} / {step}, {shape}, {noise:.0%} noise", *cells(gains, "+.2f")]
        for (thickness, step, shape, noise), gains in across.items()
    ]
    seam_rows = [[f"{short(name)} ×{row[0]}", *cells(row[1:])] for name, row in seam.items()]
    plane_rows = [
        [f"{t}, {n:.0%} noise", *cells(gains, "+.2f")] for (t, n), gains in within.items()
    ]
    return f"""## Resolution as scanners sample

Cells are mean dB over a cubic B-spline. Noise is Rician, as a share of the 99.5th percentile.

Blocks of four MR scans (three heads and a spine) are cut into thick slices and made isotropic
again. The first column is the slices' thickness / spacing in voxels, and their profile. `refined`
is told the thickness, and assumes a profile between the two.

{table(["Slices", *SPLITTERS], slice_rows)}

The seam ratio is the mean step across the slices' faces over that beside them, on real thick
scans. A smooth curve has about 1.

{table(["Scan", "`refined`", "Sharpened at the full factor"], seam_rows)}

The middle slices of seven MR scans are halved in their plane and enlarged again. MR is sampled in
k-space. The papers drop pixels, and their gains do not survive the change.

{table(["Sampling", *ENLARGERS], plane_rows)}
"""
