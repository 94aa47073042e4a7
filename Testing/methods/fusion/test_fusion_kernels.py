from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from sharpvoxel.compute.progress import Progress
from sharpvoxel.image import as_image
from sharpvoxel.methods.fusion import kernels, projection
from sharpvoxel.methods.fusion.projection import Profile, Projector
from sharpvoxel.methods.fusion.stack import Space, Stack
from Testing.methods.fusion import reference

RANDOM = np.random.default_rng(0)
VOLUME = RANDOM.random((26, 22, 30), np.float32)
SPACE = Space(VOLUME.shape, np.diag([0.9, 0.9, 0.9, 1]))


def bent_stack(seed, shape=(9, 30, 28)):
    """At any angle, with every knot out of place, and reaching beyond the volume."""
    affine = np.eye(4)
    affine[:3, :3] = Rotation.random(random_state=seed).as_matrix() * (3, 1, 0.8)
    affine[:3, 3] = 11 - affine[:3, :3] @ shape / 2
    scan = replace(as_image(np.zeros(shape), (3, 1, 0.8)), affine=affine)
    stack = Stack.of(scan, 2.5, 4, SPACE.affine)
    bends = np.random.default_rng(seed).normal(0, 0.4, stack.places.shape)
    return replace(stack, places=stack.places + bends.astype("f4"))


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("profile", [Profile.of_slice(2.5), Profile.tent(3)], ids=["slice", "tent"])
def test_projecting_matches_the_reference_and_spreading_is_its_transpose(seed, profile):
    stack = bent_stack(seed)
    projector = Projector(stack, SPACE, profile, Progress())
    pixels = projector.project(VOLUME)
    centres = SPACE.indices(stack.at_pixels(stack.places))
    expected = reference.project(VOLUME, centres, stack.normal / 0.9, profile)
    assert 0.2 < np.mean(expected > 0) < 1
    np.testing.assert_allclose(pixels, expected, atol=0.005)  # a ray's phase is rounded

    values, back = RANDOM.random(pixels.shape, np.float32), np.zeros_like(VOLUME)
    projector.spread(values, back)
    assert np.sum(back * VOLUME) == pytest.approx(np.sum(values * pixels), rel=1e-5)


@pytest.mark.parametrize("seed", range(6))
def test_batches_that_run_at_once_touch_no_common_voxel(seed, monkeypatch):
    monkeypatch.setattr(projection, "_LEAST_BATCH", 1)
    space = Space((110, 100, 120), np.diag([0.5, 0.5, 0.5, 1]))
    stack = bent_stack(seed, (30, 90, 90))
    projector = Projector(stack, space, Profile.of_slice(2.5), Progress())
    ones = np.ones(np.swapaxes(stack.pixels, 0, projector._outer).shape, np.float32)
    assert len(projector._turns[0]) > 1
    for turn in projector._turns:
        touched = np.zeros((len(turn), *space.shape), np.float32)
        for volume, batch in zip(touched, turn, strict=True):
            projector._run(kernels.spread, volume, ones, batch)
        assert np.count_nonzero(touched, axis=0).max() <= 1


def test_sampling_matches_the_reference():
    points = RANDOM.uniform(-2, 30, (3, 2000)).astype("f4")
    found = np.empty((4, 2000), np.float32)
    kernels.sample(VOLUME, points, found)
    np.testing.assert_allclose(found, reference.sample(VOLUME, points), atol=1e-5)


def test_roughness_and_blending_match_the_reference():
    found = np.empty_like(VOLUME)
    for span in ((0, 7), (7, len(VOLUME))):
        kernels.roughness(VOLUME, np.float32(0.3), span, found)
    np.testing.assert_allclose(found, reference.roughness(VOLUME, 0.3), atol=1e-5)
    expected = reference.blend(found, 0.5, VOLUME, -2)
    kernels.blend(found.ravel(), np.float32(0.5), VOLUME.ravel(), np.float32(-2))
    np.testing.assert_allclose(found, expected, atol=1e-6)
