import numpy as np
import ot
import pytest
from scipy.spatial.distance import cdist

from sceneval.distributions.scenarios import Scenarios
from sceneval.evaluation.wasserstein import Distances


@pytest.mark.parametrize("size", [10, 39, 40])
def test_pairing_off_gives_the_transport_distance(size):
    rng = np.random.default_rng(size)
    # Some of the tree's scenarios repeat.
    values = rng.normal(size=(40, 3)), rng.normal(size=(100, 3))[rng.integers(100, size=size)]
    benchmark, tree = (Scenarios.equally_likely(("a", "b", "c"), rows) for rows in values)
    plain = ot.emd2(benchmark.probabilities, tree.probabilities, cdist(*values))
    assert Distances(benchmark, 100).row(tree, rng)["distance"] == pytest.approx(plain, rel=1e-12)
