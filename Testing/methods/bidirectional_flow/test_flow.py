import numpy as np
import pytest
from scipy import ndimage

import sharpvoxel as sv
from sharpvoxel.compute import resampling, tiles
from Testing.methods.interpolation.reference import enlarged


def reference_step(u, sides, paper):
    padded, unit = np.pad(u, 1, "edge"), np.eye(u.ndim, dtype=int)

    def at(step):
        return padded[tuple(slice(1 + s, 1 + s + n) for s, n in zip(step, u.shape, strict=True))]

    def second(a, b):
        if a == b:
            return at(unit[a]) - 2 * u + at(-unit[a])
        return sum(i * j * at(i * unit[a] + j * unit[b]) for i in (1, -1) for j in (1, -1)) / 4

    axes = range(u.ndim)
    slope = np.array([(at(unit[a]) - at(-unit[a])) / (2 * sides[a]) for a in axes])
    hessian = np.array([[second(a, b) / (sides[a] * sides[b]) for b in axes] for a in axes])
    squared = np.sum(slope**2, axis=0)
    across = np.einsum("a...,ab...,b...", slope, hessian, slope) / squared
    along = (np.trace(hessian) - across) / (u.ndim - 1)
    back = np.sqrt(squared) * np.tanh((200 if paper else 0.1) * across) / (1 + 0.008 * across**2)
    new = u + 0.05 * (2 * along / (1 + 0.003 * along**2) - 3 * back)
    return new if paper else new.clip(ndimage.minimum_filter(u, 3), ndimage.maximum_filter(u, 3))


@pytest.mark.parametrize("core", [90_000, 200])
@pytest.mark.parametrize("paper", [False, True])
@pytest.mark.parametrize("sides", [(1, 1.3), (1.5, 1, 1.1)])
def test_the_kernel_matches_the_reference(sides, paper, core, monkeypatch):
    monkeypatch.setattr(tiles, "_CORE_VOXELS", core)
    known = np.random.default_rng(0).uniform(0, 255, (6, 9, 11)[-len(sides) :])
    steps = 1 if paper else 3  # the paper's near-sign function makes later steps hinge on rounding
    expected = enlarged(known, resampling.LINEAR if paper else resampling.CUBIC)
    for _ in range(steps):
        expected = reference_step(expected, sides, paper)
    settings = {"preset": "paper" if paper else "default", "three_d": len(sides) == 3}
    result = sv.bidirectional_flow(
        known, spacing=sides, iterations=steps, limits=(0, 255), **settings
    )
    np.testing.assert_allclose(result, expected, atol=0.05)


def test_an_edge_gets_steeper_with_strength_and_never_overshoots_bicubic():
    edge = ndimage.gaussian_filter(50.0 + 150 * (np.hypot(*np.indices((40, 40))) < 25), 0.7)
    results = [
        enlarged(edge, factor=4),
        *(sv.bidirectional_flow(edge, 4, strength=s) for s in (1, 3)),
    ]
    slopes = [np.abs(np.diff(result[40])).max() for result in results]
    assert slopes[0] < slopes[1] < slopes[2]
    assert (
        results[0].min() - 1e-3 <= results[2].min() <= results[2].max() <= results[0].max() + 1e-3
    )
