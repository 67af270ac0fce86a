"""sceneval's engines against mpi-sppy, and against a Pyomo model built for each tree. One core each."""

import contextlib
import io
import runpy
import tempfile

import numpy as np
import pyomo.environ as pyo
from pyomo.contrib.solver.common.factory import SolverFactory

import common
from sceneval import ScenarioTree
from sceneval.generators.building import Replication
from sceneval.generators.method import Method
from sceneval.plan.preflight import load_model

FARMER = runpy.run_path(str(common.ROOT / "config" / "farmer" / "model.py"))["build"]
TIMED_ON = 500
STALLED = 20


def farmer_rows():
    from mpisppy.opt.ef import ExtensiveForm
    from mpisppy.utils import sputils
    from mpisppy.utils.xhat_eval import Xhat_Eval

    plan, process, program = common.study("farmer/continuous.yaml")
    truth, rng = common.first_period(process), np.random.default_rng(0)

    def creator_for(values):
        def scenario_creator(name):
            m = FARMER({}, None).pyomo
            for crop, value in zip(truth.names, values[int(name[4:])], strict=True):
                m.tons_an_acre[crop] = value
            sputils.attach_root_node(m, 0, [m.acres])
            m._mpisppy_probability = 1 / len(values)
            return m

        return [f"scen{number}" for number in range(len(values))], scenario_creator

    benchmark = truth.scenarios.tree()
    roots = [program.solve(ScenarioTree.fan(truth.names, truth.sample(50, rng))).root for _ in range(25)]
    ours, costs = common.timed(lambda: list(map(program.evaluator(benchmark), roots)), 3)
    options = {
        "solver_name": "appsi_highs",
        "verbose": False,
        "solver_options": {"threads": 1},
        "display_timing": False,
    }
    evaluation = Xhat_Eval(
        {**options, "iter0_solver_options": None, "iterk_solver_options": None},
        *creator_for(benchmark.values[1 : TIMED_ON + 1]),
    )
    # mpi-sppy sorts the crops by name. Its first call sets its solvers up, and is not counted.
    nonants = [{"ROOT": root[np.argsort(program.outline.root_names)]} for root in roots[:3]]
    evaluation.evaluate(nonants[0])
    theirs, means = common.timed(lambda: [evaluation.evaluate(nonant) for nonant in nonants[1:]])
    assert np.allclose(means, [of_root[:TIMED_ON].mean() for of_root in costs[1:3]], rtol=1e-9)
    yield (
        "farmer: a solution on a scenario, of 20,000",
        "mpi-sppy's Xhat_Eval",
        ours / 25 / benchmark.size,
        theirs / 2 / TIMED_ON,
        1000,
    )

    values = truth.sample(5000, rng)
    ours, solution = common.timed(
        lambda: load_model(plan, truth.moments).solve(ScenarioTree.fan(truth.names, values)), 3
    )

    def extensive_form():
        form = ExtensiveForm({"solver": "appsi_highs"}, *creator_for(values))
        form.solve_extensive_form({"threads": 1})
        return form.get_objective_value()

    theirs, optimum = common.timed(extensive_form)
    assert np.isclose(optimum, solution.cost, rtol=1e-8)
    yield "farmer: build and solve 5,000 scenarios", "mpi-sppy's ExtensiveForm", ours, theirs, 100


def holding_returns(values, forward):
    """12 assets, then the forwards in DEM, GBP and JPY."""
    exchange = np.repeat(np.column_stack([0 * values[:, 0], values[:, 12:]]), 3, axis=1)
    return np.hstack([(1 + values[:, :12]) * (1 + exchange) - 1, (forward - values[:, 12:])[:, [1, 0, 2]]])


def pyomo_portfolio(returns):
    m, count = pyo.ConcreteModel(), len(returns)
    m.x, m.short = pyo.Var(range(15), bounds=(0, None)), pyo.Var(range(count), bounds=(0, None))
    m.budget = pyo.Constraint(expr=sum(m.x[i] for i in range(12)) == 1)
    m.hedge = pyo.ConstraintList(
        rule=[m.x[12 + k] <= sum(m.x[i + j] for j in range(3)) for k, i in enumerate((6, 3, 9))]
    )
    rows = returns.tolist()
    m.loss = pyo.Constraint(
        range(count), rule=lambda m, s: m.short[s] + sum(r * m.x[i] for i, r in enumerate(rows[s])) >= 0
    )
    gain = sum(float(r) * m.x[i] for i, r in enumerate(returns.sum(axis=0)))
    m.total = pyo.Objective(expr=sum(short + 10 * short**2 for short in m.short.values()) - gain)
    found = SolverFactory("highs").solve(
        m, threads=1, time_limit=STALLED, load_solutions=False, raise_exception_on_nonoptimal_result=False
    )
    if found.solution_status.name != "optimal":
        return None
    found.solution_loader.load_vars()
    return found.incumbent_objective / count, np.array([x.value for x in m.x.values()])


def paper_rows(timed_trees=3):
    plan, process, _ = common.study("config.yaml")
    truth, method = common.first_period(process), Method(plan.methods["moment_matching"])
    cells = [
        [Replication(method, str(size), n + 1).tree(process, np.empty((0, 15))) for n in range(25)]
        for size in plan.study.sizes
    ]

    def ours_in_all():
        program = load_model(plan, truth.moments)
        evaluate = program.evaluator(truth.scenarios.tree())
        return [[(s.cost, evaluate(s.root).mean()) for s in map(program.solve, trees)] for trees in cells]

    ours, found = common.timed(ours_in_all, 2)
    forward, theirs, stalls = truth.moments.mean[12:], 0, 0
    benchmark = holding_returns(truth.scenarios.values, forward)
    for trees, results in zip(cells, found, strict=True):
        times = []
        for tree, (cost, true_cost) in zip(trees[:timed_trees], results, strict=False):
            taken, solved = common.timed(
                lambda tree=tree: pyomo_portfolio(holding_returns(tree.values[1:], forward))
            )
            if solved is None:
                stalls += 1
                continue
            # Their evaluation is the bare NumPy formula, which costs next to nothing.
            gain = benchmark @ solved[1]
            short = np.maximum(-gain, 0)
            assert np.allclose([solved[0], (short + 10 * short**2 - gain).mean()], [cost, true_cost], atol=2e-7)
            times.append(taken)
        theirs += 25 * np.mean(times)
    yield (
        "the paper's 100 solves and evaluations",
        f"Pyomo + HiGHS a tree ({stalls} stalls left out)",
        ours,
        theirs,
        20,
    )


# mpi-sppy prints a banner, and writes logs into the working directory.
with (
    tempfile.TemporaryDirectory() as scratch,
    contextlib.chdir(scratch),
    contextlib.redirect_stdout(io.StringIO()),
):
    measured = [*farmer_rows(), *paper_rows()]
rows = [
    [work, peer, *map(common.seconds, (ours, theirs)), common.ratio(theirs / ours), f"{target:,}×"]
    for work, peer, ours, theirs, target in measured
]
common.show("Against peers, on one core", ["work", "peer", "sceneval", "peer", "ratio", "target"], rows, 2)
