import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

from sceneval.distributions.nearest import nearest
from sceneval.distributions.scenarios import Scenarios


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


@given(st.integers(0, 2**32), st.integers(1, 4), st.booleans())
def test_repeats_are_merged_as_numpy_does(seed, variables, on_a_grid):
    rng = np.random.default_rng(seed)
    values = rng.normal(size=(30, variables))
    values = (values.round() if on_a_grid else values)[rng.integers(30, size=60)]
    merged = Scenarios.equally_likely(tuple("abcd")[:variables], values).merged()
    expected, counts = np.unique(values, axis=0, return_counts=True)
    assert np.array_equal(merged.values, expected)
    np.testing.assert_allclose(merged.probabilities, counts / 60)
