import numpy as np
import pytest

import sharpvoxel as sv
from sharpvoxel.image import as_image
from sharpvoxel.measure import phantoms
from sharpvoxel.measure.quality import rms_error
from sharpvoxel.methods.mixture import METHOD
from Testing.methods.mixture import reference
from Testing.scans import load_scan

TERMS = {"gamma": (6, 0.5, 0.06), "beta": (1.5, 4, 4.5, 4.9, 5.2)}


def noisy(truth, sigma, seed=0):
    return truth + np.random.default_rng(seed).normal(0, sigma, truth.shape)


def wedge(shape):
    return noisy(6.0 * np.clip(np.indices(shape).sum(0) - sum(shape) / 2.4, 0, 1), 1)


def resolved(image, **settings):
    return METHOD.run(as_image(image), METHOD.settings(**settings)).settings


@pytest.mark.parametrize("shape", [(7, 8), (3, 4, 11)])
def test_the_joint_update_matches_brute_force(shape):
    data = wedge(shape)
    values, mixed = data.copy(), np.zeros(shape, bool)
    for _ in range(2):
        reference.sweep(data, values, mixed, **TERMS)
    result = sv.restore_mixture_sites(data, preset="mri", sigma=1, sweeps=2, **TERMS)
    assert 0 < mixed.sum() < mixed.size
    np.testing.assert_array_equal(result.mixture, mixed)
    np.testing.assert_allclose(result.image, values, atol=1e-4)


@pytest.mark.parametrize("shape", [(11, 12), (4, 5, 6)])
def test_the_two_class_estimates_match_the_reference(shape):
    data, means = wedge(shape), np.array([0.0, 3, 6])
    nearest, icm = (
        sv.restore_mixture_sites(data, means=means, sigma=1, stage=s) for s in ("ml", "icm")
    )
    np.testing.assert_array_equal(nearest.image, means[np.abs(data[..., None] - means).argmin(-1)])
    np.testing.assert_array_equal(icm.image, reference.besag(data, means))
    assert not icm.mixture.any()


@pytest.mark.parametrize("psf", [0, 0.8])
@pytest.mark.parametrize("preset", ["piecewise", "mri"])
@pytest.mark.parametrize("shape", [(40, 41), (12, 13, 14)])
def test_the_objective_falls_at_every_sweep(shape, preset, psf):
    data, costs = wedge(shape), []
    for sweeps in range(8):
        result = sv.restore_mixture_sites(
            data, preset=preset, sigma=1, sweeps=sweeps, psf=psf, **TERMS
        )
        costs.append(
            reference.objective(data, result.image.astype(float), result.mixture, psf=psf, **TERMS)
        )
    assert np.all(np.diff(costs) < 0)


@pytest.mark.parametrize(
    ("truth", "sigma", "classes", "gain"),
    [(phantoms.bar_and_disc(), 0.25, 3, 4.7), (phantoms.thorax(), 0.03, 4, 4.1)],
)
def test_the_default_finds_the_classes_and_meets_fesslers_table(truth, sigma, classes, gain):
    draws = [noisy(truth, sigma, seed) for seed in range(20, 40)]
    assert {resolved(draw).classes for draw in draws} <= {classes, classes + 1}
    assert (
        np.mean([sigma / rms_error(sv.restore_mixture_sites(d).image, truth) for d in draws]) > gain
    )


def test_a_known_blur_is_partly_undone():
    from scipy.ndimage import gaussian_filter

    truth = phantoms.bar_and_disc()
    data = noisy(gaussian_filter(truth, 1), 0.25)
    aware, blind = (
        sv.restore_mixture_sites(data, 3, preset="piecewise", psf=psf).image for psf in (1, 0)
    )
    assert rms_error(aware, truth) < 0.9 * rms_error(blind, truth)


@pytest.mark.parametrize("level", [0, 0.03, 0.09])
@pytest.mark.parametrize("name", ["mr_t1_brain_small.nrrd", "mr_stroke_flair.nii.gz"])
def test_a_real_mri_is_not_posterised(name, level):
    voxels = load_scan(name)[0]
    image = noisy(voxels, level * np.percentile(voxels, 99))
    assert {resolved(part, sweeps=0).preset for part in (image, image[len(image) // 2])} == {"mri"}


def test_shading_is_not_taken_for_even_materials():
    ramp = np.linspace(0, 12, 96) * np.ones((96, 1))
    assert resolved(noisy(ramp, 1)).preset == "mri"


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"classes": 4}, "only 2 different"),
        ({"classes": 3, "means": (0, 1)}, "2 means"),
        ({"gamma": (1, 2)}, "3 numbers"),
    ],
)
def test_settings_that_cannot_fit_are_named(settings, words):
    with pytest.raises(ValueError, match=words):
        sv.restore_mixture_sites(np.eye(9), **settings)
