"""Variables that take only whole numbers."""

import numpy as np
import pandas as pd
import pytest

import sceneval
from sceneval.distributions.scenarios import Scenarios
from sceneval.distributions.truth import Truth
from sceneval.generators.rounding import in_whole_numbers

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


def test_bounds_are_rounded_inwards_or_refused():
    assert set(sceneval.generate("monte_carlo", DATA, 50, bounds={"count": [4.5, 6.5]}).values[1:, 1]) == {5, 6}
    with pytest.raises(sceneval.ScenevalError, match="'outage' takes only whole numbers"):
        sceneval.generate("monte_carlo", DATA, 5, bounds={"outage": [0.2, 0.8]})
