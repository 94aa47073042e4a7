import numpy as np
import pytest

from sharpvoxel.checks.even_tissue import even_windows, noise_change
from sharpvoxel.files.reading import read_scan
from sharpvoxel.image import as_image
from Testing.scans import data_path


@pytest.mark.parametrize("name", ["ct_abdomen.nrrd", "ct_sarcoma_noisy.nii.gz"])
def test_on_a_real_ct_the_windows_hold_only_fat_or_soft_tissue(name):
    (image,) = read_scan(data_path(name)).frames()
    for near in range(3, image.shape[0], 9):
        windows = even_windows(image, near)
        assert windows
        for window in windows:
            values = image.channels[0][window.box]
            assert window.box[0].start == near
            assert values.min() > -250
            assert values.max() < 250


def test_the_deviation_is_the_noises_and_not_an_edges():
    truth = np.zeros((5, 90, 90))
    truth[:, 10:80, 10:45], truth[:, 10:80, 45:80] = 100, 200
    noise = np.random.default_rng(0).normal(0, 8, truth.shape)
    found = noise_change(as_image(truth + noise), truth + noise / 4, "")
    assert found == pytest.approx({"noise_before": 8, "noise_after": 2}, rel=0.04)


@pytest.mark.parametrize(
    "voxels", [np.ones((3, 40, 40)), np.full((3, 40, 40), np.nan), np.eye(3)[None]]
)
def test_nothing_is_claimed_where_there_is_no_noisy_tissue(voxels):
    assert noise_change(as_image(voxels), voxels, "") == {}
