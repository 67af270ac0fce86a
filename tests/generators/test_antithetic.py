import numpy as np
import pytest
from scipy import stats

from sceneval.distributions.factors import Factors, Margin
from sceneval.distributions.scenarios import Scenarios
from sceneval.distributions.truth import Truth
from sceneval.generators.methods.antithetic import Antithetic
from sceneval.generators.shared.cube import Halves


def test_pairs_lie_at_opposite_quantiles():
    source = Factors(["a"], [Margin(("a",), stats.expon())])
    found = Antithetic().generate(Truth(["a"], source=lambda: source), 9, np.random.default_rng(0))
    levels = stats.expon.cdf(found.values[:, 0])
    assert levels[0:8:2] + levels[1::2] == pytest.approx(np.ones(4))


def test_pairs_of_one_observed_variable_have_opposite_ranks():
    rng = np.random.default_rng(0)
    data = Scenarios.equally_likely(["a"], rng.permutation(37)[:, None] ** 2.0)
    ranks = np.sqrt(Antithetic().generate(Truth.finite(data), 200, rng).values[:, 0])
    assert (ranks[::2] + ranks[1::2] == 36).all()


def test_each_scenario_gets_its_probability_of_the_cube():
    rng = np.random.default_rng(0)
    data = Scenarios(("a", "b"), rng.normal(size=(13, 2)).round(), rng.dirichlet(np.ones(13)))
    halves = Halves(data)
    assert halves.dimension == 2
    grid = (np.indices((512, 512)).reshape(2, -1).T + 0.5) / 512
    assert np.bincount(halves.rows(grid), minlength=13) / 512**2 == pytest.approx(data.probabilities, abs=1e-3)
    assert len(halves.rows(np.array([[0.0, 0.0], [1.0, 1.0]]))) == 2


def test_pairs_of_dependent_data_offset_each_other():
    rng = np.random.default_rng(0)
    data = Scenarios.equally_likely("abc", rng.normal(size=(2000, 3)) @ rng.normal(size=(3, 3)))
    values = Antithetic().generate(Truth.finite(data), 2000, rng).values
    assert (stats.pearsonr(values[::2], values[1::2]).statistic < -0.8).all()
