import numpy as np
import pytest

from sharpvoxel.compute import tiles
from sharpvoxel.compute.similar_mean import average_similar
from Testing.compute.reference import similar_mean


@pytest.mark.parametrize("core", [90_000, 150])
@pytest.mark.parametrize("shape", [(6, 7, 19), (1, 9, 12), (8, 1, 9), (1, 1, 9)])
@pytest.mark.parametrize(("radius", "guided"), [(1, False), (2, True)])
def test_the_similar_mean_matches_the_reference(core, shape, radius, guided, monkeypatch):
    monkeypatch.setattr(tiles, "_CORE_VOXELS", core)
    volume, guide = np.random.default_rng(0).normal(0, 10, (2, *shape)).astype("f4")
    keywords = {"guide": guide, "guide_tolerance": 15} if guided else {}
    expected = similar_mean(volume, 12, radius, **keywords)
    average_similar(volume, 12, radius, **keywords)
    np.testing.assert_allclose(volume, expected, atol=1e-3)
