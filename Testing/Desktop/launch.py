"""`./run test-slicer`: the self-tests and panel scenarios in desktop Slicer."""

import argparse
import json
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from sharpvoxel.cli import desktop
from sharpvoxel.errors import SetupError
from sharpvoxel.viewer.preflight import has_display

INSIDE = Path(__file__).with_name("inside.py")
MARK = "starting test: "
# Slicer prints this whenever it opens a scene with a view turned to an oblique volume.
SLICERS_OWN_WARNINGS = ("invalid orientation preset name: Reformat",)


def run_in_slicer(program, suite, arguments=(), folders=()):
    """Returns the faults found. Slicer's exit code alone is 0 also when it ran nothing."""
    with tempfile.TemporaryDirectory() as folder:
        report = Path(folder, "report.json")
        flags = ["--no-splash", "--testing", *arguments, "--python-script", str(INSIDE)]
        command = desktop.command(program, flags, folders)
        if not has_display():
            if not shutil.which("xvfb-run"):
                return ["there is no display; install xvfb"]
            command = ["xvfb-run", "-a", "-s", "-screen 0 1600x1000x24", *command]
        variables = {"SHARPVOXEL_TESTS": json.dumps([suite, str(report), MARK])}
        done = subprocess.run(
            command,
            env=desktop.environment() | variables,
            cwd=folder,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            errors="replace",
            timeout=1800,
        )
        outcome = json.loads(report.read_text()) if report.exists() else None
    if not outcome or not (outcome["passed"] or outcome["failed"]):
        return ["no test ran", *done.stderr.splitlines()]
    print(
        f"{outcome['passed']} passed, {len(outcome['failed'])} failed, {outcome['skipped']} skipped"
    )
    exit_fault = [f"Slicer exited with {done.returncode}"] if done.returncode else []
    return [*outcome["failed"], *complaints(done.stderr), *exit_fault]


def complaints(errors):
    """Warnings and errors from the first test on, each once, under the test that caused it."""
    test, found = None, {}
    for line in errors.splitlines():
        if line.startswith(MARK):
            test = line.removeprefix(MARK)
        elif test and line.strip() and not any(own in line for own in SLICERS_OWN_WARNINGS):
            found[f"{test} logged: {re.sub('0x[0-9a-f]+', '', line)}"] = None
    return list(found)


def main():
    parser = argparse.ArgumentParser(prog="./run test-slicer", description=__doc__)
    parser.add_argument("--slicer", type=Path, metavar="PATH")
    try:
        program = desktop.find_slicer(parser.parse_args().slicer)
    except SetupError as error:
        sys.exit(str(error))
    with tempfile.TemporaryDirectory() as installed:
        desktop.lay_out_extension(Path(installed))
        faults = {
            "with a main window": run_in_slicer(program, "all"),
            "without a main window": run_in_slicer(program, "all", ["--no-main-window"]),
            "as installed": run_in_slicer(program, "self-tests", folders=[installed]),
        }
    for name, found in faults.items():
        print(f"{name}: {'FAILED' if found else 'passed'}", *found, sep="\n  ")
    sys.exit(any(faults.values()))


if __name__ == "__main__":
    main()
