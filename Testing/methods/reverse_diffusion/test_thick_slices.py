from dataclasses import replace

import numpy as np
import pytest
from scipy import fft

import sharpvoxel as sv
from sharpvoxel.compute.progress import Progress
from sharpvoxel.engine.regions import WHOLE
from sharpvoxel.engine.slabs import run_slab
from sharpvoxel.image import as_image
from sharpvoxel.measure import acquisition, phantoms
from sharpvoxel.methods.reverse_diffusion import METHOD
from Testing.methods.reverse_diffusion.scoring import gain_over_spline, seam_ratio
from Testing.scans import load_scan

HEAD = np.ascontiguousarray(phantoms.head((72, 96, 96))[:, 20:60, 10:50])
OVERLAPPING = acquisition.with_noise(acquisition.thick_slices(HEAD, 2, 4), 2)


def run(scan, step, thickness, **settings):
    image = replace(as_image(scan, (step, 1, 1)), slice_thickness=thickness)
    return METHOD.run(image, METHOD.settings(isotropic=True, **settings))


def test_a_large_factor_draws_no_bricks_and_keeps_the_means():
    scan = acquisition.with_noise(acquisition.thick_slices(HEAD, 12, 12, "box"), 4)
    fine, bricks = (sv.reduce_partial_volume(scan, (12, 1, 1), most_parts=n) for n in (None, 16))
    assert seam_ratio(fine, 12) < 1.25 < 1.4 < seam_ratio(bricks, 12)
    np.testing.assert_allclose(phantoms.block_means(fine, (12, 1, 1)), scan, atol=1e-3)


def test_that_loses_nothing_on_a_real_scan():
    truth = load_scan("mr_stroke_t1.nii.gz")[0][30:102, 50:100, 40:90]
    scan = acquisition.thick_slices(truth, 6, 6, "box")
    fine, bricks = (sv.reduce_partial_volume(scan, (6, 1, 1), most_parts=n) for n in (None, 16))
    assert gain_over_spline(fine, scan, truth) >= gain_over_spline(bricks, scan, truth)


def test_a_real_neck_made_isotropic_shows_no_seams():
    voxels, spacing = load_scan("mr_t2star_neck_thick.nii.gz")
    fine = sv.reduce_partial_volume(voxels[:, 120:200, 120:200], spacing=spacing, isotropic=True)
    assert seam_ratio(fine, 15) <= 1.25


def test_an_overlap_is_undone_from_the_header_or_the_user():
    outcome = run(OVERLAPPING, 2, 4)
    assert gain_over_spline(outcome.channels[0], OVERLAPPING, HEAD) > 1.5
    assert "fits slices 4 mm thick" in outcome.remarks[0]
    assert outcome.facts["signal_kept"] == pytest.approx(1, abs=0.005)
    given = sv.reduce_partial_volume(OVERLAPPING, (2, 1, 1), spacing=(2, 1, 1), slice_thickness=4)
    np.testing.assert_array_equal(given, outcome.channels[0])


@pytest.mark.parametrize("axis", range(3))
def test_the_slices_may_lie_along_any_axis_and_the_others_be_split_too(axis):
    scan = np.moveaxis(OVERLAPPING[:, :16, :16], 0, axis)
    fine = sv.reduce_partial_volume(scan, spacing=np.roll((2, 1, 1), axis), slice_thickness=4)
    seen = acquisition.thick_slices(np.moveaxis(fine, axis, 0), 2, 4, "soft")
    assert np.std(phantoms.block_means(seen, (1, 2, 2)) - OVERLAPPING[:, :16, :16]) < 2


def test_a_wide_gap_is_modelled_and_needs_no_warning():
    scan = acquisition.thick_slices(HEAD, 6, 2)
    modelled, plain = (run(scan, 6, 2, slice_thickness=t, noise_share=0) for t in (None, 0))
    gains = [gain_over_spline(outcome.channels[0], scan, HEAD) for outcome in (modelled, plain)]
    assert gains[0] > gains[1]
    assert len(modelled.remarks) == 1
    assert "assumes no gap" in plain.remarks[1]


@pytest.mark.parametrize("thickness", [1.7, 2, 2.3, 50])
def test_nearly_contiguous_slices_and_an_absurd_header_keep_their_means(thickness):
    np.testing.assert_array_equal(*(run(OVERLAPPING[:8], 2, t).channels for t in (thickness, 0)))


def test_slices_that_the_scanner_interpolated_are_not_deblurred():
    measured = acquisition.with_noise(acquisition.truncated(HEAD, (4, 1, 1)), 2)
    zero_filled = np.abs(2 * fft.idct(fft.dct(measured, axis=0), n=36, axis=0))
    outcome = run(zero_filled, 2, 4)
    assert outcome.settings.slice_thickness == 0
    assert "No overlap is undone" in outcome.remarks[1]


def test_a_thickness_in_the_wrong_unit_is_refused():
    with pytest.raises(ValueError, match="4000 does not suit slices 2 apart"):
        run(OVERLAPPING, 2, 0, slice_thickness=4000)


@pytest.mark.parametrize(
    "settings", [{"factor": (5, 1, 1)}, {"factor": (2, 1, 1), "slice_thickness": 4}, {}]
)
def test_a_preview_matches_the_whole_run(settings):
    image = as_image(OVERLAPPING, (2, 1, 1))
    resolved = METHOD.prepare(image, METHOD.settings(**settings), Progress())
    wanted = slice(18, 19), slice(0, 40), slice(0, 40)
    slab = run_slab(METHOD, resolved, image, WHOLE, wanted, Progress())
    parts, whole = resolved[0].factor[0], METHOD.execute(image, resolved, Progress()).channels
    np.testing.assert_allclose(slab.channels, whole[:, 18 * parts : 19 * parts], atol=0.2)


def test_a_preview_needs_no_margin_across_slices_that_are_split_one_by_one():
    settings = METHOD.settings(factor=(1, 2, 2))
    grid = METHOD.grid(as_image(HEAD), settings)
    assert [METHOD.reach(settings, grid, axis).voxels for axis in range(3)] == [0, 7, 7]
