"""Solving trees, as rows of a table. Objective values are in the model's own sense."""

import logging
from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np

from sceneval.clock import NO_DEADLINE, Deadline, working_time
from sceneval.evaluation.limits import about_limits
from sceneval.evaluation.progress import CUT_SHORT
from sceneval.model.template import Outline
from sceneval.solvers.black_box.program import confirmed
from sceneval.solvers.problem import Solution
from sceneval.solvers.program import Program
from sceneval.tree import ScenarioTree

log = logging.getLogger(__name__)


def about_model(outline: Outline) -> dict[str, Any]:
    about = {"sign": outline.sign, "root_names": outline.root_names, "auxiliary": outline.auxiliary.tolist()}
    return about | about_limits(outline) | ({"periods": outline.periods} if outline.periods > 1 else {})


def solution_row(program: Program, tree: ScenarioTree) -> dict[str, Any]:
    return solution_with_row(program, tree)[1]


def solution_rows(
    program: Program, trees: Iterable[tuple[int, ScenarioTree]], deadline: Deadline = NO_DEADLINE
) -> list[dict[str, Any]]:
    """A row for each numbered tree. Those that are not solved by the deadline have the status `CUT_SHORT`."""
    undone = as_row(Solution(CUT_SHORT, ""), program.outline, 0.0)
    return [
        {"replication": number, **(deadline.attempt(partial(solution_row, program, tree)) or undone)}
        for number, tree in trees
    ]


def solution_with_row(program: Program, tree: ScenarioTree) -> tuple[Solution, dict[str, Any]]:
    """A solve that ran out of time keeps its best solution and bound, under that status."""
    started = working_time()
    solution, seconds = program.solve(tree), working_time() - started
    solution = confirmed(program, solution, tree)
    row = as_row(solution, program.outline, seconds)
    log.info(
        "%d scenarios: %s",
        tree.size,
        "{engine}: {status}, {objective:.10g}, {solve_seconds:.3f} s".format(**row),
    )
    return solution, row


def as_row(solution: Solution, outline: Outline, seconds: float) -> dict[str, Any]:
    return {
        "status": solution.status,
        "engine": solution.engine,
        "objective": outline.sign * solution.cost,
        "bound": outline.sign * solution.bound,
        "spread": solution.spread,
        "solve_seconds": seconds,
        "root": np.full(len(outline.root_names), np.nan) if solution.root is None else solution.root,
    }
