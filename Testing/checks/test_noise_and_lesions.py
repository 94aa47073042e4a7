import numpy as np
import pytest

from sharpvoxel.checks.evidence import Case
from sharpvoxel.checks.lesions import LESIONS
from sharpvoxel.checks.noise import NOISE_MAP, with_more_noise
from sharpvoxel.compute.progress import Progress
from sharpvoxel.errors import InputError
from sharpvoxel.image import as_image
from sharpvoxel.methods.diffusion import METHOD
from Testing.methods.diffusion.test_adaptive import HEAD, case

CT = as_image(*case("CT")[::3])


def evidence(check, image, focus=None, **settings):
    given = Case(image, [METHOD], METHOD.settings(**settings), focus=focus, unit="HU")
    return check.compute(given, Progress())


def shares(found):
    return np.array([row[1:] for row in found.rows()[1:]])


def test_larger_and_brighter_lesions_survive_better_and_strength_costs_them():
    found = evidence(LESIONS, CT)
    assert found.columns["Planted"][0] == "Sphere of 3 mm"
    assert all("HU" in heading for heading in list(found.columns)[1:])
    usual = shares(found)
    assert np.all(np.diff(usual[:3], axis=0) > 0)
    assert np.all(usual[:, 1] > usual[:, 0])
    assert np.all(shares(evidence(LESIONS, CT, strength=3)) < usual)


def test_a_filter_that_does_nothing_keeps_everything():
    assert np.all(shares(evidence(LESIONS, CT, method="gerig", iterations=0)) == 100)


@pytest.mark.parametrize("slices", [slice(None), slice(3, 4)])
def test_lesions_are_planted_in_the_slice_in_view_and_in_tissue(slices):
    image = as_image(CT.channels[0][slices], CT.spacing)
    found = evidence(LESIONS, image, focus=np.array([2.2, 0, 0]))
    added = found.volumes["With planted lesions"] - image.channels[0]
    assert added.sum(axis=(1, 2)).argmax() == min(2, len(added) - 1)
    assert np.all(case("CT")[1][slices][added != 0] > -200)


def test_a_scan_without_noise_gets_a_reason():
    with pytest.raises(InputError, match="No noise"):
        evidence(LESIONS, as_image(HEAD))


def test_the_noise_map_is_a_volume_with_its_figures():
    found = evidence(NOISE_MAP, CT)
    usual, low, high = found.columns["Noise σ (HU)"]
    assert low < usual < high
    assert usual == pytest.approx(25, rel=0.25)
    assert found.volumes["Noise map"].shape == CT.shape


def test_a_trial_adds_noise_of_the_scans_own_grain():
    block = CT.cropped(np.s_[2:10, 30:90, 30:120])
    added = with_more_noise(CT, block)[0] - block.channels[0]
    assert np.diff(added).std() < added.std()  # white noise would have 1.4 times as much
    assert added.std() == pytest.approx(2.5 * 25, rel=0.3)
