import numpy as np
import pytest
from scipy import stats

from sceneval.distributions.factors import Factors, Margin
from sceneval.distributions.margins import Elliptical, matrix_root
from sceneval.distributions.scenarios import Scenarios
from sceneval.distributions.truth import Truth
from sceneval.generators.methods.latin_hypercube import LatinHypercube


@pytest.mark.parametrize("copula", [None, Elliptical([0, 1], matrix_root(np.array([[1, 0.8], [0.8, 1]])), 4)])
def test_each_stratum_of_each_margin_holds_one_value(copula):
    laws = stats.gamma(2), stats.norm(3, 2)
    source = Factors("ab", [Margin((name,), law) for name, law in zip("ab", laws, strict=True)], copula)
    found = LatinHypercube().generate(Truth("ab", source=lambda: source), 23, np.random.default_rng(0))
    for law, values in zip(laws, found.values.T, strict=True):
        assert sorted((23 * law.cdf(values)).astype(int)) == list(range(23))


def test_weighted_data_are_stratified_by_their_weights():
    rng = np.random.default_rng(0)
    data = Scenarios(("a", "b"), rng.normal(size=(200, 2)), rng.dirichlet(np.ones(200)))
    found = np.sort(LatinHypercube().generate(Truth.finite(data), 10, rng).values, axis=0)
    cuts = np.quantile(data.values, np.arange(11) / 10, 0, weights=data.probabilities, method="inverted_cdf")
    assert ((cuts[:-1] <= found) & (found <= cuts[1:])).all()


def test_ties_do_not_make_independent_rare_events_coincide():
    rng, probabilities = np.random.default_rng(0), np.outer([0.8, 0.2], [0.8, 0.2]).ravel()
    truth = Truth.finite(Scenarios(("a", "b"), np.array([[0.0, 0], [0, 1], [1, 0], [1, 1]]), probabilities))
    both = sum(LatinHypercube().generate(truth, 5, rng).values.all(axis=1).sum() for _ in range(1000))
    assert stats.binomtest(int(both), 1000, 0.2).pvalue > 1e-4
