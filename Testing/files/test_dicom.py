import json

import numpy as np
import pydicom
import pytest

from sharpvoxel.cli.main import main
from sharpvoxel.files.reading import read_scan

STORED = np.random.default_rng(0).integers(1000, size=(5, 12, 10)).astype("u2")


def write_series(folder, uid="1.2.3", slices=range(5), time=0):
    """A tilted series whose names run against its positions, each slice with its own slope."""
    folder.mkdir(exist_ok=True)
    for index in slices:
        dataset = pydicom.Dataset()
        dataset.set_pixel_data(STORED[index] + np.uint16(time), "MONOCHROME2", 16)
        dataset.update(
            {
                "SOPClassUID": pydicom.uid.CTImageStorage,
                "SeriesInstanceUID": uid,
                "SeriesDescription": f"Series {uid}",
                "PatientName": "Doe^Jane",
                "Modality": "CT",
                "InstanceNumber": 5 * time + index,
                "ImagePositionPatient": [1, 2, 3 * index],
                "ImageOrientationPatient": [1, 0, 0, 0, 0.96, -0.28],
                "PixelSpacing": [0.5, 0.8],
                "SliceThickness": 2,
                "RescaleSlope": 1 + index / 2,
                "RescaleIntercept": -100,
            }
        )
        dataset.save_as(folder / f"{uid}-{9 - index}-{9 - time}", enforce_file_format=True)


@pytest.fixture
def folder(tmp_path):
    write_series(tmp_path / "Doe Jané")
    return tmp_path / "Doe Jané"


def test_order_slopes_and_tilt_are_kept_and_stray_files_ignored(folder):
    (folder / "Thumbs.db").write_bytes(b"\x08\x00 not DICOM")
    (folder / "copy").write_bytes(next(folder.glob("1.2*")).read_bytes())
    scan = read_scan(folder)
    np.testing.assert_allclose(
        scan.voxels[0, ..., 0], STORED * (1 + np.arange(5)[:, None, None] / 2) - 100
    )
    np.testing.assert_allclose(scan.ijk_to_ras @ (1, 2, 3, 1), (-1.8, -2.96, 8.72, 1))


def test_repeated_positions_are_frames_in_time(folder):
    write_series(folder, time=1)
    voxels = read_scan(folder).voxels
    np.testing.assert_allclose(voxels[1, 0] - voxels[0, 0], 1)
    next(folder.iterdir()).unlink()
    with pytest.raises(ValueError, match="missing from some time points"):
        read_scan(folder)


def test_a_gap_is_named(tmp_path):
    write_series(tmp_path / "a", slices=(0, 1, 3, 4))
    with pytest.raises(ValueError, match=r"A slice is missing.*between slices 2 and 3"):
        read_scan(tmp_path / "a")


def test_several_series_are_listed_and_one_can_be_chosen(folder):
    write_series(folder, "1.2.4", range(3))
    with pytest.raises(ValueError, match=r"--series N. 1: CT 'Series 1.2.3', 5 file.*2: CT"):
        read_scan(folder)
    assert read_scan(folder, "2").voxels.shape[1] == 3


def test_tilt_is_kept_or_named_and_no_patients_name_is_written(folder, tmp_path, capsys):
    assert main(["denoise", str(folder), str(tmp_path / "out.nii")]) == 1
    assert "gantry tilt" in capsys.readouterr().err
    assert main(["partial-volume", str(folder), str(tmp_path / "out.nrrd")]) == 0
    assert read_scan(tmp_path / "out.nrrd").is_sheared
    record = (tmp_path / "out.nrrd.sharpvoxel.json").read_text()
    assert json.loads(record)["settings"]["slice_thickness"] == 2
    assert "Doe" not in record + str(capsys.readouterr()) + (tmp_path / "out.nrrd").read_text(
        "latin-1"
    )
