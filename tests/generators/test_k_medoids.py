import numpy as np
import ot
import pytest
from scipy.spatial.distance import cdist

from sceneval.distributions.scenarios import Scenarios
from sceneval.distributions.truth import Truth
from sceneval.errors import GeneratorError
from sceneval.generators.methods.k_medoids import KMedoids


def weighted(count, rng):
    return Scenarios(("a", "b"), rng.normal(size=(count, 2)), rng.dirichlet(np.full(count, 0.3)))


@pytest.mark.parametrize("size", [1, 2, 3, 6])
@pytest.mark.parametrize("seed", range(3))
def test_no_swap_lowers_the_weighted_distance(size, seed):
    rng = np.random.default_rng(seed)
    data = weighted(30, rng)
    distances = cdist(data.values, data.values)
    kept = cdist(KMedoids().generate(Truth.finite(data), size, rng).values, data.values).argmin(axis=1)
    swaps = [np.r_[np.delete(kept, out), into] for out in range(size) for into in range(30)]
    costs = [data.probabilities @ distances[:, rows].min(axis=1) for rows in [kept, *swaps]]
    assert costs[0] == pytest.approx(min(costs))


@pytest.mark.parametrize("candidates", [2, 50])
def test_all_scenarios_give_their_probability_to_the_nearest_medoid(candidates):
    rng = np.random.default_rng(0)
    data = weighted(300, rng)
    found = KMedoids(candidates=candidates).generate(Truth.finite(data), 8, rng)
    distances = cdist(data.values, found.values)
    assert distances.min(axis=0).tolist() == [0] * 8
    cost = ot.emd2(data.probabilities, found.probabilities, distances)
    assert cost == pytest.approx(data.probabilities @ distances.min(axis=1))


def test_weights_count_once_when_candidates_are_drawn():
    grid = np.linspace(0.001, 1, 20_000)
    data = Scenarios(("a",), grid[:, None], grid / grid.sum())
    found = KMedoids().generate(Truth.finite(data), 1, np.random.default_rng(0))
    # The median of the density 2x; counted twice it would be 0.79, and not at all 0.5.
    assert found.values[0, 0] == pytest.approx(0.5**0.5, abs=0.035)


def test_too_many_candidates_are_refused():
    with pytest.raises(GeneratorError, match="12,000"):
        KMedoids().check(Truth.finite(weighted(13_000, np.random.default_rng(0))), 7000)
