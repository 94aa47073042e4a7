"""The default denoiser, under the noise that scanners make."""

import functools
import json

import numpy as np
import pytest
from scipy import ndimage

import sharpvoxel as sv
from sharpvoxel.compute.progress import Progress
from sharpvoxel.engine.frames import run_frames
from sharpvoxel.engine.regions import WHOLE
from sharpvoxel.engine.slabs import run_slab
from sharpvoxel.image import as_image
from sharpvoxel.measure import phantoms, planting
from sharpvoxel.methods.diffusion import METHOD
from Testing import simulated_noise as simulated
from Testing.scans import data_path, load_scan
from Testing.simulated_noise import gain

HEAD = phantoms.head((32, 96, 88))


@functools.cache
def case(name):
    """The noisy scan, its truth, its tissue and its spacing."""
    if name == "CT":
        noisy, truth = simulated.ct(simulated.ct_body(), 25, 1)
        return noisy, truth, truth > -500, (2.5, 1, 1)
    if name == "PET":
        noisy, truth = simulated.pet(simulated.pet_body(), 60)
        return noisy, truth, truth > 0.3, (3.3, 5, 5)
    noisy, truth = simulated.mr(HEAD, 12, *((0.6, 3) if name == "zero-filled" else ()))
    return noisy, truth, truth > 30, (1, 1, 1)


@pytest.mark.parametrize(("name", "least"), [("CT", 4.5), ("PET", 2.5), ("zero-filled", 2.5)])
def test_correlated_noise_is_removed_better_than_by_any_gaussian(name, least):
    noisy, truth, tissue, spacing = case(name)
    widths = np.outer([0.4, 0.6, 0.8, 1.1], np.divide(min(spacing), spacing))
    blurs = [gain(ndimage.gaussian_filter(noisy, w), noisy, truth, tissue) for w in widths]
    assert gain(sv.diffuse(noisy, spacing=spacing), noisy, truth, tissue) > max(least, *blurs)


def test_white_noise_is_removed_as_well_as_by_the_smoothed_method():
    noisy, truth, tissue, _ = case("white")
    ours, old = (
        gain(sv.diffuse(noisy, method=m), noisy, truth, tissue) for m in (None, "smoothed")
    )
    assert ours > old - 0.2


@pytest.mark.parametrize(
    ("name", "sigma", "diameter", "least"),
    [("CT", 25, 6, 0.8), ("CT", 25, 3, 0.5), ("white", 12, 6, 0.9)],
)
def test_small_lesions_keep_their_contrast_until_strength_goes_further(
    name, sigma, diameter, least
):
    noisy, truth, tissue, spacing = case(name)
    middle = len(truth) // 2
    places = planting.even_places(truth[middle], tissue[middle], np.array([5, 5]), 8)
    stamps = [4 * sigma * planting.sphere(diameter, spacing)] * len(places)
    added = planting.planted(truth.shape, stamps, np.insert(places, 0, middle, axis=1))

    def kept(strength):
        plain, marked = (
            sv.diffuse(v, spacing=spacing, strength=strength) for v in (noisy, noisy + added)
        )
        return planting.kept_share(added, marked - plain)

    assert kept(0.5) > kept(1) > max(least, kept(2))


@pytest.mark.parametrize("name", ["pet_fdg_body.nrrd", "pet_sarcoma_suv.nii.gz", "PET"])
def test_the_maxima_of_hot_spots_stay(name):
    scan, spacing = case(name)[::3] if name == "PET" else load_scan(name)
    peaks = (ndimage.maximum_filter(scan, 9) == scan) & (
        scan > 8 * np.median(scan[scan > 0.3 * scan.mean()])
    )
    after = ndimage.maximum_filter(sv.diffuse(scan, spacing=spacing), 3)
    assert peaks.any()
    np.testing.assert_allclose(after[peaks], scan[peaks], rtol=0.03)


@pytest.mark.parametrize("blur", [0, 1])
def test_a_noise_free_image_is_not_harmed(blur):
    clean = ndimage.gaussian_filter(HEAD, blur)
    assert np.sqrt(np.mean((sv.diffuse(clean) - clean) ** 2)) < 0.003 * clean.max()


def test_a_nearly_clean_scan_comes_no_further_from_its_repeat():
    import nibabel as nib

    pair = nib.load(data_path("pairs/epi_zero_filled_two_repeats.nii.gz"))
    first, second = np.asarray(pair.dataobj, np.float32).T[:, 20:40]
    result = sv.diffuse(first, spacing=pair.header.get_zooms()[2::-1])
    assert gain(result, first, second, first > 0.2 * np.percentile(first, 99)) > -0.25


def test_the_blank_surround_stays_blank():
    masked = case("white")[0] * (HEAD > 30)
    surround = ndimage.binary_opening(HEAD <= 30, np.ones((1, 2, 2)))
    assert not sv.diffuse(masked)[surround].any()


def test_tissue_that_happens_to_equal_the_surround_is_filtered():
    noisy, truth, tissue, spacing = case("CT")
    padded = np.rint(noisy) * (np.arange(noisy.shape[2]) > 24)
    chance = ndimage.binary_erosion(tissue & padded.any(axis=(0, 1)), iterations=2) & (padded == 0)
    result = sv.diffuse(padded, spacing=spacing, modality="CT")
    assert not result[..., :25].any()
    assert gain(result, padded, truth, chance) > 4


@pytest.mark.parametrize("axis", [0, 1, 2])
@pytest.mark.parametrize("at", [0, 15, 31])
def test_a_preview_of_one_plane_matches_in_each_direction(axis, at):
    image = as_image(case("white")[0])
    outcome = METHOD.run(image, METHOD.settings())
    box = tuple(slice(at, at + 1) if a == axis else slice(0, n) for a, n in enumerate(image.shape))
    slab = run_slab(METHOD, outcome.channel_settings, image, WHOLE, box, Progress())
    np.testing.assert_allclose(slab.channels[0], outcome.channels[0][box], atol=0.1)


@pytest.mark.parametrize("name", ["CT", "PET", "zero-filled"])
def test_a_record_reproduces_the_result_and_a_preview_matches_it(name):
    noisy, _truth, _tissue, spacing = case(name)
    image = as_image(noisy, spacing)
    outcome = METHOD.run(image, METHOD.settings(strength=1.3))
    keywords = json.loads(json.dumps(outcome.settings.keywords()))
    assert keywords["modality"] == {"CT": "CT", "PET": "PT"}.get(name, keywords["modality"])
    np.testing.assert_array_equal(
        sv.diffuse(noisy, spacing=spacing, **keywords), outcome.channels[0]
    )
    box = slice(9, 10), slice(17, 40), slice(23, 47)
    slab = run_slab(METHOD, outcome.channel_settings, image, WHOLE, box, Progress())
    np.testing.assert_allclose(
        slab.channels[0], outcome.channels[0][box], atol=0.02 * keywords["sigma"]
    )


@pytest.mark.parametrize("axis", [0, 1, 2])
def test_a_slice_axis_is_not_crossed(axis):
    image = as_image(case("white")[0])
    resolved = METHOD.prepare(
        image, METHOD.settings(method="adaptive", slice_axis=axis), Progress()
    )
    changed = image.channels[0].copy()
    np.moveaxis(changed, axis, 0)[11] += 30
    plain, other = (
        METHOD.execute(i, resolved, Progress()).channels[0] for i in (image, as_image(changed))
    )
    np.testing.assert_array_equal(np.delete(plain, 11, axis), np.delete(other, 11, axis))


@pytest.mark.parametrize(
    ("keywords", "method"),
    [
        ({}, "adaptive"),
        ({"strength": 2, "modality": "CT", "kappa": None}, "adaptive"),
        ({"method": "adaptive", "sigma": 3}, "adaptive"),
        ({"sigma": 3}, "smoothed"),
        ({"biased": False}, "smoothed"),
        ({"rician": False}, "smoothed"),
    ],
)
def test_a_setting_of_an_older_method_selects_it(keywords, method):
    part = case("white")[0][10:20, 20:60, 20:60]
    np.testing.assert_array_equal(
        sv.diffuse(part, **keywords), sv.diffuse(part, **keywords | {"method": method})
    )


def test_a_setting_that_would_have_no_effect_is_refused():
    with pytest.raises(sv.InputError, match=r"no setting 'neighbors'.*'smoothed'"):
        sv.diffuse(HEAD, method="adaptive", neighbors=26)


def test_dwi_gains_from_what_its_volumes_share():
    noisy, truth = simulated.mr_series(simulated.dwi_head((16, 56, 48), 20), 8)
    alone = np.array([sv.diffuse(volume) for volume in noisy[1:4]])
    together, tissue = sv.diffuse(noisy, channel_axis=0), truth[0] > 70
    assert (
        gain(together[1:4], noisy[1:4], truth[1:4], tissue)
        > gain(alone, noisy[1:4], truth[1:4], tissue) + 3
    )
    assert gain(together[0], noisy[0], truth[0], tissue) > 0


TIMES = np.arange(30)
COURSES = {
    "bolus": 10 * np.exp(-np.abs(TIMES - 12.0)) * (TIMES > 10),
    "activation": 2.0 * (TIMES // 5 % 2),
}


@pytest.mark.parametrize("course", COURSES.values(), ids=COURSES)
def test_a_change_over_time_keeps_its_size_and_its_timing(course):
    still = phantoms.head((16, 48, 48)) + 100
    noisy = np.float32(still + np.random.default_rng(0).normal(0, 4, (len(TIMES), *still.shape)))
    region = planting.planted(still.shape, [planting.sphere(6, (1, 1, 1))], np.array([[8, 15, 30]]))

    def filtered(series):
        frames = [as_image(frame) for frame in series]
        return np.array(
            [o.channels[0] for o in run_frames(METHOD, METHOD.settings(), frames, Progress())]
        )

    plain = filtered(noisy)
    change = filtered(noisy + np.float32(4 * np.multiply.outer(course, region))) - plain
    found = np.array([planting.kept_share(4 * region, frame) for frame in change])
    assert gain(plain, noisy, still, still > 0) > 9
    assert np.corrcoef(found, course)[0, 1] > 0.98
    assert np.polyfit(course, found, 1)[0] > 0.85


def test_volumes_that_share_nothing_are_filtered_one_by_one():
    random = np.random.default_rng(0)
    anatomies = ndimage.gaussian_filter(random.normal(size=(10, 8, 48, 48)), (0, 2, 2, 2)) > 0
    noisy = np.float32(100 * anatomies + random.normal(0, 4, anatomies.shape))
    np.testing.assert_array_equal(sv.diffuse(noisy, channel_axis=0)[0], sv.diffuse(noisy[0]))


def test_a_real_dwi_with_eddy_currents_is_still_filtered_as_a_series():
    series = np.load(data_path("pairs/dwi_five_b0.npz"))["dwi"][:, 10:22, 30:78, 32:80]
    outcome = METHOD.run(as_image(np.delete(series, [1, 6, 11], 0), None, 0), METHOD.settings())
    assert outcome.facts["filtered_as_series"]
    repeats = np.std(series[4].astype(float) - series[8]) / np.sqrt(2)
    assert 0.5 * repeats < outcome.settings.sigma[0] < 1.25 * repeats


@pytest.mark.parametrize("motion", [0.5, 1, 1.5, 3])
def test_a_series_that_moves_still_gains(motion):
    random = np.random.default_rng(0)
    still = ndimage.gaussian_filter(phantoms.head((12, 64, 56)), 0.7)
    shifts = random.normal(0, motion, (16, 3)) * (0.3, 1, 1)
    truth = np.array([ndimage.shift(still, shift, order=1, mode="reflect") for shift in shifts])
    noisy = np.float32(truth + random.normal(0, 5, truth.shape))
    assert gain(sv.diffuse(noisy, channel_axis=0), noisy, truth, still > 30) > 1


def test_a_quiet_or_derived_volume_in_a_series_is_not_harmed():
    truth = simulated.dwi_head((12, 48, 40), 11) + 50
    noise = np.random.default_rng(0).normal(0, 8, truth.shape)
    noise[3] /= 8
    noisy = truth + noise
    series = np.float32([*noisy, noisy[1:].mean(axis=0), 0 * noisy[0]])
    result = sv.diffuse(series, channel_axis=0)
    assert gain(result[3], noisy[3], truth[3], truth[0] > 0) > -0.5
    assert gain(result[5], noisy[5], truth[5], truth[0] > 0) > 3
    assert not result[-1].any()
