from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

import sharpvoxel as sv
from sharpvoxel.compute import resampling, tiles
from sharpvoxel.image import as_image
from sharpvoxel.measure import phantoms
from sharpvoxel.measure.quality import rms_error
from sharpvoxel.methods.reverse_diffusion import METHOD, refined, solver
from sharpvoxel.methods.reverse_diffusion.subvoxels import upsampled
from Testing.methods.reverse_diffusion import reference
from Testing.scans import load_scan

PARTS = [(2, 2), (3, 1), (2, 2, 2), (3, 1, 1), (1, 2, 2), (2, 3, 1), (1, 1, 3), (2, 1, 2)]


def texture(parts):
    shape = (5, 6, 19)[-len(parts) :]
    return ndimage.gaussian_filter(np.random.default_rng(0).normal(0, 300, shape), 0.8).astype("f4")


def run(image, **settings):
    return METHOD.run(image, METHOD.settings(**settings))


@pytest.fixture(params=[90_000, 150], ids=["one tile", "many tiles"])
def tiling(request, monkeypatch):
    monkeypatch.setattr(tiles, "_CORE_VOXELS", request.param)


@pytest.mark.parametrize("parts", PARTS)
def test_salvado_matches_the_reference(parts, tiling):
    outcome = run(as_image(texture(parts)), method="salvado", factor=parts, iterations=4)
    expected, totals = reference.salvado(texture(parts), parts, 4)
    np.testing.assert_allclose(outcome.channels[0], expected, atol=2e-3)
    np.testing.assert_allclose(outcome.facts["total_flow"], totals, rtol=1e-3)


@pytest.mark.parametrize("parts", PARTS)
def test_a_refined_round_matches_the_reference(parts, tiling):
    means = texture(parts)
    start, once = (
        sv.reduce_partial_volume(means, parts, iterations=n, most_overshoot=1e9, quick=False)
        for n in (0, 1)
    )
    np.testing.assert_allclose(
        once, reference.refined_round(start.astype(float), means, parts), atol=5e-3
    )


@pytest.mark.parametrize("parts", [(2, 2, 2), (3, 1, 1)])
def test_a_quick_round_matches_the_reference(parts, tiling):
    means = texture(parts)
    once = sv.reduce_partial_volume(means, parts, iterations=1, most_overshoot=1e9, quick=True)
    start = upsampled(means, parts, resampling.spline).astype(float)
    np.testing.assert_allclose(once, reference.quick_round(start, means, parts), atol=5e-3)


def test_quick_rounds_lose_under_a_tenth_of_a_decibel():
    truth = load_scan("mr_stroke_t1.nii.gz")[0][50:82, 40:104, 30:94]
    means = phantoms.block_means(truth, (2, 2, 2))
    quick, full = (
        rms_error(sv.reduce_partial_volume(means, quick=q), truth) for q in (None, False)
    )
    assert 20 * np.log10(quick / full) < 0.1


@given(
    shape=st.lists(st.integers(1, 6), min_size=1, max_size=3),
    parts=st.lists(st.integers(1, 6), min_size=3, max_size=3),
    method=st.sampled_from(["refined", "salvado"]),
)
def test_every_voxels_mean_is_kept_within_the_inputs_range(shape, parts, method):
    means, parts = (
        np.random.default_rng(1).uniform(-50, 200, shape).astype("f4"),
        parts[: len(shape)],
    )
    fine = sv.reduce_partial_volume(means, parts, method=method)
    np.testing.assert_allclose(phantoms.block_means(fine, parts), means, atol=250e-5)
    assert means.min() - 1e-3 <= fine.min() <= fine.max() <= means.max() + 1e-3


def test_salvado_stops_on_its_flow_and_meets_the_papers_table():
    truth = phantoms.lobed_object()
    outcome = run(as_image(phantoms.block_means(truth, (2, 2))), method="salvado")
    flow, entropy = outcome.facts["total_flow"], outcome.facts["entropy_bits"]
    assert flow[-1] <= 0.01 * max(flow) < flow[-2]
    assert entropy[-1] < entropy[0]
    assert rms_error(outcome.channels[0], truth) / 130 < 0.038


@pytest.mark.parametrize("parts", [(2, 2, 2), (3, 1, 1)])
def test_refined_beats_the_spline_on_a_real_scan(parts):
    truth = load_scan("mr_stroke_t2.nii.gz")[0][50:74, 40:100, 30:90]
    means = phantoms.block_means(truth, parts)
    spline = ndimage.zoom(means, parts, order=3, grid_mode=True, mode="reflect")
    assert rms_error(sv.reduce_partial_volume(means, parts), truth) < 0.93 * rms_error(
        spline, truth
    )


def test_isotropic_splits_the_thick_axis_and_one_slice_stays_one():
    assert sv.reduce_partial_volume(
        np.ones((4, 5, 6)), spacing=(1, 3.2, 1), isotropic=True
    ).shape == (4, 15, 6)
    assert sv.reduce_partial_volume(np.ones((1, 5, 6))).shape == (1, 10, 12)


def test_a_gap_and_heavy_noise_each_bring_a_warning():
    clean = as_image(phantoms.head((12, 48, 48)), spacing=(4.8, 1, 1))
    noisy = replace(clean, channels=(phantoms.with_rician_noise(clean.channels[0], 25),))
    assert len(run(replace(clean, slice_thickness=4.8), noise_share=0).remarks) == 1
    assert "no gap" in run(replace(clean, slice_thickness=4), noise_share=0).remarks[1]
    assert "Denoise first" in run(noisy).remarks[1]


def test_soft_tissue_does_not_ring_beside_bone():
    slices = np.array([30, 30, 30, 1200, 1200]).reshape(-1, 1, 1) + np.random.default_rng(0).normal(
        0, 3, (5, 40, 40)
    )
    slices[0, :8] = -1000
    fine = sv.reduce_partial_volume(slices, (2, 1, 1), spacing=(4, 0.5, 0.5))
    assert np.abs(fine[4:6, 12:] - 30).max() < 40


@pytest.mark.parametrize("quick", [True, False])
def test_skipping_blank_tiles_and_working_in_slabs_change_nothing(quick, monkeypatch):
    scan = np.full((40, 60, 60), 7, np.float32)
    scan[:15, :20] = np.random.default_rng(0).normal(50, 10, (15, 20, 60))
    usual = sv.reduce_partial_volume(scan, quick=quick)
    monkeypatch.setattr(solver, "_is_blank", lambda _tile: False)
    monkeypatch.setattr(refined, "_PLANES_AT_ONCE", len(scan))
    np.testing.assert_array_equal(usual, sv.reduce_partial_volume(scan, quick=quick))
