import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")

HOSTED_FOLDERS = {"scene", "panel", "viewer"}


def pytest_collect_file(file_path):
    """Tests of the scene and the panels import `slicer` and `qt`, so the host must be up first."""
    if file_path.parent.name in HOSTED_FOLDERS:
        from Testing.hosting import start_viewer

        start_viewer()


@pytest.fixture
def scene():
    import slicer

    slicer.mrmlScene.Clear()
    yield slicer.mrmlScene
    slicer.mrmlScene.Clear()
