import os
import subprocess
import sys

import diplib
import numpy as np
import SimpleITK as sitk
from medpy.filter.smoothing import anisotropic_diffusion

import sharpvoxel as sv
from sharpvoxel.compute.lanes import LANES
from Testing.Benchmarks import denoising_peers as peers
from Testing.Benchmarks.report import Targets, headline, peak_bytes, seconds, table
from Testing.scans import ROOT, load_scan

SLAB = np.s_[104:120]  # the slowest peers get a few slices, and their time is scaled


def run_gerig(voxels):
    return sv.diffuse(voxels, method="gerig", kappa=20, iterations=5, neighbors=6)


def gerig_seconds_with_avx2():
    """In a new process, since Numba chooses its instructions once."""
    variables = os.environ | {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": ""}
    return float(subprocess.check_output([sys.executable, "-m", __name__], env=variables, cwd=ROOT))


def measure():
    stored, spacing = load_scan("mr_t1_head.nii.gz")
    voxels = stored.astype(np.float32)
    itk_image, slab = sitk.GetImageFromArray(voxels), voxels[SLAB]
    ours = {
        "`adaptive`, noise model included": lambda: sv.diffuse(voxels, spacing=spacing),
        "`smoothed`, tuning included": lambda: sv.diffuse(
            voxels, spacing=spacing, method="smoothed"
        ),
        "`gerig`, 6 neighbours, 5 steps": lambda: run_gerig(voxels),
    }
    theirs = {
        "ITK gradient diffusion (Slicer's filter), 5 steps": lambda: (
            sitk.GradientAnisotropicDiffusion(itk_image, 0.0625, 1.0, 1, 5)
        ),
        "MedPy, 5 steps": lambda: anisotropic_diffusion(voxels, 5, 20, 1 / 7, option=1),
        "DIPlib, 5 steps": lambda: diplib.PeronaMalikDiffusion(voxels, 5, 20, 1 / 7, "Gauss"),
    }
    adaptive, _smoothed, gerig = own_times = [seconds(call) for call in ours.values()]
    itk, medpy, dip = their_times = [seconds(call, 2) for call in theirs.values()]
    slow = {"DIPY non-local means": lambda: peers.dipy_means(slab, spacing)}
    if peers.HAS_ANTS:
        slow["ANTs DenoiseImage"] = lambda: peers.ants_denoise(slab, spacing)
    if peers.HAS_BM4D:
        noise = np.random.default_rng(0).normal(0, 3, slab.shape)
        slow["BM4D, told the true noise"] = lambda: peers.bm4d_told_the_noise(slab, noise, slab > 0)
    scaled = {name: voxels.size / slab.size * seconds(call, 1) for name, call in slow.items()}
    copies = [peak_bytes(call) / voxels.nbytes for call in ours.values()]

    targets = Targets()
    difference = np.abs(run_gerig(voxels) - theirs["MedPy, 5 steps"]()).max() / np.ptp(voxels)
    targets.at_most(
        "Largest difference of `gerig` from MedPy, over the range", difference, 1e-4, ".1e"
    )
    targets.check("`gerig`: times as fast as ITK", itk / gerig, 80)
    targets.check("`gerig`: times the faster of MedPy and DIPlib", min(medpy, dip) / gerig, 20)
    targets.check("`adaptive`: times as fast as ITK", itk / adaptive, 8)
    if ants := scaled.get("ANTs DenoiseImage"):
        targets.check("`adaptive`: times as fast as ANTs", ants / adaptive, 50)
    targets.check("`adaptive`: 5 copies less its peak", 5 - copies[0], 0)
    task = "Denoising CT, PET and MR"
    for name, time in scaled.items():
        headline(task, name, speed=f"{time / adaptive:.0f}")
    headline(task, "Slicer's gradient diffusion, 5 steps", speed=f"{itk / adaptive:.0f}")
    headline(
        "`gerig` diffusion", "Slicer's gradient diffusion, 5 steps", speed=f"{itk / gerig:.0f}"
    )
    rows = [[n, f"{t:.3f}", f"{c:.1f}"] for n, t, c in zip(ours, own_times, copies, strict=True)]
    if LANES > 8:
        narrow = gerig_seconds_with_avx2()
        rows.append(["The same, compiled for AVX2", f"{narrow:.3f}", ""])
        targets.at_least("`gerig` compiled for AVX2: times as fast as ITK", itk / narrow, 80, ".0f")
    pairs = [*zip(theirs, their_times, strict=True), *scaled.items()]
    rows += [[name, f"{time:.1f}", ""] for name, time in pairs]
    return f"""## Denoising: speed and memory

`mr_t1_head`, {voxels.size / 1e6:.0f} million voxels, as float32, with vectors of {LANES} lanes:
AVX2 has 8, and AVX-512 has 16. Memory is the peak beyond the input, the result included. DIPY,
with a search radius of 2, and the peers below it were timed on {len(slab)} of the {len(voxels)}
slices, and scaled up.

{table(["Call", "Seconds", "float32 copies"], rows)}

{targets}
"""


if __name__ == "__main__":
    head = load_scan("mr_t1_head.nii.gz")[0].astype(np.float32)
    print(seconds(lambda: run_gerig(head)))
