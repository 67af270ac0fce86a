"""The true value F(x) of two-stage solutions: their expected objective on the benchmark."""

import time
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from sceneval.arrays import Floats
from sceneval.errors import listing
from sceneval.evaluation.sampling_error import BlockMeans
from sceneval.solvers.problem import FAILED, INFEASIBLE, OPTIMAL, UNBOUNDED, weighted_std
from sceneval.solvers.program import Program
from sceneval.tree import ScenarioTree

NOT_EVALUATED = "not_evaluated"


class FixedRoot:
    """Root decisions on one fan, with auxiliary variables optimised again."""

    def __init__(self, program: Program, fan: ScenarioTree) -> None:
        self._program, self._fan = program, fan
        self._evaluator = program.evaluator(fan)

    def key(self, root: Floats) -> bytes:
        return root[~self._program.outline.auxiliary].tobytes()

    def costs(self, root: Floats) -> tuple[Floats, Floats]:
        """Each scenario's cost, and the root that gave it."""
        auxiliary = self._program.outline.auxiliary
        if auxiliary.any():
            again = self._program.solve(self._fan, np.where(auxiliary, np.nan, root))
            if again.status == OPTIMAL and again.root is not None:
                root = np.where(auxiliary, again.root, root)
            elif again.status != INFEASIBLE:
                return np.full(self._fan.size, -np.inf if again.status == UNBOUNDED else np.nan), root
        return self._evaluator(root), root


def expected_cost(costs: Floats, probabilities: Floats) -> float:
    """One infeasible scenario makes it infinite, whatever became of the others."""
    return np.inf if (costs == np.inf).any() else float(probabilities @ costs)


def value_row(
    costs: Floats, probabilities: Floats, sign: int, describe: Callable[[int], str]
) -> dict[str, Any]:
    """A solution's true value, from its cost in each scenario of the benchmark.

    `furthest` is how far any of those costs lies from their mean.
    """
    cost, infeasible = expected_cost(costs, probabilities), costs == np.inf
    status = FAILED if np.isnan(cost) else {np.inf: INFEASIBLE, -np.inf: UNBOUNDED}.get(cost, OPTIMAL)
    is_finite = np.isfinite(cost)
    return {
        "evaluation_status": status,
        "out_of_sample": sign * cost,
        "infeasible_probability": float(probabilities @ infeasible),
        "infeasible_example": describe(int(np.argmax(infeasible))) if infeasible.any() else "",
        "out_of_sample_spread": weighted_std(costs, probabilities),
        "furthest": float(np.abs(costs - cost).max()) if is_finite else np.nan,
    }


def unevaluated_row() -> dict[str, Any]:
    return {
        "evaluation_status": NOT_EVALUATED,
        "out_of_sample": np.nan,
        "infeasible_probability": np.nan,
        "infeasible_example": "",
        "out_of_sample_spread": np.nan,
        "furthest": np.nan,
    }


def described(names: tuple[str, ...], values: Floats) -> str:
    return listing(f"{name} = {value:.6g}" for name, value in zip(names, values, strict=True))


def described_path(tree: ScenarioTree, leaf: int) -> str:
    lineage = tree.lineage(tree.periods)[1:]
    return "; then ".join(described(tree.names, tree.values[nodes[leaf]]) for nodes in lineage)


class TrueValues:
    """Evaluates solutions on the benchmark; equal solutions only once."""

    def __init__(self, program: Program, benchmark: ScenarioTree, about: Mapping[str, Any]) -> None:
        self._sign, self._benchmark = program.outline.sign, benchmark
        self._fixed = FixedRoot(program, benchmark)
        self._blocks = BlockMeans(benchmark.values[1:], about)
        self._known: dict[bytes, dict[str, Any]] = {}

    def row(self, solution: Mapping[str, Any]) -> dict[str, Any]:
        """Evaluate a row of the table of solutions."""
        started, root = time.perf_counter(), solution["root"]
        if solution["status"] != OPTIMAL:
            row = {**unevaluated_row(), "root": root, "blocks": self._blocks(np.array([np.nan]))}
        else:
            if (key := self._fixed.key(root)) not in self._known:
                self._known[key] = self._evaluate(root)
            row = self._known[key]
        return {**row, "evaluate_seconds": time.perf_counter() - started}

    def _evaluate(self, root: Floats) -> dict[str, Any]:
        benchmark = self._benchmark
        costs, root = self._fixed.costs(root)

        def describe(scenario: int) -> str:
            return f"scenario {scenario + 1}: {described(benchmark.names, benchmark.values[scenario + 1])}"

        row = value_row(costs, benchmark.probability[1:], self._sign, describe)
        return {**row, "root": root, "blocks": self._blocks(self._sign * costs)}
