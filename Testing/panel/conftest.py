import pytest

from Testing.Desktop.launch import MARK, complaints


@pytest.fixture(autouse=True)
def clean_log(capfd):
    """The rule of `./run test-slicer`: a warning from VTK or Qt fails the scenario."""
    yield
    assert not complaints(f"{MARK}It\n{capfd.readouterr().err}")
