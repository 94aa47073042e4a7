import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

import sharpvoxel as sv
from sharpvoxel.compute import resampling
from sharpvoxel.image import Grid
from sharpvoxel.measure import phantoms
from sharpvoxel.measure.quality import psnr
from Testing.methods.interpolation import reference

METHODS = ["directional", "rnedi", "nedi"]


def texture(shape):
    smooth = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=shape), 0.7)
    return (128 + 100 * smooth / np.abs(smooth).max()).astype("f4")


@pytest.mark.parametrize("shape", [(9, 11), (2, 3), (4, 5, 6), (3, 600)])
def test_directional_matches_the_reference(shape):
    result = sv.interpolate_edges(texture(shape), sigma=8, three_d=len(shape) == 3)
    np.testing.assert_allclose(result, reference.directional(texture(shape), 8), atol=2e-3)


@pytest.mark.parametrize("welsch", [False, True])
@pytest.mark.parametrize("nonlocal_weights", [False, True])
def test_robust_nedi_matches_the_reference(welsch, nonlocal_weights):
    options, known = (
        {"welsch": welsch, "nonlocal_weights": nonlocal_weights, "sigma": 12},
        texture((10, 12)),
    )
    result = sv.interpolate_edges(known, method="rnedi", limits=(0, 255), **options)
    np.testing.assert_allclose(result, reference.nedi(known, **options), atol=0.02)


def test_nedi_matches_the_reference_along_a_long_row():
    known = texture((3, 290))
    np.testing.assert_allclose(
        sv.interpolate_edges(known, method="nedi", limits=(0, 255)),
        reference.nedi(known),
        atol=0.02,
    )


@pytest.mark.parametrize("shape", [(30, 100), (12, 9, 14)])
def test_our_linear_and_spline_baselines_match_scipys(shape):
    known = texture(shape)
    grid = Grid(tuple(3 * n - 2 for n in shape), (1 / 3,) * len(shape), (0,) * len(shape))
    for kernel, order, tolerance in ((resampling.LINEAR, 1, 1e-3), (resampling.spline(), 3, 0.1)):
        expected = ndimage.map_coordinates(
            known, np.indices(grid.shape) / 3, order=order, mode="mirror"
        )
        np.testing.assert_allclose(
            resampling.resample(known, grid, kernel), expected, atol=tolerance
        )


@given(
    shape=st.lists(st.integers(1, 7), min_size=1, max_size=2),
    factor=st.sampled_from([2, 4, 8]),
    method=st.sampled_from(METHODS),
    levels=st.sampled_from([1, 2, 256]),
)
def test_known_samples_are_kept_on_any_small_flat_or_binary_image(shape, factor, method, levels):
    known = np.random.default_rng(2).integers(levels, size=shape).astype("u1")
    fine = sv.interpolate_edges(known, factor, method=method)
    assert fine.shape == tuple(factor * (n - 1) + 1 for n in shape)
    assert np.isfinite(fine).all()
    np.testing.assert_array_equal(fine[(slice(None, None, factor),) * len(shape)], known)


@pytest.mark.parametrize(("method", "gain"), [("directional", 1), ("nedi", 1.5), ("rnedi", 2)])
def test_noisy_rings_come_out_better_than_by_bicubic(method, gain):
    truth = phantoms.rings()
    known = phantoms.with_rician_noise(truth[::2, ::2], 0.1 * truth.mean())
    assert (
        psnr(sv.interpolate_edges(known, method=method), truth, 255)
        > psnr(reference.enlarged(known), truth, 255) + gain
    )


@pytest.mark.parametrize("axis", [0, 1, 2])
def test_the_plane_is_the_acquisitions_or_the_one_picked(axis):
    volume, spacing = texture((5, 6, 7)), np.where(np.arange(3) == axis, 2.0, 1.0)
    automatic = sv.interpolate_edges(volume, spacing=spacing, sigma=3, limits=(0, 255))
    np.testing.assert_array_equal(
        automatic, sv.interpolate_edges(volume, slice_axis=axis, sigma=3, limits=(0, 255))
    )
    np.testing.assert_array_equal(
        automatic.take(2, axis),
        sv.interpolate_edges(volume.take(2, axis), sigma=3, limits=(0, 255)),
    )


@pytest.mark.parametrize(
    ("settings", "spacing"),
    [
        ({"target_spacing": 0.7}, (4, 0.7, 0.7)),
        ({"target_spacing": 1, "three_d": True}, (1, 1, 1)),
        ({"target_spacing": (1.5, 0.3, 1.2), "method": "rnedi"}, (1.5, 0.3, 1.2)),
    ],
)
def test_any_target_spacing_samples_the_same_function(settings, spacing):
    def wave(shape, sides):
        return np.cos(
            sum(0.06 * side * index for side, index in zip(sides, np.indices(shape), strict=True))
        )

    result = sv.interpolate_edges(wave((12, 30, 32), (4, 1, 1)), spacing=(4, 1, 1), **settings)
    assert result.shape == tuple(
        int(extent / side + 1e-6) + 1 for extent, side in zip((44, 29, 31), spacing, strict=True)
    )
    assert np.median(np.abs(result - wave(result.shape, spacing))) < 0.005


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"factor": 3}, "one of 2, 4, 8"),
        ({"method": "nedi", "three_d": True}, "slice by slice only"),
        ({"three_d": True, "slice_axis": 1}, "Leave it automatic"),
        ({"target_spacing": 5}, "twice as coarse"),
    ],
)
def test_what_cannot_be_done_is_named(settings, words):
    with pytest.raises(ValueError, match=words):
        sv.interpolate_edges(texture((4, 5, 6)), **settings)


@pytest.mark.parametrize(
    ("spacing", "shape"),
    [((3.3, 5.5, 5.5), (9, 17, 17)), ((5.5, 5.5, 3.3), (17, 17, 9)), ((1, 0.4, 1), (9, 17, 17))],
    ids=["PET", "PET with slices last", "ultrasound"],
)
def test_the_acquisition_plane_need_not_be_the_finest(spacing, shape):
    assert sv.interpolate_edges(np.ones((9, 9, 9)), spacing=spacing).shape == shape
