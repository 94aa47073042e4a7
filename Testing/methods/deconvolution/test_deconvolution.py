from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sharpvoxel.compute.progress import Progress
from sharpvoxel.engine.regions import WHOLE
from sharpvoxel.engine.slabs import run_slab
from sharpvoxel.image import as_image
from sharpvoxel.library.deconvolving import deconvolve
from sharpvoxel.measure.hot_spheres import hot_sphere, with_counting_noise
from sharpvoxel.methods.deconvolution import METHOD
from Testing.methods.deconvolution import reference
from Testing.scans import load_scan

SPACING = (3.27, 4.07, 4.07)
COUNTS = np.random.default_rng(0).poisson(30, (6, 7, 9)).astype(float)


@pytest.mark.parametrize(("parts", "noise"), [((2, 2, 2), 0.2), ((1, 1, 1), 0), ((1, 2, 3), 0.2)])
def test_it_matches_the_reference(parts, noise):
    found = deconvolve(
        COUNTS, (4, 6, 5), spacing=(2, 3, 4), factor=parts, iterations=6, root_noise=noise
    )
    expected = reference.deconvolved(COUNTS, (2, 2, 1.25), parts, 6, noise)
    np.testing.assert_allclose(found, expected, rtol=1e-4)


def test_a_small_sphere_recovers_with_little_more_noise():
    sphere = hot_sphere(10, SPACING, [7] * 3)
    clean = np.pad(sphere.scan, ((0, 10), (0, 24), (0, 24)), constant_values=1)
    scan = with_counting_noise(clean, 0.1, np.divide(7, SPACING))
    result = deconvolve(scan, 7, spacing=SPACING)
    around = result[tuple(slice(2 * size) for size in sphere.scan.shape)]
    assert sphere.recovery(sphere.scan) < 0.52
    assert sphere.recovery(around) > 0.63
    assert result[:, 32:].std() < 1.3 * scan[:, 16:].std()


@given(
    shape=st.lists(st.integers(1, 6), min_size=1, max_size=3),
    fwhm=st.floats(0.1, 9),
    lowest=st.sampled_from([-200, -20, 0]),
    steps=st.integers(1, 6),
)
def test_the_total_activity_is_kept_even_with_negative_voxels(shape, fwhm, lowest, steps):
    scan = lowest + np.random.default_rng(1).exponential(30, shape).round()
    result = deconvolve(scan, fwhm, iterations=steps, root_noise=1)
    assert result.mean() == pytest.approx(scan.mean(), abs=1e-3)
    assert result.min() >= min(0, scan.min()) - 1e-3


def test_a_real_scan_keeps_its_activity_and_is_said_to_inflate_suvmax():
    voxels, spacing = load_scan("pet_sarcoma_suv.nii.gz")
    outcome = METHOD.run(as_image(voxels, spacing), METHOD.settings(fwhm=7))
    assert outcome.channels.mean() == pytest.approx(voxels.mean(), rel=1e-4)
    assert outcome.channels.max() > voxels.max()
    assert outcome.settings.root_noise > 0
    assert "SUVmax rises" in outcome.remarks[1]


def test_only_coarse_voxels_are_split_and_time_is_left_alone():
    assert deconvolve(COUNTS, 6, spacing=(1.5, 4, 4)).shape == (6, 14, 18)
    frames = replace(as_image(COUNTS), is_cine=True)
    settings = METHOD.settings(fwhm=2, root_noise=0.2)
    alone = deconvolve(COUNTS[2], 2, root_noise=0.2)
    np.testing.assert_allclose(METHOD.run(frames, settings).channels[0, 2], alone, rtol=1e-5)


@pytest.mark.parametrize(
    ("fwhm", "words"),
    [(None, "never guessed"), (0, "above 0"), (6000, "Check its unit"), ((6, 6), "2 values for 3")],
)
def test_a_missing_or_absurd_width_is_refused(fwhm, words):
    with pytest.raises(ValueError, match=words):
        deconvolve(COUNTS, fwhm)


def test_a_preview_matches_the_whole_run():
    voxels = with_counting_noise(
        np.tile(hot_sphere(17, SPACING, [7] * 3).scan, (3, 1, 1)), 0.1, [2] * 3
    )
    image, middle = as_image(voxels, SPACING), len(voxels) // 2
    resolved = METHOD.prepare(image, METHOD.settings(fwhm=7), Progress())
    wanted = slice(middle, middle + 1), *(slice(0, size) for size in voxels.shape[1:])
    slab = run_slab(METHOD, resolved, image, WHOLE, wanted, Progress())
    whole = METHOD.execute(image, resolved, Progress()).channels
    np.testing.assert_allclose(slab.channels, whole[:, 2 * middle : 2 * middle + 2], rtol=1e-3)
