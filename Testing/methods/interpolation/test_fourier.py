import numpy as np
import pytest

import sharpvoxel as sv
from sharpvoxel.compute import resampling
from sharpvoxel.image import as_image
from sharpvoxel.measure import acquisition, phantoms
from sharpvoxel.measure.quality import psnr
from sharpvoxel.methods import recommended_variant
from sharpvoxel.methods.interpolation import METHOD
from Testing.methods.interpolation import reference
from Testing.scans import load_scan

KNOWN = np.random.default_rng(0).normal(0, 50, (6, 9, 14)).astype("f4")
STEP = np.repeat([20.0, 120.0], 24) * np.ones((8, 1))


def fourier(image, factor=2, **keywords):
    return sv.interpolate_edges(image, factor, method="fourier", **keywords)


def gain(method, known, truth):
    spline, truth = reference.enlarged(known, resampling.spline()), truth[:-1, :-1]
    return psnr(sv.interpolate_edges(known, method=method), truth, 1) - psnr(spline, truth, 1)


@pytest.mark.parametrize("three_d", [False, True])
def test_it_matches_the_reference_and_keeps_the_known_samples(three_d):
    fine = fourier(KNOWN, three_d=three_d)
    np.testing.assert_allclose(fine, reference.zero_filled(KNOWN, range(1 - three_d, 3)), atol=1e-3)
    np.testing.assert_array_equal(fine[:: 1 + three_d, ::2, ::2], KNOWN)


@pytest.mark.parametrize("keywords", [{"factor": 4}, {"factor": 8}, {"target_spacing": 0.3}])
def test_a_wave_near_the_sampling_limit_is_restored_on_any_grid(keywords):
    def wave(places):
        return np.cos(np.pi * 56 * (places + 0.5) / 64)

    fine = fourier(wave(np.arange(64)), **keywords)
    places = np.arange(len(fine)) * keywords.get("target_spacing", 1 / keywords.get("factor", 1))
    np.testing.assert_allclose(fine[20:-20], wave(places)[20:-20], atol=0.01)


def test_any_number_of_threads_gives_the_same_bits_in_3d(monkeypatch):
    volume, results = np.random.default_rng(0).normal(size=(19, 37, 43)), []
    for count in "13":
        monkeypatch.setenv("NUMBA_NUM_THREADS", count)
        results.append(fourier(volume, three_d=True))
    np.testing.assert_array_equal(*results)


def test_one_end_does_not_wrap_around_to_the_other():
    np.testing.assert_allclose(fourier(np.arange(40.0)), np.arange(79) / 2, atol=0.1)


def test_the_guard_stops_ringing_and_keeps_the_edge():
    plain, guarded = fourier(STEP), fourier(STEP, ringing_guard=True)
    assert plain.max() > 130
    assert (guarded.min(), guarded.max()) == (20, 120)
    np.testing.assert_array_equal(guarded[:, 47], plain[:, 47])


def test_the_guard_matches_the_reference():
    low, high = np.empty((2, 17, 27), "f4")
    for y, x in np.ndindex(low.shape):
        near = KNOWN[
            0, max(y // 2 - 1, 0) : (y + 1) // 2 + 2, max(x // 2 - 1, 0) : (x + 1) // 2 + 2
        ]
        low[y, x], high[y, x] = near.min(), near.max()
    expected = fourier(KNOWN[0]).clip(low, high)
    np.testing.assert_array_equal(fourier(KNOWN[0], ringing_guard=True), expected)


def test_a_magnitude_stays_one():
    assert fourier(STEP - 20).min() == 0
    assert fourier(STEP - 21).min() < -10


@pytest.mark.parametrize("name", ["mr_stroke_t2.nii.gz", "mr_t1_thick_sagittal.nrrd"])
def test_it_wins_in_k_space_and_the_blend_wins_either_way(name):
    voxels = load_scan(name)[0]
    truth = voxels[len(voxels) // 2].astype("f4")
    truncated = np.abs(acquisition.truncated(truth, (2, 2), keep_places=True))
    assert gain("fourier", truncated, truth) > 0.4
    assert gain("blended", truncated, truth) > 0.2
    assert gain("blended", truth[::2, ::2], truth) > 0


def test_the_blend_is_the_mean_of_the_two():
    image = phantoms.rings()[:40, :40]
    parts = [sv.interpolate_edges(image, method=name) for name in ("fourier", "directional")]
    np.testing.assert_allclose(
        sv.interpolate_edges(image, method="blended"), np.mean(parts, 0), 1e-6
    )


def test_it_is_recommended_for_mr_and_warns_where_k_space_was_not_sampled():
    assert [recommended_variant([METHOD], code) for code in ("MR", "CT")] == [
        "fourier",
        "directional",
    ]
    thick, settings = as_image(KNOWN, (4, 1, 1), modality="MR"), METHOD.settings
    assert not METHOD.cautions(thick, settings(method="fourier"))
    assert "rings across" in METHOD.cautions(thick, settings(method="fourier", three_d=True))[0]
    assert "is for MR" in METHOD.cautions(thick.of_type("CT"), settings(method="fourier"))[0]
