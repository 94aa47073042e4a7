"""Runs inside desktop Slicer, and reports to the file that launch.py names."""

import json
import os
import sys
import unittest
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
SUITE, REPORT, MARK = json.loads(os.environ["SHARPVOXEL_TESTS"])


class MarkingResult(unittest.TestResult):
    passed = 0

    def addSuccess(self, test):  # noqa: N802
        self.passed += 1

    def startTest(self, test):  # noqa: N802
        super().startTest(test)
        os.write(2, f"\n{MARK}{test.id()}\n".encode())


def test_names():
    if SUITE == "self-tests":
        installed = Path(sys.modules["sharpvoxel"].__file__).parents[1]
        assert installed != ROOT
        return [f"{path.stem}.{path.stem}Test" for path in installed.glob("*.py")]
    sys.path.insert(0, str(ROOT))
    paths = sorted((ROOT / "Testing" / "panel").glob("test_*.py"))
    return [f"Testing.panel.{path.stem}" for path in paths]


outcome = MarkingResult()
unittest.defaultTestLoader.loadTestsFromNames(test_names()).run(outcome)
report = {
    "passed": outcome.passed,
    "skipped": len(outcome.skipped),
    "failed": [f"{test.id()}\n{trace}" for test, trace in outcome.errors + outcome.failures],
}
Path(REPORT).write_text(json.dumps(report))
