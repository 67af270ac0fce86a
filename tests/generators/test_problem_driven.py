import runpy

import numpy as np
import pytest
from scipy.optimize import nnls

import sceneval
from plain import compiled, summary
from random_programs import NAMES, random_program
from sceneval import ScenarioTree, ScenevalError
from sceneval.distributions.process import no_path
from sceneval.distributions.scenarios import Scenarios
from sceneval.evaluation.oracle import ModelOracle
from sceneval.generators.building import replicate
from sceneval.generators.method import Method
from sceneval.generators.methods.problem_driven.learning import Part, drawn_by
from sceneval.generators.methods.problem_driven.making import generate
from sceneval.generators.methods.problem_driven.selection import sparse_weights
from sceneval.generators.protocol import Layout
from sceneval.plan.preflight import load_model, load_truth
from sceneval.plan.startup import plan_study
from studies import NO_EXTRAS, ROOT, example, run_example, run_study

EXPANSION = ROOT.parent / "shared" / "cases" / "models" / "expansion" / "config.yaml"


def test_sparse_weights_are_scipys_where_nothing_stops_them():
    rng = np.random.default_rng(0)
    columns, target = rng.normal(size=(12, 9)), rng.normal(size=12)
    chosen, weights = sparse_weights(columns, target, 9)
    np.testing.assert_allclose(np.bincount(chosen, weights, 9), nnls(columns, target)[0], atol=1e-12)
    assert len(sparse_weights(columns, target, 2)[0]) == 2


def test_a_few_scenarios_give_the_newsvendors_quantile():
    demand = np.random.default_rng(0).lognormal(size=(20_000, 1))
    model = runpy.run_path(str(ROOT / "config/newsvendor/model.py"))["build"](
        {"cost": 5, "price": 15}, summary(["demand"], demand)
    )
    tree = sceneval.generate("problem_driven", {"demand": demand[:, 0]}, 5, model=model)
    solution = compiled(model, ["demand"]).solve(tree)
    assert tree.size == 5
    assert solution.root[0] == pytest.approx(np.quantile(demand, 2 / 3), rel=0.01)


# With the smaller pilot, rounds run on parts of the sample.
@pytest.mark.parametrize("pilot", [12, 100])
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "kind", [{}, {"separable": True, "quadratic": True}, {"integer_stages": (0,)}, {"complete": False}]
)
def test_a_small_tree_decides_as_its_whole_sample_does(kind, seed, pilot):
    build = random_program(seed + 10, fixed_recourse=True, **kind)
    whole = ScenarioTree.fan(NAMES, np.random.default_rng(seed).uniform(0.8, 1.2, (400, 3)))
    program = compiled(build(), NAMES)
    best = program.solve(whole)
    if best.status != "optimal":
        with pytest.raises(ScenevalError, match="no pilot tree could be solved"):
            sceneval.generate("problem_driven", whole, 16, model=build())
        return
    tree = sceneval.generate("problem_driven", whole, 16, model=build(), pilot=pilot)
    cost = program.evaluator(whole)(program.solve(tree).root).mean()
    assert cost - best.cost < 0.01 * best.spread


@pytest.mark.parametrize("config", ["config.yaml", "farmer/continuous.yaml"])
def test_it_learns_from_a_sample_that_shares_nothing_with_the_benchmark(config):
    process, _ = load_truth(plan_study([ROOT / "config" / config], {}))
    truth = process.conditional(no_path(process))
    training = truth.training_sample(20_000, np.random.default_rng(0))
    assert not np.isin(training.values[:, 0], truth.scenarios.values[:, 0]).any()
    assert max(truth.moments.errors(training.moments)) < 0.5


@pytest.mark.slow
def test_at_50_scenarios_its_gap_is_under_a_twentieth_of_moment_matchings(tmp_path):
    config = example("config", methods=["moment_matching", "problem_driven"], sizes=[50], tests=NO_EXTRAS)
    run = run_study(tmp_path, config)
    gaps = run.table("stability").set_index("method").gap_mean
    assert gaps.problem_driven < gaps.moment_matching / 20
    assert (
        "problem_driven learned from a sample that is independent" in (run.folder / "verdict.txt").read_text()
    )


@pytest.mark.slow
def test_only_its_trees_follow_the_model_and_it_admits_to_seeing_a_finite_truth(tmp_path):
    changes = {
        "methods": ["monte_carlo", "problem_driven"],
        "sizes": [2],
        "replications": 2,
        "tests": NO_EXTRAS,
    }
    run = run_example(tmp_path, "farmer", **changes)
    assert "problem_driven saw the benchmark" in (run.folder / "verdict.txt").read_text()
    run = run_example(tmp_path, "farmer", model={"file": "model.py", "options": {"land": 400}}, **changes)
    assert (run.jobs["trees"], run.jobs["solve"]) == (1, 2)


def test_a_part_drawn_by_importance_is_unbiased_and_holds_what_stands_out():
    rng = np.random.default_rng(0)
    values, probabilities = rng.pareto(1.5, 600), rng.dirichlet(np.full(600, 20.0))
    draws = [drawn_by(values, probabilities, 60, np.array([5]), rng) for _ in range(2000)]
    assert all({5, values.argmax()} <= set(rows) and 59 <= len(rows) <= 61 for rows, _ in draws)
    # Also for what the scores know nothing of.
    for quantity in (values, rng.normal(size=600)):
        means = [weights @ quantity[rows] for rows, weights in draws]
        assert abs(np.mean(means) - probabilities @ quantity) < 4 * np.std(means) / np.sqrt(len(means))


def test_a_part_is_exact_where_costs_are_linear_in_the_decision():
    class Linear:
        def on(self, scenarios):
            return lambda x: (scenarios.values[:, 0] + scenarios.values[:, 1:] @ x, scenarios.values[:, 1:])

    sample = Scenarios.equally_likely(NAMES, np.random.default_rng(0).normal(size=(100, 3)))
    whole = Part(Linear(), sample, np.arange(100), sample.probabilities)
    part = Part(Linear(), sample, np.arange(7), np.ones(7), whole.point(np.array([1.0, 2.0])))
    estimate, truth = (each.point(np.array([-3.0, 5.0])) for each in (part, whole))
    assert estimate.merit == pytest.approx(truth.merit)
    assert estimate.gradients.mean == pytest.approx(truth.gradients.mean)


@pytest.mark.parametrize("has_subgradients", [True, False])
@pytest.mark.parametrize("size", [7, 16])
def test_it_keeps_extremes_and_strata_with_their_own_probability(size, has_subgradients):
    rng = np.random.default_rng(1)
    sample = Scenarios.equally_likely(NAMES, rng.uniform(0.8, 1.2, (400, 3)))
    strata, kept = rng.choice(4, 400, p=[0.02, 0.28, 0.3, 0.4]), np.array([3, 250])
    oracle = ModelOracle(compiled(random_program(10, fixed_recourse=True)(), NAMES))
    oracle.has_subgradients_for = lambda _: has_subgradients
    tree = generate(oracle, sample, size, rng, Layout(kept, strata), pilot=12, rounds=3)
    rows = (tree.values[:, None] == sample.values).all(axis=2).argmax(axis=1)
    weights = np.bincount(rows, tree.probabilities, 400)
    assert len(tree) == size
    assert weights[kept] == pytest.approx(1 / 400)
    assert np.bincount(strata, weights) == pytest.approx(np.bincount(strata) / 400)


def test_twenty_scenarios_report_the_papers_objective_value():
    plan = plan_study([ROOT / "config" / "config.yaml"], {"methods": ["problem_driven"]})
    process, targets = load_truth(plan)
    program = load_model(plan, targets)
    benchmark = process.conditional(no_path(process)).source
    optimum = program.solve(benchmark.tree()).cost
    for tree, _ in replicate(
        Method(plan.methods["problem_driven"], oracle=ModelOracle(program)), process, "20", range(1, 4)
    ):
        assert program.solve(tree).cost == pytest.approx(optimum, rel=0.01)


@pytest.mark.slow
@pytest.mark.skipif(not EXPANSION.exists(), reason="needs ../shared")
def test_twelve_days_decide_like_ten_years_without_a_large_solve(monkeypatch):
    plan = plan_study([EXPANSION], {}, absolute=True)
    process, targets = load_truth(plan)
    program, sizes = load_model(plan, targets), []
    solve = ModelOracle.solve
    monkeypatch.setattr(ModelOracle, "solve", lambda self, tree: sizes.append(len(tree)) or solve(self, tree))
    method = Method(plan.methods["problem_driven"], oracle=ModelOracle(program))
    solution = program.solve(next(replicate(method, process, "12", [1]))[0])
    days = process.conditional(no_path(process)).scenarios.tree()
    # The data's README gives this optimum.
    assert program.evaluator(days)(solution.root).mean() == pytest.approx(501_087.574, rel=0.001)
    assert solution.cost == pytest.approx(501_087.574, rel=0.005)
    assert max(sizes) <= 50


class Newsvendors:
    """One for each variable, in closed form. Each has as many rows as a large model."""

    scenario_size = 10_000

    def __init__(self, count):
        self.root_size, self.solved = count, []

    def has_subgradients_for(self, scenarios):
        return True

    def solve(self, scenarios):
        self.solved.append(scenarios)
        order = np.argsort(scenarios.values, axis=0)
        middles = (np.cumsum(scenarios.probabilities[order], axis=0) < 0.5).sum(axis=0)
        return np.take_along_axis(scenarios.values, order, axis=0)[middles, np.arange(self.root_size)]

    def on(self, scenarios):
        return lambda x: (np.abs(x - scenarios.values).sum(axis=1), np.sign(x - scenarios.values))


def demands(count):
    values = np.random.default_rng(0).normal(size=(200, count))
    return Scenarios.equally_likely([f"d{number}" for number in range(count)], values)


@pytest.mark.parametrize(("count", "pilot"), [(3, 12), (30, 31)])
def test_a_large_models_pilot_has_room_for_the_roots_subgradient(count, pilot):
    generate(
        oracle := Newsvendors(count), demands(count), 5, np.random.default_rng(0), None, pilot=None, rounds=2
    )
    assert max(map(len, oracle.solved)) == pilot


def test_misleading_subgradients_do_not_spoil_a_tree_that_is_too_small_to_match_them():
    class Misled(Newsvendors):
        def on(self, scenarios):
            # Only the far tail has one, so a tree that chases it lies far out.
            tails = np.where(np.abs(scenarios.values) > 2, scenarios.values, 0)
            return lambda x: (super(Misled, self).on(scenarios)(x)[0], tails)

    sample, oracle = demands(12), Misled(12)
    tree = generate(oracle, sample, 8, np.random.default_rng(0), None, pilot=200, rounds=2)
    *chasing, of_the_data = oracle.solved[1:]
    costs = [oracle.on(sample)(oracle.solve(each))[0].mean() for each in (tree, *chasing)]
    assert np.array_equal(tree.values, of_the_data.values) and costs[0] < min(costs[1:])
