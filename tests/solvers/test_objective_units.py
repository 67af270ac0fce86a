"""Multiplying the objective by a factor multiplies every cost by it, and changes nothing else."""

import runpy

import numpy as np
import pyomo.environ as pyo
import pytest

import sceneval
from plain import compiled, needs_scip, random_tree, summary
from random_programs import NAMES, random_program
from sceneval import Model, ScenarioTree, ScenevalError, Stage
from sceneval.evaluation.information import information_row
from sceneval.evaluation.optimum import optimum_row
from sceneval.evaluation.out_of_sample import FixedRoot
from sceneval.model.convexity import check_convex
from sceneval.model.sources.pyomo_structure import take_apart
from sceneval.model.template import Past
from sceneval.solvers.problem import Settings
from sceneval.solvers.pyomo_program import PyomoProgram
from sceneval.solvers.repeated import RepeatedSolver
from studies import NO_BASELINE, ROOT

FACTORS = (1e-12, 3.7e-5, 1e12)
FAN = ScenarioTree.fan(NAMES, np.random.default_rng(0).uniform(0.7, 1.3, (6, 3)))


def times(factor, model, constant=0):
    (objective,) = model.pyomo.component_data_objects(pyo.Objective, active=True)
    objective.set_value(factor * (objective.expr + constant))
    return model


def example(folder, names, periods=1, **options):
    build = runpy.run_path(str(ROOT / "config" / folder / "model.py"))["build"]
    return lambda: build(options, summary(names, np.ones((1, len(names))), periods))


def program_of(model, names, **settings):
    if settings.get("engine") == "pyomo":
        return PyomoProgram(take_apart(model, names), Settings(**settings))
    return compiled(model, names, **settings)


def assert_proportional(results, within=1e-6):
    """`results(factor)` gives costs and decisions."""
    costs, decisions = results(1)
    assert np.isfinite(costs).all()
    for factor in FACTORS:
        own_costs, own_decisions = results(factor)
        np.testing.assert_allclose(np.divide(own_costs, factor), costs, 0, 1e-8 * np.abs(costs).max())
        np.testing.assert_allclose(own_decisions, decisions, 0, within * np.abs(decisions).max())


ROADS = {
    "hot start": (random_program(0), {}),
    "bunching": (random_program(2, fixed_recourse=True), {"engine": "l_shaped"}),
    "closed form": (random_program(1, separable=True, quadratic=True), {}),
    "stacked": (random_program(0, quadratic=True), {}),
    "integer root": (random_program(1, integer_stages=(0,)), {"engine": "l_shaped"}),
    "integer recourse": (example("fleet", ["load"]), {}),
    "auxiliary": (example("cvar_portfolio", NAMES, level=0.7), {}),
    "named": (random_program(0), {"name": "highs"}),
    "pyomo": (random_program(0), {"engine": "pyomo"}),
}


@pytest.mark.parametrize("constant", [0, 1e4])
@pytest.mark.parametrize("road", ROADS)
def test_two_stages(road, constant):
    build, settings = ROADS[road]
    fan = ScenarioTree.fan(["load"], 30 * FAN.values[1:, 0]) if road == "integer recourse" else FAN

    def results(factor):
        program = program_of(times(factor, build(), constant), fan.names, **settings)
        solution = program.solve(fan)
        assert solution.status == "optimal"
        costs, _ = FixedRoot(program, fan).costs(solution.root)
        foresight = information_row(program, fan, solution.cost, NO_BASELINE)["wait_and_see"]
        return [solution.cost, solution.bound, foresight, *costs], solution.root

    assert_proportional(results)


def test_equally_good_decisions_are_chosen_alike_in_several_periods():
    lakes, rng = ("north", "south"), np.random.default_rng(0)
    build = example("hydro_thermal", lakes, 3)
    trees, later = ([random_tree(rng, lakes, periods, 4, 10, 100) for _ in range(30)] for periods in (3, 2))

    def results(factor):
        program = compiled(times(factor, build()), lakes)
        solutions = [program.solve(tree) for tree in trees]
        solver, past = (
            RepeatedSolver(program.template, 1, Settings()),
            Past((np.full(2, 50),), solutions[0].root),
        )
        rolled = [solver.anchor_at(later[0], past), *(solver.solve(tree, past) for tree in later)]
        return (
            [*(solution.cost for solution in solutions), *(outcome.objective for outcome in rolled)],
            [*(solution.root for solution in solutions), *(outcome.x for outcome in rolled)],
        )

    assert_proportional(results)


def test_recourse_that_costs_nothing_in_most_scenarios():
    values = FAN.values[1:].copy()
    values[:4, 0] = 0

    def results(factor):
        model = random_program(0, fixed_recourse=True)()
        program = compiled(times(factor * model.pyomo.p[1, "a"], model), NAMES)
        root = np.zeros(len(program.outline.root_names))
        return program.evaluator(ScenarioTree.fan(NAMES, values))(root), root

    assert_proportional(results)


def small(objective):
    m = pyo.ConcreteModel()
    m.p, m.x = pyo.Param(mutable=True, initialize=1), pyo.Var(bounds=(0, 1))
    m.y, m.z = pyo.Var(bounds=(0, None)), pyo.Var(bounds=(0, None))
    m.c, m.o = pyo.Constraint(expr=m.x + m.y + m.z == 2), pyo.Objective(rule=objective)
    return Model(m, [Stage([m.x]), Stage([m.y, m.z], {"p": m.p})])


@needs_scip
@pytest.mark.parametrize("factor", FACTORS)
def test_a_nonlinear_objective(factor):
    model = small(lambda m: (pyo.exp(m.x - m.p) - m.x) / (1 / factor))
    solution = program_of(model, ["p"], engine="pyomo", name="scip_direct", time_limit=10).solve(
        ScenarioTree.fan(["p"], [0.5])
    )
    assert solution.cost / factor == pytest.approx(0.5, rel=1e-5)


@pytest.mark.parametrize("factor", FACTORS)
def test_convexity_is_judged_alike(factor):
    def check(objective):
        check_convex(compiled(times(factor, small(objective)), ["p"]).template, ScenarioTree.fan(["p"], [0, 1]))

    check(lambda m: m.x**2 + m.p * (m.x - m.y) ** 2)
    for saddle in (lambda m: m.p * m.x * m.y, lambda m: 1e6 * m.x**2 + m.p * m.x * m.y):
        with pytest.raises(ScenevalError, match="non-convex"):
            check(saddle)


@pytest.mark.parametrize("engine", ["auto", "pyomo"])
@pytest.mark.parametrize("factor", FACTORS)
def test_a_reference_may_be_off_by_a_tolerance_and_no_more(factor, engine, monkeypatch):
    program = program_of(small(lambda m: factor * m.p * m.y), ["p"], engine=engine)
    fan = ScenarioTree.fan(["p"], [1, 2])
    solution = program.solve(fan)
    monkeypatch.setattr(program, "solve", lambda *_: solution)
    solution.cost = solution.bound = 1e-9 * factor
    assert optimum_row(program, fan, {"method": "history"})["objective"] == 0
    solution.cost = solution.bound = 1e-4 * factor
    with pytest.raises(ScenevalError, match="its own solution evaluates to"):
        optimum_row(program, fan, {"method": "history"})


def test_the_problem_driven_tree_is_the_same():
    names = tuple("abcdef")
    build = example("cvar_portfolio", names, level=0.9)
    sample = ScenarioTree.fan(names, np.random.default_rng(1).normal(0.005, 0.03, (1500, len(names))))
    first, *others = (
        sceneval.generate("problem_driven", sample, 10, model=times(factor, build()), pilot=60, seed=0)
        for factor in (1, *FACTORS)
    )
    for tree in others:
        np.testing.assert_array_equal(tree.values, first.values)
        np.testing.assert_allclose(tree.probability, first.probability, atol=1e-6)
