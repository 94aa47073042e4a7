import numpy as np
import pytest

from sharpvoxel.compute.banded import Banded
from sharpvoxel.compute.slice_profiles import FWHM, noise_ridge, profile_matrix, slice_model
from sharpvoxel.measure import acquisition


@pytest.mark.parametrize("axis", range(3))
def test_a_banded_matrix_and_its_transpose_multiply_like_dense_ones(axis):
    rng = np.random.default_rng(0)
    values = rng.normal(size=(7, 7, 7))
    matrix = rng.normal(size=(7, 7)) * (rng.random((7, 7)) < 0.4)
    for banded, dense in ((Banded.of(matrix), matrix), (Banded.of(matrix).transposed(), matrix.T)):
        expected = np.moveaxis(np.tensordot(dense, values, (1, axis)), 0, axis)
        np.testing.assert_allclose(banded.along(values, axis), expected, atol=1e-5)


@pytest.mark.parametrize(
    ("shape", "deviation"),
    [("box", 12**-0.5), ("soft", (1 / 12 + 0.04) ** 0.5), ("gaussian", 1 / FWHM)],
)
def test_a_profile_has_its_place_and_width_at_any_ratio(shape, deviation):
    row, cells = profile_matrix(9, 24.6, 222, 30, shape).dense()[4], np.arange(222) + 0.5
    assert row.sum() == pytest.approx(1)
    assert row @ cells == pytest.approx(4.5 * 24.6, abs=0.02)
    assert (row @ (cells - 4.5 * 24.6) ** 2) ** 0.5 == pytest.approx(30 * deviation, rel=0.01)


@pytest.mark.parametrize("count", [1, 2, 9, 40])
@pytest.mark.parametrize(("share", "shape"), [(1, "box"), (2, "soft"), (0.5, "soft")])
def test_the_way_back_is_kriging_from_the_whole_stack(count, share, shape):
    model, cells = slice_model(count, 3, share, shape, 0.01), np.arange(3 * count)
    acquire, correlation = model.acquire.dense(), np.exp(-abs(cells[:, None] - cells) / 6) + 1e4
    between = acquire @ correlation @ acquire.T + 0.01 * np.eye(count)
    expected = correlation @ acquire.T @ np.linalg.inv(between)
    np.testing.assert_allclose(model.enlarge.dense(), expected, atol=0.06)  # it reads 13 slices


def test_box_slices_without_a_ridge_are_met_exactly():
    rng, model = np.random.default_rng(0), slice_model(30, 4, 1, "box", 0)
    slices, fine = rng.normal(size=(5, 30)), rng.normal(size=(5, 120)).astype("f4")
    model.make_consistent(fine, slices, 1)
    np.testing.assert_allclose(fine.reshape(5, 30, 4).mean(axis=2), slices, atol=1e-5)


def test_the_ridge_follows_the_noise_and_ignores_holes():
    slices = np.random.default_rng(0).normal(0, 3, (20, 30, 30))
    slices[4, 5] = np.inf
    assert noise_ridge(slices, 3) == pytest.approx(0.35 / 2, rel=0.05)
    assert noise_ridge(np.ones((1, 4, 4)), 3) == noise_ridge(slices, 0)


@pytest.mark.parametrize(("keep_places", "first"), [(False, 1.0), (True, 0.5)])
def test_truncation_keeps_low_frequencies_and_drops_high_ones(keep_places, first):
    def wave(places, frequency):
        return np.cos(np.pi * frequency * places / 40)

    truth = wave(np.arange(40) + 0.5, 17) + wave(np.arange(40) + 0.5, 23)
    scan = acquisition.truncated(truth, [2], keep_places)
    np.testing.assert_allclose(scan, wave(2 * np.arange(20) + first, 17), atol=1e-5)
