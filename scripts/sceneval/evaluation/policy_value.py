"""The true value of a rolled policy: the model's objective on the benchmark, with the stored decisions."""

import time
from collections.abc import Mapping
from typing import Any

import numpy as np

from sceneval.arrays import Floats
from sceneval.evaluation.out_of_sample import described_path
from sceneval.evaluation.path_values import PathValues
from sceneval.evaluation.progress import CUT_SHORT
from sceneval.model.template import Template, term_values
from sceneval.solvers.problem import INFEASIBLE, OPTIMAL, Settings
from sceneval.solvers.recourse.last_stage import LastStage
from sceneval.storage.tables import Table
from sceneval.tree import ScenarioTree


class PolicyValues:
    def __init__(
        self, template: Template, settings: Settings, benchmark: ScenarioTree, about: Mapping[str, Any]
    ) -> None:
        self._template, self._benchmark, self._settings = template, benchmark, settings
        self._lineage = benchmark.lineage(benchmark.periods)
        self._values = PathValues(template.sign, benchmark, about)

    def path_costs(self, root: Floats, decisions: Table | None) -> Floats:
        """(leaves,) `decisions` has a row for each inner node that was reached, from `Policy.roll`."""
        template, benchmark = self._template, self._benchmark
        inner = benchmark.nodes(benchmark.periods).start
        taken, failure = (
            np.zeros((inner, max(len(block.columns) for block in template.blocks[:-1]))),
            np.zeros(inner),
        )
        taken[0, : len(root)] = root
        if decisions is not None and len(decisions):
            taken[decisions["node"], : decisions["decision"].shape[1]] = np.nan_to_num(decisions["decision"])
            # An unbounded or unfinished solve leaves no decision, so the policy's value there is unknown.
            status = decisions["status"]
            failure[decisions["node"]] = np.select(
                [status == OPTIMAL, status == INFEASIBLE], [0, np.inf], np.nan
            )
        costs = np.sum([failure[nodes] for nodes in self._lineage[:-1]], axis=0)

        last, reached = LastStage(template, self._settings), np.flatnonzero(costs == 0)
        for start in range(0, len(reached), last.chunk_length):
            leaves = reached[start : start + last.chunk_length]
            lineage = [nodes[leaves] for nodes in self._lineage]
            inputs = template.inputs(benchmark, lineage)
            earlier = list(zip(template.blocks[:-1], lineage, strict=False))
            x = np.hstack([taken[nodes, : len(block.columns)] for block, nodes in earlier])
            for block, _ in earlier:
                numbers = block.objective.values(block.evaluate(inputs), len(leaves))
                costs[leaves] += term_values(block.objective, numbers, x)
            costs[leaves] += last.chunk(inputs, len(leaves)).solve(x.T).costs
        return costs

    def row(self, solution: Mapping[str, Any], decisions: Table | None) -> dict[str, Any]:
        started = time.perf_counter()
        if solution["status"] != OPTIMAL:
            row = self._values.no_row()
        elif decisions is not None and CUT_SHORT in decisions["status"]:
            row = {**self._values.no_row(), "evaluation_status": CUT_SHORT}
        else:
            row = self._values.row(self.path_costs(solution["root"], decisions), self._describe)
        rolled = decisions["seconds"].sum() if decisions is not None else 0.0
        return {**row, "root": solution["root"], "evaluate_seconds": time.perf_counter() - started + rolled}

    def _describe(self, leaf: int) -> str:
        return f"scenario {leaf + 1}: {described_path(self._benchmark, leaf)}"
