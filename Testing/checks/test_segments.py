import numpy as np
import pytest

from sharpvoxel.checks.segments import peak
from sharpvoxel.image import as_image


@pytest.mark.parametrize("spacing", [(1, 1, 1), (3.27, 5.47, 5.47), (0.5, 0.5, 4)])
def test_the_peak_spreads_a_hot_voxel_over_one_millilitre(spacing):
    voxels = np.full((41, 41, 21), 2.0)
    voxels[20, 20, 10] += 1000
    expected = 2 + np.prod(spacing)
    assert peak(as_image(voxels, spacing), voxels > 2) == pytest.approx(expected, rel=0.02)


def test_the_peak_leaves_out_what_lies_beyond_the_scan_or_is_not_a_number():
    voxels = np.full((4, 6, 6), 5.0)
    voxels[1, 1, 1] = np.nan
    assert peak(as_image(voxels, (3, 3, 3)), np.ones(voxels.shape, bool)) == pytest.approx(5)
