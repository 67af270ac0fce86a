import numpy as np
import ot
import pytest
from scipy.spatial.distance import cdist

from sceneval.distributions.scenarios import Scenarios
from sceneval.distributions.truth import Truth
from sceneval.errors import GeneratorError
from sceneval.generators.methods.fast_forward import FastForward, selection


@pytest.mark.parametrize("pairs_kept", [0, 2000, 10**6])
@pytest.mark.parametrize(("variables", "decimals"), [(1, 9), (3, 0), (8, 9)])
def test_each_step_is_the_best_of_all_and_the_redistribution_optimal(
    monkeypatch, pairs_kept, variables, decimals
):
    monkeypatch.setattr(selection, "MOST_PAIRS_KEPT", pairs_kept)
    rng = np.random.default_rng(variables)
    values, p = rng.normal(size=(150, variables)).round(decimals), rng.dirichlet(np.ones(150))
    data = Scenarios(tuple("abcdefgh"[:variables]), values, p)
    found = FastForward().generate(Truth.finite(data), 40, rng=None)
    between, to_found, nearest = cdist(values, values), cdist(values, found.values), np.full(150, np.inf)
    for column in to_found.T:
        best = (np.minimum(between, nearest) @ p).min()
        nearest = np.minimum(nearest, column)
        assert nearest @ p == pytest.approx(best, rel=1e-12)
    assert ot.emd2(p, found.probabilities, to_found) == pytest.approx(nearest @ p)


def test_too_large_a_benchmark_is_refused_with_the_limit():
    data = Scenarios.equally_likely(["a"], np.arange(50_001.0)[:, None])
    with pytest.raises(GeneratorError, match="50,000"):
        FastForward().check(Truth.finite(data), 10)
