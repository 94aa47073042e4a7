import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from Testing.Benchmarks.report import Targets, seconds, table
from Testing.scans import data_path

ENDINGS = (".nii", ".nii.gz", ".nrrd")


def denoise(source, target):
    command = [
        sys.executable,
        "-m",
        "sharpvoxel",
        "denoise",
        source,
        target,
        "--method",
        "smoothed",
    ]
    subprocess.run([*command, "--force", "--quiet"], check=True)


def measure():
    source, targets = data_path("mr_t1_head.nii.gz"), Targets()
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, f"out{index}{ending}") for index, ending in enumerate(ENDINGS)]
        # In turns, so that each format meets the same machine.
        rounds = [[seconds(partial(denoise, source, p), 1) for p in paths] for _ in range(3)]
        sizes = [path.stat().st_size / 1e6 for path in paths]
    times = [min(column) for column in zip(*rounds, strict=True)]
    rows = [
        [f"`{ending}`", f"{time:.2f}", f"{time / times[0]:.2f}", f"{size:.0f}"]
        for ending, time, size in zip(ENDINGS, times, sizes, strict=True)
    ]
    targets.check_at_most("`denoise` to .nii.gz over the same to .nii", times[1] / times[0], 1.3)
    return f"""## Compressed output

The whole command `sharpvoxel denoise --method smoothed` on `mr_t1_head`, from its start to a file
on disk. The least of three runs.

{table(["Output", "Seconds", "Over `.nii`", "MB"], rows)}
"""
