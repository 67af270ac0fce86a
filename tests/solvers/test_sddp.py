"""SDDP against the extensive form, plain Pyomo, dynamic programming and a published optimum."""

import numpy as np
import pyomo.environ as pyo
import pytest

import sceneval
import stock_chain
from plain import compiled, solve_plainly, summary
from random_programs import NAMES, random_program
from sceneval import Model, Stage
from sceneval.errors import ModelError, ScenevalWarning
from sceneval.model.state import for_sddp, states_of
from sceneval.solvers.problem import Settings
from sceneval.solvers.sddp import stage as stage_module
from sceneval.solvers.sddp import stopping
from sceneval.solvers.sddp.cuts import Cuts
from sceneval.solvers.sddp.program import SddpProgram
from sceneval.tree import StagewiseTree

EXACT = {"sddp_gap": 1e-9, "sddp_rounds": 300}


def by_sddp(model, names, **settings):
    return SddpProgram(for_sddp(compiled(model, names).template), Settings(**(EXACT | settings)))


def stagewise(rng, periods, most=4):
    sizes = rng.integers(2, most + 1, periods)
    return StagewiseTree.of(NAMES, [(rng.uniform(0.5, 1.5, (n, 3)), rng.dirichlet([3.0] * n)) for n in sizes])


def stock(periods, **options):
    model = stock_chain.build(options, summary(["demand"], [[5.0]], periods))
    return model, stock_chain.whole_tree(periods)


@pytest.mark.parametrize("seed", range(24))
def test_random_programs_agree_with_the_extensive_form(seed):
    periods, rng = 2 + seed % 2, np.random.default_rng(seed)
    kind = {
        "fixed_recourse": seed % 4 < 2,
        "degenerate": seed % 3 == 0,
        "scale": 100.0 if seed % 5 == 0 else 1.0,
    }
    build, tree = random_program(seed, periods, stagewise=True, **kind), stagewise(rng, periods)
    whole, program = compiled(build(), NAMES), by_sddp(build(), NAMES)
    expected, found = whole.solve(written := tree.written_out()), program.solve(tree)
    assert found.status == expected.status
    if expected.root is None:
        return
    close = {"rel": 1e-6, "abs": 1e-6 * kind["scale"]}
    assert found.cost == pytest.approx(expected.cost, **close)
    assert np.diff(found.progress.bounds).min() > -1e-6 * kind["scale"]
    followed = program.policy(tree, found.planes).follow(found.root, written.paths())
    assert followed.costs @ written.probability[written.nodes(periods)] == pytest.approx(expected.cost, **close)
    other = whole.solve(stagewise(rng, periods).written_out()).root
    fixed = [whole.solve(written, root).cost for root in (found.root, other)]
    bounds = program.root_costs(tree, np.array([found.root, other]), found.planes)
    assert bounds[0] == pytest.approx(fixed[0], **close)
    # The roots share the paths of a check, which can then miss an unlikely one.
    assert fixed[1] - 1e-3 * abs(fixed[1]) <= bounds[1] <= fixed[1] + 1e-6 * (abs(fixed[1]) + kind["scale"])
    if seed < 3:
        assert whole.outline.sign * found.cost == pytest.approx(solve_plainly(build, written), **close)


def test_a_stock_over_24_periods_agrees_with_dynamic_programming():
    model, tree = stock(24)
    found = by_sddp(model, tree.names, sddp_gap=2e-3).solve(tree)
    exact = stock_chain.dynamic_program(stock_chain.stages_of(tree))
    assert found.progress.has_converged
    assert exact * (1 - 1e-4) < found.cost < exact + 1e-6


@pytest.mark.parametrize("seed", range(4))
def test_a_small_tree_is_checked_at_every_node_so_that_no_unlikely_path_escapes(seed):
    rng = np.random.default_rng(seed)
    model = stock(2)[0]
    tree = StagewiseTree.of(["demand"], [(rng.uniform(0, 10, (30, 1)), np.full(30, 1 / 30)) for _ in range(2)])
    program, written = by_sddp(model, tree.names, sddp_rounds=30), tree.written_out()
    training = program.training(tree)
    training.round(training.root().states)
    root, policy = training.root(), program.policy(tree, training.policy.planes)
    excess = policy.follow(root.decisions[0], written.paths()).costs.mean() - root.values[0]
    assert excess > 1e-3 and training.exact_excess(root.states, np.inf) == pytest.approx(excess)
    found = program.solve(tree)
    exact = compiled(model, tree.names).solve(written).cost
    assert found.cost - 1e-7 <= exact <= found.cost + found.progress.unconverged + 1e-7


def test_the_stated_distance_from_the_bound_holds_however_early_it_stops(monkeypatch):
    monkeypatch.setattr(stopping, "MOST_NODES", 0)
    model, tree = stock(4)
    written, held = tree.written_out(), []
    for rounds in range(1, 5):
        for seed in range(5):
            program = by_sddp(model, tree.names, sddp_rounds=rounds)
            training = program.training(tree)
            training._rng = np.random.default_rng(seed)
            found = program.trained(training)
            costs = program.policy(tree, found.planes).follow(found.root, written.paths()).costs
            excess = costs @ written.probability[written.nodes(4)] - found.cost
            held.append(excess <= found.progress.unconverged + 1e-6)
            assert excess > -1e-6 and (rounds > 1 or not found.progress.has_converged)
    assert sum(held) >= 17


def test_holding_few_cuts_in_the_solver_changes_no_decision(monkeypatch):
    build, tree = (
        random_program(1, 3, stagewise=True, fixed_recourse=True),
        stagewise(np.random.default_rng(1), 3, 9),
    )
    program, paths = by_sddp(build(), NAMES, sddp_rounds=30), tree.written_out().paths()
    found, costs = program.solve(tree), []
    assert max(map(len, found.planes)) > 10
    for held in (2, 10**6):
        monkeypatch.setattr(stage_module, "HELD_CUTS", held)
        costs.append(program.policy(tree, found.planes).follow(found.root, paths).costs)
    np.testing.assert_allclose(*costs, rtol=1e-6, atol=1e-6)


def test_selection_keeps_the_highest_cut_at_each_state_and_drops_the_rest():
    rng, cuts = np.random.default_rng(0), Cuts(2)
    planes, states = rng.normal(size=(200, 3)), rng.normal(size=(200, 2))
    for start in range(0, 200, 8):
        cuts.add(planes[start : start + 8], states[start : start + 8])
    cuts.select(np.zeros(0, int))
    heights = states @ planes[:, :2].T + planes[:, 2]
    np.testing.assert_allclose(cuts.height(states), heights.max(axis=1))
    assert len(cuts) == len(set(heights.argmax(axis=1))) < 30


def investor(periods, borrowing_rate):
    """Nothing bounds what is borrowed and invested, but that a loss is dear."""
    m = pyo.ConcreteModel()
    m.growth = pyo.Param(range(1, periods + 1), mutable=True, initialize=1)
    m.shares, m.debt = (pyo.Var(range(periods), bounds=(0, None)) for _ in "ab")
    m.gain, m.loss = pyo.Var(bounds=(0, None)), pyo.Var(bounds=(0, None))
    m.rows, stages, wealth = pyo.ConstraintList(), [], 100
    for t in range(periods + 1):
        plus, minus = (m.shares[t], m.debt[t]) if t < periods else (m.gain, m.loss)
        m.rows.add(plus - minus == wealth)
        stages.append(Stage([plus, minus], {"growth": m.growth[t]} if t else {}))
        wealth = m.growth[t + 1] * plus - borrowing_rate * minus if t < periods else None
    m.worth = pyo.Objective(expr=m.gain - 4 * m.loss, sense=pyo.maximize)
    return Model(m, stages)


@pytest.mark.parametrize(("rate", "status"), [(1.04, "optimal"), (0.7, "unbounded")])
def test_no_bound_on_the_state_or_on_the_future_is_needed(rate, status):
    tree = StagewiseTree.of(["growth"], [(np.array([[0.8], [1.1], [1.3]]), np.full(3, 1 / 3))] * 3)
    found = by_sddp(investor(3, rate), tree.names).solve(tree)
    expected = compiled(investor(3, rate), tree.names).solve(tree.written_out())
    assert found.status == expected.status == status
    assert found.cost == pytest.approx(expected.cost, rel=1e-6, nan_ok=True)


def test_the_state_is_what_later_stages_read_however_much_later():
    m = pyo.ConcreteModel()
    m.p, m.x = pyo.Param(range(1, 4), mutable=True, initialize=1), pyo.Var(range(4), "ab", bounds=(0, 1))
    m.late, m.next = (
        pyo.Constraint(expr=m.x[3, "a"] >= m.x[0, "a"]),
        pyo.Constraint(expr=m.x[2, "a"] <= m.x[1, "b"]),
    )
    m.cost = pyo.Objective(expr=m.p[3] * m.x[2, "b"] + sum(m.p.values()) + sum(m.x.values()))
    stages = [Stage([m.x[t, "a"], m.x[t, "b"]], {"p": m.p[t]} if t else {}) for t in range(4)]
    template = compiled(Model(m, stages), ["p"]).template
    names = [[template.column_names[column] for column in state] for state in states_of(template)]
    assert names == [[], ["x[0,a]"], ["x[0,a]", "x[1,b]"], ["x[0,a]", "x[2,b]"], []]


def test_incomplete_recourse_is_told_with_its_stage():
    model, tree = stock(6, no_shortage=True, capacity=20)
    with pytest.raises(ModelError, match=r"not complete at stage 1: .* demand = \d+, after order\[0\] = 0"):
        by_sddp(model, tree.names).solve(tree)


@pytest.mark.parametrize(
    ("kind", "told"),
    [
        ({"stagewise": True, "integer_stages": (1,)}, r"'x1\[0\]' is an integer"),
        ({"stagewise": True, "quadratic": True}, "not all linear"),
        ({}, r"stage 2 reads the '\w' of stage 1. Carry it in the state"),
    ],
)
def test_models_that_do_not_suit_are_refused(kind, told):
    with pytest.raises(ModelError, match=told):
        by_sddp(random_program(0, 2, **kind)(), NAMES)


def test_from_python():
    data = {"demand": stock_chain.DEMANDS, "probability": stock_chain.CHANCES}
    tree = sceneval.generate("fast_forward", data, "5^12")
    assert (list(tree.to_frame()), len(tree.to_frame())) == (["stage", "probability", "demand"], 60)
    exact = stock_chain.dynamic_program(stock_chain.stages_of(tree))
    assert sceneval.solve(stock_chain.build, tree).objective == pytest.approx(exact, rel=2e-3)
    with pytest.warns(ScenevalWarning, match="has not converged"):
        sceneval.solve(stock_chain.build, tree, solver={"sddp_rounds": 1})


def dam(periods, delay):
    """What is in it beyond its capacity is very dear: at once, or after that `delay`."""
    m, stages = pyo.ConcreteModel(), range(periods + 1)
    m.inflow = pyo.Param(stages[1:], mutable=True, initialize=0)
    m.level, m.flood = (pyo.Var(stages, bounds=(0, None)) for _ in "ab")
    m.rows = pyo.ConstraintList()
    for t in stages:
        m.rows.add(m.level[t] == (m.inflow[t] if t else 0))
        m.rows.add(m.flood[t] >= m.level[max(t - delay, 0)] - 10)
    m.cost = pyo.Objective(expr=sum(m.level.values()) + 1e4 * sum(m.flood.values()))
    return Model(m, [Stage([m.level[t], m.flood[t]], {"inflow": m.inflow[t]} if t else {}) for t in stages])


@pytest.mark.parametrize("delay", [0, 1, 2])
def test_one_ruinous_outcome_among_a_thousand_is_in_the_bound(delay):
    inflows = np.append(np.linspace(0, 9, 999), 11)
    tree = StagewiseTree.of(["inflow"], [(inflows[:, None], np.full(1000, 1e-3))] * 4)
    found = by_sddp(dam(4, delay), tree.names, sddp_gap=2e-3).solve(tree)
    assert found.progress.has_converged
    assert found.cost == pytest.approx(4 * inflows.mean() + (4 - delay) * 1e4 * 1e-3, rel=2e-3)
