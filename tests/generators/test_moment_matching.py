import re
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

from sceneval.distributions.moments import Moments
from sceneval.distributions.scenarios import Scenarios
from sceneval.distributions.truth import Truth
from sceneval.errors import DataError, GeneratorError
from sceneval.generators.methods.moment_matching import MomentMatching, cubic

SEEDS = st.integers(0, 10**6)


def names(count):
    return tuple(f"x{index}" for index in range(count))


def stated(skewness, kurtosis, correlation=0.0, *, count=1, mean=1.0, std=2.0):
    """A truth that has only moments, with one correlation for all pairs."""
    *margins, _ = np.broadcast_arrays(mean, std, skewness, kurtosis, np.zeros(count))
    count = len(margins[0])
    matrix = np.where(np.eye(count), 1.0, correlation)
    return only(Moments(names(count), *np.array(margins, dtype=float), matrix))


def only(moments):
    return Truth(moments.names, moments=lambda: moments)


def observed(values):
    return only(Scenarios.equally_likely(names(values.shape[1]), values).moments)


def matched(truth, size, seed=0, **options):
    """Generate, and measure the result with NumPy and SciPy."""
    MomentMatching(**options).check(truth, size)
    result = MomentMatching(**options).generate(truth, size, np.random.default_rng(seed))
    targets, weights = truth.moments, result.probabilities
    assert result.names == truth.names
    assert result.values.shape == (size, len(truth.names))
    varies = targets.std > 0
    assert (result.values[:, ~varies] == targets.mean[~varies]).all()
    values = (result.values - targets.mean)[:, varies] / targets.std[varies]
    if "probabilities" in options:
        shape = [np.average(values**order, axis=0, weights=weights) for order in (3, 4)]
    else:
        assert (weights == 1 / size).all()
        shape = [stats.skew(values), stats.kurtosis(values, fisher=False)]
    close = {"abs": options.get("tolerance", 1e-8), "rel": 0}
    assert np.average(values, axis=0, weights=weights) == pytest.approx(0, **close)
    assert shape[0] == pytest.approx(targets.skewness[varies], **close)
    assert shape[1] == pytest.approx(targets.kurtosis[varies], **close)
    covariance = np.atleast_2d(np.cov(values.T, aweights=weights, ddof=0))
    assert covariance == pytest.approx(targets.correlation[np.ix_(varies, varies)], **close)
    return result


def history(rows, count, seed=0):
    rng = np.random.default_rng(seed)
    return np.exp(0.3 * rng.standard_normal((rows, count)) + 0.2 * rng.standard_normal((rows, 1)))


@pytest.mark.parametrize("size", [16, 20, 30, 250])
def test_market_returns_always_converge(shared_data, size):
    returns = np.loadtxt(shared_data / "markets/returns.csv", delimiter=",", skiprows=1, usecols=range(1, 16))
    for seed in range(20):
        matched(observed(returns), size, seed)


@pytest.mark.parametrize(
    ("skewness", "kurtosis", "count", "size"),
    [
        (np.linspace(-0.5, 0.5, 15), np.linspace(3, 4.5, 15), 15, 16),
        (0.6, 3.65, 2, 8),
        (0.3, 2, 1, 4),
        (0, 3, 1, 6),  # the most that six points can have
        (0, 1.8, 4, 1000),
        (0, 1.1, 4, 100),
        (1, 2.05, 3, 100),
        (0, 30, 4, 100),
        (-4, 30, 4, 1000),
        ([0, 2, -1], [1.8, 9, 10], 3, 50),
    ],
)
def test_hard_shapes(skewness, kurtosis, count, size):
    for seed in range(3):
        matched(stated(skewness, kurtosis, 0.3, count=count), size, seed)


@given(seed=SEEDS, count=st.integers(1, 8), size=st.integers(40, 200), equal=st.booleans())
def test_random_targets(seed, count, size, equal):
    options = {} if equal else {"probabilities": np.random.default_rng(seed).dirichlet(np.full(size, 3))}
    matched(observed(history(30, count, seed)), size, seed, **options)


def test_a_tight_tolerance():
    matched(observed(history(60, 5)), 200, tolerance=1e-12)


def test_large_trees_keep_a_smooth_shape():
    lognormal = stats.lognorm(0.3)
    mean, variance, skewness, excess = lognormal.stats("mvsk")
    truth = stated(skewness, excess + 3, 0.5, count=3, mean=mean, std=np.sqrt(variance))
    for column in matched(truth, 5000).values.T:
        assert stats.kstest(column, lognormal.cdf).statistic < 0.02


def test_the_cubic_has_fleishmans_coefficients():
    # Gauss-Hermite nodes have a normal's first 12 moments. Fleishman's equations for a normal follow.
    nodes, weights = np.polynomial.hermite_e.hermegauss(9)
    shaped = cubic.transform(nodes[None], weights / weights.sum(), np.array([1.0]), np.array([5.0]))
    a, b, c, d = np.polynomial.polynomial.polyfit(nodes, shaped[0], 3)
    variance = b**2 + 6 * b * d + 2 * c**2 + 15 * d**2
    skewness = 2 * c * (b**2 + 24 * b * d + 105 * d**2 + 2)
    excess = 24 * (b * d + c**2 * (1 + b**2 + 28 * b * d) + d**2 * (12 + 48 * b * d + 141 * c**2 + 225 * d**2))
    assert [a + c, variance, skewness, excess] == pytest.approx([0, 1, 1, 2], abs=5e-3)


def test_three_points_for_a_normal_are_gauss_hermite():
    result = matched(stated(0, 3, mean=0, std=1), 3, probabilities=[1 / 6, 2 / 3, 1 / 6])
    assert np.sort(result.values[:, 0]) == pytest.approx(np.polynomial.hermite_e.hermegauss(3)[0], abs=1e-6)


@pytest.mark.parametrize("size", [20, 400])
def test_two_point_margins_take_exactly_their_two_values(size):
    data = history(20, 5)
    data[:, :3] = data[:, :3] > 1.1
    events = matched(observed(np.column_stack([data, 1 - data[:, 0]])), size).values[:, [0, 1, 2, 5]]
    assert np.minimum(np.abs(events), np.abs(events - 1)).max() < 1e-12


def test_a_two_point_margin_finds_probabilities_that_add_up():
    mean, variance, skewness, excess = stats.bernoulli(0.37).stats("mvsk")
    truth = stated(skewness, excess + 3, mean=mean, std=np.sqrt(variance))
    result = matched(truth, 5, probabilities=[0.02, 0.11, 0.2, 0.24, 0.43])
    assert result.values[:, 0] == pytest.approx([1, 1, 0, 1, 0], abs=1e-12)


@pytest.mark.parametrize("size", [12, 300])
def test_constant_copied_and_summed_columns(size):
    a, b, c = history(12, 3).T
    truth = observed(np.column_stack([a, np.full(12, 0.1), 3 * a + 1, -a, b, c, a + b + c]))
    a, _, scaled, negated, b, c, total = matched(truth, size).values.T
    assert np.array([scaled, negated, total]) == pytest.approx(np.array([3 * a + 1, -a, a + b + c]))


def test_only_constants_need_one_scenario():
    result = MomentMatching().generate(stated(0, 3, mean=[4, 5], std=0), 1, np.random.default_rng(0))
    assert result.values.tolist() == [[4, 5]]


def test_singular_and_nearly_singular_correlations():
    matched(observed(history(8, 15)), 50)
    matched(observed(history(100, 3) @ np.random.default_rng(0).standard_normal((3, 15))), 50)
    data = history(100, 4)
    matched(observed(np.column_stack([data[:, :3], data[:, 0] + 1e-5 * data[:, 3]])), 50)


@given(seed=SEEDS, size=st.sampled_from([10, 60]))
def test_mean_and_std_are_applied_last(seed, size):
    moments = observed(history(10, 3, seed)).moments
    standard = replace(moments, mean=np.zeros(3), std=np.ones(3))
    found, expected = (
        MomentMatching().generate(only(m), size, np.random.default_rng(seed)) for m in (moments, standard)
    )
    assert (found.values == moments.mean + moments.std * expected.values).all()


def test_other_seeds_give_other_trees():
    assert not np.allclose(*(matched(stated(0, 3), 20, seed).values for seed in (0, 1)))


@pytest.mark.parametrize("key", [5, "5"])
def test_probabilities_by_size(key):
    listed = [0.05, 0.25, 0.4, 0.25, 0.0500005]
    result = matched(stated(0.6, 3.65, 0.4, count=2), 5, probabilities={key: listed, 2: [0.5, 0.5]})
    assert result.probabilities == pytest.approx(np.array(listed) / sum(listed), abs=1e-15)


@pytest.mark.parametrize(
    ("truth", "size", "options", "message"),
    [
        (stated(0, 3), 9, {"tolerance": 1e-20}, "`tolerance` must be"),
        (stated(0, 3), 9, {"probabilities": {2: [0.5, 0.5]}}, "no list for size 9; it has lists for: 2"),
        (stated(0, 3), 9, {"probabilities": [0.5, 0.5]}, "2 entries, but the size is 9"),
        (stated(0, 3), 2, {"probabilities": [0.5, 0.6]}, "sum to 1, not 1.1"),
        (stated(0, 3, count=15), 15, {}, "rank 15 needs at least 16 scenarios.* Try 16 "),
        (stated(0, 3), 1, {}, "at least 2 scenarios.* Try 6 "),
        (stated(0, 1), 1, {}, "at least 2 scenarios.* Try 2 "),
        (stated(0, 3), 2, {}, "'x0' .* always have skewness ±0 and kurtosis 1. Try 6 "),
        (stated(0, 3), 3, {}, "at most 1.5. Try 6 "),
        (stated(0, [3, 30]), 59, {}, "'x1' .* at most 29.5. Try 60 .* or more"),
        (stated(3, 12), 10, {}, "skewness is within ±2.66667"),
        (stated(0, 1), 11, {}, "at least 1.1. Try 12 .* or a multiple"),
        (stated(0, 3), 3, {"probabilities": [0.25, 0.5, 0.25]}, "these probabilities .* at most 2"),
        (stated(0, 30), 8, {"probabilities": [0.05, 0.05] + [0.15] * 6}, "at most 10"),
        (stated(0, 3, mean=[0, 1e12], std=1e-3), 50, {}, "floating point: 'x1'"),
    ],
)
def test_what_is_known_beforehand(truth, size, options, message):
    with pytest.raises(GeneratorError, match=message):
        MomentMatching(**options).check(truth, size)
    with pytest.raises(GeneratorError, match=message):
        MomentMatching(**options).generate(truth, size, np.random.default_rng(0))


def test_impossible_moments_are_a_data_error():
    with pytest.raises(DataError, match="'x1'"):
        MomentMatching().check(stated([0, 2], 3), 100)
    with pytest.raises(DataError, match="'x1'"):
        MomentMatching().generate(stated([0, 2], 3), 100, np.random.default_rng(0))


@given(seed=SEEDS, size=st.integers(2, 9), equal=st.booleans(), ties=st.booleans())
def test_check_passes_whatever_some_scenarios_of_that_size_have(seed, size, equal, ties):
    rng = np.random.default_rng(seed)
    values = rng.integers(0, 3, (size, 20)).astype(float) if ties else rng.standard_t(1, (size, 20))
    weights = np.full(size, 1 / size) if equal else rng.dirichlet(np.ones(size))
    MomentMatching(probabilities=weights).check(Truth.finite(Scenarios(names(20), values, weights)), size)


@pytest.mark.parametrize(("sign", "kurtosis"), [(1, 1.65), (-1, 50)])
def test_the_limits_on_kurtosis_are_what_an_optimiser_finds(sign, kurtosis):
    wanted = {"type": "eq", "fun": lambda x: [x.mean(), np.mean(x**2) - 1, np.mean(x**3) - 0.8]}
    runs = [
        optimize.minimize(lambda x: sign * np.mean(x**4), start, constraints=wanted, tol=1e-12)
        for start in np.random.default_rng(0).standard_normal((8, 8))
    ]
    with pytest.raises(GeneratorError) as caught:
        MomentMatching().check(stated(0.8, kurtosis), 8)
    limit = float(re.search(r"at (?:least|most) ([\d.]+)\. ", str(caught.value))[1])
    assert limit == pytest.approx(sign * min(run.fun for run in runs if run.success), rel=1e-5)


def test_a_failed_search_names_the_variable_and_a_size_that_works():
    # Six points with kurtosis 3 are two opposite outliers, which allows only correlations of 0, ±0.5 and ±1.
    truth = stated(0, 3, 0.25, count=2)
    MomentMatching().check(truth, 6)
    with pytest.raises(GeneratorError, match=r"error of 0\.\d+ in the \w+ of 'x[01]'. Try 12 "):
        MomentMatching(restarts=2).generate(truth, 6, np.random.default_rng(0))
    matched(truth, 12)


@pytest.mark.parametrize(("mean", "std"), [(1e10, 1), (0, 1e200), (0, 1e-200)])
def test_values_spoilt_by_floating_point_are_not_returned(mean, std):
    with pytest.raises(GeneratorError, match="floating point: 'x1'"):
        MomentMatching().generate(stated(0, 3, mean=[0, mean], std=[1, std]), 50, np.random.default_rng(0))


def test_scipy_is_not_imported():
    code = "import sys, sceneval.generators.methods.moment_matching; sys.exit('scipy' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)
