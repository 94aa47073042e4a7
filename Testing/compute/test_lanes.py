import numpy as np
import pytest

from sharpvoxel.compute import lanes
from sharpvoxel.compute.jit import kernel
from sharpvoxel.compute.vector_math import ONE


@kernel
def powers(values):
    for at in range(0, len(values), lanes.LANES):
        lanes.store(values, at, None, lanes.power_of_half(lanes.load(values, at, None, ONE)))


@kernel
def load_and_store(source, count, padded, doubled):
    values = lanes.load(source, 0, count, -ONE)
    lanes.store(padded, 0, None, lanes.shifted(lanes.filled(ONE), values))
    lanes.store(doubled, 0, count, values + values)


def test_powers_of_a_half_are_within_their_stated_error():
    values = np.linspace(0, 119, 1 << 16, dtype=np.float32)
    expected = 0.5 ** values.astype(float)
    powers(values)
    np.testing.assert_allclose(values, expected, rtol=3e-6)


@pytest.mark.parametrize("count", [0, 1, 7, lanes.LANES])
def test_a_count_limits_what_is_read_and_written(count):
    source = np.arange(lanes.LANES, dtype=np.float32) + 2
    padded, doubled = np.zeros((2, lanes.LANES), np.float32)
    load_and_store(source, count, padded, doubled)
    used = np.arange(lanes.LANES) < count
    np.testing.assert_array_equal(padded, np.r_[1, np.where(used, source, -1)[:-1]])
    np.testing.assert_array_equal(doubled, 2 * source * used)
