"""Named solvers, and the road through Pyomo."""

import numpy as np
import pyomo.environ as pyo
import pytest

from plain import compiled, needs_scip, random_tree
from random_programs import NAMES, random_program
from sceneval import Model, ScenarioTree, Stage
from sceneval.config.slices import BaselineSlice
from sceneval.distributions.process import Independent
from sceneval.distributions.scenarios import Scenarios
from sceneval.distributions.truth import Truth
from sceneval.evaluation.baseline import baseline_table
from sceneval.evaluation.information import information_row
from sceneval.model.sources.pyomo_structure import take_apart
from sceneval.solvers.problem import Settings
from sceneval.solvers.pyomo_program import PyomoProgram
from studies import example_program

CROPS = ("wheat", "corn", "beets")
HARVESTS = ScenarioTree.fan(CROPS, np.outer([0.8, 1, 1.2], [2.5, 3, 20]))
SOLVERS = {"glpk": "glpsol", "cbc": "cbc", "highs": "sh", "appsi_highs": "sh", "scip_direct": "sh"}
NAMED = [pytest.param(name, marks=[needs_scip] * (name == "scip_direct")) for name in SOLVERS]


@pytest.mark.parametrize("engine", ["auto", "pyomo"])
@pytest.mark.parametrize("name", NAMED)
def test_the_farmers_textbook_values(name, engine, need):
    need(SOLVERS[name])
    program = example_program("farmer", CROPS, name=name, engine=engine)
    solution = program.solve(HARVESTS)
    assert name in solution.engine
    assert solution.cost == pytest.approx(-108390)
    np.testing.assert_allclose(solution.root, [170, 80, 250], atol=1e-5)
    process = Independent(Truth.finite(Scenarios.of_fan(HARVESTS)))
    reference = HARVESTS, {"method": "enumerate"}
    (baseline,) = baseline_table(program, process, reference, BaselineSlice(None, True, True)).rows()
    row = information_row(program, HARVESTS, solution.cost, baseline)
    assert (row["evpi"], row["vss"]) == pytest.approx((7015.56, 1150), abs=0.01)


@pytest.mark.parametrize(
    ("name", "engine"), [(None, "extensive"), (None, "l_shaped"), ("highs", "auto"), ("appsi_highs", "auto")]
)
@pytest.mark.parametrize("seed", [0, 2, 12])
def test_integer_variables_with_fractional_bounds(seed, name, engine, need):
    """Before 1.16, HiGHS gets these wrong as they stand: a few with its presolve, and many without."""
    need("cbc")
    build = random_program(seed, integer_stages=(0,))
    fan = ScenarioTree.fan(NAMES, np.random.default_rng(seed).uniform(0.5, 1.5, (6, 3)))
    expected = compiled(build(), NAMES, name="cbc").solve(fan).cost
    for presolve in ("choose", "off"):
        program = compiled(build(), NAMES, name=name, engine=engine, options={"presolve": presolve})
        assert program.solve(fan).cost == pytest.approx(expected, rel=1e-5)


def test_integer_recourse_with_fractional_bounds_that_vary():
    model = small(lambda m: m.y >= m.x, lambda m: m.x - m.y)
    model.pyomo.y.domain, model.pyomo.y.bounds = pyo.Integers, (0.2, model.pyomo.p)
    program = compiled(model, ["p"], evaluation="loop", options={"presolve": "off"})
    costs = program.evaluator(ScenarioTree.fan(["p"], [2.5, 0.8, 3, 1.9]))(np.zeros(1))
    assert costs.tolist() == pytest.approx([-2, np.inf, -3, -1])


def small(constraint, objective, domain=pyo.Reals):
    m = pyo.ConcreteModel()
    m.p, m.x, m.y = pyo.Param(mutable=True, initialize=1), pyo.Var(within=domain), pyo.Var(bounds=(0, 1))
    m.c, m.o = pyo.Constraint(rule=constraint), pyo.Objective(rule=objective)
    return Model(m, [Stage([m.x]), Stage([m.y], {"p": m.p})])


@pytest.mark.parametrize("domain", [pyo.Reals, pyo.Integers])
@pytest.mark.parametrize("name", [None, *NAMED])
def test_infeasible_and_unbounded_are_told_apart(name, domain, need):
    need(SOLVERS.get(name, "sh"))
    fan = ScenarioTree.fan(["p"], [[1], [5]])
    infeasible = small(lambda m: m.x + m.y == m.p, lambda m: m.x, domain)
    assert compiled(infeasible, ["p"], name=name).solve(fan).status == "infeasible"
    unbounded = small(lambda m: m.x + m.y <= m.p, lambda m: m.x, domain)
    assert compiled(unbounded, ["p"], name=name).solve(fan).status == "unbounded"


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    ("periods", "kind"), [(1, {"complete": False}), (1, {"integer_stages": (0, 1)}), (2, {})]
)
def test_the_pyomo_road_agrees_with_the_compiled_one(periods, kind, seed):
    build, rng = random_program(seed, periods, **kind), np.random.default_rng(seed)
    fast, slow = compiled(build(), NAMES), PyomoProgram(take_apart(build(), NAMES), Settings())
    tree = random_tree(rng, NAMES, periods)
    expected, found = fast.solve(tree), slow.solve(tree)
    assert (found.status, found.cost) == (expected.status, pytest.approx(expected.cost, rel=1e-5, nan_ok=True))
    if periods == 1 and expected.root is not None:
        fan = ScenarioTree.fan(NAMES, rng.uniform(0.5, 1.5, (6, 3)))
        np.testing.assert_allclose(
            slow.evaluator(fan)(expected.root), fast.evaluator(fan)(expected.root), rtol=1e-5
        )


@needs_scip
def test_a_nonlinear_model_reaches_its_closed_form():
    # min E[exp(x - p) - x + y] with y ≥ p/10 has x = -log E[exp(-p)].
    model = small(lambda m: m.y >= m.p / 10, lambda m: pyo.exp(m.x - m.p) - m.x + m.y)
    model.pyomo.x.bounds = (-5, 5)
    program, p = PyomoProgram(take_apart(model, ["p"]), Settings(name="scip_direct")), np.array([0.0, 1, 3])
    fan, best = ScenarioTree.fan(["p"], p[:, None]), -np.log(np.exp(-p).mean())
    assert program.solve(fan).cost == pytest.approx(1 - best + p.mean() / 10, abs=1e-5)
    np.testing.assert_allclose(program.evaluator(fan)(np.array([1.0])), np.exp(1 - p) - 1 + p / 10, atol=1e-6)


def test_a_piecewise_linear_cost_with_ordered_sets(need):
    need("cbc")
    m = pyo.ConcreteModel()
    m.p, m.x, m.y, m.fee = pyo.Param(mutable=True), pyo.Var(bounds=(0, 1)), pyo.Var(bounds=(0, 4)), pyo.Var()
    m.curve = pyo.Piecewise(
        m.fee, m.y, pw_pts=[0, 1, 4], f_rule=[0, 3, 4.5], pw_constr_type="EQ", pw_repn="SOS2"
    )
    m.c, m.o = pyo.Constraint(expr=m.x + m.y >= m.p), pyo.Objective(expr=m.x + m.fee)
    model = Model(m, [Stage([m.x]), Stage([m.y, m.fee, m.curve], {"p": m.p})])
    solution = PyomoProgram(take_apart(model, ["p"]), Settings(name="cbc")).solve(
        ScenarioTree.fan(["p"], [[1], [3]])
    )
    assert solution.cost == pytest.approx(1 + 3.5 / 2)


def test_an_integer_root_with_a_quadratic_objective_needs_no_other_solver():
    model = small(lambda m: m.y >= 0.5, lambda m: (m.x - m.p) ** 2 + m.y, pyo.Integers)
    solution = compiled(model, ["p"]).solve(ScenarioTree.fan(["p"], [[1], [4.4]]))
    assert (solution.root[0], solution.cost) == pytest.approx((3, (4 + 1.4**2) / 2 + 0.5))
