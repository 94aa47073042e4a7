"""The quality of fused stacks and of a guide."""

import functools
import warnings

import numpy as np

from sharpvoxel.compute.progress import Progress
from sharpvoxel.measure.stack_phantoms import Protocol, three_stacks
from sharpvoxel.methods.fusion import METHOD
from sharpvoxel.methods.fusion.prediction import errors_without
from Testing.Benchmarks.report import Targets, cells, central_block, headline, table
from Testing.methods.fusion import studies
from Testing.scans import load_scan

CONTRASTS = {"T1": "t1", "T2": "t2", "FLAIR": "flair"}
PAIRS = (("T2", "T1"), ("FLAIR", "T1"), ("T1", "T2"), ("T1", "FLAIR"), ("FLAIR", "T2"))


@functools.cache
def brain(contrast):
    return central_block(load_scan(f"mr_stroke_{CONTRASTS[contrast]}.nii.gz")[0], 96)


def simulated(targets):
    rows = []
    for contrast in CONTRASTS:
        truth = brain(contrast)
        scans = three_stacks(truth, Protocol())
        shaken = three_stacks(truth, Protocol(jitter=2))
        cases = scans, scans[:2], shaken
        rows.append([studies.gain(truth, studies.fused(case), scans[0]) for case in cases])
    least, mean = np.min(rows, axis=0), np.mean(rows, axis=0)
    targets.check("Three simulated stacks, dB", least[0], 5)
    targets.check("Two simulated stacks, dB", least[1], 3.5)
    headline("Three thick stacks, simulated", "Cubic spline", quality=f"{mean[0]:+.1f} dB")
    header = ["Truth", "Three stacks", "Two stacks", "Three, with slices shifted"]
    return table(header, [[name, *cells(row)] for name, row in zip(CONTRASTS, rows, strict=True)])


def real(targets):
    rows = []
    for name, least in (("fetal", 1.5), ("prostate", 0)):
        study, gains = studies.real_study(name), []
        for left_out in (1, 2):
            spline, fused = errors_without(study, METHOD.settings(), left_out, Progress())
            gains.append(20 * np.log10(spline / fused))
            rows.append([name, studies.REAL[name][0], studies.REAL[name][left_out], gains[-1]])
        targets.check(f"Leaving one {name} stack out, dB", min(gains), least)
        quality = f"{np.mean(gains):+.1f} dB"
        headline(f"Two real {name} stacks predicting a third", "Cubic spline", quality=quality)
    header = ["Study", "First stack", "Left out", "dB"]
    return table(header, [[*row[:3], f"{row[3]:.2f}"] for row in rows])


def guided(targets):
    rows = []
    for seed, (scanned, guiding) in enumerate(PAIRS):
        truth = brain(scanned)
        thick, guide = studies.thick_scan(truth), studies.moved_guide(brain(guiding), seed)
        results = studies.split(thick[0]), studies.split(thick[0], guide)
        rows.append([studies.gain(truth, (result, np.eye(4)), thick) for result in results])
    targets.check("Guided, mean dB", np.mean(rows, axis=0)[1], 1.7)
    targets.check("Guided, least dB", np.min(rows, axis=0)[1], 1.7)
    header = ["Thick scan", "Guide", "`refined`", "Guided"]
    return table(header, [[*pair, *cells(row)] for pair, row in zip(PAIRS, rows, strict=True)])


def measure():
    targets = Targets()
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        on_real, on_simulated, with_guide = real(targets), simulated(targets), guided(targets)
        spline, fused = studies.ball_volume_errors()
        invented, kept, unguided = studies.lesion_shares(brain("FLAIR"), brain("T1"))
    targets.check("A ball's volume error lies below 10 % by", 10 - 100 * fused, 0)
    targets.check("A lesion of the guide's lies below 3 % by", 3 - 100 * abs(invented), 0)
    targets.check("A lesion keeps more with a guide by, %", 100 * (kept - unguided), 0)
    return f"""## Fused stacks and a guide

Gains are dB over a cubic spline of the first stack. The constants were chosen on these scans.

### Real stacks

Two stacks are fused, and predict the third after it has been aligned to them; the spline gets an
alignment of its own. The error is weighted towards the middle, and includes the third stack's own
noise and chemical shift. This is the panel's *Leave one stack out*. In the fetal study, run 1
moved between slices, which flatters the gain.

{on_real}

### Simulated stacks

The middle 96 mm of the stroke scans get Gaussian slices 4 mm thick every 4.8 mm, and 2 % Rician
noise. The second and third stacks are tilted by 10°, moved by 3 mm and 3°, and shaded. In the last
column every second slice of those two is also shifted by 2 mm. The error is against the truth.

{on_simulated}

For 27 balls of 5 mm, scanned likewise and thresholded at half their contrast, the mean error of
volume is {100 * fused:.0f} % after fusing and {100 * spline:.0f} % from the spline.

### A guide, simulated

Gaussian slices are 3.2 mm thick every 4 mm, with 2 % noise. The guide is 3 mm and 3° out of place.

{with_guide}

In FLAIR guided by T1, 4 mm lesions that only the guide has leave {100 * abs(invented):.1f} % of
their contrast. Those that only the thick scan has keep {100 * kept:.0f} %, against
{100 * unguided:.0f} % with no guide.
"""
