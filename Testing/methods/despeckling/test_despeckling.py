import numpy as np
import pytest
from scipy import ndimage

import sharpvoxel as sv
from sharpvoxel.image import as_image
from sharpvoxel.measure import phantoms
from sharpvoxel.measure.quality import psnr
from sharpvoxel.methods.despeckling import METHOD
from sharpvoxel.methods.despeckling.solver import Solver, cycle_steps

SPECKLED, TRUTH = phantoms.speckled_cysts()
C1, C2, C3, STEEPNESS = CONSTANTS = (20.0, 140.0, 6.0, 10.0)


def moved(u, axis, step):
    return u.take(np.clip(np.arange(u.shape[axis]) + step, 0, u.shape[axis] - 1), axis)


def central(u, axis, sides):
    return (moved(u, axis, 1) - moved(u, axis, -1)) / (2 * sides[axis])


def structure(u, sides):
    axes, v = range(u.ndim), u
    for axis in [*axes] * 2:
        v = ndimage.convolve1d(v, [0.25, 0.5, 0.25], axis, mode="nearest")
    slope = np.array([central(v, a, sides) for a in axes])
    hessian = np.array([[central(slope[a], b, sides) for b in axes] for a in axes])
    for a in axes:
        for b in axes:
            np.moveaxis(hessian[a, b], a, 0)[[0, -1]] = np.moveaxis(hessian[a, b], b, 0)[
                [0, -1]
            ] = 0
        hessian[a, a] = (moved(v, a, 1) - 2 * v + moved(v, a, -1)) / sides[a] ** 2
    squared = np.sum(slope**2, axis=0)
    return slope, squared, np.einsum("a...,ab...,b...", slope, hessian, slope) / squared


def reference_cycle(u, sides, time):
    slope, squared, bend = structure(u, sides)
    across, axes = 1 / (1 + C1 * squared + C2 * bend**2), range(u.ndim)
    along = np.sqrt(across)
    tensor = [
        [(a == b) * along + (across - along) * slope[a] * slope[b] / squared for b in axes]
        for a in axes
    ]
    for step in cycle_steps(time, 1 / (2 * np.sum(sides**-2))):
        change = 0
        for a in axes:
            cross = sum(tensor[a][b] * central(u, b, sides) for b in axes if b != a)
            own = (tensor[a][a] + moved(tensor[a][a], a, 1)) * (moved(u, a, 1) - u) / sides[a]
            flux = (own + cross + moved(cross, a, 1)) / 2
            np.moveaxis(flux, a, 0)[-1] = 0
            change = change + (flux - np.roll(flux, 1, a)) / sides[a]
        u = u + step * change
    return u


def reference_shock(u, sides, step):
    _, squared, bend = structure(u, sides)
    slopes = 0
    for a in range(u.ndim):
        rise, fall = (moved(u, a, 1) - u) / sides[a], (u - moved(u, a, -1)) / sides[a]
        slopes = slopes + np.where(rise * fall > 0, np.minimum(rise**2, fall**2), 0)
    return u - step * (1 - 1 / (1 + C3 * squared)) * np.tanh(STEEPNESS * bend) * np.sqrt(slopes)


@pytest.mark.parametrize("shape", [(17, 21), (7, 9, 11), (300, 240)])
def test_the_kernels_match_the_reference(shape):
    u, sides = np.random.default_rng(0).normal(size=shape), np.array([1.3, 1, 1.6][: len(shape)])
    solver = Solver(u, np.ones(shape, bool), sides, CONSTANTS)
    solver.diffuse(1.2, lambda _: None)
    expected = reference_cycle(u, sides, 1.2)
    np.testing.assert_allclose(solver.values, expected, atol=2e-4)
    solver.enhance(0.2)
    np.testing.assert_allclose(solver.values, reference_shock(expected, sides, 0.2), atol=2e-4)


@pytest.mark.parametrize("time", [0.1, 30, 2000])
def test_long_diffusion_stays_stable_and_keeps_the_mean(time):
    part = SPECKLED[30:94, 20:100]
    result = sv.despeckle(part, time=time, enhancement=0)
    assert result.mean() == pytest.approx(part.mean(), abs=0.05)
    assert result.std() < part.std()


def test_the_default_gains_nine_decibels_and_the_papers_constants_little():
    gains = [
        psnr(sv.despeckle(SPECKLED, preset=p), TRUTH, 255) - psnr(SPECKLED, TRUTH, 255)
        for p in ("default", "paper")
    ]
    assert gains[0] > 9 > 3 > gains[1] > 0


def test_the_surround_and_text_stay_and_do_not_sway_the_estimate():
    screen = np.pad(SPECKLED.clip(1, 200), 80)
    screen[20:22, 30:70], screen[10:40, 50] = 180, 120
    screen[200, 220:260] = 255
    screen[199, 220:260] = 20
    outcome = METHOD.run(as_image(screen), METHOD.settings())
    outside = np.pad(np.zeros(SPECKLED.shape, bool), 80, constant_values=True)
    np.testing.assert_array_equal(outcome.channels[0][outside], screen[outside])
    assert (outcome.channels[0][200, 220:260] == 255).all()
    assert outcome.settings.sigma == pytest.approx(
        METHOD.run(as_image(SPECKLED), METHOD.settings()).settings.sigma, rel=0.15
    )


def test_grey_as_rgb_is_grey_and_doppler_keeps_its_colour():
    rgb = np.repeat(SPECKLED[..., None], 3, axis=-1)
    np.testing.assert_allclose(
        sv.despeckle(rgb, channel_axis=-1)[..., 1], sv.despeckle(SPECKLED), atol=1e-3
    )
    rgb[100:130, 150:200] = (220, 30, 10)
    result = sv.despeckle(rgb, channel_axis=-1)
    np.testing.assert_array_equal(result[100:130, 150:200], rgb[100:130, 150:200])
    assert np.ptp(result[:90], axis=-1).max() == 0
    with pytest.raises(ValueError, match="grey or an RGB"):
        sv.despeckle(rgb[..., :2], channel_axis=-1)


def test_frames_in_time_are_never_mixed():
    from dataclasses import replace

    frames = np.array([np.roll(SPECKLED[:64, :64], shift) for shift in range(9)])
    assert METHOD.run(as_image(frames), METHOD.settings()).settings.three_d
    outcome = METHOD.run(replace(as_image(frames), is_cine=True), METHOD.settings())
    alone = outcome.settings.keywords() | {"slice_axis": None}
    np.testing.assert_array_equal(outcome.channels[0, 3], sv.despeckle(frames[3], **alone))
