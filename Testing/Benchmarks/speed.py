import os
import subprocess
import sys
import tempfile

import numpy as np
from scipy import ndimage
from skimage.restoration import denoise_tv_chambolle

from sharpvoxel.image import as_image
from sharpvoxel.records.presets import Step
from Testing.Benchmarks.report import Targets, seconds, table
from Testing.scans import load_scan

FIRST_RESULT = """
import sys, time, numpy, numba
from sharpvoxel.image import as_image
from sharpvoxel.records.presets import Step
step, started = Step.from_keywords({"method": sys.argv[1]}), time.perf_counter()
noise = numpy.hypot(*numpy.random.default_rng(0).normal(size=(2, 9, 16, 16)))
step.method.run(as_image(noise), step.settings)
print(time.perf_counter() - started)
"""


def first_results(name):
    """Seconds in a new process, with an empty cache and then with a full one."""
    with tempfile.TemporaryDirectory() as cache:
        command, variables = (
            [sys.executable, "-c", FIRST_RESULT, name],
            os.environ | {"NUMBA_CACHE_DIR": cache},
        )
        return [float(subprocess.check_output(command, env=variables)) for _ in range(2)]


def measure():
    voxels = load_scan("mr_t1_brain_small.nrrd")[0].astype(np.float32)
    peers = {
        "`gaussian_filter`": (
            lambda: ndimage.gaussian_filter(voxels, 1),
            "adaptive smoothed gerig eead",
        ),
        "`zoom`, 3D": (lambda: ndimage.zoom(voxels, 2, order=3), "refined salvado"),
        "`denoise_tv_chambolle`": (lambda: denoise_tv_chambolle(voxels / voxels.max()), "mixture"),
        "`zoom`, by slice": (
            lambda: [ndimage.zoom(s, 2, order=3) for s in voxels],
            "directional fourier rnedi nedi bdf",
        ),
    }
    rows, targets = [], Targets()
    for title, (peer, names) in peers.items():
        theirs = seconds(peer, 2)
        for name in names.split():
            step = Step.from_keywords({"method": name})
            result = step.method.run(as_image(voxels), step.settings).channels
            ours = seconds(lambda s=step: s.method.run(as_image(voxels), s.settings), 3)
            cold, warm = first_results(name)
            figures = (
                f"{1e3 * ours:.0f}",
                f"{ours / seconds(result.copy, 9):.0f}",
                title,
                f"{1e3 * theirs:.0f}",
            )
            rows.append([f"`{name}`", *figures, f"{cold:.1f}", f"{warm:.1f}"])
            if name in ("adaptive", "refined", "directional"):
                targets.check(f"`{name}`: 10 s over the wait for the first result", 10 / cold, 1)
    header = [
        "Method",
        "ms",
        "Copies of its result",
        "Peer",
        "Peer's ms",
        "First ever, s",
        "First later, s",
    ]
    return f"""## Every method

Whole automatic calls on `mr_t1_brain_small` (1.1 million voxels), beside a SciPy or scikit-image
peer and one plain copy of the result. The last two columns are a new process's first call, before
and after the kernels are cached.

{table(header, rows)}

{targets}
"""
