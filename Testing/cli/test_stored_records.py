"""The presets and records that release 0.2 wrote still give its results. See Testing/stored."""

import numpy as np
import pytest

from sharpvoxel.cli.main import main
from sharpvoxel.files.reading import read_scan
from Testing.scans import ROOT

STORED = ROOT / "Testing" / "stored" / "1" / "release-0.2"
THICK = str(STORED / "thick.nii.gz")


def assert_alike(made, stored):
    """The stored voxels were rounded."""
    made, stored = read_scan(made), read_scan(stored)
    np.testing.assert_allclose(made.ijk_to_ras, stored.ijk_to_ras, atol=1e-5)
    assert np.sqrt(np.mean((made.voxels - stored.voxels) ** 2)) < 0.5


@pytest.mark.parametrize("name", ["preset.json", "chained.nrrd.sharpvoxel.json"])
def test_a_chain(name, tmp_path):
    flags = ["--preset-file", str(STORED / name), "--output-dir", str(tmp_path)]
    assert main(["batch", THICK, *flags]) == 0
    assert_alike(tmp_path / "thick.nrrd", STORED / "chained.nrrd")


def test_a_guided_record_needs_its_guide(tmp_path, capsys):
    record = str(STORED / "guided.nii.gz.sharpvoxel.json")
    command = ["partial-volume", THICK, str(tmp_path / "out.nii"), "--preset-file", record]
    assert main(command) == 1
    assert "Choose the guide" in capsys.readouterr().err
    assert main([*command, "--guide", str(STORED / "guide.nii.gz")]) == 0
    assert_alike(tmp_path / "out.nii", STORED / "guided.nii.gz")
