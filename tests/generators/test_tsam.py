"""The generator tsam, against tsam called on the hourly table."""

import shutil
from importlib import metadata

import numpy as np
import pandas as pd
import pytest

import sceneval
from sceneval.distributions.periods import cut
from sceneval.distributions.scenarios import Scenarios
from sceneval.distributions.series import Series
from sceneval.distributions.truth import Truth
from sceneval.errors import GeneratorError
from sceneval.generators.methods.tsam import Tsam

DAYS = 40


@pytest.fixture
def tsam():
    return pytest.importorskip("tsam")


def hourly():
    rng, hours = np.random.default_rng(0), np.arange(24 * DAYS)
    level = np.repeat(rng.normal(size=(DAYS, 2)), 24, axis=0) + 0.3 * rng.normal(size=(len(hours), 2))
    columns = {"wind": 1 / (1 + np.exp(level[:, 0])), "load": 50 + 5 * level[:, 1] + np.sin(hours * np.pi / 12)}
    return pd.DataFrame(columns, pd.date_range("2020-01-01", periods=len(hours), freq="h"))


def days():
    table = hourly()
    dates, never = table.index.to_numpy(), np.zeros(len(table), bool)
    found = cut(Series("", tuple(table), table.to_numpy(), dates, dates, never, never), "day", False, never)
    return Truth.finite(Scenarios.equally_likely(found.names, found.values, found.calendar))


def made(options, size, seed=0, truth=None):
    method, truth = Tsam.model_validate(options), truth or days()
    method.check(truth, size)
    return method.generate(truth, size, np.random.default_rng(seed))


def assert_same(found, result):
    typical = result.cluster_representatives
    if "Segment Duration" in typical.index.names:
        typical = typical.iloc[
            np.repeat(range(len(typical)), typical.index.get_level_values("Segment Duration"))
        ]
    values = np.hstack([typical[name].to_numpy().reshape(-1, 24) for name in ("wind", "load")])
    assert found.values == pytest.approx(values, rel=1e-10)
    assert found.probabilities * DAYS == pytest.approx([result.cluster_counts[k] for k in range(len(found))])


def test_trees_are_those_of_tsam_itself(tsam):
    cases = [
        ({}, 6, {}),
        ({"weights": {"load": 3}, "round_decimals": 2}, 6, {"weights": {"load": 3}, "round_decimals": 2}),
        ({"rescale_exclude_columns": "wind"}, 6, {"rescale_exclude_columns": ["wind"]}),
        ({"segments": 5}, 6, {"segments": tsam.SegmentConfig(5)}),
        (
            {
                "cluster": {
                    "method": "contiguous",
                    "representation": {"type": "distribution", "scope": "global"},
                }
            },
            6,
            {"cluster": tsam.ClusterConfig("contiguous", tsam.Distribution("global"))},
        ),
        ({"cluster": "kmedoids"}, 6, {"cluster": tsam.ClusterConfig("kmedoids")}),
        (
            {"extremes": {"max_value": "load", "min_period": "wind"}},
            4,
            {"extremes": tsam.ExtremeConfig(max_value=["load"], min_period=["wind"])},
        ),
        (
            {"extremes": {"method": "replace", "max_value": "load"}},
            6,
            {"extremes": tsam.ExtremeConfig("replace", max_value=["load"])},
        ),
    ]
    for options, clusters, arguments in cases:
        found = made(options, 6)
        assert len(found) == 6
        assert_same(found, tsam.aggregate(hourly(), clusters, **arguments))


def test_extremes_never_make_a_tree_larger_than_its_size(tsam):
    extremes = {"max_value": ["load", "wind"], "max_period": "load", "min_period": "wind"}
    for size in (5, 20, 38, 40, 50):
        assert len(made({"extremes": extremes}, size)) == min(size, DAYS)
    with pytest.raises(GeneratorError, match="count toward the size"):
        made({"extremes": extremes}, 2)


def test_without_rescaling_the_periods_are_real_to_the_last_digit(tsam):
    found = made({"preserve_column_means": False}, 6)
    assert set(map(tuple, found.values)) <= set(map(tuple, days().scenarios.values))


def test_random_methods_follow_our_seed_alone(tsam):
    options = {"cluster": {"method": {"type": "kmeans", "n_init": 1}}}
    before = np.random.get_state()[1].copy()  # noqa: NPY002
    first, again, other = (made(options, 9, seed).values for seed in (1, 1, 2))
    assert np.array_equal(first, again) and not np.array_equal(first, other)
    assert np.array_equal(np.random.get_state()[1], before)  # noqa: NPY002
    assert Tsam().has("deterministic") and not Tsam.model_validate(options).has("deterministic")


def test_unequal_probabilities_count(tsam):
    values = np.random.default_rng(0).uniform(1, 9, size=(30, 2))
    data = Scenarios(("a", "b"), values, values[:, 0] ** 2 / (values[:, 0] ** 2).sum())
    assert made({}, 4, truth=Truth.finite(data)).moments.mean == pytest.approx(data.moments.mean, rel=2e-3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"weights": {"lod": 2}}, "'lod' is no series.*load"),
        ({"segments": 25}, "cannot exceed"),
        ({"cluster": {"representation": {"type": "minmax_mean", "max_columns": "sun"}}}, "sun"),
    ],
)
def test_wrong_options_are_refused_by_the_check(tsam, options, message):
    with pytest.raises(GeneratorError, match=message):
        Tsam.model_validate(options).check(days(), 6)


def test_without_the_extra_the_error_says_how_to_get_it(monkeypatch):
    def missing(name):
        raise metadata.PackageNotFoundError(name)

    monkeypatch.setattr(metadata, "version", missing)
    with pytest.raises(sceneval.ScenevalError, match=r"sceneval\[tsam\]"):
        sceneval.generate("tsam", {"a": [1.5, 2, 3]}, 2)


@pytest.mark.skipif(bool(shutil.which("cplex")), reason="needs a solver that is missing")
def test_a_solver_that_is_not_installed_is_named_by_the_check(tsam):
    options = Tsam.model_validate({"cluster": {"method": {"type": "kmedoids", "solver": "cplex"}}})
    with pytest.raises(GeneratorError, match="cplex"):
        options.check(days(), 6)
