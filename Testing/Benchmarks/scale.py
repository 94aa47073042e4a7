import functools
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from sharpvoxel.files.scan import Scan
from sharpvoxel.files.writing import write_scan
from sharpvoxel.measure import phantoms
from sharpvoxel.methods import all_methods
from Testing.Benchmarks.report import Targets, seconds, table, time_ratio

PEAK = """
import sys, time
from sharpvoxel.cli.main import main
started = time.perf_counter()
assert main(sys.argv[1:]) == 0
peak = next(line for line in open("/proc/self/status") if "VmHWM" in line)
print(time.perf_counter() - started, peak.split()[1])
"""
COMMANDS = {
    "denoise": [],
    "mixture": [],
    "partial-volume": ["--factor", "2,1,1"],
    "interpolate": [],
}


def run(command, source):
    arguments = [
        command,
        source,
        source.with_name("out.nrrd"),
        "--force",
        "--quiet",
        *COMMANDS[command],
    ]
    time, kilobytes = map(
        float,
        subprocess.run(
            [sys.executable, "-c", PEAK, *arguments], check=True, capture_output=True
        ).stdout.split(),
    )
    return time, kilobytes / 1e6


def start_up(command, source):
    imports = [sys.executable, "-c", "import numpy, numba, SimpleITK"]
    ours = [sys.executable, "-m", "sharpvoxel", command, source, source.with_name("out.nrrd")]
    # Both get their bytecode cached, as an installation has it.
    variables = os.environ | {"PYTHONPYCACHEPREFIX": str(source.with_name("bytecode"))}
    variables.pop("PYTHONDONTWRITEBYTECODE", None)
    calls = (
        functools.partial(subprocess.run, words, check=True, capture_output=True, env=variables)
        for words in ([*ours, "--force", *["--fwhm", "3"] * (command == "deconvolve")], imports)
    )
    return time_ratio(*calls, 3)[0]


def measure():
    block = phantoms.with_rician_noise(phantoms.head((70, 512, 512)), 10).astype(np.int16)
    rows, targets = [], Targets()
    with tempfile.TemporaryDirectory() as folder:
        small, usual, large = (Path(folder, f"{name}.nrrd") for name in ("small", "usual", "large"))
        for path, voxels in (
            (small, block[30:46, ::8, ::8]),
            (usual, block),
            (large, np.tile(block, (10, 1, 1))),
        ):
            write_scan(path, Scan(voxels[None, ..., None]), {})
        for command in COMMANDS:
            seconds(lambda c=command: run(c, small), 1)
            (time, memory), (long, much) = run(command, usual), run(command, large)
            rows.append(
                [
                    f"`{' '.join([command, *COMMANDS[command]])}`",
                    f"{time:.1f}",
                    f"{long:.1f}",
                    f"{memory:.1f}",
                    f"{much:.1f}",
                ]
            )
        for method in (method for method in all_methods() if method.works_alone):
            title = f"`{method.command}` on a small file, over importing NumPy, Numba and SimpleITK"
            targets.at_most(title, start_up(method.command, small), 2)
    return f"""## Large files and start-up

Whole commands, file to file, on a generated 512 × 512 × 70 scan and on ten of it stacked. The
small file is 64 × 64 × 16, and is timed with bytecode and kernels cached.

{table(["Command", "70 slices, s", "700 slices, s", "70 slices, GB", "700 slices, GB"], rows)}

{targets}
"""
