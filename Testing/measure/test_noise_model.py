"""The true σ and its map, and the scan type."""

import pickle

import numpy as np
import pytest
import SimpleITK as sitk

import sharpvoxel as sv
from sharpvoxel.image import as_image
from sharpvoxel.measure import phantoms
from sharpvoxel.measure.scan_noise import noise_model
from sharpvoxel.measure.scan_type import scan_type
from Testing import simulated_noise as simulated
from Testing.methods.diffusion.test_adaptive import HEAD, case
from Testing.scans import load_scan


@pytest.mark.parametrize("name", ["CT", "PET", "zero-filled"])
def test_the_map_is_the_true_deviation_where_noise_is_weak_and_where_it_is_strong(name):
    noisy, truth, tissue, spacing = case(name)
    sigmas = sv.estimate_noise(noisy, spacing=spacing).map
    tissue = tissue & (truth < 3 if name == "PET" else True)
    for half in (sigmas < np.median(sigmas[tissue]), sigmas >= np.median(sigmas[tissue])):
        found, true = (np.sqrt(np.mean(v[tissue & half] ** 2)) for v in (sigmas, noisy - truth))
        assert found == pytest.approx(true, rel=0.25)


def test_noise_drawn_from_a_model_has_its_strength_and_its_grain():
    noisy, truth, tissue, spacing = case("CT")
    image = as_image(noisy, spacing)
    drawn, real = noise_model(image).draw(image), noisy - truth
    assert drawn[tissue].std() == pytest.approx(real[tissue].std(), rel=0.2)
    grains = [np.diff(v).std() / v.std() for v in (drawn, real)]
    assert grains[0] == pytest.approx(grains[1], rel=0.25)


def test_the_map_comes_in_the_inputs_form():
    noise = np.random.default_rng(0).normal(size=(12, 40, 48, 2)) * (2, 30)
    reports = pickle.loads(pickle.dumps(sv.estimate_noise(noise, channel_axis=-1)))
    assert reports.map.shape == noise.shape
    np.testing.assert_array_equal(reports.map[..., 1], reports[1].map)
    np.testing.assert_allclose(reports.map.mean(axis=(0, 1, 2)), (2, 30), rtol=0.1)
    image = sitk.GetImageFromArray(noise[..., 0])
    image.SetOrigin((1, 2, 3))
    assert sv.estimate_noise(image).map.GetOrigin() == (1, 2, 3)
    assert not sv.estimate_noise(HEAD).map.any()


def kind_of(array, spacing=None):
    return scan_type(as_image(array, spacing)).code


def test_generated_scans_are_told_apart():
    kinds = [kind_of(*case(name)[::3]) for name in ("CT", "PET", "white")]
    assert kinds == ["CT", "PT", "MR"]
    assert kind_of(phantoms.speckled_cysts()[0]) == ""


@pytest.mark.parametrize(
    "kind", ["phase", "scaled phase", "ADC", "subtraction", "wide subtraction"]
)
def test_negative_values_do_not_make_a_ct(kind):
    random = np.random.default_rng(0)
    noise = random.normal(size=HEAD.shape)
    phase = np.angle(HEAD * np.exp(1j * np.arange(88) / 30) + 9 * (noise + 1j * noise[::-1]))
    difference = simulated.mr(HEAD, 9)[0] - np.roll(simulated.mr(HEAD, 9, seed=1)[0], 1, 1)
    image = {
        "phase": phase,
        "scaled phase": phase * 4096 / np.pi,
        "ADC": np.where(HEAD > 30, 5 * HEAD + 60 * noise, 700 * noise),
        "subtraction": difference,
        "wide subtraction": 10 * difference,
    }[kind]
    assert kind_of(image) == ""


@pytest.mark.parametrize(
    ("name", "allowed"),
    [
        ("ct_abdomen.nrrd", {"CT"}),
        ("ct_sarcoma_noisy.nii.gz", {"CT"}),
        ("pet_fdg_body.nrrd", {"PT"}),
        ("pet_sarcoma_suv.nii.gz", {"PT"}),
        ("mr_t1_brain_small.nrrd", {"MR"}),
        ("mr_t1_thick_sagittal.nrrd", {"MR"}),
        ("mr_stroke_t2.nii.gz", {"MR", ""}),
        ("formats/metaimage.mha", {"MR", ""}),
        ("formats/nifti_scl_slope.nii", {"MR", ""}),
        ("us_3d_spine_phantom.mha", {"US", ""}),
    ],
)
def test_real_scans_are_told_apart_or_left_unknown(name, allowed):
    assert kind_of(*load_scan(name)) in allowed


def test_a_ct_that_is_stored_with_air_at_0_is_not_taken_for_mr():
    noisy, _truth, _tissue, spacing = case("CT")
    assert kind_of(np.uint16(np.clip(noisy + 1024, 0, None)), spacing) == ""


def test_a_stated_type_overrides_the_voxels():
    noisy = case("white")[0]
    assert scan_type(as_image(noisy, modality="NM")).code == "PT"
    assert not sv.estimate_noise(noisy, modality="CT").rician
    with pytest.raises(sv.InputError, match="one of 'MR'"):
        sv.estimate_noise(noisy, modality="MRI")
