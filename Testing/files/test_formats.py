"""The real files, with the values and geometry that their expected.json gives."""

import json
import shutil

import numpy as np
import pytest

from sharpvoxel.files.reading import read_scan
from Testing.scans import DATA, data_path

INDEX = DATA / "formats" / "expected.json"
EXPECTED = json.loads(INDEX.read_text())["files"] if INDEX.exists() else {"absent": {}}


@pytest.mark.parametrize("name", sorted(set(EXPECTED) - {"dicom_missing_slice"}))
def test_a_real_file_reads_as_expected(name):
    scan, expected = read_scan(data_path(f"formats/{name}")), EXPECTED[name]
    frames, slices, rows, columns, channels = scan.voxels.shape
    is_cine = frames > 1 and slices == 1
    assert [columns, rows, frames if is_cine else slices] == expected["size"]
    assert channels * (1 if is_cine else frames) == expected["components"]
    assert (frames > 1) == any(word in name for word in ("cine", "4d", "seq"))
    assert scan.voxels.dtype == expected["dtype"]
    figures = scan.voxels.min(), scan.voxels.max(), scan.voxels.mean(dtype=float)
    assert figures == pytest.approx(
        [expected[k] for k in ("min", "max", "mean")], abs=expected["value_tolerance"]
    )
    if expected.get("ijk_to_ras"):
        np.testing.assert_allclose(scan.ijk_to_ras, expected["ijk_to_ras"], atol=1e-3)
    if sizes := expected.get("ultrasound_regions_mm_per_pixel"):
        np.testing.assert_allclose(scan.spacing[:2], sizes[0], atol=1e-4)
    if thickness := expected.get("slice_thickness"):
        assert scan.hints.slice_thickness == pytest.approx(thickness)


def test_the_two_forms_of_one_dwi_have_the_same_gradients_in_world_space():
    nifti, nrrd = (read_scan(data_path(f"dwi_brain{ending}")) for ending in (".nii.gz", ".nrrd"))
    np.testing.assert_array_equal(nifti.voxels, nrrd.voxels)
    np.testing.assert_allclose(
        *(s.gradients.directions @ s.gradients.frame.T for s in (nifti, nrrd)), atol=1e-4
    )


def test_a_tracked_sweep_is_frames_in_time():
    scan = read_scan(data_path("us_muscle_bone_sweep.mha"))
    assert (scan.voxels.shape[:2], scan.hints.modality, scan.times[0]) == (
        (21, 1),
        "US",
        "232.542071",
    )


def test_a_missing_slice_is_an_error():
    with pytest.raises(ValueError, match="A slice is missing"):
        read_scan(data_path("formats/dicom_missing_slice"))


@pytest.mark.parametrize(
    "name", sorted(name for name in EXPECTED if "." in name and "nhdr" not in name)
)
def test_a_truncated_copy_is_an_error_and_nothing_else_is_printed(name, tmp_path, capfd):
    copy = shutil.copyfile(data_path(f"formats/{name}"), tmp_path / name)
    copy.write_bytes(copy.read_bytes()[: copy.stat().st_size * 3 // 5])
    with pytest.raises(ValueError, match=r"damaged|cut short"):
        read_scan(copy)
    assert capfd.readouterr().err == ""
