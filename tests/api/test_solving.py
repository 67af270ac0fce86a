"""`solve` and `evaluate`, against published optima, plain Pyomo and sums by hand."""

import runpy
import sys

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from mpisppy.utils.sputils import attach_root_node

import sceneval
from plain import needs_scip, random_tree, solve_plainly, summary
from sceneval import Model, ScenarioTree, ScenevalError, Stage, evaluate, solve
from sceneval.errors import ScenevalWarning
from studies import ROOT

FARMER = ROOT / "config" / "farmer" / "model.py"
HARVESTS = pd.DataFrame(
    {"beets": [16, 20, 24], "corn": [2.4, 3, 3.6], "wheat": [2, 2.5, 3]}, index=["bad", "fair", "good"]
)
ACRES = {"acres[wheat]": 170, "acres[corn]": 80, "acres[beets]": 250}
ENGINES = pytest.mark.parametrize("solver", [None, {"engine": "pyomo"}], ids=["compiled", "pyomo"])


def builder(example):
    return runpy.run_path(str(ROOT / "config" / example / "model.py"))["build"]


def stock(most=None, sense=pyo.minimize):
    """Buy at 1 now; later buy at 3, but no more than 5."""
    m = pyo.ConcreteModel()
    m.demand, m.price = pyo.Param(mutable=True), pyo.Param(mutable=True, initialize=1)
    m.now, m.later = pyo.Var(bounds=(0, most)), pyo.Var(bounds=(0, 5))
    m.met = pyo.Constraint(expr=m.now + m.later >= m.demand)
    m.cost = pyo.Objective(expr=int(sense) * (m.price * m.now + 3 * m.later), sense=sense)
    return Model(m, [Stage([m.now]), Stage([m.later], {"demand": m.demand})])


@ENGINES
def test_the_farmers_published_numbers(solver):
    solved = solve(FARMER, HARVESTS, solver=solver)
    assert (solved.status, solved.objective) == ("optimal", pytest.approx(-108390))
    assert solved.decision == pytest.approx(ACRES)
    for decision in (solved, ACRES, pd.Series(ACRES)[::-1]):
        assert evaluate(str(FARMER), decision, HARVESTS, solver=solver).objective == pytest.approx(-108390)
    # Birge and Louveaux's expected result of the mean harvest's solution, and its profit in each year.
    value = evaluate(FARMER, solve(FARMER, HARVESTS.loc[["fair"]]), HARVESTS, solver=solver)
    assert (value.status, value.objective, value.infeasible) == ("optimal", pytest.approx(-107240), [])
    assert value.by_scenario.to_dict() == pytest.approx({"bad": -55120, "fair": -118600, "good": -148000})


def test_every_form_of_data_and_of_model():
    build = builder("farmer")
    tree = ScenarioTree.fan(list(HARVESTS), HARVESTS)
    weighted = pd.concat([HARVESTS, HARVESTS[:1]]).assign(probability=[1 / 6, 1 / 3, 1 / 3, 1 / 6])
    for data in (tree, tree.to_frame(), HARVESTS.to_dict("list"), weighted):
        assert solve(build, data).objective == pytest.approx(-108390)
    smaller = solve(build, tree, options={"land": 300}).objective
    assert smaller == pytest.approx(solve_plainly(lambda: build({"land": 300}, None), tree))
    assert solve(stock(), pd.Series([4, 8], name="demand")).objective == pytest.approx(8)

    m = stock().pyomo
    attach_root_node(m, m.price * m.now, [m.now])
    assert solve(sceneval.from_mpisppy(m, {"x1": m.demand}), np.array([4, 8])).objective == pytest.approx(8)


@ENGINES
def test_integers_in_both_stages(solver):
    model, tree = builder("fleet")({}, None), ScenarioTree.fan(["load"], [4, 13, 21, 30], [0.1, 0.4, 0.3, 0.2])
    plainly = lambda root=None: solve_plainly(lambda: builder("fleet")({}, None), tree, root)  # noqa: E731
    assert solve(model, tree, solver=solver).objective == pytest.approx(plainly())
    decision = {"leased[van]": 2, "leased[truck]": 1 + 1e-9}
    assert evaluate(model, decision, tree, solver=solver).objective == pytest.approx(plainly([2, 1]))
    with pytest.raises(ScenevalError, match=r"leased\[van\] must be a whole number, and is 1.5"):
        evaluate(model, {**decision, "leased[van]": 1.5}, tree)


@ENGINES
def test_several_periods_maximised(solver):
    build, options, names = builder("financial_planning"), {"wealth": 55000, "goal": 80000}, ["stocks", "bonds"]
    stages = [
        (np.repeat(np.arange(n), 2), np.full(2 * n, 0.5), np.tile([[1.25, 1.14], [1.06, 1.12]], (n, 1)))
        for n in (1, 2, 4)
    ]
    solved = solve(build, ScenarioTree.from_stages(names, stages), options=options, solver=solver)
    assert solved.objective == pytest.approx(-1514.08, abs=0.01)

    other = random_tree(np.random.default_rng(3), names, 3, low=0.9, high=1.3)
    value = evaluate(build, solved, other, options=options, solver=solver)
    data, root = summary(names, other.values[1:], 3), list(solved.decision.values())
    assert value.objective == pytest.approx(solve_plainly(lambda: build(options, data), other, root))
    assert value.by_scenario @ other.probability[other.nodes(3)] == pytest.approx(value.objective)
    with pytest.raises(ScenevalError, match="table of nodes"):
        solve(build, other.to_frame(), options=options)


@ENGINES
def test_infeasible_branches_of_several_periods(solver):
    m = pyo.ConcreteModel()
    m.d, m.x = pyo.Param([1, 2], mutable=True), pyo.Var(range(3), bounds=(0, 5))
    m.met = pyo.Constraint([1, 2], rule=lambda m, t: m.x[0] + m.x[t] >= m.d[t])
    m.cost = pyo.Objective(expr=sum(m.x.values()))
    model = Model(m, [Stage([m.x[0]]), *(Stage([m.x[t]], {"d": m.d[t]}) for t in (1, 2))])
    first = (np.zeros(2, int), np.array([0.25, 0.75]), np.array([[2.0], [3]]))
    second = (np.array([0, 0, 1, 1]), np.full(4, 0.5), np.array([[1.0], [9], [2], [4]]))
    value = evaluate(model, {"x[0]": 1}, ScenarioTree.from_stages(["d"], [first, second]), solver=solver)
    assert value.by_scenario.tolist() == pytest.approx([np.inf, np.inf, 4, 6])
    assert (value.objective, value.infeasible, value.infeasible_probability) == (np.inf, [0, 1], 0.25)
    with pytest.raises(ScenevalError, match="3 stages, so it needs a tree of 2 period"):
        solve(model, {"d": [1, 2]})


@ENGINES
def test_auxiliary_variables_are_optimised_again(solver):
    gains = pd.DataFrame(np.random.default_rng(0).normal(0, 0.1, (50, 2)), columns=["a", "b"])
    weights, build = {"weight[a]": 0.3, "weight[b]": 0.7}, builder("cvar_portfolio")
    worst_tenth = np.sort(-gains @ [0.3, 0.7])[-5:].mean()
    for decision in (weights, {**weights, "threshold": 7}):
        value = evaluate(build, decision, gains, options={"level": 0.9}, solver=solver)
        assert value.objective == pytest.approx(worst_tenth)

    model = build({"level": 0.9}, summary(["a", "b"], gains.to_numpy()))
    model.pyomo.threshold.setub(1)
    model.pyomo.tied = pyo.Constraint(expr=model.pyomo.threshold >= 10 * model.pyomo.weight["a"])
    with pytest.raises(ScenevalError, match="constraint 'tied'"):
        evaluate(model, weights, gains, solver=solver)


@ENGINES
@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
def test_where_the_recourse_is_infeasible(solver, sense):
    days = pd.DataFrame({"demand": [4, 50, 20, 8], "probability": [0.5, 0, 0.2, 0.3]}, index=list("abcd"))
    value, sign = evaluate(stock(sense=sense), {"now": 6}, days, solver=solver), int(sense)
    assert (value.status, value.objective, value.infeasible) == ("infeasible", sign * np.inf, ["c"])
    assert value.infeasible_probability == pytest.approx(0.2)
    assert (sign * value.by_scenario).to_dict() == pytest.approx({"a": 6, "c": np.inf, "d": 12})


@ENGINES
def test_no_solution_is_no_number(solver):
    solved = solve(stock(most=1), {"demand": [4, 8]}, solver=solver)
    assert (solved.status, solved.objective, solved.decision) == ("infeasible", None, None)
    with pytest.raises(ScenevalError, match="ended as 'infeasible'"):
        evaluate(stock(), solved, {"demand": [4]})
    (model := stock()).pyomo.price = -1
    solved = solve(model, {"demand": [4, 8]}, solver=solver)
    assert (solved.status, solved.objective, solved.decision) == ("unbounded", None, None)


@pytest.mark.parametrize(
    ("decision", "message"),
    [
        ({"acres[wheat]": 1}, r"no value for acres\[corn\], acres\[beets\]"),
        ({**ACRES, "acres[weat]": 1}, r"Did you mean 'acres\[wheat\]'"),
        ({**ACRES, "acres[corn]": -1}, r"acres\[corn\] is -1, outside its bounds \[0, inf\]"),
        ({**ACRES, "acres[corn]": 80.01}, "constraint 'land', by 0.01"),
        ({**ACRES, "acres[corn]": np.nan}, "finite number"),
        ({**ACRES, "acres[corn]": "80"}, "finite number"),
        (pd.Series([1, 2], ["acres[corn]"] * 2), "twice"),
        ([170, 80, 250], "by name, not list"),
    ],
)
def test_a_wrong_decision_is_refused(decision, message):
    with pytest.raises(ScenevalError, match=message):
        evaluate(FARMER, decision, HARVESTS)


def test_a_large_coefficient_hides_no_broken_constraint():
    m = stock().pyomo
    m.is_open = pyo.Var(within=pyo.Binary)
    m.capacity = pyo.Constraint(expr=m.now <= 1e9 * m.is_open)
    model = Model(m, [Stage([m.now, m.is_open]), Stage([m.later], {"demand": m.demand})])
    with pytest.raises(ScenevalError, match="constraint 'capacity'"):
        evaluate(model, {"now": 3, "is_open": 1e-8}, {"demand": [4]})


@needs_scip
def test_a_model_that_cannot_be_compiled_goes_through_pyomo():
    m = stock().pyomo
    m.other = pyo.Var(bounds=(0, 3))
    m.met.set_value(m.now + m.other + m.later >= m.demand)
    m.one = pyo.SOSConstraint(rule=lambda m: [m.now, m.other], sos=1)
    model = Model(m, [Stage([m.now, m.other]), Stage([m.later], {"demand": m.demand})])
    data, solver = {"demand": [4, 8]}, {"name": "scip_direct"}
    with pytest.warns(ScenevalWarning, match="goes through Pyomo"):
        assert solve(model, data, solver=solver).objective == pytest.approx(8)
        assert evaluate(model, {"now": 0, "other": 3}, data, solver=solver).objective == pytest.approx(9)
        with pytest.raises(ScenevalError, match="ordered set 'one'"):
            evaluate(model, {"now": 1, "other": 3}, data, solver=solver)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"model": stock().pyomo}, "not ConcreteModel"),
        ({"model": "nowhere.py"}, "no model file nowhere.py"),
        ({"model": lambda options, data: None}, "must return sceneval.Model"),
        ({"options": {"a": 1}}, "built already"),
        ({"solver": "gurobi"}, "must be a dict"),
        ({"solver": {"time_limt": 1}}, "Did you mean 'time_limit'"),
        ({"solver": {"options": {"nonsense": 1}}}, "HiGHS does not accept"),
        ({"tree": {"demands": [1]}}, "Did you mean 'demands'"),
        ({"tree": {"demand": [1, 2], "probability": [0.5, 0.6]}}, "sum to 1.1"),
        ({"tree": {"demand": [1, np.nan]}}, "nan for 'demand' in row 2"),
    ],
)
def test_other_mistakes(arguments, message):
    with pytest.raises(ScenevalError, match=message):
        solve(**{"model": stock(), "tree": {"demand": [4, 8]}, **arguments})


@ENGINES
def test_the_users_model_is_left_as_it_was_and_read_afresh(solver):
    m, data = stock().pyomo, {"demand": [4, 8]}
    model = Model(m, [Stage(m.now.values()), Stage([m.later.values()], {"demand": m.demand})])
    assert solve(model, data, solver=solver).objective == pytest.approx(8)
    assert m.demand(exception=False) is None
    m.price, m.demand = 2, 7
    assert solve(model, data, solver=solver).objective == pytest.approx(2 * 4 + 3 * 4 / 2)
    assert evaluate(model, {"now": 8}, data, solver=solver).objective == pytest.approx(16)
    sceneval.generate("problem_driven", {"demand": [4, 5, 6, 8]}, 2, model=model)
    assert (m.demand.value, m.now.value, m.now.fixed) == (7, None, False)
    pyo.SolverFactory("highs").solve(m)
    assert pyo.value(m.cost) == pytest.approx(14)


def test_a_model_file_and_its_neighbours_are_read_afresh(tmp_path):
    text = FARMER.read_text().replace('options.get("land", 500)', "LAND")
    (path := tmp_path / "model.py").write_text(f"from farm_size import LAND\n{text}")
    before = list(sys.path), sys.dont_write_bytecode
    for land in (500, 300):
        (tmp_path / "farm_size.py").write_text(f"LAND = {land}")
        assert sum(solve(path, HARVESTS).decision.values()) == pytest.approx(land)
    path.write_text("def build(options, data):\n    return options['land']\n")
    with pytest.raises(ScenevalError, match="model.py, line 2: KeyError"):
        solve(path, HARVESTS)
    assert (sys.path, sys.dont_write_bytecode) == before


DEMANDS = pd.DataFrame({"demand": [4, 2], "probability": [0.9, 0.1]})


@pytest.mark.parametrize(
    ("model", "data", "message"),
    [
        (stock(), {"demand": DEMANDS.demand.sort_values(), "probability": DEMANDS.probability}, "indexes"),
        (stock(), DEMANDS.set_index("probability"), "reset_index"),
        (stock(), DEMANDS.assign(day=["a", "b"]), "'day' holds text"),
        (lambda: stock(), DEMANDS, r"build\(options, data\)"),
    ],
)
def test_what_could_be_misread_is_refused(model, data, message):
    with pytest.raises(ScenevalError, match=message):
        evaluate(model, {"now": 3}, data)
