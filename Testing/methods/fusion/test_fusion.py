import json
from dataclasses import replace

import nibabel
import numpy as np
import pytest
import SimpleITK as sitk
from scipy import ndimage

import sharpvoxel as sv
from sharpvoxel.compute.progress import Progress
from sharpvoxel.engine.method import Outcome
from sharpvoxel.engine.regions import Region
from sharpvoxel.engine.slabs import run_slab
from sharpvoxel.errors import Cancelled
from sharpvoxel.measure.stack_phantoms import Protocol, scanned, three_stacks
from sharpvoxel.methods.fusion import METHOD
from sharpvoxel.methods.fusion.prediction import errors_without
from Testing.Benchmarks.report import peak_bytes
from Testing.methods.fusion import studies
from Testing.methods.fusion.studies import as_study, fused, gain

pytestmark = pytest.mark.filterwarnings("error")


def tissues(seed):
    """Two tissues in folds a few voxels wide."""
    field = ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=(48, 48, 48)), 2.5)
    return (130 + 50 * np.tanh(3 * field / field.std())).astype("f4")


TRUTH = tissues(0)
SCANS = three_stacks(TRUTH, Protocol())
FIRST, SECOND, THIRD = SCANS


@pytest.fixture(scope="module")
def outcome():
    return METHOD.run(as_study(SCANS), METHOD.settings())


def gain_of(outcome):
    return gain(TRUTH, (outcome.channels[0], np.eye(4)), FIRST)


def shifted(scan, millimetres):
    affine = scan[1].copy()
    affine[:3, 3] += millimetres
    return scan[0], affine


def test_moved_and_shaded_stacks_beat_a_spline_and_their_motion_is_found(outcome):
    assert gain_of(outcome) > 5
    assert gain(TRUTH, fused(SCANS[:2]), FIRST) > 3
    for stack in outcome.facts["stacks"][1:]:
        assert (stack["shift"], stack["degrees"]) == pytest.approx((3, 3), abs=0.3)
        assert stack["gain"] == pytest.approx(1 / 1.1, abs=0.03)
        assert stack["slice_motion"] + stack["warp"] < 0.1


def test_slices_that_moved_are_put_back(outcome):
    scans = [FIRST, scanned(TRUTH, 1, Protocol(jitter=2), 1), THIRD]
    assert gain(TRUTH, fused(scans), FIRST) > gain_of(outcome) - 1
    assert gain(TRUTH, fused(scans, alignment="rigid"), FIRST) < gain_of(outcome) - 1.5


def test_a_smooth_warp_is_undone():
    places = np.indices(TRUTH.shape, float)
    places[0] += 2 * np.sin(places[2] / 48 * 2 * np.pi)
    bent = ndimage.map_coordinates(TRUTH, places, mode="reflect")
    scans = [FIRST, scanned(bent, 1, Protocol(), 1), THIRD]
    with_warp, without = (gain(TRUTH, fused(scans, alignment=a), FIRST) for a in ("full", "rigid"))
    assert with_warp > without + 1


def test_a_spoilt_slice_counts_less_and_is_named(outcome):
    spoilt = SECOND[0].copy()
    spoilt[5] = spoilt[5, ::-1, ::-1]
    found = METHOD.run(as_study([FIRST, (spoilt, SECOND[1]), THIRD]), METHOD.settings())
    assert [stack["weak_slices"] for stack in found.facts["stacks"]] == [[], [5], []]
    assert gain_of(found) > gain_of(outcome) - 1


def test_a_narrow_stack_does_no_harm():
    assert gain(TRUTH, fused([FIRST, (SECOND[0][:2], SECOND[1])]), FIRST) > 0


def test_stacks_may_differ_in_pixels_thickness_field_and_order_of_axes():
    voxels, affine = scanned(TRUTH, 1, Protocol(step=3, thickness=3, tilt=35), 1)
    second = voxels[:, ::2, ::2].transpose(1, 2, 0), (affine * (1, 2, 2, 1))[:, [1, 2, 0, 3]]
    third = THIRD[0][:, :36], THIRD[1]
    assert gain(TRUTH, fused([FIRST, second, third], thickness=(4, 3, 4)), FIRST) > 3.5


def test_a_record_and_any_number_of_threads_give_the_same_bits(outcome, monkeypatch):
    monkeypatch.setenv("NUMBA_NUM_THREADS", "3")
    stored = json.loads(json.dumps([outcome.settings.keywords(), outcome.facts], allow_nan=False))
    np.testing.assert_array_equal(fused(SCANS, **stored[0]).image, outcome.channels[0])


@pytest.mark.parametrize("scale", [2.0**-30, 2.0**30])
def test_scaling_the_intensities_scales_the_result(outcome, scale):
    result = fused([(voxels * scale, affine) for voxels, affine in SCANS]).image
    np.testing.assert_allclose(result / scale, outcome.channels[0], atol=0.05)


def test_ct_keeps_its_units_and_is_air_where_nothing_was_scanned():
    truth = np.pad(TRUTH[6:-6, 6:-6, 6:-6] - 100, 6, constant_values=-1000)
    result = fused(three_stacks(truth, Protocol(shading=0)), extent="all")
    assert min(result.image.shape) > 50
    assert result.image[0, 0, 0] == pytest.approx(-1000, abs=30)
    middle = (slice(12, -12),) * 3
    back = studies.on_truth(*result, truth.shape)
    assert back[middle].mean() == pytest.approx(truth[middle].mean(), abs=2)


def test_holes_are_filled_from_the_other_stacks_and_inputs_are_left_alone(outcome):
    holed = FIRST[0].copy()
    holed[4, 10:30, 10:30], holed[2, 5, 5] = np.nan, np.inf
    holed.flags.writeable = False
    assert gain(TRUTH, fused([(holed, FIRST[1]), SECOND, THIRD]), FIRST) > gain_of(outcome) - 0.7


def test_a_box_and_a_voxel_size_place_the_result_rightly():
    result = fused(SCANS, box=np.s_[2:9, 8:40, 4:44], voxel_size=0.8)
    assert result.image.shape == (42, 40, 50)
    truth = ndimage.affine_transform(TRUTH, result.affine, output_shape=result.image.shape)
    assert np.std(result.image - truth) < 0.4 * truth.std()


def test_the_result_lies_where_the_reference_does():
    moved = shifted(scanned(TRUTH, 1, Protocol(motion=0, shading=0)), (0, 0, 3))
    result = fused([FIRST, moved], reference=2).image
    assert np.std(result[..., 3:] - TRUTH[..., :-3]) < 0.4 * TRUTH.std()


def test_a_scrambled_first_stack_is_not_made_the_reference():
    from sharpvoxel.methods.fusion.resolve import _best_reference

    still = scanned(ndimage.gaussian_filter(TRUTH, 3), 0, Protocol())
    scrambled = still[0].copy(), still[1]
    scrambled[0][::2] = np.roll(scrambled[0][::2], 15, axis=1)
    for scans, expected in (([scrambled, still], 2), ([still, scrambled], 1)):
        study = as_study(scans)
        assert _best_reference((study, *study.further)) == expected


def test_images_come_back_in_their_kind_and_place(outcome):
    images = [nibabel.Nifti1Image(v.T, affine[:, [2, 1, 0, 3]]) for v, affine in SCANS]
    result = sv.fuse_stacks(images, thickness=4)
    np.testing.assert_allclose(result.get_fdata().T, outcome.channels[0], atol=0.5)
    np.testing.assert_allclose(result.affine, np.eye(4)[:, [2, 1, 0, 3]], atol=1e-4)

    first = sitk.GetImageFromArray(FIRST[0])
    first.SetSpacing((1, 1, 4.8))
    first.SetDirection((0, 0, -1, 0, -1, 0, 1, 0, 0))
    first.SetOrigin((-1.9, 0, 0))
    result = sv.fuse_stacks([first, *images[1:]], thickness=4)
    np.testing.assert_allclose(sitk.GetArrayFromImage(result), outcome.channels[0], atol=0.5)
    np.testing.assert_allclose(
        [result.GetOrigin(), result.GetSpacing()], [[0] * 3, [1] * 3], atol=1e-5
    )


def test_a_preview_is_near_the_whole_result(outcome):
    study = as_study(SCANS)
    resolved = METHOD.prepare(study, METHOD.settings(), Progress())
    again = METHOD.prepare(study, METHOD.settings(smoothing=2), Progress())
    assert again[0].derived is resolved[0].derived
    for wanted in (np.s_[5:6, 0:48, 0:48], np.s_[0:10, 0:48, 20:21]):
        slab = run_slab(METHOD, resolved, study, Region(), wanted, Progress())
        first = np.rint(np.add(slab.grid.offset, 0.5) / slab.grid.step - 0.5).astype(int)
        whole = outcome.channels[0][tuple(map(slice, first, first + slab.grid.shape))]
        assert np.abs(slab.channels[0] - whole).mean() < 0.01 * np.ptp(TRUTH)


def test_a_large_slice_is_previewed_only_in_its_middle():
    study = as_study(SCANS[:2])
    resolved = METHOD.prepare(study, METHOD.settings(voxel_size=0.125), Progress())
    quick = replace(
        METHOD,
        apply=lambda part, used, _: Outcome(np.zeros((1, *METHOD.grid(part, used).shape), "f4")),
    )
    slab = run_slab(quick, resolved, study, Region(), np.s_[5:6, 0:48, 0:20], Progress())
    assert slab.partial
    assert slab.grid.shape[1:] == (256, 160)
    assert slab.grid.positions(1).mean() == pytest.approx(23.5)


@pytest.mark.parametrize("stage", ["Aligning the stacks", "Filtering"])
def test_either_stage_can_be_cancelled(stage):
    progress = Progress(lambda now, fraction: now == stage and fraction > 0.2 and progress.cancel())
    with pytest.raises(Cancelled):
        METHOD.run(as_study(SCANS), METHOD.settings(), progress)


@pytest.mark.parametrize(
    ("scans", "settings", "words"),
    [
        ([FIRST], {}, "two or more"),
        ([FIRST, SECOND, shifted(THIRD, 47)], {}, "“stack 3” barely overlaps"),
        ([FIRST, (300 - SECOND[0], SECOND[1])], {}, "“stack 2” could not be aligned.*contrast"),
        ([FIRST, scanned(tissues(1), 1, Protocol()), THIRD], {}, "“stack 2” could not be aligned"),
        ([FIRST, (0 * SECOND[0], SECOND[1])], {}, "“stack 2” is blank"),
        ([FIRST, (SECOND[0][0], SECOND[1])], {}, "“stack 2” is not a volume"),
        ([FIRST, (SECOND[0], np.eye(3))], {}, "affine of stack 2"),
        ([FIRST, (SECOND[0], None)], {}, "arrays with affines"),
        (SCANS, {"reference": 4}, "no stack 4"),
        (SCANS, {"thickness": (4, 4)}, "2 slice thicknesses for 3 stacks"),
        (SCANS, {"thickness": 400}, "can hardly be 400 mm"),
        (SCANS, {"voxel_size": 100}, "too large"),
        (SCANS, {"voxel_size": 0.001}, "too many"),
        (SCANS, {"box": np.s_[3:3, :, :]}, "box must be"),
    ],
)
def test_what_cannot_be_fused_is_refused_by_name(scans, settings, words):
    with pytest.raises(sv.InputError, match=words):
        fused(scans, **settings)


def test_memory_stays_within_the_forecast(outcome):
    study, settings = as_study(SCANS), METHOD.settings(voxel_size=0.8)
    assert peak_bytes(lambda: METHOD.run(study, settings)) < METHOD.peak_bytes(study, settings)


def test_a_result_too_large_for_the_machine_is_refused(monkeypatch):
    monkeypatch.setattr("sharpvoxel.compute.memory.available_bytes", lambda: 1e8)
    with pytest.raises(sv.InputError, match="needs about"):
        fused(SCANS, voxel_size=0.2)


def test_parallel_stacks_and_a_partly_different_contrast_give_a_warning():
    with pytest.warns(UserWarning, match="“stack 2” is nearly parallel"):
        fused([FIRST, scanned(TRUTH, 0, Protocol())])
    with pytest.warns(UserWarning, match="“stack 3” disagrees"):
        fused([FIRST, SECOND, scanned(TRUTH + 0.7 * tissues(1), 2, Protocol())])


@pytest.mark.parametrize("shape", [(2, 2, 2), (2, 9, 3), (3, 12, 12)])
def test_tiny_stacks_give_a_finite_result_or_a_refusal(shape, recwarn):
    ramp = np.indices(shape).sum(axis=0)
    affine = np.diag([3.0, 1, 1, 1])
    try:
        result = fused([(ramp, affine), (ramp, affine[[1, 0, 2, 3]])])
    except sv.InputError as error:
        assert "stack" in str(error)
    else:
        assert np.isfinite(result.image).all()
    assert not [found for found in recwarn if found.category is not UserWarning]


def test_a_small_balls_volume_is_right():
    spline, ours = studies.ball_volume_errors()
    assert ours < 0.1 < spline


def test_two_fetal_stacks_predict_the_third_better_than_a_spline():
    study = replace(studies.real_study("fetal"), modality="MR")
    spline, ours = errors_without(study, METHOD.settings(), 1, Progress())
    assert 20 * np.log10(spline / ours) > 1.5
