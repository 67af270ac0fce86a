"""The options `keep` and `stratify`."""

import numpy as np
import pandas as pd
import pytest

import sceneval
from sceneval.config.methods import generator_class
from sceneval.config.slices import MethodSlice
from sceneval.distributions.calendar import Calendar
from sceneval.distributions.process import Independent, no_path
from sceneval.distributions.scenarios import Scenarios
from sceneval.distributions.truth import Truth
from sceneval.errors import GeneratorError
from sceneval.generators.building import Replication
from sceneval.generators.layout import apportioned
from sceneval.generators.method import Method

DATES = pd.date_range("2019-01-01", periods=400)
# The last variable tells each scenario's season.
DAYS = pd.DataFrame(
    np.random.default_rng(0).lognormal(size=(400, 4)), columns=["load_0", "load_1", "wind_0", "wind_1"]
)
DAYS["season"] = DATES.month % 12 // 3 + 0.5
DATA = Scenarios.equally_likely(DAYS.columns, DAYS.to_numpy(), Calendar(tuple(DAYS), 1, DATES.to_numpy()))
TRUTH = Truth.finite(DATA)
KEEP = {"highest": "load", "lowest_sum": ["wind"]}
KEPT = [DAYS.filter(like="load").max(axis=1).idxmax(), DAYS.filter(like="wind").sum(axis=1).idxmin()]


def method(name, **options):
    return Method(MethodSlice(name, 0, generator_class(name).model_validate(options)))


def made(ready, size, seed=0):
    ready.check(TRUTH, size)
    return ready.generate(TRUTH, size, np.random.default_rng(seed))


@pytest.mark.parametrize("name", ["monte_carlo", "k_medoids", "fast_forward", "quantization", "sobol"])
def test_extremes_and_seasons_have_their_own_probability(name):
    tree = made(method(name, keep=KEEP, stratify="season"), 14)
    assert len(tree) == 14
    for row in KEPT:
        assert tree.probabilities[(tree.values == DATA.values[row]).all(axis=1)].tolist() == [1 / 400]
    by_season = pd.Series(tree.probabilities).groupby(tree.values[:, -1].round(6)).sum()
    assert by_season.to_dict() == pytest.approx(DAYS.season.value_counts(normalize=True).to_dict())


@pytest.mark.parametrize(
    "options", [{"keep": KEEP}, {"stratify": "month"}, {"keep": KEEP, "stratify": "season"}]
)
def test_sampling_stays_unbiased(options):
    ready = method("monte_carlo", **options)
    trees = [ready.generate(TRUTH, 13, np.random.default_rng(seed)) for seed in range(1000)]
    means = np.array([tree.probabilities @ tree.values[:, :4] for tree in trees])
    assert (np.abs(means.mean(axis=0) - DAYS.mean()[:4]) < 4 * means.std(axis=0) / np.sqrt(1000)).all()


def test_a_correction_gives_the_true_moments_and_spares_what_is_kept():
    tree = made(method("monte_carlo", keep=KEEP, stratify="season", correct="covariance"), 20)
    assert tree.probabilities @ tree.values == pytest.approx(DAYS.mean().to_numpy())
    assert np.cov(tree.values.T, aweights=tree.probabilities, bias=True) == pytest.approx(
        DAYS.cov(ddof=0).to_numpy()
    )
    assert np.array_equal(tree.values[:2], DATA.values[sorted(KEPT)])
    assert (
        made(method("monte_carlo", keep=KEEP, bounds={"season": [1, 1]}), 5).values[:, -1].tolist() == [1] * 5
    )


def test_shares_are_in_proportion_and_at_least_one():
    assert apportioned(np.array([0.5, 0.3, 0.2]), 10).tolist() == [5, 3, 2]
    assert apportioned(np.array([0.97, 0.01, 0.02]), 5).tolist() == [3, 1, 1]


def test_neighbouring_sizes_leave_room_for_the_strata():
    ready, process = method("fast_forward", keep={"highest": "load"}, stratify="season"), Independent(TRUTH)
    assert ready.sizes_near(5) == [5, 6, 7]
    assert [Replication(ready, "5", n).tree(process, no_path(process)).size for n in (1, 2, 3)] == [5, 6, 7]


def test_every_node_keeps_the_extreme():
    tree = sceneval.generate("latin_hypercube", DAYS, [3, 4], keep={"lowest": "wind_1"})
    assert (tree.values[1:, 3] == DAYS.wind_1.min()).sum() == 1 + 3


@pytest.mark.parametrize(
    ("name", "options", "size", "message"),
    [
        ("sobol", {"keep": {"highest": "lod"}}, 5, "'lod', which is no variable or series.*load"),
        ("sobol", {"keep": KEEP}, 2, "`keep` needs at least 3"),
        ("sobol", {"stratify": "month"}, 11, "`stratify` needs at least 12"),
        ("moment_matching", {"stratify": "season"}, 8, "for December to February, which gets 2"),
    ],
)
def test_what_cannot_be_done_is_refused_by_the_check(name, options, size, message):
    with pytest.raises(GeneratorError, match=message):
        method(name, **options).check(TRUTH, size)


def test_seasons_need_dates():
    with pytest.raises(GeneratorError, match="`stratify: season` needs each scenario's date"):
        sceneval.generate("monte_carlo", DAYS, 8, stratify="season")
