import runpy

import numpy as np
import pytest
from scipy.optimize import nnls

import sceneval
from plain import compiled, summary
from random_programs import NAMES, random_program
from sceneval import ScenarioTree, ScenevalError
from sceneval.distributions.process import no_path
from sceneval.generators.methods.problem_driven.selection import sparse_weights
from sceneval.plan.preflight import load_truth
from sceneval.plan.startup import plan_study
from studies import NO_EXTRAS, ROOT, example, run_example, run_study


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


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "kind", [{}, {"separable": True, "quadratic": True}, {"integer_stages": (0,)}, {"complete": False}]
)
def test_a_small_tree_decides_as_its_whole_sample_does(kind, seed):
    build = random_program(seed + 10, fixed_recourse=True, **kind)
    whole = ScenarioTree.fan(NAMES, np.random.default_rng(seed).uniform(0.8, 1.2, (400, 3)))
    program = compiled(build(), NAMES)
    best = program.solve(whole)
    if best.status != "optimal":
        with pytest.raises(ScenevalError, match="no pilot tree could be solved"):
            sceneval.generate("problem_driven", whole, 16, model=build())
        return
    tree = sceneval.generate("problem_driven", whole, 16, model=build(), pilot=100)
    cost = program.evaluator(whole)(program.solve(tree).root).mean()
    assert cost - best.cost < 0.01 * best.spread


def test_integer_recourse_is_refused():
    with pytest.raises(ScenevalError, match="integer recourse"):
        sceneval.generate(
            "problem_driven", dict.fromkeys(NAMES, (1, 2)), 1, model=random_program(0, integer_stages=(1,))()
        )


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
