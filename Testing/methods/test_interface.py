"""What holds for every method."""

import json

import numpy as np
import pytest

import sharpvoxel as sv
from sharpvoxel.compute.progress import Progress
from sharpvoxel.errors import Cancelled
from sharpvoxel.image import as_image, cast_like
from sharpvoxel.measure import phantoms
from sharpvoxel.methods import all_methods
from sharpvoxel.records.presets import Step
from Testing.processes import python

IMAGE = np.random.default_rng(0).integers(20, 100, (10, 14, 12))


def mixture_sites(image, **keywords):
    return sv.restore_mixture_sites(image, **keywords).image


def deconvolve(image, **keywords):
    return sv.deconvolve(image, 2, **keywords)


FUNCTIONS = [
    deconvolve,
    sv.diffuse,
    sv.despeckle,
    sv.reduce_partial_volume,
    mixture_sites,
    sv.interpolate_edges,
    sv.bidirectional_flow,
]
METHODS = [method for method in all_methods() if method.works_alone]
VARIANTS = [name for method in METHODS for name in method.variants]
SCAN = phantoms.with_rician_noise(phantoms.head((24, 96, 88)), 10)


def step_of(name, **settings):
    required = {"fwhm": 2} if name == "deconvolution" else {}
    return Step.from_keywords({"method": name} | required | settings)


def run(name, image, **settings):
    step = step_of(name, **settings)
    return step.method.run(as_image(image), step.settings)


@pytest.mark.parametrize("function", FUNCTIONS)
@pytest.mark.parametrize("dtype", ["u1", "i2", ">i2", "u4", "i8", "f2", "f4", "f8"])
def test_any_real_type_gives_float32_and_the_input_is_left_alone(function, dtype):
    image = np.asfortranarray(IMAGE.astype(dtype))
    image.flags.writeable = False
    result = function(image)
    assert result.dtype == np.float32
    assert not np.shares_memory(result, image)
    np.testing.assert_allclose(result, function(IMAGE), atol=1e-3)


@pytest.mark.parametrize("function", FUNCTIONS)
def test_channels_may_lie_on_any_axis(function):
    first = np.stack([IMAGE, IMAGE + 1, IMAGE[::-1]])
    last = function(np.moveaxis(first, 0, -1), channel_axis=-1)
    np.testing.assert_array_equal(np.moveaxis(last, -1, 0), function(first, channel_axis=0))


@pytest.mark.parametrize("function", FUNCTIONS)
def test_an_image_with_no_finite_voxel_passes_through(function):
    assert np.isnan(function(np.full((9, 10, 11), np.nan))).all()


@pytest.mark.parametrize("function", [*FUNCTIONS, sv.estimate_noise])
@pytest.mark.parametrize(
    ("image", "keywords", "words"),
    [
        (np.zeros((0, 4)), {}, "empty"),
        (np.zeros((3,) * 4), {}, "channel_axis"),
        (np.zeros((4, 4), complex), {}, "numpy.abs"),
        (np.array(["a"]), {}, "real numbers"),
        (5.0, {}, "0 spatial axes"),
        (IMAGE, {"spacing": (1, 1)}, "3 positive numbers"),
        (IMAGE, {"spacing": (1, 0, 1)}, "3 positive numbers"),
        (IMAGE, {"spacing": (1, np.nan, 1)}, "3 positive numbers"),
        (IMAGE, {"channel_axis": 3}, "not an axis"),
    ],
)
def test_a_bad_image_is_refused_by_name(function, image, keywords, words):
    with pytest.raises(ValueError, match=words):
        function(image, **keywords)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"kapa": 1}, "no setting 'kapa'.*kappa"),
        ({"method": "best"}, "one of 'adaptive', 'smoothed', 'gerig'"),
        ({"kappa": 0}, "above 0"),
        ({"kappa": np.nan}, "kappa must be"),
        ({"kappa": "3"}, "kappa must be"),
        ({"iterations": 2.5}, "whole number"),
        ({"iterations": True}, "whole number"),
        ({"strength": None}, "strength must be"),
        ({"sigma": -1}, "from 0"),
        ({"sigma": (1, 2)}, "2 values for 1 channel"),
        ({"neighbors": 5}, "one of 2, 4"),
        ({"neighbors": 2}, "Use 6 or 26"),
        ({"neighbors": 6, "slice_axis": 0}, "slice by slice"),
        ({"rician": True}, "negative values"),
    ],
)
def test_a_bad_setting_is_refused_by_name(settings, words):
    with pytest.raises(ValueError, match=words):
        sv.diffuse(IMAGE - 50, **settings)


@pytest.mark.parametrize("method", METHODS, ids=lambda method: method.name)
def test_a_run_reports_progress_to_the_end_and_can_be_cancelled(method):
    seen, settings = [], step_of(method.settings().method).settings
    method.run(as_image(IMAGE), settings, Progress(lambda *report: seen.append(report)))
    assert seen[-1] == ("Filtering", 1.0)
    progress = Progress(lambda stage, _: stage == "Filtering" and progress.cancel())
    with pytest.raises(Cancelled):
        method.run(as_image(IMAGE), settings, progress)


@pytest.mark.parametrize("name", VARIANTS)
def test_resolved_settings_and_any_number_of_threads_give_the_same_bits(name, monkeypatch):
    monkeypatch.setenv("NUMBA_NUM_THREADS", "1")
    first = run(name, SCAN)
    monkeypatch.setenv("NUMBA_NUM_THREADS", "3")
    keywords = json.loads(json.dumps(first.settings.keywords()))
    np.testing.assert_array_equal(
        run(keywords.pop("method"), SCAN, **keywords).channels, first.channels
    )


@pytest.mark.parametrize("name", VARIANTS)
@pytest.mark.parametrize("scale", [2.0**-30, 2.0**30])
def test_scaling_the_intensities_scales_every_result(name, scale):
    part = SCAN[8:17]
    np.testing.assert_allclose(
        run(name, part * scale).channels / scale, run(name, part).channels, atol=0.02
    )


@pytest.mark.parametrize("name", VARIANTS)
def test_holes_stay_where_they_are_and_do_not_spread(name):
    holed = SCAN[8:17].copy()
    holed[4, 40, 40], holed[2, 10:20, 10:20], holed[0, 0, 0] = np.inf, np.nan, -np.inf
    step = step_of(name)
    result, grid = run(name, holed).channels[0], step.method.grid(as_image(holed), step.settings)
    nearest = holed[grid.nearest(holed.shape)]
    assert np.isfinite(result[np.isfinite(nearest)]).all()
    off_centre = np.ix_(*(grid.positions(axis) % 1 != 0.5 for axis in range(3)))
    for kind in (np.isnan, np.isposinf, np.isneginf):
        np.testing.assert_array_equal(kind(result[off_centre]), kind(nearest[off_centre]))


@pytest.mark.parametrize("name", VARIANTS)
@pytest.mark.parametrize(
    "shape", [(1,), (1, 1, 1), (9,), (2, 2), (1, 30, 20), (20, 1, 30), (2, 20, 2), (9, 9, 9)]
)
def test_any_small_or_constant_image_gives_a_finite_result(name, shape):
    np.testing.assert_allclose(run(name, np.full(shape, -7)).channels, -7, rtol=1e-6)
    assert np.isfinite(run(name, np.random.default_rng(0).integers(9, size=shape)).channels).all()


@pytest.mark.parametrize(
    "function", [sv.reduce_partial_volume, sv.interpolate_edges, sv.bidirectional_flow]
)
def test_a_result_too_large_for_the_machine_is_refused_before_allocating(function):
    with pytest.raises(ValueError, match=r"needs about .* GB .* available.* Crop"):
        function(np.broadcast_to(np.uint8(0), (9000,) * 3), 8)


def test_a_process_limit_counts_too():
    code = """
import resource, numpy as np, sharpvoxel as sv
resource.setrlimit(resource.RLIMIT_AS, (2 << 30, 2 << 30))
try:
    sv.reduce_partial_volume(np.zeros((100, 100, 100), "u1"), 8)
except ValueError as error:
    print(error)
"""
    assert "800 × 800 × 800 voxels needs about 6.1 GB" in python(code)


def test_no_two_methods_share_a_variant_name():
    assert len(VARIANTS) == len(set(VARIANTS))


@pytest.mark.parametrize("dtype", ["u1", "i2", "i4", "u8"])
def test_the_inputs_type_is_reached_by_rounding_and_clamping(dtype):
    limits = np.iinfo(dtype)
    low, middle, high = cast_like(np.float32([-1e30, 2.6, 1e30]), np.dtype(dtype)).tolist()
    assert (low, middle) == (limits.min, 3)
    assert high == pytest.approx(limits.max, rel=1e-6)


def test_importing_the_package_does_not_import_numba():
    code = "import sys, sharpvoxel.methods as m; m.all_methods(); print('numba' in sys.modules)"
    assert python(code) == "False\n"


def test_runs_at_once_agree_under_the_workqueue_layer_and_in_a_forked_child():
    code = """
import concurrent.futures as cf, multiprocessing, numpy as np, sharpvoxel as sv
image = np.random.default_rng(0).normal(size=(40, 90, 90))
results = list(cf.ThreadPoolExecutor(3).map(sv.diffuse, [image] * 6))
with multiprocessing.get_context("fork").Pool(1) as pool:
    results.append(pool.apply_async(sv.diffuse, [image]).get(60))
print(all(np.array_equal(result, results[0]) for result in results))
"""
    assert python(code, NUMBA_THREADING_LAYER="workqueue") == "True\n"
