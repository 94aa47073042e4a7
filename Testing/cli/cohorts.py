import pytest

from sharpvoxel.cli.cohort import job, worker


@pytest.fixture
def in_this_process(monkeypatch):
    """Saves the seconds that a cohort's own process takes to start."""
    monkeypatch.setattr(worker, "run", lambda tasks: (job.run_task(task) for task in tasks))
