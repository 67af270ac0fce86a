import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

from sceneval.distributions.nearest import nearest


@given(
    st.integers(0, 2**32),
    st.sampled_from([1, 2, 15, 80]),
    st.sampled_from([1, 7, 400]),
    st.sampled_from([1e-40, 1, 1e40]),
    st.sampled_from([0, 1e9]),
    st.booleans(),
)
def test_it_chooses_as_the_plain_distances_do_even_in_ties(seed, variables, count, unit, level, on_a_grid):
    rng = np.random.default_rng(seed)
    values = rng.standard_t(2, (1500 + count, variables)) * np.geomspace(1, 0.01, variables)
    points, targets = np.split(unit * (level + (values.round(1) if on_a_grid else values)), [1500])
    assert np.array_equal(nearest(points, targets), cdist(points, targets, "sqeuclidean").argmin(axis=1))
