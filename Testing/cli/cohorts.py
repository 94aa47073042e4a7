import os

import pytest

from sharpvoxel.cli.cohort import job, worker
from sharpvoxel.cli.pipeline import Source


class Fatal(Source):
    """A file whose decoder ends the process."""

    def read(self):
        os._exit(1)


@pytest.fixture
def in_this_process(monkeypatch):
    """Saves the seconds that a cohort's own process takes to start."""
    monkeypatch.setattr(worker, "run", lambda tasks: (job.run_task(task) for task in tasks))
