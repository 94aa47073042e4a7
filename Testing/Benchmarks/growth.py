import numpy as np

from sharpvoxel.image import as_image
from sharpvoxel.measure import phantoms
from sharpvoxel.records.presets import Step
from Testing.Benchmarks.report import Targets, cells, peak_bytes, seconds, table

# Each case's settings and spacing.
CASES = {
    "`adaptive`": ({"method": "adaptive"}, (1, 1, 1)),
    "`refined`, 3D ×2": ({"method": "refined"}, (1, 1, 1)),
    "`refined`, slices ×6": ({"method": "refined", "isotropic": True}, (6, 1, 1)),
    "`refined`, overlap": (
        {"method": "refined", "factor": (2, 1, 1), "slice_thickness": 4},
        (2, 1, 1),
    ),
    "`fourier`": ({"method": "fourier"}, (1, 1, 1)),
    "`fourier`, 3D": ({"method": "fourier", "three_d": True}, (1, 1, 1)),
    "`blended`": ({"method": "blended"}, (1, 1, 1)),
    "`deconvolution`": ({"method": "deconvolution", "fwhm": 7}, (4, 4, 4)),
    "`mixture`, real tissue": ({"method": "mixture", "preset": "mri"}, (1, 1, 1)),
}
SCAN = phantoms.with_rician_noise(phantoms.head((24, 112, 112)), 6)


def runs(keywords, spacing):
    """On the scan and on ten of it stacked. Each call has a new image, with nothing measured."""
    step = Step.from_keywords(keywords)
    scans = SCAN, np.tile(SCAN, (10, 1, 1))
    return [lambda s=scan: step.method.run(as_image(s, spacing), step.settings) for scan in scans]


def memory(keywords, spacing):
    """Peak bytes at both sizes, and what the memory guard expects at the larger."""
    small, large = runs(keywords, spacing)
    small(), large()  # each thread keeps its scratch from then on
    step = Step.from_keywords(keywords)
    image = as_image(np.broadcast_to(np.float32(0), (10 * len(SCAN), *SCAN.shape[1:])), spacing)
    return peak_bytes(small), peak_bytes(large), step.method.peak_bytes(image, step.settings)


def times(keywords, spacing):
    return [seconds(run, 2) for run in runs(keywords, spacing)]


def measure():
    rows, targets = [], Targets()
    for name, case in CASES.items():
        (little, much, expected), (quick, slow) = memory(*case), times(*case)
        rows.append([name, *cells([quick, slow]), *cells([little / 1e6, much / 1e6], ".0f")])
        targets.check(f"{name}: ten small runs over one large", 10 * quick / slow, 0.9)
        targets.check(f"{name}: the same for memory", 10 * little / much, 0.98)
        targets.check(f"{name}: the memory guard's estimate over the peak", expected / much, 1)
    return f"""## Growth with the size of the scan

Whole automatic calls on a generated 112 × 112 × 24 head, and on ten of it stacked.

{table(["Method", "Seconds", "Ten times the scan", "Peak MB", "Ten times the scan"], rows)}
"""
