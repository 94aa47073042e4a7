import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sharpvoxel.compute.progress import Progress
from sharpvoxel.methods.diffusion.adaptive import planes, shrinking, steering
from Testing.methods.diffusion import adaptive_reference as reference

SHAPES = st.tuples(*[st.integers(1, 9)] * 3)


def scan(shape, seed=0):
    """A slanted edge in noise, and gains that vary."""
    random = np.random.default_rng(seed)
    edge = 12.0 * (np.tensordot((1, 2, -1), np.indices(shape), 1) > shape[1])
    return np.float32(edge + random.normal(size=shape)), np.float32(random.uniform(0.5, 2, shape))


def flow(rates, steps):
    return steering.Flow(rates, 0.8, steps, 1 / (1 + 2 * np.sum(np.square(rates))))


@pytest.mark.parametrize("steps", [1, 6])
@pytest.mark.parametrize(
    ("shape", "rates"),
    [((7, 10, 13), (1, 1, 1)), ((5, 9, 20), (0.4, 1, 0.8)), ((2, 11, 6), (0, 1, 1))],
)
def test_steered_diffusion_is_its_reference(shape, rates, steps):
    volume, gains = scan(shape)
    found = steering.diffuse(volume, gains, flow(rates, steps), Progress())
    expected = reference.diffusion_round(volume, gains, flow(rates, steps))
    np.testing.assert_allclose(found, expected, atol=2e-3)


@pytest.mark.parametrize(("shape", "depth"), [((6, 8, 10), 4), ((5, 7, 9), 4), ((2, 9, 11), 1)])
def test_shrinking_is_its_reference(shape, depth):
    volume, gains = scan(shape)
    limits = shrinking.Limits(0.9, np.random.default_rng(1).uniform(0.3, 2, (depth, 4, 4)), 2.7)
    found = shrinking.shrink(volume, gains, limits, Progress())
    np.testing.assert_allclose(found, reference.shrunk(volume, gains, limits), atol=1e-4)


@given(SHAPES, st.integers(0, 14), st.integers(0, 99))
def test_diffusion_keeps_the_mean_and_adds_no_variance(shape, steps, seed):
    volume, gains = scan(shape, seed)
    found = steering.diffuse(volume, gains, flow((0.7, 1, 1), steps), Progress())
    assert found.mean() == pytest.approx(volume.mean(), abs=1e-4)
    assert found.var() <= volume.var() + 1e-4


@given(SHAPES, st.sampled_from([1, 4]), st.integers(0, 99))
def test_shrinking_by_next_to_no_noise_changes_nothing(shape, depth, seed):
    volume, gains = scan(shape, seed)
    limits = shrinking.Limits(1e-6, np.ones((depth, 4, 4)), 2.7)
    np.testing.assert_allclose(
        shrinking.shrink(volume, gains, limits, Progress()), volume, atol=1e-4
    )


def test_the_cuts_between_strips_do_not_show(monkeypatch):
    volume, gains = scan((7, 45, 21))

    def both():
        limits = shrinking.Limits(1, np.ones((4, 4, 4)), 2.7)
        diffused = steering.diffuse(volume, gains, flow((1, 1, 1), 12), Progress())
        return diffused, shrinking.shrink(volume, gains, limits, Progress())

    whole = both()
    monkeypatch.setattr(planes, "_FEWEST_ROWS", 6)
    monkeypatch.setattr(planes, "_STRIP_VOXELS", 100)
    np.testing.assert_array_equal(both(), whole)
