"""Large coefficients of integer variables, against answers by enumeration."""

import numpy as np
import pyomo.environ as pyo
import pytest

from plain import compiled
from sceneval import Model, ScenarioTree, Stage

DEMANDS = np.random.default_rng(0).uniform(5, 50, 12)
FAN = ScenarioTree.fan(["d"], DEMANDS)
BIG = [1e3, 1e6, 1e9]


def base():
    m = pyo.ConcreteModel()
    m.d, m.x = pyo.Param(mutable=True), pyo.Var(bounds=(0, None))
    return m


def two_carriers(big, chosen_first):
    """What the stock x lacks is shipped at 1 a unit after a fee of 50, or at 3 after a fee of 10."""
    m = base()
    m.y, m.z = pyo.Var(range(2), bounds=(0, None)), pyo.Var(range(2), domain=pyo.Binary)
    m.met = pyo.Constraint(expr=m.x + m.y[0] + m.y[1] >= m.d)
    m.paid = pyo.Constraint(range(2), rule=lambda m, i: m.y[i] <= big * m.z[i])
    m.o = pyo.Objective(expr=2 * m.x + m.y[0] + 3 * m.y[1] + 50 * m.z[0] + 10 * m.z[1])
    first, second = ([m.x, m.z], [m.y]) if chosen_first else ([m.x], [m.y, m.z])
    return Model(m, [Stage(first), Stage(second, {"d": m.d})])


@pytest.mark.parametrize("big", BIG)
def test_fees_in_the_recourse_are_paid(big):
    def costs(x):
        lack = np.maximum(DEMANDS - x, 0)
        return 2 * x + (lack > 0) * np.minimum(lack + 50, 3 * lack + 10)

    program = compiled(two_carriers(big, False), ["d"])
    assert program.solve(FAN).cost == pytest.approx(min(costs(x).mean() for x in [0, *DEMANDS]))
    np.testing.assert_allclose(program.evaluator(FAN)(np.array([20.0])), costs(20))


@pytest.mark.parametrize("engine", ["extensive", "l_shaped"])
@pytest.mark.parametrize("big", BIG)
def test_fees_at_the_root_are_paid(big, engine):
    plans = [
        2 * x + fee + rate * np.maximum(DEMANDS - x, 0).mean()
        for x in [0, *DEMANDS]
        for fee, rate in ((50, 1), (10, 3), (0, 1e9))
    ]
    assert compiled(two_carriers(big, True), ["d"], engine=engine).solve(FAN).cost == pytest.approx(min(plans))


@pytest.mark.parametrize("evaluation", ["closed_form", "loop"])
@pytest.mark.parametrize("big", BIG)
def test_an_indicator_is_set_by_a_small_excess(big, evaluation):
    m = base()
    m.z = pyo.Var(domain=pyo.Binary)
    m.fined = pyo.Constraint(expr=m.d - m.x <= big * m.z)
    m.o = pyo.Objective(expr=50 * m.z)
    program = compiled(Model(m, [Stage([m.x]), Stage([m.z], {"d": m.d})]), ["d"], evaluation=evaluation)
    found = program.evaluator(ScenarioTree.fan(["d"], [0.9, 1, 1.01, 1.5]))(np.ones(1))
    assert found.tolist() == pytest.approx([0, 0, 50, 50])


@pytest.mark.parametrize("big", BIG)
def test_a_row_that_a_root_binary_turns_on_gets_no_room(big):
    m = base()
    m.z, m.y = pyo.Var(domain=pyo.Binary), pyo.Var(bounds=(0, 0.1))
    m.promised = pyo.Constraint(expr=m.x + m.y >= m.d - big * (1 - m.z))
    m.o = pyo.Objective(expr=m.x + m.y - m.z)
    program = compiled(Model(m, [Stage([m.z, m.x]), Stage([m.y], {"d": m.d})]), ["d"])
    fan = ScenarioTree.fan(["d"], [1.05, 1.11])
    assert np.isinf(program.evaluator(fan)(np.ones(2))).tolist() == [False, True]
    assert program.solve(fan, np.ones(2)).status == "infeasible"


def plants(unit, quadratic):
    rng, m, sites, towns = np.random.default_rng(1), pyo.ConcreteModel(), range(4), "abc"
    m.d, m.open = (
        pyo.Param(list(towns), mutable=True),
        pyo.Var(sites, domain=pyo.UnitInterval if quadratic else pyo.Binary),
    )
    m.size, m.short = pyo.Var(sites, bounds=(0, None)), pyo.Var(list(towns), bounds=(0, None))
    m.sent = pyo.Var(sites, list(towns), bounds=(0, None))
    m.built = pyo.Constraint(sites, rule=lambda m, i: m.size[i] <= 1.2 * unit * m.open[i])
    m.made = pyo.Constraint(sites, rule=lambda m, i: sum(m.sent[i, :]) <= m.size[i])
    m.met = pyo.Constraint(list(towns), rule=lambda m, j: sum(m.sent[:, j]) + m.short[j] == unit * m.d[j])
    cost = sum(rng.uniform(1, 3) * m.size[i] + rng.random() * unit * m.open[i] for i in sites)
    cost += sum(rng.uniform(1, 4) * y + (y**2 / unit if quadratic else 0) for y in m.sent.values())
    m.o = pyo.Objective(expr=cost + 30 * sum(m.short.values()))
    return Model(m, [Stage([m.size, m.open]), Stage([m.sent, m.short], {j: m.d[j] for j in towns})])


@pytest.mark.parametrize("quadratic", [False, True])
@pytest.mark.parametrize("unit", [1e8, 1e9])
def test_large_real_capacities_do_not_change_the_optimum(unit, quadratic):
    fan = ScenarioTree.fan(list("abc"), np.random.default_rng(0).uniform(0.3, 1.8, (40, 3)))
    small, large = (compiled(plants(u, quadratic), list("abc")).solve(fan).cost / u for u in (1, unit))
    assert large == pytest.approx(small, rel=3e-6)
