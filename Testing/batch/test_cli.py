import json
import subprocess
import sys

import nibabel
import numpy as np
import pytest
import SimpleITK as sitk

import sharpvoxel as sv
from sharpvoxel.batch import files
from sharpvoxel.batch.cli import main
from sharpvoxel.measure import phantoms

VOXELS = phantoms.with_rician_noise(phantoms.head((12, 48, 40)), 9).astype(np.int16)
SHEARED = np.array([[0, -0.9, 0.2, 5], [0.8, 0, 0.5, -7], [0, 0, 3, 11], [0, 0, 0, 1]])


@pytest.fixture
def scan(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    nibabel.Nifti1Image(VOXELS.T, SHEARED).to_filename("scan é.nii.gz")
    return "scan é.nii.gz"


def refusal(capsys, *arguments):
    assert main(arguments) == 1
    return capsys.readouterr().err


@pytest.mark.parametrize("name", ["out.nrrd", "out.nii", "OUT.NII.GZ"])
def test_the_output_is_the_array_functions_and_lies_on_the_input(scan, tmp_path, capsys, name):
    assert main(["denoise", scan, name]) == 0
    written = files.read_volume(tmp_path / name)
    np.testing.assert_allclose(written.ijk_to_ras, SHEARED, atol=1e-5)
    np.testing.assert_allclose(
        written.voxels, sv.diffuse(VOXELS, spacing=written.spacing[::-1]), atol=1e-3
    )
    printed = capsys.readouterr()
    assert "Rician bias was" in printed.out
    assert "Filtering" in printed.err


def test_itk_reads_a_written_nrrd_in_the_same_place(scan):
    main(["denoise", scan, "out.nrrd"])
    point = sitk.ReadImage("out.nrrd").TransformIndexToPhysicalPoint((3, 4, 5))
    np.testing.assert_allclose(point, (SHEARED @ (3, 4, 5, 1))[:3] * (-1, -1, 1), atol=1e-4)


def test_flags_reach_the_record_beside_the_file(scan, tmp_path, capsys):
    flags = "--method gerig --kappa 20 --iterations 2 --neighbors 6 --no-rician --keep-type --quiet"
    assert main(["denoise", scan, "out.nrrd", *flags.split()]) == 0
    record = json.loads((tmp_path / "out.nrrd.sharpvoxel.json").read_text())
    wanted = {"method": "gerig", "kappa": 20, "iterations": 2, "neighbors": 6, "rician": False}
    assert record["settings"] | wanted == record["settings"]
    assert (record["format_version"], record["inputs"][0]["name"]) == (1, scan)
    assert files.read_volume(tmp_path / "out.nrrd").voxels.dtype == np.int16
    assert capsys.readouterr() == ("", "")


def test_nothing_is_overwritten_unasked_and_the_input_never(scan, capsys):
    main(["denoise", scan, "out.nii"])
    assert "--force" in refusal(capsys, "denoise", scan, "out.nii")
    assert main(["denoise", scan, "out.nii", "--force"]) == 0
    assert "never overwritten" in refusal(capsys, "denoise", scan, f"./{scan}", "--force")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["out.xyz"], "supported kind"),
        (["missing/out.nrrd"], "no folder"),
        (["out.nrrd", "--kappa", "-1"], "kappa must be a number above 0"),
        (["out.nrrd", "--sigma", "much"], "sigma must be"),
    ],
)
def test_a_bad_argument_is_named_and_nothing_is_written(scan, tmp_path, capsys, arguments, words):
    assert words in refusal(capsys, "denoise", scan, *arguments)
    assert [path.name for path in tmp_path.iterdir()] == [scan]


@pytest.mark.parametrize("name", ["bad.nrrd", "bad.nii", "bad.nii.gz"])
@pytest.mark.parametrize("damage", ["truncated", "text", "absent"])
def test_an_unreadable_file_gets_one_line(scan, tmp_path, capsys, name, damage):
    main(["denoise", scan, name, "--quiet"])
    path = tmp_path / name
    path.write_bytes(path.read_bytes()[:2000] if damage == "truncated" else b"no image")
    if damage == "absent":
        path.unlink()
    (line,) = refusal(capsys, "noise", name).splitlines()
    assert name in line


def test_the_noise_report_comes_as_text_and_as_json(scan, capsys):
    main(["noise", scan, "--json"])
    report = json.loads(capsys.readouterr().out)
    assert report["sigma"] == pytest.approx(9, rel=0.2)
    assert report["background"] == report["windows"][0]
    main(["noise", scan])
    assert f"{report['sigma']:.4g}" in capsys.readouterr().out


def test_help_loads_no_heavy_package():
    command = [sys.executable, "-X", "importtime", "-m", "sharpvoxel", "denoise", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "--kappa" in done.stdout
    assert not any(name in done.stderr for name in ("numba", "SimpleITK", "vtk", "PySide6"))
