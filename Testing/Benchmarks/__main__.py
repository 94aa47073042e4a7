"""`./run bench [NAME...]`: measure, rewrite pages of docs/benchmarks, and print the targets."""

import argparse
import importlib
import importlib.metadata
import json
import os
import platform
import re
import sys
import time
import unittest
from pathlib import Path

from sharpvoxel.compute.threads import thread_count
from Testing.Benchmarks import report

SECTIONS = (
    "denoising",
    "series",
    "noise",
    "diffusion_speed",
    "despeckling",
    "sampling",
    "reverse_diffusion",
    "fusion",
    "fusion_speed",
    "deconvolution",
    "mixture",
    "interpolation",
    "tensors",
    "sharpening",
    "speed",
    "preview",
    "output",
    "scale",
    "growth",
)
FRONT_PAGE = report.FOLDER.with_suffix(".md")
HEADLINES = report.FOLDER / "headlines.json"  # so that one section can be run by itself
PACKAGES = ("numpy", "scipy", "numba", "SimpleITK", "medpy", "diplib", "dipy", "scikit-image")


def machine():
    cpuinfo = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", cpuinfo.read_text() if cpuinfo.exists() else "")
    versions = ", ".join(f"{name} {importlib.metadata.version(name)}" for name in PACKAGES)
    return (
        f"{model[1] if model else platform.processor()}, {thread_count()} threads, "
        f"{platform.system()}, Python {platform.python_version()}, {versions}"
    )


def front_page(headlines):
    rows, links = {}, []
    for name in SECTIONS:
        if not (page := report.FOLDER / f"{name}.md").exists():
            continue
        title = page.read_text("utf-8").splitlines()[0].lstrip("# ")
        links.append([f"[{title}](benchmarks/{name}.md)", f"`{name}`"])
        for task, peer, *figures in headlines.get(name, ()):
            row = rows.setdefault((task, peer), ["", ""])
            for column, figure in enumerate(figures):
                row[column] = f"[{figure}](benchmarks/{name}.md)" if figure else row[column]
    tasks = list(dict.fromkeys(task for task, _ in rows))
    ordered = [[*key, *rows[key]] for key in sorted(rows, key=lambda key: tasks.index(key[0]))]
    return f"""# Benchmarks

SharpVoxel with no tuning against each peer. Every figure links to its cases and its method.

{report.table(["Task", "Peer", "Our gain", "Times as fast"], ordered)}

## Pages

`./run bench` writes them all, and `./run bench NAME` one. It reads [public scans](test-data.md)
from the folder in `SHARPVOXEL_DATA`, and prints each figure against its target. Three peers take
part only if you install them: ANTs (`antspyx`), MRtrix and `bm4d`. Read their licences first.

{report.table(["Page", "NAME"], links)}

Times are the least of several whole calls with kernels already compiled, and scatter by about a
fifth between runs. Peers get the same cores and use as many as they can.

Machine: {machine()}.
"""


def as_page(section):
    """A section's first heading becomes its page's title."""
    text = re.sub(r"\n{3,}", "\n\n", section.strip()).replace("## ", "# ", 1)
    return f"{text}\n"


def main():
    parser = argparse.ArgumentParser(prog="./run bench", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(SECTIONS))
    names = parser.parse_args().names or SECTIONS
    if unknown := set(names) - set(SECTIONS):
        parser.error(f"there is no section {unknown.pop()}")
    for variable in ("OMP_NUM_THREADS", "ITK_GLOBAL_DEFAULT_NUMBER_OF_THREADS"):
        os.environ[variable] = str(thread_count())
    headlines = json.loads(HEADLINES.read_text()) if HEADLINES.exists() else {}
    for name in names:
        report.VERDICTS.clear()
        report.HEADLINES.clear()
        started = time.monotonic()
        try:
            page = as_page(importlib.import_module(f"Testing.Benchmarks.{name}").measure())
        except unittest.SkipTest as absent:
            sys.exit(str(absent))
        headlines[name] = list(report.HEADLINES)
        (report.FOLDER / f"{name}.md").write_text(page, "utf-8")
        HEADLINES.write_text(json.dumps({n: r for n, r in headlines.items() if r}, indent=1) + "\n")
        FRONT_PAGE.write_text(front_page(headlines), "utf-8")
        print(f"{name}, {time.monotonic() - started:.0f} s", flush=True)
        for met, text in report.VERDICTS:
            print(f"  {'met   ' if met else 'MISSED'} {text}", flush=True)


main()
