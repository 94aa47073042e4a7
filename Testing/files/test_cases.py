"""The small files of cases/, each with one kind of fault, against their expected.json."""

import csv
import json
import os
import shlex
import shutil
from pathlib import Path

import nibabel
import numpy as np
import pytest

from sharpvoxel.cli.main import main
from sharpvoxel.files.reading import read_scan
from sharpvoxel.headers import text_header
from Testing.cli.cohorts import in_this_process  # noqa: F401
from Testing.scans import DATA, data_path

INDEX = DATA / "cases" / "expected.json"
CASES = json.loads(INDEX.read_text("utf-8")) if INDEX.exists() else {"absent": {}}
REFUSALS = {
    "dicom_last_slice_cut_short": "006.dcm is cut short",
    "dicom_two_slice_spacings": "The slices are unevenly spaced (none is missing)",
    "label_map": "is a label map",
}
PLAIN = [name for name, case in CASES.items() if "steps" not in case and name not in REFUSALS]
# A filter that changes nothing, so that the output must give the input's values.
GENTLE = ["--method", "gerig", "--kappa", "1e-6", "--iterations", "1", "--no-rician", "--quiet"]
pytestmark = pytest.mark.usefixtures("in_this_process")


@pytest.fixture
def case(name, tmp_path, monkeypatch):
    monkeypatch.chdir(
        shutil.copytree(data_path(f"cases/{name}"), tmp_path / name, copy_function=shutil.copyfile)
    )
    Path().chmod(0o755)
    return CASES[name]


def measured(scan):
    volumes = np.moveaxis(scan.voxels, -1, 1).reshape(-1, *scan.voxels.shape[1:4])
    frames = len(volumes) if scan.gradients else len(scan.voxels)
    brightest = (*np.unravel_index(volumes[0].argmax(), volumes[0].shape)[::-1], 1)
    to_qform = np.eye(4) if scan.header.to_qform is None else scan.header.to_qform
    found = {
        "shape": [*volumes[0].shape[::-1], *[frames] * (frames > 1)],
        "marker_ras": (scan.ijk_to_ras @ brightest)[:3],
        "marker_ras_by_qform": (to_qform @ scan.ijk_to_ras @ brightest)[:3],
        "mean": volumes[0].mean(dtype=float),
        "channels": scan.voxels.shape[-1],
        "spacing_mm": scan.spacing,
        "times_s": scan.seconds,
        "time_step_s": np.diff(scan.seconds)[0] if scan.times else scan.header.repetition_time,
        "output_measurement_frame_ras": scan.header.measurement_frame,
    }
    if table := scan.gradients:
        found |= dict.fromkeys(("b_values", "effective_b_values"), table.b_values)
        found["gradients_ras"] = table.directions @ table.frame.T
    return found


@pytest.mark.parametrize("ending", [".nrrd", ".nii.gz"])
@pytest.mark.parametrize("name", PLAIN)
def test_a_case_comes_through_a_command_whole(case, name, ending):
    output = Path(case.get("output", f"out{ending}"))
    series = ["--series", "1"] * ("images" in case)
    arguments = [case["input"], str(output), *GENTLE, *series, *case.get("options", ())]
    assert main(["denoise", *arguments]) == 0
    scan = read_scan(output)
    wanted = {key: value for key, value in case.items() if key in measured(scan) or "b_val" in key}
    if output.suffix == ".nrrd":
        wanted.pop("marker_ras_by_qform", None)
    for key, value in wanted.items():
        value = [*value, 1][:3] if key == "shape" and len(value) == 2 else value
        np.testing.assert_allclose(measured(scan)[key], value, atol=2e-3, rtol=1e-4, err_msg=key)
    if "volume_levels" in case:
        levels = scan.voxels.mean(axis=(1, 2, 3, 4)) / case["volume_levels"]
        np.testing.assert_allclose(levels, levels[0], rtol=0.1)
    if "dtype" in case:
        assert read_scan(Path(case["input"])).voxels.dtype == case["dtype"]
    if output.suffix == ".nrrd":
        assert case.get("output_kind", "") in text_header(output)["kinds"]
        return
    header = nibabel.load(output).header
    found = {f"output_{field}": header[field] for field in ("qform_code", "sform_code")} | {
        "output_dtype": header.get_data_dtype(),
        "output_datatype_code": header["datatype"],
        "output_ndim": header["dim"][0],
    }
    assert all(found[key] == case[key] for key in set(found) & set(case))
    assert all(header[k] == pytest.approx(v) for k, v in case.get("output_header", {}).items())
    if "output_sidecar" in case:
        assert json.loads(Path("out.json").read_text()) == case["output_sidecar"]


@pytest.mark.parametrize("name", REFUSALS)
def test_a_case_is_refused_by_name(case, name, capsys):
    assert main([case.get("command", "denoise"), case["input"], "out.nrrd"]) == 1
    assert REFUSALS[name] in capsys.readouterr().err


def statuses(command):
    main([os.fsdecode(word) for word in shlex.split(command)[1:]])
    with Path("out/report.csv").open(encoding="utf-8-sig") as file:
        return [row["status"] for row in csv.DictReader(file)]


@pytest.mark.parametrize("name", ["resume_after_new_bval"])
def test_a_corrected_table_is_run_again(case):
    statuses(case["steps"][0])
    shutil.copyfile("corrected.txt", "dwi.bval")
    assert statuses(case["steps"][2]) == ["done"]
    assert np.loadtxt("out/dwi.bval").tolist() == case["b_values"]


@pytest.mark.parametrize("name", ["resume_other_subject"])
def test_another_subject_is_not_taken_for_done(case):
    for path in ("a/t1.nii", "b/t1.nii"):
        os.utime(path, (0, 0))
    assert [statuses(step) for step in case["steps"][1:]] == [["done"], ["failed"]]


@pytest.mark.parametrize("name", ["name_not_utf8"])
def test_a_latin_1_name_is_read(case):
    shutil.copyfile("scan.nrrd", b"caf\xe9.nrrd")
    assert statuses(case["steps"][1]) == ["done", "done"]


@pytest.mark.parametrize("name", ["preset_huge_number"])
def test_a_huge_number_is_out_of_range(case, capsys):
    scan = str(data_path("cases/nifti_mni_codes/t1.nii"))
    assert main(["denoise", scan, "out.nii", "--preset-file", "preset.json"]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert "iterations must be a whole number from" in line
