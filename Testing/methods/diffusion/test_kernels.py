import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sharpvoxel as sv
from sharpvoxel.image import as_image
from sharpvoxel.methods.diffusion import METHOD
from Testing.methods.diffusion import reference

GRIDS = {
    "line": ((57,), (1.0,), 2, (0,)),
    "4 in a plane": ((19, 23), (1.0, 1.4), 4, (0, 1)),
    "8 in a plane": ((19, 23), (1.3, 1.0), 8, (0, 1)),
    "6 in a volume": ((7, 11, 13), (1.9, 1.0, 1.2), 6, (0, 1, 2)),
    "26 in a volume": ((7, 11, 13), (1.0, 1.5, 1.1), 26, (0, 1, 2)),
    "26 over several blocks": ((3, 70, 67), (1.0, 1.0, 1.0), 26, (0, 1, 2)),
    "6 over several blocks": ((3, 140, 67), (1.0, 1.0, 1.0), 6, (0, 1, 2)),
    "6 in rows of whole lanes": ((4, 5, 32), (1.0, 1.0, 1.0), 6, (0, 1, 2)),
    "6 in rows of one voxel more": ((2, 2, 17), (1.0, 1.0, 1.0), 6, (0, 1, 2)),
    "4 in slices of long rows": ((5, 11, 40), (4.0, 1.0, 1.0), 4, (1, 2)),
    "4 in slices across long rows": ((9, 11, 20), (1.0, 1.0, 4.0), 4, (0, 1)),
    "26 in the smallest volume": ((2, 2, 2), (1.0, 1.0, 1.0), 26, (0, 1, 2)),
    "slices along the first axis": ((5, 11, 13), (4.0, 1.0, 1.0), 8, (1, 2)),
    "slices along the middle axis": ((9, 4, 13), (1.0, 4.0, 1.1), 8, (0, 2)),
    "slices along the last axis": ((9, 11, 4), (1.0, 1.0, 4.0), 4, (0, 1)),
    "one slice": ((12, 1, 13), (1.0, 0.2, 1.0), 8, (0, 2)),
}
FORMS = {
    "exponential": {},
    "rational": {"alpha": 1.0},
    "steep rational": {"alpha": 2.5},
    "smoothed": {"smoothing": 0.6, "step_size": 0.5},
    "smoothed rational": {"smoothing": 0.8, "alpha": 1.0},
    "biased": {"biased": True},
}


def noise(shape, seed=0):
    return np.random.default_rng(seed).normal(100, 20, shape).astype(np.float32)


def settings_for(form):
    conductance = "rational" if "alpha" in form else "exponential"
    return {"method": "gerig", "conductance": conductance, "kappa": 25, "iterations": 3, **form}


@pytest.mark.parametrize("channels", [1, 3])
@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
@pytest.mark.parametrize("grid", GRIDS.values(), ids=GRIDS)
def test_the_kernel_matches_the_reference(grid, form, channels):
    shape, spacing, neighbors, axes = grid
    sigmas = np.array([1.0, 3.0, 0.5][:channels])
    units = sigmas.reshape(-1, *[1] * len(shape))
    image = noise((channels, *shape)) * units
    result = sv.diffuse(
        image,
        spacing=spacing,
        channel_axis=0,
        neighbors=neighbors,
        sigma=sigmas,
        **settings_for(form),
    )
    expected = reference.diffuse(
        image, spacing, axes, diagonals=neighbors in (8, 26), kappas=25 * sigmas, steps=3, **form
    )
    np.testing.assert_allclose(result / units, expected / units, atol=2e-3)


@pytest.mark.parametrize("channels", [1, 2])
@pytest.mark.parametrize("neighbors", [6, 26])
@pytest.mark.parametrize("form", ["exponential", "smoothed", "smoothed rational"])
def test_voxels_that_are_not_finite_stay_and_act_as_a_border(form, channels, neighbors):
    image = noise((channels, 8, 9, 10))
    image[0, 2, 3, 4], image[0, 5, 5, 5:7], image[-1, 0, 0, 0] = np.nan, np.inf, -np.inf
    result = sv.diffuse(
        image, channel_axis=0, sigma=1, neighbors=neighbors, **settings_for(FORMS[form])
    )
    expected = reference.diffuse(
        image, (1, 1, 1), (0, 1, 2), diagonals=neighbors == 26, kappas=25, steps=3, **FORMS[form]
    )
    np.testing.assert_array_equal(np.isfinite(result), np.isfinite(image))
    np.testing.assert_allclose(result, expected, atol=2e-3)


@pytest.mark.parametrize(
    ("axes", "neighbors", "expected"),
    [(1, 2, 1 / 3), (2, 4, 1 / 5), (2, 8, 1 / 7), (3, 6, 1 / 7), (3, 26, 3 / 47)],
)
def test_the_time_steps_are_the_papers(axes, neighbors, expected):
    settings = METHOD.settings(method="gerig", kappa=1, neighbors=neighbors)
    outcome = METHOD.run(as_image(noise((5,) * axes)), settings)
    assert outcome.facts["time_step"] == pytest.approx(expected)


@given(
    shape=st.lists(st.integers(1, 20), min_size=1, max_size=3),
    sides=st.lists(st.floats(0.2, 5), min_size=3, max_size=3),
    method=st.sampled_from(["gerig", "smoothed"]),
    kappa=st.floats(0.1, 1e4),
    biased=st.booleans(),
)
def test_the_mean_is_kept_and_no_new_extreme_appears(shape, sides, method, kappa, biased):
    image = noise(shape)
    result = sv.diffuse(
        image,
        spacing=sides[: len(shape)],
        method=method,
        kappa=kappa,
        iterations=6,
        biased=biased,
        rician=False,
    )
    assert result.mean(dtype=float) == pytest.approx(image.mean(dtype=float), abs=1e-4)
    assert image.min() - 1e-4 <= result.min() <= result.max() <= image.max() + 1e-4


@pytest.mark.parametrize("shape", [(50, 90, 81), (700, 501)])
@pytest.mark.parametrize(
    "settings",
    [{}, {"method": "gerig"}, {"smoothing": 0, "kappa": 30}, {"biased": True, "kappa": 30}],
)
def test_the_number_of_threads_does_not_change_one_bit(monkeypatch, shape, settings):
    results = []
    for threads in ("1", "2", "5"):
        monkeypatch.setenv("NUMBA_NUM_THREADS", threads)
        results.append(sv.diffuse(noise(shape), **settings))
    np.testing.assert_array_equal(results[0], results[1])
    np.testing.assert_array_equal(results[0], results[2])


def test_rician_bias_removal_matches_its_formula():
    image = np.array([[0, 3, 5, 13, np.nan, np.inf]], np.float32)
    result = sv.diffuse(image, sigma=5, kappa=1, iterations=0, rician=True)
    np.testing.assert_allclose(result, [[0, 0, 0, 12, np.nan, np.inf]], atol=5e-3)


def test_six_neighbours_agree_with_medpy():
    smoothing = pytest.importorskip("medpy.filter.smoothing")
    image = noise((12, 20, 22))
    expected = smoothing.anisotropic_diffusion(image, niter=5, kappa=20, gamma=1 / 7, option=1)
    result = sv.diffuse(image, method="gerig", kappa=20, iterations=5, neighbors=6)
    assert np.abs(result - expected).max() < 1e-5 * np.ptp(image)
