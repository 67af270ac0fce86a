"""Truths from a history's seasons and paths, forward construction, the back-test and the nested distance."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog

from in_process import Study
from plain import random_tree
from sceneval import ScenarioTree
from sceneval.cli.understood import data_text
from sceneval.config.loading import check_config
from sceneval.config.slices import MethodSlice
from sceneval.distributions.historical_paths import HistoricalPaths
from sceneval.distributions.process import no_path
from sceneval.distributions.scenarios import Scenarios
from sceneval.distributions.sources import first_moments, read_process
from sceneval.errors import ConfigError, DataError
from sceneval.evaluation.backtest import RealPaths
from sceneval.evaluation.nested_distance import nested_distance, stagewise_row
from sceneval.evaluation.rolling import generated_trees
from sceneval.evaluation.wasserstein import Distances
from sceneval.generators.building import Replication
from sceneval.generators.method import Method
from sceneval.generators.methods.forward_construction import ForwardConstruction
from sceneval.plan.study import Plan
from sceneval.tree import StagewiseTree
from stock_chain import config

pytestmark = pytest.mark.filterwarnings("ignore:.*dropped")
FORWARD = Method(MethodSlice("f", 0, ForwardConstruction()))


def write(folder, demand, start="2001-01"):
    dates = pd.period_range(start, periods=len(demand), freq="M")
    pd.DataFrame({"date": dates, "demand": demand}).to_csv(folder / "h.csv", index=False)


def planned(folder, branching="2^3", data=None, **history):
    """Each row's value is its year and month, as 3.07 for July 2003. May 2002 is missing."""
    months = np.arange(2, 98)
    write(folder, np.where(months == 16, np.nan, 1 + months // 12 + (1 + months % 12) / 100), "2001-03")
    data = data or {"history": {"file": "h.csv", "missing": "drop", **history}}
    return Plan(check_config(config(branchings=[branching], data=data), [folder / "c.yaml"], absolute=True))


@pytest.mark.parametrize(("first", "months"), [(None, [3, 4, 5]), (11, [11, 12, 1])])
def test_each_period_draws_among_its_own_months(tmp_path, first, months):
    process = read_process(planned(tmp_path, seasons=12, first_season=first).data)
    for period, month in enumerate(months):
        values = process.innovation(period).scenarios.values[:, 0]
        assert set(np.round(values % 1 * 100)) == {month} and len(values) == 8 - (month == 5)


def test_paths_are_unbroken_runs_from_the_first_season(tmp_path):
    process = read_process((plan := planned(tmp_path, seasons=12, first_season=4, paths=True)).data)
    assert "7 paths, from season 4." in " ".join(data_text(plan, process, first_moments(plan.data)))
    expected = np.array([1, 3, 4, 5, 6, 7, 8])[:, None] + [0.04, 0.05, 0.06]
    np.testing.assert_allclose(process.values[..., 0], expected)
    with pytest.raises(DataError, match="holds 2 unbroken path"):
        read_process(planned(tmp_path, "2x1^23", seasons=12, first_season=4, paths=True).data)
    with pytest.raises(ConfigError, match="`seasons` is only 12"):
        planned(tmp_path, seasons=12, first_season=13)


@pytest.mark.parametrize("kind", ["rows", "seasons", "paths", "var"])
def test_the_back_test_hides_its_paths_from_the_trees(tmp_path, kind):
    history = {"seasons": 12, "paths": kind == "paths"} if kind != "rows" else {}
    data = (
        {"simulator": {"var": {"file": "h.csv", "seasons": 12, "missing": "drop"}}} if kind == "var" else None
    )
    plan = planned(tmp_path, data=data, **history)
    real = RealPaths(plan.data, plan.benchmark)
    held = np.array([len(real.rows) - 1])
    unseen = real.tree(held).paths()[0, :, 0]
    ((truth, tried),) = real.truths(held, held)
    assert tried == held and np.allclose(np.diff(unseen) % 0.88, 0.01)
    if kind == "var":
        # March's mean is of the first seven years, and the path starts from its own February.
        assert truth.means[1, 0] == pytest.approx(4.03)
        np.testing.assert_equal(truth.placement(None, 0), truth.placement(np.array([[8.02]]), 0))
    for period in range(3 * (kind != "var")):
        assert unseen[period] not in truth.conditional(unseen[:period, None]).scenarios.values


def test_forward_construction_by_hand():
    paths = np.array([[0, 0], [1, 10], [2, 11], [3, 13], [4, 11.5], [20, 5], [21, 6], [23, 9]], float)[
        ..., None
    ]
    process = HistoricalPaths(("x",), np.vstack([paths, paths[2:3]]))
    tree = Replication(FORWARD, "2x1", 1).tree(process, no_path(process)).check()
    # The median of all comes first, then that of the far three. Each cluster then has its own median.
    assert tree.paths()[..., 0].tolist() == [[3, 11], [21, 6]]
    np.testing.assert_allclose(tree.probability[1:], [6 / 9, 3 / 9] * 2)
    whole = Replication(FORWARD, "8x8", 1).tree(process, no_path(process))
    assert sorted(whole.paths().tolist()) == paths.tolist()


@pytest.mark.parametrize(("persistence", "least", "most"), [(0.95, 10, 30), (0.0, 60, 99)])
def test_persistent_paths_get_few_neighbours(persistence, least, most):
    values = np.random.default_rng(0).normal(size=(100, 12, 1))
    for period in range(1, 12):
        values[:, period] += persistence * values[:, period - 1]
    assert least <= HistoricalPaths(("x",), values).neighbours <= most


def test_a_policy_on_a_historical_path_never_sees_that_paths_future():
    process = HistoricalPaths(("x",), np.random.default_rng(0).normal(size=(9, 3, 1)))
    trees = generated_trees(Replication(FORWARD, "9x9x9", 1), process, process.tree, "anew")
    for year, path in enumerate(process.values):
        for stage in (1, 2):
            assert not np.isin(path[stage:], trees(1 + year + 9 * (stage - 1), path[:stage]).values).any()


def test_the_back_test_shows_what_independent_periods_overlook(tmp_path):
    """A year is busy or quiet throughout, which only trees from whole paths can know."""
    rng = np.random.default_rng(0)
    write(tmp_path, (rng.permutation([2, 7] * 8)[:, None] + rng.uniform(0, 1, (16, 12))).ravel().round(2))
    tests = {"cross_test": False, "rare_trees": False, "reference": False, "rolling": {"periods": 5}}
    tests["holdout"] = {"folds": 4, "resamples": 10}
    given = {"branchings": [[4, 1]], "methods": ["forward_construction"], "replications": 1, "tests": tests}
    data = [{"history": {"file": "h.csv", "seasons": 12, "paths": paths}} for paths in (False, True)]
    seasons = Study(config(data=data[0], benchmark={"paths": 8}, **given), tmp_path)
    paths = Study(config(data=data[1], **given), tmp_path)
    by_seasons, by_paths = (study.evidence.folds for study in (seasons, paths))
    assert (
        by_paths["rows"].tolist() == [4] * 4
        and by_paths["held_out"].mean() < 0.93 * by_seasons["held_out"].mean()
    )
    assert by_paths["held_out"].mean() == pytest.approx(paths.evidence.runs["out_of_sample"][0], rel=0.05)
    assert seasons.verdict().history.rows == 16
    assert (
        "takes the periods as independent" in seasons.lines()[3]
        and not by_paths["overlooked_correlation"].any()
    )


def test_independent_periods_are_not_taken_for_dependent_ones(tmp_path):
    plan = planned(tmp_path, "2^5", seasons=12)
    for seed in range(10):
        write(tmp_path, np.random.default_rng(seed).gamma(1, 1, 240) * (1 + np.arange(240) % 12))
        assert not RealPaths(plan.data, plan.benchmark).overlooked_correlation


def by_one_program(one, other):
    """Pflug and Pichler's definition: a plan over all pairs of leaves, with a row for each pair of nodes."""
    lines, rows = [tree.lineage(tree.periods) for tree in (one, other)], []
    costs = np.linalg.norm(one.paths()[:, None] - other.paths(), axis=3).sum(axis=2)
    for stage in range(one.periods):
        for i in np.unique(lines[0][stage]):
            for j in np.unique(lines[1][stage]):
                pair = np.outer(lines[0][stage] == i, lines[1][stage] == j)
                for side, (tree, node) in enumerate([(one, i), (other, j)]):
                    for child in np.flatnonzero(tree.parent == node):
                        below = np.expand_dims(lines[side][stage + 1] == child, 1 - side)
                        rows.append((pair * (below - tree.probability[child] / tree.probability[node])).ravel())
    return linprog(costs.ravel(), A_eq=[np.ones(costs.size), *rows], b_eq=[1] + [0] * len(rows)).fun


@pytest.mark.parametrize("seed", range(4))
def test_the_nested_distance_is_that_of_its_definition_and_a_metric(seed):
    rng = np.random.default_rng(seed)
    trees = [random_tree(rng, ("a", "b"), 2 + seed % 2) for _ in range(3)]
    found = sorted(nested_distance(*pair) for pair in combinations(trees, 2))
    assert found == pytest.approx(sorted(by_one_program(*pair) for pair in combinations(trees, 2)))
    assert found[2] <= found[0] + found[1] and nested_distance(trees[0], trees[0]) < 1e-12


def test_the_nested_distance_tells_when_a_thing_becomes_known():
    early = ScenarioTree.of_paths(["x"], np.array([[[2.0], [3.0]], [[2.0], [1.0]]]))
    late = StagewiseTree.of(
        ["x"], [(np.array([[2.0]]), np.ones(1)), (np.array([[3.0], [1.0]]), np.full(2, 0.5))]
    )
    assert nested_distance(early, late.written_out()) == pytest.approx(1)


def test_between_independent_periods_it_is_the_sum_of_their_distances():
    rng, names = np.random.default_rng(0), ("a", "b")
    one, other = (
        [(rng.normal(size=(n, 2)), rng.dirichlet([3.0] * n)) for n in (2, 3, size)] for size in (2, 4)
    )
    periods = [Distances(Scenarios(names, *stage), 1000) for stage in other]
    whole = nested_distance(*(StagewiseTree.of(names, stages).written_out() for stages in (one, other)))
    assert stagewise_row(StagewiseTree.of(names, one), periods, rng)["distance"] == pytest.approx(whole)
