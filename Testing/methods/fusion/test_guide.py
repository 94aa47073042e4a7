import json

import nibabel
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import sharpvoxel as sv
from sharpvoxel.compute.progress import Progress
from sharpvoxel.engine.regions import Region
from sharpvoxel.engine.slabs import run_slab
from sharpvoxel.errors import Cancelled
from sharpvoxel.measure import phantoms
from sharpvoxel.methods.reverse_diffusion import METHOD
from sharpvoxel.methods.reverse_diffusion.guide_alignment import register
from Testing.methods.fusion import studies
from Testing.methods.fusion.studies import as_study, gain, split

pytestmark = pytest.mark.filterwarnings("error")

SHARP = phantoms.head((48, 64, 56))
TRUTH = np.interp(SHARP, (0, 40, 110, 160, 200), (0, 200, 130, 80, 150)).astype("f4")
THICK = studies.thick_scan(TRUTH)
GUIDE = studies.moved_guide(SHARP)
STUDY = as_study([THICK, (GUIDE, np.eye(4))], thickness=0)
SETTINGS = METHOD.settings(isotropic=True)


@pytest.fixture(scope="module")
def outcome():
    return METHOD.run(STUDY, SETTINGS)


def gain_of(result):
    return gain(TRUTH, (result, np.eye(4)), THICK)


def test_a_moved_guide_is_registered_and_beats_splitting_alone(outcome):
    found = outcome.facts["guide"]
    assert (found["shift"], found["degrees"]) == pytest.approx((3, 3), abs=0.4)
    assert gain_of(outcome.channels[0]) > gain_of(split(THICK[0])) + 1


def test_a_round_head_turned_by_ten_degrees_is_registered():
    head, pose = phantoms.head((64, 64, 64)), np.eye(4)
    pose[:3, :3] = Rotation.from_euler("y", 10, degrees=True).as_matrix()
    pose[:3, 3] = 31.5 - pose[:3, :3].sum(axis=1) * 31.5
    study = as_study([(phantoms.block_means(head, (4, 1, 1)), THICK[1]), (250 - head, pose)])
    found = register(study, study.further[0], Progress())
    np.testing.assert_allclose(found[:3, :3], pose[:3, :3], atol=0.005)


@pytest.mark.parametrize("factor", [(4, 1, 1), (2, 2, 2)])
def test_each_voxel_keeps_its_mean_and_the_range_holds(factor):
    result = sv.reduce_partial_volume(
        THICK[0], factor, spacing=(4, 1, 1), guide=SHARP, guide_alignment="none"
    )
    np.testing.assert_allclose(phantoms.block_means(result, factor), THICK[0], atol=1e-3)
    assert THICK[0].min() - 1e-3 <= result.min() <= result.max() <= THICK[0].max() + 1e-3


def test_a_lesion_comes_from_the_scan_and_not_from_the_guide():
    invented, kept, unguided = studies.lesion_shares(TRUTH, SHARP, count=3)
    assert abs(invented) < 0.03
    assert kept > unguided - 0.01


def test_a_record_repeats_the_result_and_demands_its_guide(outcome, monkeypatch):
    monkeypatch.setenv("NUMBA_NUM_THREADS", "3")
    keywords = json.loads(json.dumps(outcome.settings.keywords()))
    again = METHOD.run(as_study([THICK, (GUIDE, np.eye(4))], 0), METHOD.settings(**keywords))
    np.testing.assert_array_equal(again.channels, outcome.channels)
    with pytest.raises(sv.InputError, match="Choose the guide"):
        sv.reduce_partial_volume(THICK[0], **keywords)


def test_images_are_placed_by_their_headers_and_the_uncovered_part_is_unguided():
    thick = nibabel.Nifti1Image(THICK[0], THICK[1])
    turned = nibabel.Nifti1Image(SHARP[:24].T, np.eye(4)[:, [2, 1, 0, 3]])
    with pytest.warns(UserWarning, match="covers 50%"):
        result = sv.reduce_partial_volume(
            thick, isotropic=True, guide=turned, guide_alignment="none"
        )
    alone = sv.reduce_partial_volume(thick, isotropic=True).get_fdata()
    np.testing.assert_allclose(result.get_fdata()[24:], alone[24:], atol=1e-3)
    assert np.std((result.get_fdata() - TRUTH)[:24]) < 0.85 * np.std((alone - TRUTH)[:24])


def test_holes_stay_where_they_are():
    holed, guide = THICK[0].copy(), SHARP.copy()
    holed[5, 30, 30] = guide[10, 20, 20] = np.nan
    result = split(holed, guide, guide_alignment="none")
    np.testing.assert_array_equal(np.isnan(result), np.isnan(holed).repeat(4, 0))


def test_a_preview_is_near_the_whole_result(outcome):
    resolved = METHOD.prepare(STUDY, SETTINGS, Progress())
    slab = run_slab(METHOD, resolved, STUDY, Region(), np.s_[0:12, 30:31, 0:56], Progress())
    assert np.abs(slab.channels - outcome.channels[:, :, 30:31]).mean() < 2e-3 * np.ptp(TRUTH)


def test_registering_can_be_cancelled():
    progress = Progress(lambda stage, done: "guide" in stage and done > 0 and progress.cancel())
    with pytest.raises(Cancelled):
        METHOD.run(as_study([THICK, (GUIDE, np.eye(4))], 0), SETTINGS, progress)


def test_an_unrelated_or_a_thick_guide_gives_a_warning():
    noise = np.random.default_rng(0).random(SHARP.shape)
    with pytest.warns(UserWarning, match="explains little"):
        split(THICK[0], noise, guide_alignment="none")
    with pytest.warns(UserWarning, match="no sharper"):
        split(THICK[0], THICK[0], guide_alignment="none")


def test_an_unusable_guide_is_refused():
    far = np.eye(4)
    far[0, 3] = 500
    with pytest.raises(sv.InputError, match="“stack 2” barely overlaps"):
        METHOD.run(as_study([THICK, (SHARP, far)]), SETTINGS)
    for guide, settings, words in (
        (0 * SHARP, {}, "“guide” is blank"),
        (SHARP[0], {}, "“guide” is not a volume"),
        (SHARP, {"method": "salvado"}, "takes one scan"),
        (nibabel.Nifti1Image(SHARP, np.eye(4)), {}, "Only one of image and guide"),
    ):
        with pytest.raises(sv.InputError, match=words):
            split(THICK[0], guide, **settings)
