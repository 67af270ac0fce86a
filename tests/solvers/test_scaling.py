"""One capacity problem in very different units must have one answer."""

import numpy as np
import pyomo.environ as pyo
import pytest

from plain import compiled
from sceneval import Model, ScenarioTree, ScenevalError, Stage
from sceneval.evaluation.optimum import optimum_row

NAMES = ("a", "b", "c")
RUNNING = np.array([[4.0, 2.4, 0.4], [4.5, 2.7, 0.45], [3.2, 1.9, 0.3]])


def capacity(penalty=None):
    m, three = pyo.ConcreteModel(), range(3)
    m.d, m.x = pyo.Param(NAMES, mutable=True), pyo.Var(three, bounds=(0, None))
    m.y, m.short = pyo.Var(three, three, bounds=(0, None)), pyo.Var(three, bounds=(0, None if penalty else 0))
    m.built = pyo.Constraint(three, rule=lambda m, i: sum(m.y[i, :]) <= (1 - i / 7) * m.x[i])
    m.met = pyo.Constraint(three, rule=lambda m, j: sum(m.y[:, j]) + m.short[j] >= m.d[NAMES[j]])
    running = sum(RUNNING[i, j] * m.y[i, j] for i, j in m.y) + (penalty or 0) * sum(m.short.values())
    m.o = pyo.Objective(expr=m.x[0] + 0.6 * m.x[1] + 1.6 * m.x[2] + running)
    return Model(m, [Stage([m.x]), Stage([m.y, m.short], {name: m.d[name] for name in NAMES})])


def demands(seed, unit=1.0):
    return ScenarioTree.fan(NAMES, unit * np.random.default_rng(seed).uniform(50, 150, (80, 3)))


@pytest.mark.parametrize("engine", ["l_shaped", "extensive"])
@pytest.mark.parametrize(("unit", "penalty"), [(1e-3, None), (1e6, None), (1e9, None), (1, 1e8), (1, 1e12)])
def test_units_and_huge_penalties_do_not_change_the_optimum(unit, penalty, engine):
    for seed in range(3):
        expected = compiled(capacity(), NAMES, engine="extensive").solve(demands(seed)).cost
        program = compiled(capacity(penalty), NAMES, engine=engine)
        solution = program.solve(demands(seed, unit))
        assert solution.cost / unit == pytest.approx(expected, rel=1e-6)
        assert np.isfinite(program.evaluator(demands(seed, unit))(solution.root)).all()


DEMANDS = np.linspace(10, 100, 50)


def newsvendor(penalty, curvature):
    """Most columns are slacks that cost `penalty`, and are never used."""
    m = pyo.ConcreteModel()
    m.d, m.x = pyo.Param(mutable=True), pyo.Var(bounds=(0, 100))
    m.sold, m.slack = pyo.Var(bounds=(0, None)), pyo.Var(range(3), bounds=(0, None))
    m.stock = pyo.Constraint(expr=m.sold <= m.x + m.slack[0])
    m.wanted = pyo.Constraint(expr=m.sold <= m.d + m.slack[1])
    m.promised = pyo.Constraint(expr=m.sold + m.slack[2] >= 0.1 * m.d)
    squares = curvature * m.sold**2 if curvature else 0
    m.o = pyo.Objective(expr=0.5 * m.x - 0.9 * m.sold + squares + penalty * sum(m.slack.values()))
    return Model(m, [Stage([m.x]), Stage([m.sold, m.slack], {"d": m.d})])


@pytest.mark.parametrize(("engine", "evaluation"), [("extensive", "loop"), ("l_shaped", "auto")])
@pytest.mark.parametrize("curvature", [0, 1e-3])
@pytest.mark.parametrize("penalty", [1e6, 1e8, 1e10])
def test_penalties_on_most_columns_do_not_hide_the_real_costs(penalty, curvature, engine, evaluation):
    def cost(x):
        sold = np.minimum(x, DEMANDS)
        return 0.5 * x + (curvature * sold**2 - 0.9 * sold).mean()

    program = compiled(newsvendor(penalty, curvature), ["d"], engine=engine, evaluation=evaluation)
    fan, optimum = ScenarioTree.fan(["d"], DEMANDS), min(map(cost, [*DEMANDS, *np.linspace(10, 100, 2000)]))
    assert program.solve(fan).cost == pytest.approx(optimum, rel=1e-6)
    assert program.evaluator(fan)(np.array([40.0])).mean() == pytest.approx(cost(40), rel=1e-6)


def supplier(least, as_row):
    """A cheap supplier delivers between `least` and a random capacity, and a dear one the rest of 10."""
    m = pyo.ConcreteModel()
    m.capacity, m.x = pyo.Param(mutable=True, initialize=5), pyo.Var(bounds=(0, 100))
    m.cheap, m.dear = pyo.Var(bounds=(0, None) if as_row else (least, m.capacity)), pyo.Var(bounds=(0, None))
    if as_row:
        m.limits = pyo.Constraint(expr=(least, m.cheap, m.capacity))
    m.met = pyo.Constraint(expr=m.x + m.cheap + m.dear >= 10)
    m.o = pyo.Objective(expr=2 * m.x + m.cheap + 10 * m.dear)
    return Model(m, [Stage([m.x]), Stage([m.cheap, m.dear], {"capacity": m.capacity})])


@pytest.mark.parametrize("as_row", [False, True])
@pytest.mark.parametrize("evaluation", ["bunching", "loop"])
@pytest.mark.parametrize("least", [0, 2])
def test_capacities_that_are_unlimited_or_below_the_least_delivery(least, evaluation, as_row):
    capacities = np.array([1e12, *np.linspace(12, 0, 50)])
    program = compiled(supplier(least, as_row), ["capacity"], evaluation=evaluation)
    found = program.evaluator(ScenarioTree.fan(["capacity"], capacities))(np.zeros(1))
    cheap = np.minimum(capacities, 10)
    np.testing.assert_allclose(found, np.where(capacities < least, np.inf, cheap + 10 * (10 - cheap)))


@pytest.mark.parametrize("as_row", [False, True])
@pytest.mark.parametrize("demand", [10, 1e9])
def test_a_far_limit_in_a_quadratic_program_holds_only_where_it_binds(demand, as_row):
    model, capacities = supplier(0, as_row), np.array([1e15, 0.6 * demand, 0.2 * demand])
    m = model.pyomo
    m.met.set_value(m.x + m.cheap + m.dear >= demand)
    m.o.set_value(m.o.expr + m.dear**2 / demand)
    found = compiled(model, ["capacity"]).evaluator(ScenarioTree.fan(["capacity"], capacities))(np.zeros(1))
    dear = np.maximum(demand - capacities, 0)
    np.testing.assert_allclose(found, demand + 9 * dear + dear**2 / demand, rtol=1e-8)


def test_a_reference_whose_solution_beats_its_own_bound_is_refused(monkeypatch):
    program, fan = compiled(capacity(), NAMES), demands(0)
    solution = program.solve(fan)
    solution.cost = solution.bound = 1.01 * solution.cost
    monkeypatch.setattr(program, "solve", lambda *_: solution)
    with pytest.raises(ScenevalError, match="its own solution evaluates to"):
        optimum_row(program, fan, {"method": "history"})


def test_a_root_given_to_eight_digits_is_feasible_on_its_own_tree():
    program, fan = compiled(capacity(), NAMES), demands(0)
    solution = program.solve(fan)
    rounded = solution.root * (1 - 4e-8)
    assert program.evaluator(fan)(rounded).mean() == pytest.approx(solution.cost, rel=1e-6)
    assert program.solve(fan, rounded).cost == pytest.approx(solution.cost, rel=1e-6)
    assert np.isinf(program.evaluator(fan)(solution.root * (1 - 1e-5))).sum() == 1
