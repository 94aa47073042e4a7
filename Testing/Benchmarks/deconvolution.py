import numpy as np

import sharpvoxel as sv
from sharpvoxel.measure.hot_spheres import hot_sphere, with_counting_noise
from Testing.Benchmarks.report import Targets, cells, plot, table
from Testing.scans import load_scan

SPACING, FWHM, DIAMETERS = (3.27, 4.07, 4.07), 7, (10, 13, 17, 22, 28, 37)
LIVER = np.s_[143:153, 24:32, 22:28]
RESTORERS = {
    "Input": lambda scan, spacing: scan,
    "`deconvolve`": lambda scan, spacing: sv.deconvolve(scan, FWHM, spacing=spacing),
    "`factor=1`": lambda scan, spacing: sv.deconvolve(scan, FWHM, spacing=spacing, factor=1),
    "Plain Richardson-Lucy, `factor=1`": lambda scan, spacing: sv.deconvolve(
        scan, FWHM, spacing=spacing, factor=1, root_noise=0
    ),
    "`refined`": lambda scan, spacing: sv.reduce_partial_volume(scan, spacing=spacing),
}


def within(result, scan, box):
    """The part of a result that lies over this box of its scan."""
    parts = np.floor_divide(result.shape, scan.shape)
    return result[tuple(slice(s.start * n, s.stop * n) for s, n in zip(box, parts, strict=True))]


def sphere_figures(restore, diameter, seed):
    """Recovery, the highest voxel over the truth, noise over the input's, and activity kept."""
    sphere = hot_sphere(diameter, SPACING, [FWHM] * 3, seed=seed)
    clean = np.pad(
        sphere.scan, [(0, 28 - sphere.scan.shape[0]), (0, 24), (0, 24)], constant_values=1
    )
    scan = with_counting_noise(clean, 0.1, np.divide(FWHM, SPACING), seed)
    result = restore(scan, SPACING)
    around = within(result, scan, [slice(0, size) for size in sphere.scan.shape])
    background = slice(0, 28), slice(sphere.scan.shape[1], scan.shape[1]), slice(0, scan.shape[2])
    noise = within(result, scan, background).std() / scan[background].std()
    return sphere.recovery(around), around.max() / 4, noise, result.mean() / scan.mean()


def real_figures(restore):
    """The liver's noise and the highest voxel, each over the input's, and activity kept."""
    scan, spacing = load_scan("pet_fdg_body.nrrd")
    result = restore(scan, spacing)
    liver = within(result, scan, LIVER)
    return liver.std() / scan[LIVER].std(), result.max() / scan.max(), result.mean() / scan.mean()


def measure():
    rows, curves, targets = [], {}, Targets()
    for name, restore in RESTORERS.items():
        found = np.array(
            [[sphere_figures(restore, d, seed) for seed in range(6)] for d in DIAMETERS]
        )
        (recovery, peak, noise, _), real = found.mean(axis=1).T, real_figures(restore)
        rows.append([name, *cells([recovery[0], peak.max(), noise.mean(), *real[:2]])])
        curves[name.replace("`", "")] = recovery
        if name == "`deconvolve`":
            targets.check("Recovery of the 10 mm sphere", recovery[0], 0.63)
            targets.check("Noise lies below 1.3 times the input's by", 1.3 - noise.mean(), 0)
            lost = np.abs(np.append(found[..., 3], real[2]) - 1).max()
            targets.at_most("Total activity changes, %", 100 * lost, 0.5, ".3f")
    header = [
        "",
        "Recovery at 10 mm",
        "Highest voxel",
        "Noise",
        "Liver's noise",
        "SUVmax",
    ]
    return f"""## PET deconvolution

Spheres at four times the background are drawn finely, blurred by 7 mm, averaged into voxels of
3.27 × 4.07 × 4.07 mm and given 10 % of correlated noise; six draws each. Recovery is the mean in
the true sphere over its activity, and the highest voxel is over that too. Noise is over the
input's. The last two columns are `pet_fdg_body` over its input, with an assumed blur of 7 mm.

{table(header, rows)}

{plot("recovery", "Diameter (mm)", DIAMETERS, {"Recovery": curves})}

{targets}
"""
