"""`./run bench [NAME...]`: measure, and rewrite those sections of docs/benchmarks.md."""

import argparse
import importlib
import importlib.metadata
import os
import platform
import re
import sys
import unittest
from pathlib import Path

from sharpvoxel.compute.threads import thread_count
from Testing.scans import ROOT

SECTIONS = (
    "diffusion_speed",
    "diffusion_quality",
    "noise",
    "channels",
    "despeckling",
    "reverse_diffusion",
    "mixture",
    "interpolation",
    "tensors",
    "sharpening",
    "speed",
    "preview",
    "scale",
)
PAGE = ROOT / "docs" / "benchmarks.md"
PACKAGES = ("numpy", "scipy", "numba", "SimpleITK", "medpy", "diplib", "dipy", "scikit-image")


def introduction():
    cpuinfo = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", cpuinfo.read_text() if cpuinfo.exists() else "")
    versions = ", ".join(f"{name} {importlib.metadata.version(name)}" for name in PACKAGES)
    return f"""# Benchmarks

`./run bench` writes this page, and `./run bench NAME` one section of it. It reads public scans
from the folder in `SHARPVOXEL_DATA`; [test-data.md](test-data.md) lists them.

Machine: {model[1] if model else platform.processor()}, {thread_count()} threads, \
{platform.system()}, Python {platform.python_version()}, {versions}. Times are the least of several
whole calls with kernels already compiled. Peers get the same cores and use as many as they can.
"""


def main():
    parser = argparse.ArgumentParser(prog="./run bench", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(SECTIONS))
    names = parser.parse_args().names or SECTIONS
    if unknown := set(names) - set(SECTIONS):
        parser.error(f"there is no section {unknown.pop()}")
    for variable in ("OMP_NUM_THREADS", "ITK_GLOBAL_DEFAULT_NUMBER_OF_THREADS"):
        os.environ[variable] = str(thread_count())
    parts = re.split(r"<!-- (\w+) -->", PAGE.read_text() if PAGE.exists() else "")
    sections = dict(zip(parts[1::2], parts[2::2], strict=True))
    for name in names:
        try:
            module = f"Testing.Benchmarks.{name}"
            sections[name] = importlib.import_module(module).measure()
        except unittest.SkipTest as absent:
            sys.exit(str(absent))
        print(sections[name], flush=True)
        body = (f"\n<!-- {n} -->\n{sections[n].strip()}\n" for n in SECTIONS if n in sections)
        PAGE.write_text(introduction() + "".join(body))


main()
