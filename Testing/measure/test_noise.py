import numpy as np
import pytest
from scipy import ndimage

import sharpvoxel as sv
from sharpvoxel.measure import phantoms
from Testing.scans import load_scan

TRUTH = phantoms.head((48, 128, 112))
VIEWS = {
    "whole": lambda noisy: noisy,
    "zero-padded": lambda noisy: np.pad(noisy, 70),
    "tightly cropped": lambda noisy: noisy[14:34, 36:92, 32:80],
    "skull-stripped": lambda noisy: noisy * ndimage.binary_erosion(TRUTH > 10, iterations=6),
    "one slice": lambda noisy: noisy[24],
    "rounded": lambda noisy: np.rint(noisy).astype(np.int16),
    "holed": lambda noisy: np.where(np.indices(noisy.shape).sum(0) % 61, noisy, np.nan),
}


@pytest.mark.parametrize("sigma", [5, 16])
@pytest.mark.parametrize("view", VIEWS.values(), ids=VIEWS)
def test_the_noise_level_is_found(view, sigma):
    noisy = view(phantoms.with_rician_noise(TRUTH, sigma))
    assert sv.estimate_noise(noisy).sigma == pytest.approx(sigma, rel=0.12)


def test_noise_that_was_interpolated_is_not_missed():
    noise = np.random.default_rng(0).normal(0, 10, (6, 96, 96))
    spectrum = np.pad(np.fft.fftshift(np.fft.fft2(noise), (1, 2)), [(0, 0), (16, 16), (16, 16)])
    band_limited = np.fft.ifft2(np.fft.ifftshift(spectrum, (1, 2))).real
    report = sv.estimate_noise(band_limited, spacing=(4, 1, 1))
    assert report.sigma == pytest.approx(band_limited.std(), rel=0.25)


@pytest.mark.parametrize("shape", [(3000,), (6, 6, 6), (2, 900)])
def test_images_too_small_for_windows_still_get_an_estimate(shape):
    report = sv.estimate_noise(np.random.default_rng(0).normal(0, 3, shape))
    assert report.sigma == pytest.approx(3, rel=0.25)
    assert (report.background, report.tissue, report.windows) == (None, None, ())


def test_the_papers_report_points_at_real_windows():
    noisy = phantoms.with_rician_noise(TRUTH, 8)
    report = sv.estimate_noise(noisy, spacing=(1, 2, 1))
    assert 10 < len(report.windows) <= 25
    for window in report.windows:
        voxels = noisy[tuple(map(slice, window.corner, np.add(window.corner, window.size)))]
        assert voxels.shape == (8, 1, 8)
        assert (voxels.mean(), voxels.std(ddof=1)) == pytest.approx((window.mean, window.deviation))
    assert report.background.mean == pytest.approx(1.25 * 8, rel=0.25)
    assert report.background.deviation < report.tissue.deviation < report.sigma


def test_each_channel_gets_its_own_report():
    noise = np.random.default_rng(0).normal(size=(20, 64, 64, 2)) * (2, 30)
    reports = sv.estimate_noise(noise, channel_axis=-1)
    assert reports.sigma == pytest.approx((2, 30), rel=0.1)
    assert reports[1].sigma == reports.sigma[1]


def test_padding_a_real_scan_does_not_move_its_estimate():
    voxels, spacing = load_scan("mr_t1_brain_small.nrrd")
    whole, padded = (sv.estimate_noise(v, spacing=spacing) for v in (voxels, np.pad(voxels, 50)))
    assert padded.sigma == pytest.approx(whole.sigma, rel=0.1)


@pytest.mark.parametrize("texture", [0, 12])
def test_fine_anatomy_that_many_channels_share_is_not_taken_for_noise(texture):
    random = np.random.default_rng(0)
    anatomy = random.normal(100, texture, (12, 48, 48))
    channels = [gain * anatomy + random.normal(0, 4, anatomy.shape) for gain in [0.9, 1, 1.1] * 4]
    sigmas = sv.estimate_noise(channels, channel_axis=0).sigma
    assert np.median(sigmas) == pytest.approx(4, rel=0.15)


@pytest.mark.parametrize("shape", [(20, 56, 48), (32, 64, 64), (48, 96, 96)])
def test_the_crowded_edges_of_a_drawing_are_not_noise(shape):
    drawing = phantoms.head(shape)
    assert sv.estimate_noise(drawing).sigma == sv.estimate_noise(drawing.round()).sigma == 0
    noisy = np.clip(drawing + np.random.default_rng(0).normal(0, 8, shape), 20, 160).round()
    assert sv.estimate_noise(noisy).sigma > 4
