import numpy as np
import pytest
from scipy import optimize, stats

from sceneval.distributions.moments import Moments
from sceneval.distributions.scenarios import Scenarios
from sceneval.distributions.truth import Truth
from sceneval.generators.methods.moment_optimization import MomentOptimization
from sceneval.generators.methods.moment_optimization.fitting import FLOOR, Fit


def only(moments):
    return Truth(moments.names, moments=lambda: moments)


def skewed(count):
    rng = np.random.default_rng(0)
    values = rng.gamma(3, size=(500, count)) @ rng.normal(size=(count, count))
    return Scenarios.equally_likely([f"x{at}" for at in range(count)], values)


def test_two_scenarios_recover_a_two_point_distribution():
    mean, variance, skewness, excess = np.array(stats.bernoulli(0.2).stats("mvsk"))[:, None]
    targets = Moments(("a",), mean, np.sqrt(variance), skewness, excess + 3, np.eye(1))
    found = MomentOptimization().generate(only(targets), 2, np.random.default_rng(0))
    order = found.values[:, 0].argsort()
    assert found.values[order, 0] == pytest.approx([0, 1], abs=1e-7)
    assert found.probabilities[order] == pytest.approx([0.8, 0.2])


def test_a_match_is_exact_where_there_is_room():
    data = skewed(4)
    found = MomentOptimization(equal_probabilities=True).generate(
        only(data.moments), 30, np.random.default_rng(0)
    )
    assert (found.probabilities == 1 / 30).all()
    for measure in (np.mean, np.std, stats.skew, stats.kurtosis):
        assert measure(found.values, axis=0) == pytest.approx(measure(data.values, axis=0), abs=1e-7)
    assert np.corrcoef(found.values.T) == pytest.approx(np.corrcoef(data.values.T), abs=1e-7)


def test_free_probabilities_match_with_few_scenarios():
    targets = skewed(3).moments
    assert (
        max(targets.errors(MomentOptimization().generate(only(targets), 6, np.random.default_rng(0)).moments))
        < 1e-7
    )


def test_too_few_scenarios_still_have_the_means_and_variances():
    targets = skewed(6).moments
    found = MomentOptimization().generate(only(targets), 3, np.random.default_rng(0))
    assert np.average(found.values, axis=0, weights=found.probabilities) == pytest.approx(targets.mean)
    assert np.cov(found.values.T, aweights=found.probabilities, ddof=0).diagonal() == pytest.approx(
        targets.std**2
    )
    assert found.probabilities.min() >= FLOOR / 3


@pytest.mark.parametrize("equal", [False, True])
def test_the_gradient_is_that_of_finite_differences(equal):
    fit, rng = Fit(skewed(3).moments, 5, equal), np.random.default_rng(0)
    point = rng.normal(size=len(fit.start(rng)))
    assert fit(point)[1] == pytest.approx(optimize.approx_fprime(point, lambda at: fit(at)[0]), abs=1e-4)
