from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest

from fake_time import after
from plain import compiled, random_tree, solve_plainly
from random_programs import NAMES, random_program
from sceneval import Model, ScenarioTree, ScenevalError, Stage
from sceneval.config.slices import MethodSlice
from sceneval.distributions.benchmark_tree import product_tree, sampled_tree
from sceneval.distributions.process import TreeProcess, mean_path, no_path
from sceneval.distributions.scenarios import Scenarios
from sceneval.evaluation.cross_test import cross_columns
from sceneval.evaluation.decisions import decision_pieces
from sceneval.evaluation.policy_value import PolicyValues
from sceneval.evaluation.rolling import Policy, generated_trees
from sceneval.evaluation.solutions import solution_row
from sceneval.generators.building import Replication
from sceneval.generators.method import Method
from sceneval.generators.methods.monte_carlo import MonteCarlo
from sceneval.model.rolling import check_rollable
from sceneval.plan.preflight import load_model, load_truth
from sceneval.plan.startup import plan_study
from sceneval.storage.tables import Table, columns_of, joined
from studies import ROOT, example_program

SAMPLING = Method(MethodSlice("m", 0, MonteCarlo()))


def true_value(program, reference, trees, root, horizon="shrinking"):
    policy = Policy(program.template, program.settings, trees, root, horizon)
    rolled = policy.roll(reference, range(1, reference.count(1) + 1))
    decisions = joined([Table(piece) for piece in decision_pieces(1, rolled, 20, 0)])
    width = max(len(block.columns) for block in program.template.blocks[:-1])
    decisions.columns["decision"] = decisions["decision"][:, :width]
    values = PolicyValues(program.template, program.settings, reference, {"method": "enumerate"})
    return values.row({"status": "optimal", "root": root}, decisions)


def test_a_policy_that_is_not_rolled_in_time_has_no_value_and_has_not_failed():
    outcomes = Scenarios.equally_likely(["stocks", "bonds"], np.array([[1.25, 1.14], [1.06, 1.12]]))
    program = example_program("financial_planning", outcomes.names, {"wealth": 55000, "goal": 80000}, periods=3)
    best = program.solve(tree := product_tree([outcomes] * 3))
    values, found = PolicyValues(program.template, program.settings, tree, {"method": "enumerate"}), []
    for readings in (0, 12, 10**6):
        policy = Policy(
            program.template,
            program.settings,
            lambda _, path: product_tree([outcomes] * (3 - len(path))),
            best.root,
            "shrinking",
        )
        rolled = policy.roll_until(after(readings), np.full((3, 2), 1.1), tree, [1, 2])
        (decisions,) = map(Table, decision_pieces(1, rolled, 2, 0))
        row = values.row({"status": "optimal", "root": best.root}, decisions)
        found.append((len(decisions), row["evaluation_status"], row["out_of_sample"]))
    assert [status for _, status, _ in found] == ["cut_short", "cut_short", "optimal"]
    assert 1 < found[1][0] < found[2][0] and np.isnan(found[1][2])
    assert found[2][2] == pytest.approx(-best.cost)


def test_financial_planning():
    outcomes = Scenarios.equally_likely(["stocks", "bonds"], np.array([[1.25, 1.14], [1.06, 1.12]]))
    program = example_program("financial_planning", outcomes.names, {"wealth": 55000, "goal": 80000}, periods=3)
    solution = program.solve(product_tree([outcomes] * 3))
    assert -solution.cost == pytest.approx(-1514.0846, abs=1e-4)
    np.testing.assert_allclose(solution.root, [41479.27, 13520.73], atol=0.01)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize(
    "kind", [{}, {"fixed_recourse": True}, {"separable": True}, {"quadratic": True}, {"integer_stages": (1,)}]
)
def test_the_references_own_subtrees_give_its_optimum_and_no_policy_beats_it(kind, seed):
    build = random_program(seed, 3, **kind)
    program, reference = compiled(build(), NAMES), random_tree(np.random.default_rng(seed), NAMES, 3)
    optimum, sign = solve_plainly(build, reference), program.outline.sign
    if optimum is None:
        assert program.solve(reference).status == "infeasible"
        return
    own = true_value(program, reference, lambda node, _: reference.subtree(node), program.solve(reference).root)
    assert own["out_of_sample"] == pytest.approx(optimum, rel=2e-6)

    process = TreeProcess(reference)
    for number in (1, 2):
        replication = Replication(SAMPLING, "2x2x1", number)
        root = program.solve(replication.tree(process, no_path(process))).root
        value = true_value(
            program, reference, generated_trees(replication, process, reference, "shrinking"), root
        )
        assert sign * (value["out_of_sample"] - optimum) >= -1e-6 * abs(optimum)


@pytest.fixture(scope="module")
def hydro():
    plan = plan_study([ROOT / "config" / "hydro_thermal" / "config.yaml"], {})
    process, targets = load_truth(plan)
    return process, load_model(plan, targets)


def decisions_on(hydro, reference, horizon, first_nodes):
    process, program = hydro
    replication = Replication(SAMPLING, "3x3x2", 1)
    root = program.solve(replication.tree(process, no_path(process))).root
    policy = Policy(
        program.template,
        program.settings,
        generated_trees(replication, process, reference, horizon),
        root,
        horizon,
    )
    policy.warm_up(mean_path(process, 3))
    return {node: decision.tolist() for node, _, decision in policy.roll(reference, first_nodes)}


@pytest.mark.parametrize("horizon", ["shrinking", "anew", "full"])
def test_a_decision_depends_on_nothing_but_its_past(hydro, horizon):
    reference = sampled_tree(hydro[0], [12, 1, 1], np.random.default_rng(0))
    first = decisions_on(hydro, reference, horizon, range(1, 13))
    changed = replace(
        reference, values=np.where(reference.stage[:, None] >= 2, reference.values / 3, reference.values)
    )
    second = decisions_on(hydro, changed, horizon, range(12, 0, -1))
    assert all(first[node] == second[node] for node in range(1, 13))
    assert any(first[node] != second[node] for node in range(13, 25))
    assert decisions_on(hydro, reference, horizon, [7]).items() <= first.items()


def stock_model(
    start=2.0,
    state=lambda m, t: {"stock": m.kept[t - 1] - m.demand[t]},
    order=lambda m, t: [m.bought[t], m.kept[t]],
    fee=0,
):
    m = pyo.ConcreteModel()
    m.start, m.demand = pyo.Param(mutable=True, initialize=start), pyo.Param([1, 2], mutable=True)
    m.bought, m.kept = pyo.Var(range(3), bounds=(0, None)), pyo.Var(range(3), bounds=(0, None))
    m.flow = pyo.Constraint(
        range(3),
        rule=lambda m, t: m.kept[t] == m.bought[t] + (m.kept[t - 1] - m.demand[t] - fee if t else m.start),
    )
    m.cost = pyo.Objective(expr=sum((m.bought[t] - 1) ** 2 + 0.3 * m.kept[t] ** 2 for t in range(3)))
    later = [Stage(order(m, t), {"d": m.demand[t]}, state=state(m, t)) for t in (1, 2)]
    return Model(m, [Stage([m.bought[0], m.kept[0]], state={"stock": m.start}), *later])


def test_the_full_horizon_is_the_model_started_anew():
    rng = np.random.default_rng(0)
    program, ahead = compiled(stock_model(), ["d"]), random_tree(rng, ("d",), 2, low=0, high=4)
    reference, root = ScenarioTree.path(["d"], [[3.0], [1.0]]), np.array([0.5, 2.5])
    bought, kept = compiled(stock_model(start=2.5 - 3.0), ["d"]).solve(ahead).root
    expected = solve_plainly(lambda: stock_model(start=-0.5), ahead)
    assert solve_plainly(lambda: stock_model(start=-0.5), ahead, [bought, np.nan]) == pytest.approx(
        expected, abs=1e-6
    )
    last = max((1 - 0.3 * (kept - 1)) / 1.3, 1 - kept, 0)
    total = sum((b - 1) ** 2 + 0.3 * k**2 for b, k in [(0.5, 2.5), (bought, kept), (last, kept - 1 + last)])
    assert true_value(program, reference, lambda *_: ahead, root, horizon="full")[
        "out_of_sample"
    ] == pytest.approx(total)


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"state": lambda m, t: {}}, "stage 1 does not give the state 'stock'"),
        ({"state": lambda m, t: {"stock": m.kept[t - 1]}}, "depends on 'd', which its `state` does not carry"),
        ({"state": lambda m, t: {"stock": m.kept[t]}}, r"uses 'kept\[1\]', not known before"),
        ({"order": lambda m, t: [m.kept[t], m.bought[t]]}, r"misses that stage's 'flow\[1\]'"),
        ({"fee": 1}, r"misses that stage's 'flow\[1\]' by 1"),
    ],
)
def test_a_model_that_cannot_be_rolled_is_refused_with_the_reason(changes, reason):
    reference = ScenarioTree.path(["d"], [[3.0], [1.0]])
    with pytest.raises(ScenevalError, match=reason):
        program = compiled(stock_model(**changes), ["d"])
        check_rollable(program.outline, program.template, "full")
        true_value(program, reference, lambda *_: reference, np.array([0.5, 2.5]), horizon="full")


def test_auxiliary_variables_and_a_missing_state_are_refused():
    program = example_program("cvar_portfolio", ["a"], {"level": 0.9})
    with pytest.raises(ScenevalError, match="auxiliary variable 'threshold'"):
        check_rollable(program.outline, program.template, "shrinking")
    program = compiled(random_program(0, 2)(), NAMES)
    with pytest.raises(ScenevalError, match="must declare their `state`"):
        check_rollable(program.outline, program.template, "full")


def test_a_dead_end_makes_the_policy_infeasible_with_its_probability():
    model = stock_model()
    model.pyomo.bought[1].setub(1)
    reference = ScenarioTree.from_stages(
        ["d"],
        [
            (np.zeros(2, int), np.array([0.8, 0.2]), np.array([[1.0], [9.0]])),
            (np.arange(2), np.ones(2), np.ones((2, 1))),
        ],
    )
    row = true_value(
        compiled(model, ["d"]), reference, lambda node, _: reference.subtree(node), np.array([0.0, 2.0])
    )
    assert (row["out_of_sample"], row["infeasible_probability"]) == (np.inf, pytest.approx(0.2))
    assert row["infeasible_example"] == "scenario 2: d = 9; then d = 1"


def test_root_fixing_against_plain_pyomo():
    build, rng = random_program(1, 2), np.random.default_rng(0)
    program, trees = compiled(build(), NAMES), [(k, random_tree(rng, NAMES, 2)) for k in (1, 2)]
    solutions = Table(columns_of([{"replication": k, **solution_row(program, tree)} for k, tree in trees]))
    pair = next(Table(cross_columns(program, trees, solutions)).rows())
    k_with_l, l_with_k = (solve_plainly(build, trees[at][1], solutions["root"][1 - at]) for at in (0, 1))
    assert (pair["k_with_l"], pair["l_with_k"]) == pytest.approx((k_with_l, l_with_k))
    assert pair["cross_difference"] == pytest.approx(abs(k_with_l - l_with_k))
    assert pair["loss_on_k"] == pytest.approx(abs(k_with_l - solutions["objective"][0]), abs=1e-6)


def test_the_state_must_carry_what_the_last_stage_reads():
    m = pyo.ConcreteModel()
    m.start, m.demand = pyo.Param(mutable=True, initialize=0), pyo.Param([1, 2], mutable=True)
    m.made, m.short = pyo.Var([0, 1], bounds=(0, None)), pyo.Var(bounds=(0, None))
    m.cover = pyo.Constraint(expr=m.start + sum(m.made.values()) + m.short >= m.demand[1] + m.demand[2])
    m.cost = pyo.Objective(expr=sum(m.made.values()) + 3 * m.short)

    def check(stock):
        first = Stage([m.made[0]], state={"stock": m.start})
        second = Stage([m.made[1]], {"d": m.demand[1]}, state={"stock": stock})
        program = compiled(Model(m, [first, second, Stage([m.short], {"d": m.demand[2]})]), ["d"])
        check_rollable(program.outline, program.template, "full")

    check(m.start + m.made[0] - m.demand[1])
    with pytest.raises(ScenevalError, match="stage 2 depends on 'd', which stage 1's `state` does not carry"):
        check(m.start + m.made[0])
