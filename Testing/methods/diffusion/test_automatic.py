import numpy as np
import pytest

import sharpvoxel as sv
from sharpvoxel.image import as_image
from sharpvoxel.measure import phantoms
from sharpvoxel.measure.quality import psnr, rms_error
from sharpvoxel.methods.diffusion import METHOD
from Testing.scans import load_scan

TRUTH = phantoms.head((40, 96, 88))
TISSUE = TRUTH > 30
NOISY = phantoms.with_rician_noise(TRUTH, 10)


def run(array, spacing=None, modality="", **settings):
    chosen = METHOD.settings(**{"method": "smoothed", **settings})
    return METHOD.run(as_image(array, spacing, modality=modality), chosen)


def smoothed(array, **keywords):
    return sv.diffuse(array, method="smoothed", **keywords)


def test_the_tuner_comes_near_the_best_settings_chosen_with_the_truth():
    def score(**settings):
        return psnr(sv.diffuse(NOISY, sigma=10, **settings), TRUTH, 200, TISSUE)

    best = max(score(kappa=k, iterations=n) for k in (2, 3, 5, 8, 13) for n in (2, 4, 7, 11, 16))
    assert score() > best - 0.2
    assert score() > score(method="gerig")


def test_more_noise_and_more_strength_each_mean_more_smoothing():
    def time(array, **settings):
        chosen = run(array, **settings).settings
        return chosen.iterations * chosen.step_size * chosen.kappa / chosen.sigma

    assert time(phantoms.with_rician_noise(TRUTH, 25)) > time(phantoms.with_rician_noise(TRUTH, 4))
    assert time(NOISY, strength=0.5) < time(NOISY) < time(NOISY, strength=2)


@pytest.mark.parametrize("given", [{"kappa": 7.0}, {"iterations": 3}, {"step_size": 0.3}])
def test_a_given_setting_is_kept_while_the_rest_are_tuned(given):
    chosen = run(NOISY, strength=2, **given).settings.keywords()
    assert chosen | given == chosen
    assert None not in (chosen["kappa"], chosen["iterations"], chosen["step_size"])


@pytest.mark.parametrize("settings", [{}, {"method": "gerig"}, {"strength": 2}, {"biased": True}])
def test_resolved_settings_reproduce_the_result(settings):
    first = run(NOISY, **settings)
    again = run(NOISY, **first.settings.keywords())
    assert again.settings == first.settings
    np.testing.assert_array_equal(again.channels, first.channels)


@pytest.mark.parametrize("scale", [1e-12, 0.003, 4096.5, 1e12])
def test_scaling_the_intensities_scales_the_result(scale):
    np.testing.assert_allclose(smoothed(NOISY * scale) / scale, smoothed(NOISY), atol=0.05)


@pytest.mark.parametrize("shape", [(1,), (9,), (1, 1), (20, 20), (1, 1, 1), (12, 16, 16)])
@pytest.mark.parametrize("value", [0, -7, 300])
@pytest.mark.parametrize("method", ["adaptive", "smoothed", "gerig"])
def test_a_constant_image_comes_back_unchanged(shape, value, method):
    np.testing.assert_array_equal(sv.diffuse(np.full(shape, value), method=method), value)


@pytest.mark.parametrize("diffuse", [sv.diffuse, smoothed])
def test_a_noise_free_drawing_comes_back_unchanged(diffuse):
    y, x = np.indices((128, 128))
    drawing = 100 * (np.hypot(y - 60, x - 70) < 40) + 50 * (y > x)
    np.testing.assert_array_equal(diffuse(drawing), drawing)


@pytest.mark.parametrize("shape", [(400,), (2, 300), (5, 5, 5), (2, 60, 60), (60, 60, 2)])
@pytest.mark.parametrize("diffuse", [sv.diffuse, smoothed])
def test_odd_shapes_lose_noise_too(diffuse, shape):
    image = np.random.default_rng(0).normal(50, 4, shape)
    assert diffuse(image).std() < 0.8 * image.std()


@pytest.mark.parametrize("thick", [0, 1, 2])
def test_thick_slices_are_filtered_one_by_one_whichever_axis_is_thick(thick):
    spacing = np.ones(3)
    spacing[thick] = 3
    outcome = run(NOISY, spacing)
    assert (outcome.settings.neighbors, outcome.settings.slice_axis) == (4, thick)
    alone = outcome.settings.keywords() | {"slice_axis": None}
    np.testing.assert_allclose(
        outcome.channels[0].take(20, thick), sv.diffuse(NOISY.take(20, thick), **alone), atol=1e-2
    )
    spacing[thick] = 2.5
    assert run(NOISY, spacing).settings.neighbors == 6


def test_coupled_channels_keep_an_edge_that_one_alone_would_blur():
    edge = np.repeat([0.0, 1.0], 32) * np.ones((256, 1))
    noise = np.random.default_rng(0).normal(size=(2, *edge.shape))
    faint, clear = 1.5 * edge + noise[0], 1000 * (10 * edge + noise[1])
    settings = {"kappa": 0.6, "iterations": 12}
    coupled = sv.diffuse(np.stack([faint, clear], -1), channel_axis=-1, **settings)[..., 0]
    jumps = [np.mean(u[:, 32] - u[:, 31]) for u in (coupled, sv.diffuse(faint, **settings))]
    assert jumps[0] > 1.5 * jumps[1]


@pytest.mark.parametrize("diffuse", [sv.diffuse, smoothed])
def test_a_constant_channel_does_not_stop_the_others(diffuse):
    result = diffuse(np.stack([np.zeros_like(NOISY), NOISY]), channel_axis=0)
    assert not result[0].any()
    assert rms_error(result[1], TRUTH, TISSUE) < 0.85 * rms_error(NOISY, TRUTH, TISSUE)


def test_the_biased_form_stops_by_itself_and_says_when_it_could_not():
    settled = run(NOISY, method="gerig", biased=True)
    assert settled.facts["converged"]
    assert 3 < settled.facts["steps_taken"] < settled.settings.iterations
    cut_short = run(NOISY, method="gerig", biased=True, iterations=2)
    assert "not settled" in cut_short.remarks[0]


@pytest.mark.parametrize("method", ["adaptive", "smoothed"])
def test_rician_bias_is_removed_for_magnitude_mr_and_the_result_says_so(method):
    outcome = run(NOISY, method=method)
    assert "Rician bias was removed." in outcome.remarks
    assert outcome.channels[0][TRUTH == 0].mean() < 0.7 * NOISY[TRUTH == 0].mean()


@pytest.mark.parametrize("kind", ["signed", "clipped", "ct", "counts", "labelled ct"])
def test_rician_bias_is_left_alone_in_other_images(kind):
    random = np.random.default_rng(0)
    gaussian = TRUTH + random.normal(0, 10, TRUTH.shape)
    image = {
        "signed": gaussian,
        "clipped": gaussian.clip(0),
        "ct": gaussian - 1000,
        "counts": random.poisson(TRUTH + 0.5),
        "labelled ct": NOISY,
    }[kind]
    outcome = run(image, modality="CT" if kind == "labelled ct" else "")
    assert not outcome.settings.rician
    assert not run(
        image, modality=outcome.settings.modality or "", method="adaptive"
    ).settings.rician
    assert not any("Rician" in remark for remark in outcome.remarks)
    assert outcome.channels.mean(dtype=float) == pytest.approx(image.mean(), abs=1e-3)


@pytest.mark.parametrize(
    "name",
    ["ct_abdomen.nrrd", "pet_fdg_body.nrrd", "us_muscle_bone_sweep.mha", "us_mouse_liver.mha"],
)
def test_real_scans_of_other_kinds_are_not_taken_for_mr(name):
    voxels, spacing = load_scan(name)
    assert not sv.estimate_noise(voxels, spacing=spacing).rician


@pytest.mark.parametrize("diffuse", [sv.diffuse, smoothed])
def test_a_real_scan_with_added_noise_gains_four_decibels(diffuse):
    truth, spacing = load_scan("mr_t1_brain_small.nrrd")
    peak = np.percentile(truth, 99.5)
    noisy, tissue = phantoms.with_rician_noise(truth, 0.09 * peak), truth > 0.1 * peak
    result = diffuse(noisy, spacing=spacing)
    assert psnr(result, truth, peak, tissue) > psnr(noisy, truth, peak, tissue) + 4
