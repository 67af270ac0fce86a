"""Variables that take only whole numbers."""

import numpy as np
import pandas as pd
import pytest

import sceneval
from sceneval.distributions.moments import read_support
from sceneval.distributions.scenarios import Scenarios
from sceneval.distributions.support import signs_of, whole_in
from sceneval.distributions.truth import Truth
from sceneval.generators.rounding import in_whole_numbers
from sceneval.storage.tables import read_table, write_table

RNG = np.random.default_rng(0)
DATA = pd.DataFrame({"outage": np.arange(200) < 6, "count": RNG.poisson(6, 200), "price": RNG.normal(size=200)})
DATA = DATA.astype(float)


@pytest.mark.parametrize("correct", [None, "mean"])
@pytest.mark.parametrize(
    "name", ["copula", "quantization", "pca", "moment_optimization", "fast_forward", "sobol"]
)
def test_whole_variables_stay_whole_at_every_stage(name, correct):
    values = sceneval.generate(name, DATA, [6, 5], correct=correct).values[1:]
    assert set(values[:, 0]) <= {0, 1}
    assert (values[:, 1] == values[:, 1].round()).all() and values[:, 1].min() >= 0
    assert (values[:, 2] != values[:, 2].round()).all()


@pytest.mark.parametrize("is_weighted", [False, True])
def test_means_are_near_in_each_tree_and_right_on_average(is_weighted):
    truth = Truth.finite(Scenarios.equally_likely(DATA.columns, DATA.to_numpy()))
    rng, errors = np.random.default_rng(1), []
    for _ in range(600):
        weights = rng.dirichlet(np.full(10, 2)) if is_weighted else np.full(10, 0.1)
        noise = rng.normal(0, 0.17, size=(10, 3))
        given = Scenarios(truth.names, truth.moments.mean + noise - weights @ noise, weights)
        tree = in_whole_numbers(given, truth, np.array([True, True, False]), [], rng)
        errors.append((weights @ tree.values - truth.moments.mean)[:2])
        assert np.abs(errors[-1]).max() < weights.max() and set(tree.values[:, 0]) <= {0, 1}
    assert (np.abs(np.mean(errors, axis=0)) < 4 * np.std(errors, axis=0) / np.sqrt(600)).all()


def test_fractions_are_left_where_they_are_allowed_or_the_values_are_levels():
    for data, options in [(DATA[["count"]], {"fractions": True}), ({"demand": [3, 5, 5, 7]}, {})]:
        values = sceneval.generate("moment_matching", data, 20, **options).values[1:, 0]
        assert values.std() == pytest.approx(pd.DataFrame(data).std(ddof=0).item())
        assert (values != values.round()).any()


def test_bounds_are_rounded_inwards_unless_they_hold_no_whole_number():
    assert set(sceneval.generate("monte_carlo", DATA, 50, bounds={"count": [4.5, 6.5]}).values[1:, 1]) == {5, 6}
    assert set(sceneval.generate("monte_carlo", DATA, 5, bounds={"count": [5.5, 5.5]}).values[1:, 1]) == {5.5}


@pytest.mark.parametrize("step", [1, 2])
def test_a_count_is_told_from_levels_by_the_whole_tree_and_not_by_one_node(step):
    first, second = step * np.array([[1.0], [2]]), step * np.array([[0.0], [3], [8], [1], [4], [8]])
    stages = [(np.zeros(2, int), np.full(2, 1 / 2), first), (np.repeat([0, 1], 3), np.full(6, 1 / 3), second)]
    truth = sceneval.ScenarioTree.from_stages(("d",), stages)
    tree = sceneval.generate("fast_forward", truth, [2, 1], correct="mean")
    means = step * np.array([11 / 3, 13 / 3])
    assert np.sort(tree.values[3:, 0]) == pytest.approx(means.round() if step == 1 else means)


def test_stored_targets_tell_what_is_rounded_and_those_of_the_first_release_nothing(tmp_path):
    values, path = np.array([[0, 3, 0.5], [1, 5, 1]]), tmp_path / "targets.parquet"
    Scenarios.equally_likely("abc", values).moments.write(path, signs_of(values), whole_in(values))
    assert np.array_equal(read_support(path)[1], [[True, True, False], [True, False, False]])
    columns = read_table(path).columns
    write_table(path, "targets", {name: columns[name] for name in columns if name not in ("whole", "rounded")})
    assert not np.any(read_support(path)[1])
