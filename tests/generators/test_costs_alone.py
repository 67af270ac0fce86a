"""problem_driven where it has no subgradients."""

import itertools
from collections import Counter

import numpy as np
import pytest
from scipy.optimize import minimize

import sceneval
from plain import compiled
from random_programs import NAMES, random_program
from sceneval import ScenarioTree, ScenevalError
from sceneval.distributions.process import no_path
from sceneval.distributions.scenarios import Scenarios
from sceneval.evaluation.oracle import ModelOracle
from sceneval.generators.building import replicate
from sceneval.generators.method import Method
from sceneval.generators.methods.problem_driven import ProblemDriven
from sceneval.generators.methods.problem_driven.balancing import UNKNOWN, balanced
from sceneval.generators.methods.problem_driven.making import generate
from sceneval.plan.preflight import load_model, load_truth
from sceneval.plan.startup import plan_study
from studies import NO_EXTRAS, ROOT, run_example


class Listed:
    """A model whose decisions can be listed. `cost(x, values)` is each scenario's."""

    scenario_size, has_binary_root = 1000, True

    def __init__(self, decisions, cost):
        self.decisions, self.cost = np.array(decisions, float).reshape(len(decisions), -1), cost
        self.solved, self.met = [], Counter()

    def has_subgradients_for(self, scenarios):
        return False

    def values(self, scenarios):
        return np.array([scenarios.probabilities @ self.cost(x, scenarios.values) for x in self.decisions])

    def solve(self, scenarios):
        self.solved.append(len(scenarios))
        values = self.values(scenarios)
        return self.decisions[values.argmin()] if np.isfinite(values.min()) else None

    def costs_in(self, sample):
        def costs(x, rows):
            self.met.update((x.tobytes(), row) for row in rows.tolist())
            return self.cost(x, sample.values[rows])

        return costs

    def gaps(self, trees, truth):
        values = self.values(truth)
        return [values[self.values(tree).argmin()] - values.min() for tree in trees]


def scenarios_of(values):
    return Scenarios.equally_likely([f"v{number}" for number in range(values.shape[1])], values)


def made(model, sample, size, seed=0):
    return generate(model, sample, size, np.random.default_rng(seed), None, pilot=None, rounds=5)


def sites(unit=1.0):
    """Six sites serve the total of eight demands."""
    capacities, prices = np.random.default_rng(0).uniform([[1], [2]], [[4], [5]], (2, 6))
    return Listed(
        list(itertools.product((0, 1), repeat=6)),
        lambda x, values: unit * (prices @ x + 6 * np.maximum(values.sum(axis=1) - capacities @ x, 0)),
    )


def demands(seed, count=5000):
    return scenarios_of(np.random.default_rng(seed).lognormal(-0.3, 0.7, (count, 8)))


def test_the_balanced_weights_are_the_best_for_their_rows_and_the_rows_beat_most():
    features = np.random.default_rng(0).normal(size=(10, 5))

    def least(rows):
        def left(weights):
            return ((weights @ features[list(rows)]) ** 2).sum() + UNKNOWN**2 * weights @ weights

        whole = {"type": "eq", "fun": lambda weights: weights.sum() - 1}
        return minimize(left, np.full(3, 1 / 3), bounds=[(0, 1)] * 3, constraints=whole, tol=1e-12)

    rows, weights = balanced(features, 3)
    np.testing.assert_allclose(weights, least(rows).x, atol=1e-5)
    others = [least(other).fun for other in itertools.combinations(range(10), 3)]
    assert least(rows).fun <= np.quantile(others, 0.03)


@pytest.mark.parametrize("size", [2, 10, 80])
def test_on_unseen_scenarios_it_decides_far_better_than_a_sample_and_knows_its_value(size):
    model, truth = sites(), demands(99, 20_000)
    trees = [made(model, demands(seed), size, seed) for seed in range(5)]
    plain = np.mean(model.gaps([demands(seed, size) for seed in range(100)], truth))
    assert np.mean(model.gaps(trees, truth)) < plain / 5
    optimum = model.values(truth).min()
    for tree in trees:
        assert len(tree.merged()) == size and tree.probabilities.min() > 0
        assert tree.probabilities.sum() == pytest.approx(1)
        assert model.values(tree).min() == pytest.approx(optimum, rel=0.03)


def test_it_solves_small_trees_repeats_no_evaluation_and_spends_what_it_foretells():
    made(model := sites(), demands(0), 5)
    effort = ProblemDriven().effort(model, 5)
    assert max(model.solved) == effort.pilot_size == 10
    assert max(model.met.values()) == 1
    assert 1 / 3 < len(model.met) / effort.evaluations < 3
    assert 1 / 3 < len(model.solved) / (effort.pilot_solves + effort.tree_solves) < 3


def test_the_unit_of_cost_does_not_matter():
    first, second = (made(sites(unit), demands(0), 6) for unit in (1, 1e-6))
    np.testing.assert_array_equal(first.values, second.values)


@pytest.mark.parametrize("seed", range(5))
def test_a_rare_costly_scenario_gets_its_weight(seed):
    """An outage of probability 0.002 costs 5,000, so cover at 4 pays; a plain sample of ten never says so."""
    rng = np.random.default_rng(seed)
    sample = scenarios_of(np.column_stack([np.arange(10_000) < 20, rng.normal(size=(10_000, 20))]))
    model = Listed([0, 1], lambda x, values: 4 * x + 5000 * (1 - x) * values[:, 0] + values[:, 1])
    tree = made(model, sample, 10, seed)
    assert model.gaps([tree], sample) == [0]
    assert model.values(tree)[0] == pytest.approx(10, rel=0.3)


@pytest.mark.parametrize("seed", range(3))
def test_its_decision_is_feasible_in_the_worst_case_of_the_whole_sample(seed):
    sample = demands(seed, 20_000)
    model = Listed(range(60), lambda x, values: np.where(values[:, :2].sum(axis=1) <= x, x, np.inf))
    assert model.gaps([made(model, sample, 5, seed)], sample) == [0]


def test_a_model_without_a_solution_is_named_after_few_solves():
    model = Listed([0], lambda x, values: np.full(len(values), np.inf))
    with pytest.raises(ScenevalError, match="no pilot tree could be solved"):
        made(model, demands(0), 5)
    assert len(model.solved) <= 3


def test_repeated_scenarios_are_one_and_constant_costs_do_no_harm():
    sample = scenarios_of(np.random.default_rng(0).integers(0, 12, (500, 1)).astype(float))
    model = Listed([0, 1], lambda x, values: np.full(len(values), x[0]))
    assert [len(made(model, sample, size).merged()) for size in (1, 11, 20)] == [1, 11, 12]


@pytest.mark.parametrize(
    ("seed", "kind", "solver"),
    [
        (10, {"integer_stages": (0, 1)}, None),
        (11, {"integer_stages": (1,)}, None),
        (12, {}, {"engine": "pyomo"}),
    ],
)
def test_a_small_tree_decides_as_its_whole_sample_does(seed, kind, solver):
    build = random_program(seed, fixed_recourse=True, **kind)
    whole = ScenarioTree.fan(NAMES, np.random.default_rng(seed).uniform(0.8, 1.2, (30, 3)))
    program = compiled(build(), NAMES)
    best = program.solve(whole)
    tree = sceneval.generate("problem_driven", whole, 5, model=build(), solver=solver, pilot=10, rounds=2)
    assert program.evaluator(whole)(program.solve(tree).root).mean() - best.cost < 0.05 * best.spread


def test_a_black_box_that_maximises_finds_the_newsvendors_quantile():
    def profit(order, demand):
        return 15 * np.minimum(order, demand) - 5 * order

    def solve(scenarios):
        demand, weights = scenarios["demand"].to_numpy(), scenarios["probability"].to_numpy()
        profits = profit(demand[:, None], demand) @ weights
        return {
            "status": "optimal",
            "objective": profits.max(),
            "decision": {"order": demand[profits.argmax()]},
        }

    def evaluate(decision, scenarios):
        return profit(decision["order"], scenarios["demand"].to_numpy())

    box = {"black_box": {"solve": solve, "evaluate": evaluate, "sense": "maximize"}}
    demand = np.random.default_rng(0).uniform(0, 10, 5000)
    solution = sceneval.solve(box, sceneval.generate("problem_driven", {"demand": demand}, 4, model=box))
    # The profit is 10x - 0.75x², and at most 100/3.
    order = solution.decision["order"]
    assert 10 * order - 0.75 * order**2 == pytest.approx(100 / 3, rel=0.003)
    assert solution.objective == pytest.approx(100 / 3, rel=0.03)


def test_a_tree_depends_neither_on_its_batch_nor_on_a_drawn_benchmark():
    changes = {
        "methods": {"problem_driven": {"training": 500, "pilot": 10, "rounds": 1}},
        "benchmark": {"method": "sample", "size": 50},
    }
    plan = plan_study([ROOT / "config" / "fleet" / "config.yaml"], changes)
    process, targets = load_truth(plan)
    method = Method(plan.methods["problem_driven"], oracle=ModelOracle(load_model(plan, targets)))
    together, alone = ([row["digest"] for _, row in replicate(method, process, "4", n)] for n in ([1, 2], [2]))
    assert together[0] != together[1] == alone[0]
    assert "scenarios" not in vars(process.conditional(no_path(process)))


@pytest.mark.slow
def test_a_study_with_integer_recourse_gives_its_cost_beside_its_gap(tmp_path):
    methods = {"monte_carlo": {}, "problem_driven": {"training": 2000}}
    run = run_example(tmp_path, "fleet", methods=methods, sizes=[4], replications=4, tests=NO_EXTRAS)
    table = run.table("stability").set_index("method")
    assert table.gap_mean.problem_driven == pytest.approx(0, abs=1e-6)
    assert table.gap_mean.monte_carlo > 1
    assert run.table("runs").query("method == 'problem_driven'").generate_seconds.gt(0).all()
