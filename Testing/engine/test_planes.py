import numpy as np
import pytest

from sharpvoxel.compute.progress import Progress
from sharpvoxel.engine.planes import map_slices


@pytest.mark.parametrize("axis", [0, 1, 2])
@pytest.mark.parametrize("count", [1, 17, 150])
def test_each_slice_meets_its_partner_and_lands_in_its_place(axis, count):
    shape = tuple(np.insert([5, 7], axis, count))
    first, second = np.random.default_rng(0).normal(size=(2, *shape)).astype(np.float32)

    def work(a, b):
        assert a.flags.c_contiguous and a.shape == (5, 7)
        return a - 2 * b

    result = map_slices(work, [first, second], axis, shape, Progress())
    np.testing.assert_array_equal(result, first - 2 * second)
