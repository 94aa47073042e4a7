"""What holds for every method."""

import doctest
import os
import shutil
import subprocess
import sys

import numpy as np
import pytest

import sharpvoxel as sv
from sharpvoxel import functions
from sharpvoxel.errors import Cancelled
from sharpvoxel.image import as_image, cast_like
from sharpvoxel.methods import all_methods
from sharpvoxel.methods.progress import Progress
from Testing.scans import ROOT

IMAGE = np.random.default_rng(0).integers(20, 100, (10, 14, 12))
FUNCTIONS = [sv.diffuse]


def python(code, cwd=ROOT, **variables):
    command = [sys.executable, "-c", code]
    done = subprocess.run(
        command, cwd=cwd, env=os.environ | variables, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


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
    first = np.stack([IMAGE, IMAGE[::-1] * 3])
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
        ({"method": "best"}, "one of 'smoothed', 'gerig'"),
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


@pytest.mark.parametrize("method", all_methods(), ids=lambda method: method.name)
def test_a_run_reports_progress_to_the_end_and_can_be_cancelled(method):
    seen = []
    method.run(as_image(IMAGE), method.settings(), Progress(lambda *report: seen.append(report)))
    assert seen[-1] == ("Filtering", 1.0)
    progress = Progress(lambda stage, _: stage == "Filtering" and progress.cancel())
    with pytest.raises(Cancelled):
        method.run(as_image(IMAGE), method.settings(), progress)


def test_no_two_methods_share_a_variant_name():
    names = [name for method in all_methods() for name in method.variants]
    assert len(names) == len(set(names))


@pytest.mark.parametrize("dtype", ["u1", "i2", "i4", "u8"])
def test_the_inputs_type_is_reached_by_rounding_and_clamping(dtype):
    limits = np.iinfo(dtype)
    low, middle, high = cast_like(np.float32([-1e30, 2.6, 1e30]), np.dtype(dtype)).tolist()
    assert (low, middle) == (limits.min, 3)
    assert high == pytest.approx(limits.max, rel=1e-6)


def test_the_docstrings_examples_hold():
    outcome = doctest.testmod(functions)
    assert outcome.attempted
    assert not outcome.failed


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


STAGES = """
import numpy as np
from sharpvoxel.image import as_image
from sharpvoxel.methods.diffusion import METHOD
from sharpvoxel.methods.progress import Progress
settings = METHOD.settings(method="gerig", kappa=1)
METHOD.run(as_image(np.eye(9)), settings, Progress(lambda stage, _: print(stage)))
"""


def test_compiling_is_announced_once_and_then_cached(tmp_path):
    assert "Compiling" in python(STAGES, NUMBA_CACHE_DIR=str(tmp_path))
    assert "Compiling" not in python(STAGES, NUMBA_CACHE_DIR=str(tmp_path))


def test_an_install_with_nowhere_to_cache_still_runs(tmp_path):
    # A file where a folder should be is unwritable even for root.
    skipped = shutil.ignore_patterns("__pycache__")
    package = shutil.copytree(ROOT / "sharpvoxel", tmp_path / "sharpvoxel", ignore=skipped)
    for folder in {path.parent for path in package.rglob("*.py")}:
        (folder / "__pycache__").touch()
    blocked = str(package / "__pycache__")
    output = python(STAGES, tmp_path, HOME=blocked, XDG_CACHE_HOME=blocked, NUMBA_CACHE_DIR="")
    assert "Compiling" in output
    assert output.endswith("Filtering\n")
    assert not list(tmp_path.rglob("*.nbi"))
