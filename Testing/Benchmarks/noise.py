import numpy as np
from scipy import ndimage

import sharpvoxel as sv
from Testing.Benchmarks.report import Targets, short, table
from Testing.scans import load_scan

# A tissue's range of intensities, and the size of a box that fits in it.
REGIONS = {
    "ct_abdomen.nrrd": ("soft tissue", 35, 120, (3, 21, 21)),
    "ct_sarcoma_noisy.nii.gz": ("muscle", 20, 80, (3, 15, 15)),
    "pet_fdg_body.nrrd": ("liver", 5000, 9000, (7, 7, 7)),
    "mr_t1_brain_small.nrrd": ("white matter", 70, 110, (7, 9, 9)),
    "mr_stroke_t1.nii.gz": ("white matter", 150, 250, (5, 7, 7)),
    "mr_t1_thick_sagittal.nrrd": ("white matter", 400, 800, (1, 9, 9)),
    "mr_t2star_neck_thick.nii.gz": ("muscle", 80, 220, (1, 9, 9)),
}


def even_boxes(voxels, low, high, size):
    """The five boxes in that range whose blurred voxels vary least."""
    size = np.array(size)
    blurred = ndimage.gaussian_filter(voxels, size / 6)
    means = ndimage.uniform_filter(blurred, size)
    spread = ndimage.uniform_filter(blurred**2, size) - means**2
    allowed = np.zeros(voxels.shape, bool)
    allowed[tuple(map(slice, size, -size))] = True
    spread[~allowed | (means < low) | (means > high)] = np.inf
    for _ in range(5):
        centre = np.array(np.unravel_index(spread.argmin(), spread.shape))
        yield tuple(map(slice, centre - size // 2, centre + size // 2 + 1))
        spread[tuple(map(slice, centre - size, centre + size))] = np.inf


def measure():
    rows, targets = [], Targets()
    for name, (tissue, *limits) in REGIONS.items():
        stored, spacing = load_scan(name)
        voxels, report = stored.astype(float), sv.estimate_noise(stored, spacing=spacing)
        pairs = [(voxels[box].std(), report.map[box].mean()) for box in even_boxes(voxels, *limits)]
        deviation, mapped = np.mean(pairs, axis=0)
        targets.check(f"{name}: 1 less the map's error", 1 - abs(mapped / deviation - 1), 0.75)
        targets.check(f"{name}: 1 less σ's error", 1 - abs(report.sigma / deviation - 1), 0.75)
        rows.append([short(name), tissue, *(f"{v:.3g}" for v in (deviation, mapped, report.sigma))])
    return f"""## The noise model on real scans

The deviation is the mean over the five most even boxes of a tissue, which a program picks by
intensity. It includes whatever anatomy those boxes hold.

{table(["Scan", "Tissue", "Deviation", "The map there", "σ of the scan"], rows)}
"""
