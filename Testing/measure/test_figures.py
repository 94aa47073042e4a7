import numpy as np
import pytest

from sharpvoxel.measure import quality, tensors
from Testing.scans import data_path


@pytest.mark.parametrize("shape", [(40, 50), (12, 20, 16)])
def test_psnr_and_ssim_match_scikit_image(shape):
    metrics = pytest.importorskip("skimage.metrics")
    truth, noise = np.random.default_rng(0).uniform(0, 200, (2, *shape))
    image = truth + noise / 5
    assert quality.psnr(image, truth, 200) == pytest.approx(
        metrics.peak_signal_noise_ratio(truth, image, data_range=200)
    )
    assert quality.ssim(image, truth, 200) == pytest.approx(
        metrics.structural_similarity(truth, image, data_range=200)
    )


def test_disagreements_count_errors_above_a_tenth_of_the_range():
    assert quality.site_disagreements(np.array([0, 9, 11, -20]), np.zeros(4), 100) == 0.5


def test_a_known_tensor_is_recovered_with_its_fa_and_overlap():
    directions = np.random.default_rng(0).normal(size=(12, 3))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    table = tensors.Gradients(directions, np.r_[0, np.full(11, 1000.0)], np.eye(3))
    along_x, along_y = (
        tensors.fit_tensors(500 * np.exp(-table.b_values * (directions**2 @ values)), table)
        for values in ((2e-3, 0, 0), (0, 2e-3, 0))
    )
    assert along_x.values == pytest.approx((0, 0, 2e-3), abs=1e-9)
    assert (
        along_x.anisotropy,
        along_x.overlap(along_x),
        along_x.overlap(along_y),
    ) == pytest.approx((1, 1, 0), abs=1e-6)
    with pytest.raises(ValueError, match="six different directions"):
        tensors.fit_tensors(
            np.ones(4), tensors.Gradients(directions[:4], table.b_values[:4], np.eye(3))
        )


def test_the_tensor_fit_matches_dipy():
    dti, tables = (
        pytest.importorskip(f"dipy.{name}") for name in ("reconst.dti", "core.gradients")
    )
    from sharpvoxel.files.reading import read_scan

    scan = read_scan(data_path("dwi_brain.nii.gz"))
    signals = scan.voxels[0][tensors.tissue_mask(scan.voxels[0], scan.gradients)][::7]
    table = tables.gradient_table(scan.gradients.b_values, bvecs=scan.gradients.directions)
    theirs = dti.TensorModel(table, fit_method="OLS").fit(signals)
    np.testing.assert_allclose(
        tensors.fit_tensors(signals, scan.gradients).anisotropy, theirs.fa, atol=2e-3
    )
