import numpy as np
import pyomo.environ as pyo
import pytest
from scipy import optimize, spatial, stats

from plain import compiled
from sceneval import Model, ScenarioTree, Stage
from sceneval.distributions.scenarios import Scenarios
from sceneval.evaluation.cross_test import cross_columns, loss_by_tree
from sceneval.evaluation.information import information_row
from sceneval.evaluation.intervals import gap_std_upper, mean_upper, std_upper
from sceneval.evaluation.out_of_sample import TrueValues
from sceneval.evaluation.sampling_error import BlockMeans, standard_error
from sceneval.evaluation.solutions import solution_row
from sceneval.evaluation.wasserstein import Distances
from sceneval.generators.neighbours import neighbouring_sizes
from sceneval.model.sources.pyomo_structure import take_apart
from sceneval.solvers.problem import Settings
from sceneval.solvers.pyomo_program import PyomoProgram
from sceneval.storage.tables import Table, columns_of
from studies import NO_BASELINE, example_program


def test_the_cross_test_on_squared_errors():
    program, draws = example_program("squared_error", ["xi"]), np.random.default_rng(0).normal(size=(4, 6))
    trees = [(k + 1, ScenarioTree.fan(["xi"], row[:, None])) for k, row in enumerate(draws)]
    solutions = Table(columns_of([{"replication": k, **solution_row(program, tree)} for k, tree in trees]))
    pairs = Table(cross_columns(program, trees, solutions))
    k, el, mean, variance = pairs["tree_k"] - 1, pairs["tree_l"] - 1, draws.mean(axis=1), draws.var(axis=1)
    assert len(pairs) == 6
    np.testing.assert_allclose(pairs["k_with_l"], variance[k] + (mean[k] - mean[el]) ** 2, atol=1e-8)
    np.testing.assert_allclose(pairs["loss_on_l"], (mean[k] - mean[el]) ** 2, atol=1e-8)
    np.testing.assert_allclose(pairs["cross_difference"], np.abs(variance[k] - variance[el]), atol=1e-8)
    assert loss_by_tree(pairs).mean() == pytest.approx(pairs["loss_on_k"].mean())


@pytest.mark.parametrize("engine", ["auto", "extensive", "pyomo"])
def test_cvars_threshold_is_optimised_again(engine):
    gains = np.random.default_rng(0).normal(0.01, 0.05, (200, 2))
    program = example_program("cvar_portfolio", ["a", "b"], {"level": 0.9}, engine=engine)
    fan = ScenarioTree.fan(["a", "b"], gains)
    row = TrueValues(program, fan, {"method": "sample"}).row(
        {"status": "optimal", "root": np.array([0.3, 0.7, 5.0])}
    )
    assert row["out_of_sample"] == pytest.approx(np.sort(-gains @ [0.3, 0.7])[-20:].mean())
    foresight = information_row(program, fan, program.solve(fan).cost, NO_BASELINE)["wait_and_see"]
    assert foresight == pytest.approx(np.sort(-gains.max(axis=1))[-20:].mean())


def test_distances_are_exact_or_say_that_they_are_not():
    rng = np.random.default_rng(0)
    many, few = (Scenarios.equally_likely("ab", rng.normal(size=(n, 2))) for n in (200, 10))
    cost = spatial.distance.cdist(np.repeat(few.values, 20, axis=0), many.values)
    exact = cost[optimize.linear_sum_assignment(cost)].mean()
    assert Distances(many, 1000).row(few, rng) == pytest.approx(
        {"distance": exact, "estimated": False, "at_least": exact}
    )
    rows = [Distances(many, 30).row(few, rng) for _ in range(30)]
    assert all(row["estimated"] and row["at_least"] <= exact for row in rows)
    assert exact < np.mean([row["distance"] for row in rows]) < 1.3 * exact

    line, points = (Scenarios(("a",), rng.normal(size=(n, 1)), rng.dirichlet(np.ones(n))) for n in (500, 7))
    expected = stats.wasserstein_distance(
        line.values[:, 0], points.values[:, 0], line.probabilities, points.probabilities
    )
    assert Distances(line, 2).row(points, rng)["distance"] == pytest.approx(expected)


@pytest.mark.parametrize("shape", [stats.norm(), stats.chi2(1), stats.chi2(3), stats.t(6)])
def test_limits_cover_about_as_often_as_they_claim(shape):
    samples = shape.rvs((3000, 25), random_state=0)
    assert 0.92 <= np.mean([mean_upper(sample, 0.95) >= shape.mean() for sample in samples]) <= 0.98
    assert 0.90 <= np.mean([std_upper(sample, 0.95) >= shape.std() for sample in samples]) <= 0.99


@pytest.mark.parametrize("freedom", [1, 3, 20])
def test_the_limit_on_the_spread_of_gaps_covers_and_is_not_far_too_wide(freedom):
    shape = stats.chi2(freedom)
    limits = np.array([gap_std_upper(sample, 0.95) for sample in shape.rvs((3000, 25), random_state=0)])
    assert (limits >= shape.std()).mean() >= 0.95
    assert (limits <= 3 * shape.std()).mean() >= 0.85


def test_block_means_estimate_the_sampling_error():
    values = np.random.default_rng(0).normal(size=(200, 3200, 1))
    outcomes = 5 * values[..., 0] + values[..., 0] ** 2
    for method, variance in (("sample", 27), ("pca", 2)):
        errors = [
            standard_error(BlockMeans(v, {"method": method})(o)) for v, o in zip(values, outcomes, strict=True)
        ]
        assert np.mean(np.square(errors)) == pytest.approx(variance / 3200, rel=0.1)


def test_neighbouring_sizes_stay_near():
    assert neighbouring_sizes(50)[:5] == [50, 51, 49, 52, 48]
    assert sorted(neighbouring_sizes(50)) == list(range(40, 61))
    assert neighbouring_sizes(2) == [2, 3, 4]


@pytest.mark.parametrize(
    "road", [compiled, lambda model, names: PyomoProgram(take_apart(model, names), Settings())]
)
def test_an_auxiliary_variable_tied_to_a_decision_waits_for_the_data_with_it(road):
    m = pyo.ConcreteModel()
    m.d, m.order, m.sold, m.paid = pyo.Param(mutable=True), pyo.Var(bounds=(0, 9)), pyo.Var(), pyo.Var()
    m.c = pyo.ConstraintList(rule=[m.paid == 5 * m.order, m.sold <= m.order, m.sold <= m.d])
    m.o = pyo.Objective(expr=15 * m.sold - m.paid, sense=pyo.maximize)
    program = road(Model(m, [Stage([m.order], auxiliary=[m.paid]), Stage([m.sold], {"d": m.d})]), ["d"])
    assert information_row(program, ScenarioTree.fan(["d"], [[2], [6]]), 30, NO_BASELINE)[
        "evpi"
    ] == pytest.approx(10)
