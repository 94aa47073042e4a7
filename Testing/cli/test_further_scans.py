"""The commands that take more than one scan."""

import json
from pathlib import Path

import nibabel
import numpy as np
import pytest

from sharpvoxel.cli.main import main
from sharpvoxel.measure import phantoms
from sharpvoxel.measure.stack_phantoms import Protocol, three_stacks
from sharpvoxel.records import presets
from Testing.files.dicom_files import write_volume

TRUTH = phantoms.head((32, 32, 32))


@pytest.fixture(autouse=True)
def stacks(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for index, (slices, affine) in enumerate(three_stacks(TRUTH, Protocol())):
        nibabel.Nifti1Image(slices.T, affine[:, [2, 1, 0, 3]]).to_filename(f"s{index}.nii")
        Path(f"s{index}.json").write_text('{"SliceThickness": 2.75, "Modality": "MR"}')


def record():
    return json.loads(Path("out.nii.sharpvoxel.json").read_text())


def test_stacks_are_fused_with_their_sidecars_thickness():
    assert main(["fuse", "s?.nii", "out.nii", "--box", "4:28,4:28,1:6", "--quiet"]) == 0
    inputs = [(each["name"], each["slice_thickness"]) for each in record()["inputs"]]
    assert inputs == [(f"s{index}.nii", 2.75) for index in range(3)]
    assert (record()["box"], record()["settings"]["modality"]) == ([[1, 6], [4, 28], [4, 28]], "MR")
    assert np.ptp(nibabel.load("out.nii").header.get_zooms()) < 0.1
    assert json.loads(Path("out.json").read_text()) == {"Modality": "MR"}


def test_a_guide_reaches_the_method():
    nibabel.Nifti1Image(TRUTH.T, np.eye(4)[[2, 1, 0, 3]]).to_filename("sharp.nii")
    assert main(["partial-volume", "s0.nii", "out.nii", "--isotropic", "--guide", "sharp.nii"]) == 0
    assert (record()["inputs"][1]["name"], record()["inputs"][1]["role"]) == ("sharp.nii", "guide")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("s0.nii out.nii", "at least two stacks"),
        ("s0.nii s1.nii s1.nii --force", "never overwritten"),
        ("s0.nii s1.nii out.nii --box 0:9,0:9,0:99", "reaches beyond"),
        ("dicom out.nii --series 1,7", "Choose one with --series"),
    ],
)
def test_what_cannot_be_fused_is_named(capsys, arguments, words):
    write_volume(Path("dicom"), modality="CT")
    assert main(["fuse", *arguments.split()]) == 1
    assert words in capsys.readouterr().err


def test_a_copied_command_has_quotes_that_cmd_knows(monkeypatch):
    monkeypatch.setattr(presets, "sys", type("sys", (), {"platform": "win32"}))
    command = presets.Step.from_keywords({"method": "refined"}).as_command(
        "C:\\Jo's scans\\a&b %x%.nii", "C:\\out.nii", False, ["C:\\my dicom\\"]
    )
    assert command.endswith(
        '"--guide=C:\\my dicom\\\\" -- "C:\\Jo\'s scans\\a&b "^%"x"^%".nii" C:\\out.nii'
    )
