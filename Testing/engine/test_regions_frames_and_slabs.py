import numpy as np
import pytest

from sharpvoxel.compute.progress import Progress
from sharpvoxel.compute.resampling import resample
from sharpvoxel.engine.frames import run_frames
from sharpvoxel.engine.regions import Region, result_grid, run_within
from sharpvoxel.engine.slabs import run_slab
from sharpvoxel.image import as_image
from sharpvoxel.measure import phantoms
from sharpvoxel.methods import all_methods
from sharpvoxel.records.presets import Step

NOISY = phantoms.with_rician_noise(phantoms.head((44, 52, 48)), 8)
STEPS = [
    {"method": name} for method in all_methods() if method.works_alone for name in method.variants
]
STEPS.remove({"method": "deconvolution"})
STEPS += [
    {"method": "deconvolution", "fwhm": 2},
    {"method": "directional", "three_d": True},
    {"method": "directional", "factor": 4},
    {"method": "bdf", "three_d": True},
    {"method": "refined", "factor": (3, 1, 1)},
    {"method": "eead", "three_d": False},
]


def prepared(keywords):
    step, image = Step.from_keywords(keywords), as_image(NOISY)
    return step.method, step.method.prepare(image, step.settings, Progress()), image


@pytest.mark.parametrize("keywords", STEPS, ids=str)
def test_a_slab_equals_the_full_result_or_says_that_it_may_not(keywords):
    method, resolved, image = prepared(keywords)
    whole, grid = (
        method.execute(image, resolved, Progress()).channels[0],
        method.grid(image, resolved[0]),
    )
    for axis in range(3):
        wanted = tuple(
            slice(21, 22) if a == axis else slice(0, n) for a, n in enumerate(image.shape)
        )
        slab = run_slab(method, resolved, image, Region(), wanted, Progress())
        first = np.rint((np.array(slab.grid.offset) - grid.offset) / grid.step).astype(int)
        error = np.abs(slab.channels[0] - whole[tuple(map(slice, first, first + slab.grid.shape))])
        assert slab.grid.shape[axis] == round(1 / grid.step[axis])
        assert (
            (error.max() < 1e-3 * np.ptp(NOISY))
            if slab.exact
            else (error.mean() < 2e-3 * np.ptp(NOISY))
        )


@pytest.mark.parametrize(
    "keywords",
    [
        {"target_spacing": 0.37},
        {"target_spacing": (0.7, 0.3, 1.3)},
        {"target_spacing": 1.9, "three_d": True},
        {"target_spacing": (0.6, 1, 0.9), "three_d": True},
        {"target_spacing": 0.7, "method": "nedi"},
    ],
    ids=str,
)
def test_a_zoomed_slab_lies_on_the_full_results_samples(keywords):
    method, resolved, image = prepared({"method": "directional"} | keywords)
    for region in (Region(), Region(np.s_[3:44, 1:52, 5:48])):
        whole = run_within(method, resolved, image, region, Progress()).channels[0]
        grid = result_grid(method, resolved[0], image, region)
        for wanted in (np.s_[27:28, 29:35, 30:37], np.s_[43:44, 45:52, 47:48]):
            slab = run_slab(method, resolved, image, region, wanted, Progress())
            places = (np.array(slab.grid.offset) - grid.offset) / grid.step
            first = np.rint(places).astype(int)
            np.testing.assert_allclose(places, first, atol=1e-6)
            assert slab.exact
            assert slab.channels.size
            expected = whole[tuple(map(slice, first, first + slab.grid.shape))]
            np.testing.assert_allclose(slab.channels[0], expected, atol=1e-4 * np.ptp(NOISY))


@pytest.mark.parametrize("name", ["smoothed", "refined", "directional"])
def test_a_mask_limits_the_change(name):
    method, resolved, image = prepared({"method": name})
    mask, grid = np.indices(image.shape)[2] < 20, method.grid(image, resolved[0])
    limited = run_within(method, resolved, image, Region(mask=mask), Progress()).channels[0]
    inside = grid.positions(2) < 19.5
    np.testing.assert_array_equal(
        limited[..., inside], method.execute(image, resolved, Progress()).channels[0][..., inside]
    )
    np.testing.assert_array_equal(limited[..., ~inside], resample(NOISY, grid)[..., ~inside])


def test_all_frames_get_the_settings_of_one():
    step, frames = (
        Step.from_keywords({"method": "smoothed"}),
        [as_image(NOISY * k) for k in (1, 2, 3)],
    )
    sigmas = {o.settings.sigma for o in run_frames(step.method, step.settings, frames, Progress())}
    assert sigmas == {step.method.run(frames[1], step.settings).settings.sigma}
