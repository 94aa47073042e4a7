import json
import shutil

import numpy as np
import pytest
import slicer

from sharpvoxel.errors import InputError
from sharpvoxel.files.reading import read_scan
from sharpvoxel.files.writing import record_path, write_scan
from sharpvoxel.scene.nodes import results, sequences, volumes
from sharpvoxel.viewer import storage
from Testing.files.samples import SCANS
from Testing.files.test_dicom import write_series


def opened(folder, kind="volume"):
    write_scan(folder / "scan.nrrd", SCANS[kind], None)
    return storage.load_volume(str(folder / "scan.nrrd"))


def denoised(node):
    return slicer.util.getModuleWidget("AnisotropicFilter").logic.process(node)


@pytest.mark.parametrize("kind", SCANS)
def test_every_kind_opens_and_saves_whole(scene, tmp_path, kind):
    node, scan = opened(tmp_path, kind), SCANS[kind]
    assert len(volumes.channels_of(node)) == scan.voxels.shape[-1]
    assert tuple(sequences.frames_of(node) if sequences.browser_of(node) else ()) == scan.times
    storage.save_volume(node, str(path := tmp_path / "copy é.nrrd"))
    copy = read_scan(path)
    np.testing.assert_array_equal(copy.voxels, scan.voxels)
    np.testing.assert_allclose(copy.ijk_to_ras, scan.ijk_to_ras, atol=1e-9)
    assert (copy.times, copy.is_color) == (scan.times, scan.is_color)
    if scan.gradients:
        tables = copy.gradients, scan.gradients
        np.testing.assert_allclose(*(t.directions @ t.frame.T for t in tables), atol=1e-6)


def test_only_a_result_has_a_record_beside_it(scene, tmp_path):
    node, path = opened(tmp_path), tmp_path / "saved.nii.gz"
    storage.save_volume(result := denoised(node), str(path))
    assert json.loads(record_path(path).read_text()).items() >= results.record_of(result).items()
    storage.save_volume(node, str(path))
    assert not record_path(path).exists()


def test_an_opened_file_is_never_overwritten(scene, tmp_path):
    result, path = denoised(opened(tmp_path)), tmp_path / "scan.nrrd"
    before = path.read_bytes()
    with pytest.raises(InputError, match="never overwritten"):
        storage.save_volume(result, str(path))
    assert path.read_bytes() == before


def test_saving_outlives_the_folder_that_a_scan_came_from(scene, tmp_path):
    (stick := tmp_path / "stick").mkdir()
    node = opened(stick)
    shutil.rmtree(stick)
    storage.save_volume(node, str(tmp_path / "kept.nrrd"))
    np.testing.assert_array_equal(read_scan(tmp_path / "kept.nrrd").voxels, SCANS["volume"].voxels)


def test_a_full_disk_spares_the_earlier_scene(scene, tmp_path, monkeypatch):
    def fill_the_disk(source, target):
        target.write(source.read(100))
        raise OSError(28, "No space left on device")

    opened(tmp_path)
    storage.save_scene(str(path := tmp_path / "scene.mrb"))
    before = {file: file.read_bytes() for file in tmp_path.iterdir()}
    monkeypatch.setattr(shutil, "copyfileobj", fill_the_disk)
    with pytest.raises(InputError, match="No space left"):
        storage.save_scene(str(path))
    assert {file: file.read_bytes() for file in tmp_path.iterdir()} == before


def test_a_dicom_folders_name_reaches_neither_the_scene_nor_the_record(scene, tmp_path):
    write_series(folder := tmp_path / "Doe Jane")
    result = denoised(storage.load_volume(str(folder)))
    assert result.GetName().startswith("CT series")
    assert "Doe" not in json.dumps(results.record_of(result))
