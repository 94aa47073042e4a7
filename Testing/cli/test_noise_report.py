import json

import nibabel as nib
import numpy as np
import pytest

from sharpvoxel.cli.main import main
from Testing.methods.diffusion.test_adaptive import case

AFFINE = nib.affines.from_matvec(np.diag([-1, 1, 2.5]), (5, 6, 7))


@pytest.fixture(autouse=True)
def ct(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    nib.save(nib.Nifti1Image(np.int16(case("CT")[0].T), AFFINE), "ct.nii")


def test_the_report_gives_the_true_sigma_and_says_what_it_assumed(capsys):
    assert main(["noise", "ct.nii"]) == 0
    said = capsys.readouterr().out
    assert " HU\nTaken for CT, since" in said
    assert "Rician" not in said
    assert float(said.split()[3]) == pytest.approx(25, rel=0.25)
    assert main(["noise", "ct.nii", "--json", "--modality", "MR"]) == 0
    assert json.loads(capsys.readouterr().out)["modality"] == "MR"


def test_the_map_lies_on_the_scan_and_replaces_nothing_unasked():
    assert main(["noise", "ct.nii", "--map", "map.nii"]) == 0
    found = nib.load("map.nii")
    np.testing.assert_allclose(found.affine, AFFINE)
    assert found.get_fdata().T[case("CT")[2]].mean() == pytest.approx(25, rel=0.25)
    assert main(["noise", "ct.nii", "--map", "map.nii"]) == 1
    assert main(["noise", "ct.nii", "--map", "ct.nii", "--force"]) == 1


def test_a_series_gets_one_map():
    frames = np.random.default_rng(0).normal(100, 7, (32, 32, 8, 12)).astype(np.float32)
    nib.save(nib.Nifti1Image(frames, AFFINE), "series.nii")
    assert main(["noise", "series.nii", "--map", "map.nii"]) == 0
    assert nib.load("map.nii").shape == (32, 32, 8)
    assert nib.load("map.nii").get_fdata().mean() == pytest.approx(7, rel=0.1)
