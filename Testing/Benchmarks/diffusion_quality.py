import numpy as np
import SimpleITK as sitk
from dipy.denoise.nlmeans import nlmeans
from scipy import ndimage

import sharpvoxel as sv
from sharpvoxel.measure.phantoms import with_rician_noise
from sharpvoxel.measure.quality import psnr
from Testing.Benchmarks.report import Targets, central_block, seconds, table
from Testing.scans import load_scan

SCANS = (
    "mr_t1_brain_small.nrrd",
    "mr_stroke_t1.nii.gz",
    "mr_stroke_t2.nii.gz",
    "mr_stroke_flair.nii.gz",
    "mr_t1_thick_sagittal.nrrd",
    "mr_t2star_neck_thick.nii.gz",
)


def best_of_itk(noisy, spacing, score):
    best = -np.inf
    for conductance in (0.5, 0.75, 1, 1.5, 2, 3, 5):
        image, previous = sitk.GetImageFromArray(noisy), -np.inf
        image.SetSpacing([side / min(spacing) for side in spacing[::-1]])
        for _ in range(40):
            image = sitk.GradientAnisotropicDiffusion(image, 0.0625, conductance, 1, 1)
            reached = score(sitk.GetArrayFromImage(image))
            if reached < previous:
                break
            best, previous = max(best, reached), reached
    return best


def best_of_nlmeans(noisy, sigma, score):
    """The best score, and the call that reached it."""
    calls = [
        lambda f=factor, r=radius, m=method: nlmeans(noisy, f * sigma, block_radius=r, method=m)
        for method, radius, factors in (
            ("classic", 2, (1, 1.15, 1.3, 1.5, 1.8)),
            ("classic", 3, (0.85, 1, 1.15)),
            ("blockwise", 2, (0.7, 1)),
        )
        for factor in factors
    ]
    return max(((score(call()), call) for call in calls), key=lambda pair: pair[0])


def scores(name, level):
    voxels, spacing = load_scan(name)
    peak = float(np.percentile(voxels, 99.5))
    truth, sigma = central_block(voxels, (40, 96, 96)), level * peak
    tissue = ndimage.gaussian_filter(truth, 1) > 0.1 * peak
    noisy = with_rician_noise(truth, sigma, seed=7)

    def score(image):
        return psnr(image, truth, peak, tissue)

    def default():
        return sv.diffuse(noisy, spacing=spacing, sigma=sigma)

    nlm_score, nlm_call = best_of_nlmeans(noisy, sigma, score)
    return [
        score(noisy),
        best_of_itk(noisy, spacing, score),
        nlm_score,
        score(sv.diffuse(noisy, spacing=spacing, sigma=sigma, method="gerig")),
        score(default()),
        score(sv.diffuse(noisy, spacing=spacing)),
        seconds(nlm_call, 1) / seconds(default, 3),
    ]


def measure():
    cases = {f"`{n.split('.')[0]}`, {p} %": scores(n, p / 100) for n in SCANS for p in (3, 9)}
    figures = np.array(list(cases.values()))
    cases["Mean"] = figures.mean(axis=0)
    header = ["Scan, noise", "Noisy", "ITK, tuned", "DIPY NLM, tuned", "`gerig`", "Default"]
    header += ["Fully automatic", "NLM's time over ours"]
    rows = [
        [name, *(f"{v:.2f}" for v in row[:-1]), f"{row[-1]:.0f}"] for name, row in cases.items()
    ]
    targets = Targets()
    targets.at_least("Default over tuned ITK, mean dB", np.mean(figures[:, 4] - figures[:, 1]), 0.3)
    targets.at_least(
        "Default over tuned ITK, worst dB", np.min(figures[:, 4] - figures[:, 1]), -0.3
    )
    over_nlm = np.mean(figures[:, 4] - figures[:, 2])
    targets.at_least("Further aim: default over tuned NLM, mean dB", over_nlm, 0)
    targets.at_least(
        "Further aim: NLM's time over ours on these blocks", figures[:, 6].mean(), 20, ".1f"
    )
    return f"""## Diffusion: quality

PSNR in dB inside tissue, on a central block of up to 40 × 96 × 96 voxels, with Rician noise added
at a share of the 99.5th percentile. The two tuned peers are the best of a grid, chosen against the
truth. `gerig` and the default are given σ only. The scans' own noise counts as truth here, so the
fully automatic run, which removes that too, is marked down for it at 3 %. On blocks this small,
most of our time goes into tuning, which costs the same for a whole scan.

{table(header, rows)}

{targets}
"""
