import numpy as np
from skimage.restoration import denoise_tv_chambolle

import sharpvoxel as sv
from sharpvoxel.measure import phantoms
from sharpvoxel.measure.quality import rms_error
from Testing.Benchmarks.report import Targets, cells, central_block, short, table, time_ratio
from Testing.scans import load_scan

ESTIMATES = ({"stage": "ml"}, {"stage": "icm"}, {}, {"preset": "paper"})

REAL_SCANS = {"mr_stroke_t1.nii.gz": 0, "ct_abdomen.nrrd": -300}  # and the level of their air

COLUMNS = [
    "Phantom",
    "ML",
    "Besag's ICM",
    "Joint (default)",
    "Paper's ordering",
    "The paper: ML / ICM / joint",
]


def untuned_phantom():
    """Nested squares turned by 20° and a ring, made after every constant was fixed."""
    y, x = np.indices((1024, 1024)) / 8 - 64
    u, v = 0.94 * x + 0.342 * y, 0.94 * y - 0.342 * x
    reach, ring = np.maximum(np.abs(u), np.abs(v)), np.abs(np.hypot(x, y - 3) - 14) < 5
    return phantoms.block_means(1.0 * (reach < 46) + 2.0 * (reach < 30) - 1.0 * ring, (8, 8))


def gains(truth, sigma):
    draws = [
        truth + np.random.default_rng(seed).normal(0, sigma, truth.shape)
        for seed in range(500, 520)
    ]
    return [
        np.mean(
            [
                rms_error(d, truth) / rms_error(sv.restore_mixture_sites(d, **s).image, truth)
                for d in draws
            ]
        )
        for s in ESTIMATES
    ]


def marked_shares(name, air):
    """Of the subject's voxels: by the outline, and by the model's own sites."""
    voxels, spacing = load_scan(name)
    voxels = central_block(voxels, (16, 512, 512))
    maps = (
        sv.restore_mixture_sites(voxels, spacing=spacing, boundary_contrast=c) for c in (None, 0)
    )
    return [short(name), *cells([found.mixture[voxels > air].mean() for found in maps], ".0%")]


def time_against_total_variation(targets):
    volumes = {f"`{n}`": load_scan(f"{n}.nrrd")[0] for n in ("mr_t1_brain_small", "ct_abdomen")}
    for fineness in (2, 1):
        ball = phantoms.lobed_ball(fineness)
        volumes[f"a {len(ball)}³ phantom"] = ball + np.random.default_rng(0).normal(
            0, 12.5, ball.shape
        )
    for name, voxels in volumes.items():
        unit = ((voxels - voxels.min()) / np.ptp(voxels)).astype(np.float32)
        ratio, _ = time_ratio(
            lambda v=unit: sv.restore_mixture_sites(v), lambda v=unit: denoise_tv_chambolle(v), 3
        )
        targets.at_most(f"Time over `denoise_tv_chambolle`, {name}", ratio, 1)


def measure():
    cases = {
        "Geometric": (phantoms.bar_and_disc(), 0.25, "1.4 / 2.9 / 4.7", 4.7),
        "Thorax": (phantoms.thorax(), 0.03, "1.1 / 3.5 / 4.1", 4.1),
        "Squares and ring, not tuned on": (untuned_phantom(), 0.25, "", 4.1),
    }
    targets, rows = Targets(), []
    for name, (truth, sigma, paper, bound) in cases.items():
        found = gains(truth, sigma)
        rows.append([name, *cells(found), paper])
        targets.check(name, found[2], bound)
    shares = [marked_shares(*case) for case in REAL_SCANS.items()]
    time_against_total_variation(targets)
    return f"""## Mixture sites

The noise's RMS over the result's RMS error, as the mean of 20 draws with everything automatic.
Total variation runs with its defaults on the volume scaled to 0..1.

{table(COLUMNS, rows)}

The share of a real subject's voxels that the map marks, in its 16 middle slices:

{table(["Scan", "Outline (default)", "The model's own sites"], shares)}

{targets}
"""
