"""The program solved on the benchmark itself: the true optimum, from which gaps are measured."""

from typing import Any

import numpy as np

from sceneval.errors import ModelError
from sceneval.evaluation.out_of_sample import TrueValues
from sceneval.evaluation.solutions import as_row, solution_row
from sceneval.model.template import Outline
from sceneval.solvers.problem import FEASIBILITY, OPTIMAL, Solution
from sceneval.solvers.program import Program
from sceneval.tree import ScenarioTree

# A solve and an evaluation that differ by more than this share of the objective cannot both be right.
AGREEMENT = 1e-4
NOT_SOLVED = "not_solved"


def unsolved_row(outline: Outline) -> dict[str, Any]:
    """For a study that has no benchmark, or in which it is too large to solve."""
    return {**as_row(Solution(NOT_SOLVED, ""), outline, 0.0), "blocks": np.empty(0)}


def optimum_row(program: Program, benchmark: ScenarioTree, about: dict[str, Any]) -> dict[str, Any]:
    """`objective` is NaN unless the optimum was proven; `bound` holds in any case."""
    row = {**solution_row(program, benchmark), "blocks": np.empty(0)}
    if row["status"] != OPTIMAL:
        return {**row, "objective": np.nan}
    if benchmark.periods > 1:
        return row
    # Valued as every other solution is, so that a gap holds no difference between two engines.
    value = TrueValues(program, benchmark, about).row(row)
    loss, above_bound = program.outline.sign * (
        value["out_of_sample"] - np.array([row["objective"], row["bound"]])
    )
    # Where the optimum is 0 in every scenario, the engines still differ by their tolerance in the variables.
    noise = FEASIBILITY * program.typical_cost(benchmark)
    allowed = AGREEMENT * (abs(row["objective"]) + row["spread"]) + noise
    if not loss <= allowed or above_bound < -allowed:
        raise ModelError(
            f"the solve on the benchmark gave {row['objective']:.10g}, but its own solution evaluates to "
            f"{value['out_of_sample']:.10g}. The model is too badly scaled for its numbers to be trusted: "
            "choose units that bring its coefficients nearer to 1."
        )
    return {**row, "objective": value["out_of_sample"], "blocks": value["blocks"]}
