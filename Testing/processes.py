"""Runs code in a Python of its own."""

import os
import subprocess
import sys

from Testing.scans import ROOT


def python(code, cwd=ROOT, **variables):
    command = [sys.executable, "-c", code]
    done = subprocess.run(
        command, cwd=cwd, env=os.environ | variables, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout
