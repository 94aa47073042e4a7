import diplib
import numpy as np
import SimpleITK as sitk
from dipy.denoise.nlmeans import nlmeans
from medpy.filter.smoothing import anisotropic_diffusion

import sharpvoxel as sv
from Testing.Benchmarks.report import Targets, peak_bytes, seconds, table
from Testing.scans import load_scan


def measure():
    stored, spacing = load_scan("mr_t1_head.nii.gz")
    voxels = stored.astype(np.float32)
    itk_image = sitk.GetImageFromArray(voxels)
    calls = {
        "gerig": lambda: sv.diffuse(voxels, method="gerig", kappa=20, iterations=5, neighbors=6),
        "longer": lambda: sv.diffuse(voxels, method="gerig", kappa=20, iterations=15, neighbors=6),
        "default": lambda: sv.diffuse(voxels, spacing=spacing),
        "copy": voxels.copy,
        "itk": lambda: sitk.GradientAnisotropicDiffusion(itk_image, 0.0625, 1.0, 1, 5),
        "medpy": lambda: anisotropic_diffusion(voxels, niter=5, kappa=20, gamma=1 / 7, option=1),
        "diplib": lambda: diplib.PeronaMalikDiffusion(voxels, 5, 20, 1 / 7, "Gauss"),
        "nlm": lambda: nlmeans(voxels, 3.0, block_radius=2, method="classic"),
    }
    peers = ("itk", "medpy", "diplib", "nlm")
    times = {name: seconds(call, 2 if name in peers else 9) for name, call in calls.items()}
    disagreement = np.abs(calls["gerig"]() - calls["medpy"]()).max() / np.ptp(voxels)

    targets = Targets()
    targets.at_most("Largest difference from MedPy, over the range", disagreement, 1e-4, ".1e")
    targets.at_least("`gerig`: times as fast as ITK", times["itk"] / times["gerig"], 80, ".0f")
    fastest = min(times["medpy"], times["diplib"])
    targets.at_least(
        "`gerig`: times the faster of MedPy, DIPlib", fastest / times["gerig"], 20, ".0f"
    )
    targets.at_least("Default: times as fast as ITK", times["itk"] / times["default"], 10, ".0f")
    for name, title in (("gerig", "`gerig`"), ("default", "Default")):
        targets.at_most(f"{title}: peak float32 copies", peak_bytes(calls[name]) / voxels.nbytes, 3)
    targets.at_least("Further aim: `gerig` over ITK", times["itk"] / times["gerig"], 150, ".0f")
    targets.at_least("Further aim: over MedPy and DIPlib", fastest / times["gerig"], 40, ".0f")
    targets.at_least("Further aim: default over NLM", times["nlm"] / times["default"], 20, ".0f")
    one_step = (times["longer"] - times["gerig"]) / 10
    targets.at_most("Further aim: one more step, in copies", one_step / times["copy"], 3, ".1f")
    titles = {
        "gerig": "SharpVoxel `gerig`, 6 neighbours, 5 steps",
        "longer": "The same, 15 steps",
        "default": "SharpVoxel default, noise estimate and tuning included",
        "copy": "One copy of the volume",
        "itk": "SimpleITK GradientAnisotropicDiffusion (Slicer's filter), 5 steps",
        "medpy": "MedPy, 5 steps",
        "diplib": "DIPlib, 5 steps",
        "nlm": "DIPY non-local means, classic, search radius 2",
    }
    rows = [[titles[name], f"{time:.3f}"] for name, time in times.items()]
    return f"""## Diffusion: speed and memory

`mr_t1_head`, {voxels.size / 1e6:.0f} million voxels, as float32. Memory is the peak beyond the
input, the result included. Arithmetic bounds a step: without the exponential it takes about half as
long. With AVX-512 switched off, the `gerig` call takes about twice as long.

{table(["Call", "Seconds"], rows)}

{targets}
"""
