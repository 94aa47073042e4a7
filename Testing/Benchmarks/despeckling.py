import numpy as np
from scipy import ndimage

import sharpvoxel as sv
from sharpvoxel.measure.phantoms import speckled_cysts
from sharpvoxel.measure.quality import psnr, ssim
from Testing.Benchmarks import speckle_rivals as rivals
from Testing.Benchmarks.report import Targets, cells, table, time_ratio
from Testing.scans import load_scan

PAPERS_RIVALS = {
    "Adaptive weighted median": rivals.weighted_median,
    "Wavelet shrinkage": rivals.wavelet_shrinkage,
    "Perona-Malik": rivals.perona_malik,
}
OTHER_RIVALS = {"SRAD": rivals.srad, "Smoothed-gradient diffusion": rivals.smoothed_gradient}
OURS = {
    "Default": {},
    "Strong (`strength=2`)": {"strength": 2},
    "The paper's constants": {"preset": "paper"},
}

COLUMNS = ["Filter", "PSNR, dB", "SSIM", "Strips"]


def strip_contrast(image):
    columns = np.arange(30, 226)

    def along(row):
        return ndimage.map_coordinates(
            image, [row + 0.1 * (columns - 128), columns], order=1
        ).mean()

    beside = [*range(-14, -7), *range(8, 15)]
    return sum(
        along(row) - np.mean([along(row + offset) for offset in beside]) for row in (170, 195)
    )


def figures(seed):
    speckled, truth = speckled_cysts(seed)
    results = {"Input": speckled} | {name: sv.despeckle(speckled, **s) for name, s in OURS.items()}
    for name, rival in (PAPERS_RIVALS | OTHER_RIVALS).items():
        results[name] = max(rival(speckled), key=lambda image: psnr(image, truth, 255))
    return {
        name: (
            psnr(image, truth, 255),
            ssim(image, truth, 255),
            strip_contrast(image) / strip_contrast(truth),
        )
        for name, image in results.items()
    }


def measure():
    draws = [figures(seed) for seed in (10, 11, 12)]
    mean = {name: np.mean([draw[name] for draw in draws], axis=0) for name in draws[0]}
    frame = load_scan("us_muscle_bone_sweep.mha")[0][10]
    ratio, _ = time_ratio(
        lambda: sv.despeckle(frame), lambda: ndimage.gaussian_filter(frame, 1), 15
    )
    targets = Targets()
    targets.check("Default's gain, dB", mean["Default"][0] - mean["Input"][0], 9)
    targets.check("Default's share of the strips' contrast", mean["Default"][2], 0.75)
    best = max(mean[name][0] for name in PAPERS_RIVALS)
    targets.at_least(
        "Strong over the best of the paper's three rivals, dB",
        mean["Strong (`strength=2`)"][0] - best,
        0,
    )
    targets.at_most("A frame of `us_muscle_bone_sweep`, in Gaussian filters", ratio, 15, ".1f")
    return f"""## Despeckling

The mean of three draws of the speckle phantom. Each rival is the best of a grid, chosen against the
truth. "Strips" is the contrast left in the two thin bright lines. The paper gives no such figures.

{table(COLUMNS, [[name, *cells(row)] for name, row in mean.items()])}

{targets}
"""
