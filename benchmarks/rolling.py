"""Rolling the hydro-thermal example: against a Pyomo model built at each node, and its memory."""

import runpy
import sys

import numpy as np
import pyomo.environ as pyo
from pyomo.contrib.solver.common.factory import SolverFactory

import common
from sceneval.distributions.benchmark_tree import sampled_tree
from sceneval.distributions.process import mean_path, no_path
from sceneval.evaluation.decisions import decision_pieces
from sceneval.evaluation.rolling import Policy, generated_trees
from sceneval.generators.building import Replication
from sceneval.generators.method import Method

HYDRO = runpy.run_path(str(common.ROOT / "config" / "hydro_thermal" / "model.py"))
LAKES, THERMAL = list(HYDRO["CAPACITY"]), HYDRO["THERMAL"]


def setting(shape, paths):
    plan, process, program = common.study("hydro_thermal/config.yaml")
    benchmark = sampled_tree(process, [paths, 1, 1], np.random.default_rng(0))
    replication = Replication(Method(plan.methods["monte_carlo"]), shape, 1)
    root = program.solve(replication.tree(process, no_path(process))).root
    trees = generated_trees(replication, process, benchmark, horizon="full")

    def roll(count):
        policy = Policy(program.template, program.settings, trees, root, horizon="full")
        policy.warm_up(mean_path(process, 3))
        return policy.roll(benchmark, range(1, count + 1))

    return benchmark, trees, root, roll


def pyomo_cost(tree, water, month, decision=None):
    """The node-by-node model that one would write by hand."""
    nodes, m = range(len(tree.parent)), pyo.ConcreteModel()
    m.released = pyo.Var(nodes, LAKES, bounds=lambda _, n, lake: (0, HYDRO["TURBINES"][lake]))
    m.stored = pyo.Var(nodes, LAKES, bounds=lambda _, n, lake: (0, HYDRO["CAPACITY"][lake]))
    m.burnt = pyo.Var(nodes, list(THERMAL), bounds=lambda _, n, plant: (0, THERMAL[plant][0]))
    m.rows, cost = pyo.ConstraintList(), 0
    for n, parent, stage, probability in zip(nodes, tree.parent, tree.stage, tree.probability, strict=True):
        for column, lake in enumerate(LAKES):
            at_hand = m.stored[parent, lake] + tree.values[n, column] if n else water[column]
            m.rows.add(m.released[n, lake] + m.stored[n, lake] <= at_hand)
        supply = sum(m.released[n, lake] for lake in LAKES) + sum(m.burnt[n, plant] for plant in THERMAL)
        m.rows.add(supply == HYDRO["DEMAND"][(month + stage) % 12])
        cost += probability * sum(price * m.burnt[n, plant] for plant, (_, price) in THERMAL.items())
        if stage == tree.periods:
            cost -= probability * HYDRO["WATER_LEFT_WORTH"] * sum(m.stored[n, lake] for lake in LAKES)
    m.cost = pyo.Objective(expr=cost)
    if decision is not None:
        for variable, value in zip([*m.released[0, :], *m.stored[0, :], *m.burnt[0, :]], decision, strict=True):
            variable.bounds = (value - 1e-9, value + 1e-9)
    return SolverFactory("highs").solve(m, threads=1).incumbent_objective


def speed(shape, paths=200, checked=20):
    benchmark, trees, root, roll = setting(shape, paths)
    ours, rolled = common.timed(lambda: list(roll(paths)), 3)
    decisions = {0: root, **{node: decision for node, _, decision in rolled}}
    theirs = 0
    for node, _, decision in rolled[:checked]:
        parent = benchmark.parent[node]
        path = benchmark.values[[parent, node] if parent else [node]]
        water = decisions[parent][2:4] + path[-1]
        taken, optimum = common.timed(lambda n=node, p=path, w=water: pyomo_cost(trees(n, p), w, len(p)))
        theirs += taken / checked
        # Optimal decisions are not unique, so ours is checked by what it costs in their model.
        assert np.isclose(pyomo_cost(trees(node, path), water, len(path), decision), optimum, atol=1e-4)
    ours /= len(rolled)
    return [shape, common.seconds(ours), common.seconds(theirs), common.ratio(theirs / ours)]


def memory(visited):
    roll = setting("3x3x3", 10_000)[3]
    for _ in decision_pieces(1, roll(visited // 2), 7, visited):
        pass
    print(f"{common.peak_megabytes():.0f}")


if __name__ == "__main__":
    if sys.argv[1:]:
        memory(int(sys.argv[1]))
    else:
        rows = [speed(shape) for shape in ("3x3x3", "5x5x5", "10x5x5")]
        common.show("Rolling, a node (target 20×)", ["branching", "sceneval", "Pyomo + HiGHS", "ratio"], rows)
        rows = [[f"{count:,}", *common.in_new_process(__file__, count)] for count in (200, 2000, 20_000)]
        common.show("Rolling, peak memory on one benchmark", ["nodes visited", "MB"], rows)
