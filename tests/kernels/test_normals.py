import numpy as np
import pytest
from numpy.testing import assert_array_equal

from portcal.kernels.noise.normals import standard_normal


@pytest.mark.parametrize("bits", [np.random.SFC64, np.random.PCG64])
@pytest.mark.parametrize("shape", [(0, 5), (1, 1), (3, 7), (2000, 1001)])
def test_normals_and_what_follows_them_equal_numpy(bits, shape):
    ours, numpys = np.random.Generator(bits(3)), np.random.Generator(bits(3))
    for rng in ours, numpys:
        rng.random(dtype=np.float32)  # leaves half a word waiting in the generator
    # Two million draws enter the ziggurat's tail about 500 times.
    assert_array_equal(standard_normal(ours, *shape), numpys.standard_normal(shape), strict=True)
    assert_array_equal(ours.random(5, np.float32), numpys.random(5, np.float32))
