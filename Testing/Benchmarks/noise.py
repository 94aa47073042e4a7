import numpy as np

import sharpvoxel as sv
from sharpvoxel.measure.phantoms import with_rician_noise
from Testing.Benchmarks.report import Targets, central_block, table
from Testing.scans import load_scan

LEVELS = (0.03, 0.05, 0.09)
CASES = {
    "Whole": ("mr_t1_head.nii.gz", lambda noisy, _: noisy),
    "Zero-padded": ("mr_t1_thick_sagittal.nrrd", lambda noisy, _: np.pad(noisy, 60)),
    "Tightly cropped": ("mr_t1_head.nii.gz", lambda noisy, _: central_block(noisy, (48, 80, 80))),
    "Skull-stripped": ("mr_stroke_t2.nii.gz", lambda noisy, clean: noisy * (clean > 0)),
}
ALREADY_NOISY = ("mr_stroke_t1.nii.gz", "mr_t2star_neck_thick.nii.gz")


def ratios(name, prepare, count_own=False):
    clean, spacing = load_scan(name)
    own = sv.estimate_noise(clean, spacing=spacing).sigma if count_own else 0
    for level in LEVELS:
        sigma = level * np.percentile(clean, 99.5)
        noisy = prepare(with_rician_noise(clean, sigma, seed=7), clean)
        yield sv.estimate_noise(noisy, spacing=spacing).sigma / np.hypot(sigma, own)


def measure():
    found = {f"{case} `{n.split('.')[0]}`": list(ratios(n, f)) for case, (n, f) in CASES.items()}
    targets = Targets()
    worst = np.abs(np.array(list(found.values())) - 1).max()
    targets.at_most("Largest error of the first four rows, %", 100 * worst, 20, ".0f")
    for name in ALREADY_NOISY:
        for title, count_own in (("added noise alone", False), ("added and own noise", True)):
            found[f"`{name.split('.')[0]}`, over {title}"] = list(
                ratios(name, lambda noisy, _: noisy, count_own)
            )
    rows = [[name, *(f"{ratio:.2f}" for ratio in row)] for name, row in found.items()]
    return f"""## Noise estimate

Estimated σ over the σ of added Rician noise. The last two scans hold white noise of their own,
which the estimate includes; "own" is the estimate before any was added.

{table(["Scan", *(f"{100 * level:.0f} %" for level in LEVELS)], rows)}

{targets}
"""
