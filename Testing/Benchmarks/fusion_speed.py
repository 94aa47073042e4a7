"""The time and memory of fusing and of a guide, and how they grow."""

import functools
import warnings

from scipy import ndimage

from sharpvoxel.measure import phantoms
from sharpvoxel.measure.stack_phantoms import Protocol, three_stacks
from Testing.Benchmarks.report import Targets, peak_bytes, seconds, table
from Testing.methods.fusion import studies

SMALL, LARGE = (96, 96, 96), (192, 216, 212)


def runs(shape):
    truth = phantoms.head(shape)
    scans, thick = three_stacks(truth, Protocol()), studies.thick_scan(truth)[0]
    ours = {
        "Three stacks": functools.partial(studies.fused, scans),
        "A guide": functools.partial(studies.split, thick, 250 - truth),
    }
    return ours, functools.partial(ndimage.zoom, scans[0][0], (4.8, 1, 1)), truth.nbytes


def measure():
    (small, _, few), (large, zoom, many) = runs(SMALL), runs(LARGE)
    rows, targets, zooming = [], Targets(), seconds(zoom, 2)
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        for name in small:
            short, long = seconds(small[name], 3), seconds(large[name], 1)
            copies = peak_bytes(small[name]) / few, peak_bytes(large[name]) / many
            figures = short, long, long / zooming, *copies
            rows.append([name, *(f"{figure:.1f}" for figure in figures)])
            targets.check(f"{name}: time grows less than size by", many / few - long / short, 0)
            targets.check(f"{name}: memory grows less than size by", copies[0] - copies[1], -0.1)
            if name == "Three stacks":
                targets.check("Fusing lies below 5 zooms by", 5 - long / zooming, 0)
                targets.check("Fusing lies below 8 copies by", 8 - copies[1], 0)
    header = ["", "Small, s", "Large, s", "Large over zoom", "Small, copies", "Large, copies"]
    return f"""## Time and memory of fusing and of a guide

Whole calls, alignment included, on a generated head with results of 0.88 and 8.8 million voxels.
*Zoom* is SciPy's cubic zoom of one stack to the large size. *Copies* is the peak of NumPy's
memory, in float32 results; it leaves out the two reduced images that SimpleITK registers.

{table(header, rows)}
"""
