"""Where the L-shaped method overtakes the extensive form, and which of them `engine: auto` takes."""

from dataclasses import replace

import numpy as np

import common
from sceneval import ScenarioTree
from sceneval.solvers.program import CompiledProgram

rows = []
for name, config in (
    ("portfolio", "config.yaml"),
    ("CVaR", "cvar_portfolio/config.yaml"),
    ("farmer", "farmer/continuous.yaml"),
):
    _, process, program = common.study(config)
    truth = common.first_period(process)
    for size in (100, 1000, 5000):
        tree = ScenarioTree.fan(truth.names, truth.sample(size, np.random.default_rng(0)))
        forced = [
            CompiledProgram(program.template, replace(program.settings, engine=engine))
            for engine in ("extensive", "l_shaped")
        ]
        times, solutions = zip(
            *(common.timed(lambda way=way, tree=tree: way.solve(tree), 3) for way in forced),
            strict=True,
        )
        assert np.isclose(solutions[0].cost, solutions[1].cost, rtol=1e-8)
        rows.append([name, f"{size:,}", *map(common.seconds, times), program.solve(tree).engine])
common.show("One solve", ["model", "scenarios", "extensive form", "L-shaped", "chosen"], rows)
