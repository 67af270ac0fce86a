import numpy as np
import pytest
from scipy import stats

from sceneval.distributions.autoregression import Noise
from sceneval.distributions.process import sampled_truth
from sceneval.distributions.scenarios import Scenarios
from sceneval.distributions.truth import Truth
from sceneval.errors import GeneratorError
from sceneval.generators.methods.copula import CopulaMatching, ranks


def rank_distribution(pair, size):
    levels = (stats.rankdata(pair, axis=0) - 0.5) / len(pair)
    return np.histogram2d(*levels.T, bins=size, range=[(0, 1)] * 2)[0].cumsum(0).cumsum(1) / len(pair)


def observed(count=600):
    rng = np.random.default_rng(0)
    x, y, z = rng.normal(size=(3, count))
    return Scenarios.equally_likely("abc", np.column_stack([x, x**2 + y / 2, z - x]))


def test_each_pair_matches_its_rank_distribution_better_than_any_of_many_samples():
    data, rng = observed(), np.random.default_rng(0)

    def deviation(values):
        pairs = [0, 1], [0, 2], [1, 2]
        return sum(
            np.abs(rank_distribution(values[:, pair], 30) - rank_distribution(data.values[:, pair], 30)).mean()
            for pair in pairs
        )

    found = CopulaMatching().generate(Truth.finite(data), 30, rng).values
    assert deviation(found) < min(deviation(rng.permutation(data.values)[:30]) for _ in range(50))
    assert np.sort(found, axis=0) == pytest.approx(np.sort(data.values, axis=0).reshape(30, 20, 3).mean(axis=1))


def test_data_of_the_size_asked_for_are_found_again():
    data = observed(25)
    found = CopulaMatching().generate(Truth.finite(data), 25, np.random.default_rng(0)).values
    assert found[found[:, 0].argsort()] == pytest.approx(data.values[data.values[:, 0].argsort()])


@pytest.mark.parametrize("cells_kept", [0, 10**6])
def test_targets_spread_ties_and_weights_evenly(monkeypatch, cells_kept):
    monkeypatch.setattr(ranks, "MOST_CELLS_KEPT", cells_kept)
    rng = np.random.default_rng(0)
    values, p = observed(40).values.round(), rng.dirichlet(np.ones(40))
    below, tied = (np.einsum("j,ijk->ik", p, test(values, values[:, None])) for test in (np.less, np.equal))
    shares = np.clip((np.arange(1, 8)[:, None, None] / 7 - below) / tied, 0, 1)
    expected = np.einsum("i,ji,lik->jkl", p, shares[:, :, 1], shares[:, :, [2, 0]])
    targets = ranks._targets(Scenarios(("a", "b", "c"), values, p), 7)
    assert np.cumsum(list(targets(1, np.array([2, 0]), np.arange(7))), axis=0) / 7 == pytest.approx(expected)


@pytest.mark.parametrize("exponential", [False, True])
def test_a_var_gets_the_exact_means_of_its_strata(exponential):
    noise = Noise(("a", "b"), np.array([[0.3, 0.4], [0, 0]]), exponential)
    found = CopulaMatching().generate(sampled_truth(noise, 100, 0, 0), 3, np.random.default_rng(0)).values
    law = stats.lognorm(0.5) if exponential else stats.norm(0, 0.5)
    expected = [law.expect(lb=law.ppf(at / 3), ub=law.ppf((at + 1) / 3), conditional=True) for at in range(3)]
    assert np.sort(found[:, 0]) == pytest.approx(expected, abs=1e-8)
    assert (found[:, 1] == exponential).all()


def test_replications_differ():
    truth, rng = Truth.finite(observed()), np.random.default_rng(0)
    assert (
        len({np.unique(CopulaMatching().generate(truth, 30, rng).values, axis=0).tobytes() for _ in range(10)})
        > 3
    )


def test_absurd_sizes_are_refused_with_the_limit():
    with pytest.raises(GeneratorError, match="31,622"):
        CopulaMatching().check(Truth.finite(observed()), 40_000)
