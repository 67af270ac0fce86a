"""The memory and run time that a job asks a cluster for, from the size of its work.

The rates are several times those measured for linear programs (docs/cluster.md). Integer programs can take
far longer, which is what the growth on each retry is for.
"""

from collections.abc import Callable
from dataclasses import dataclass
from math import ceil
from pathlib import Path

from sceneval.plan.cells import Cell, batch_range
from sceneval.plan.study import Plan

BASE_MEGABYTES, BASE_MINUTES = 600, 5
MEMORY_GROWTH, TIME_GROWTH = 2, 4
# A request beyond a queue's limit is refused outright, so the first attempt stays within the usual one.
LONGEST_FIRST_MINUTES = 24 * 60

FILE_BYTES_A_TERM = 50
SOLVE_BYTES, SOLVE_SECONDS = 400, 2e-5  # a term of the extensive form
EVALUATE_SECONDS = 4e-7  # a term of one scenario's recourse
GENERATE_SECONDS, NODE_SECONDS = 1e-3, 0.05  # a scenario, and a call of a generator
COPIES = 12  # of its input that a job holds at once


@dataclass(frozen=True)
class Work:
    bytes: float = 0.0
    seconds: float = 0.0

    def megabytes(self, attempt: int) -> int:
        return ceil(BASE_MEGABYTES + self.bytes / 1e6) * MEMORY_GROWTH ** (attempt - 1)

    def minutes(self, attempt: int) -> int:
        return min(ceil(BASE_MINUTES + self.seconds / 60), LONGEST_FIRST_MINUTES) * TIME_GROWTH ** (attempt - 1)


class Estimates:
    """One method a rule. Sizes come from the files that exist by the time the job is submitted."""

    def __init__(self, plan: Plan) -> None:
        self._plan, self._study = plan, plan.study

    def _bytes(self, name: str) -> int:
        path = Path(self._plan.out) / name
        return path.stat().st_size if path.exists() else 0

    @property
    def _terms(self) -> float:
        return self._bytes("work/model.parquet") / FILE_BYTES_A_TERM

    @property
    def _benchmark_bytes(self) -> int:
        return self._bytes("reference_tree.parquet" if self._plan.is_multi_stage else "benchmark.parquet")

    @property
    def _benchmark_nodes(self) -> float:
        branching = self._plan.benchmark_tree.branching
        if branching:
            return Cell("", tuple(branching), 1).nodes
        # Each row has a probability and at least one value.
        return (not self._plan.is_multi_stage and self._study.benchmark.size) or self._benchmark_bytes / 16

    def _solves(self, nodes: float, count: float) -> Work:
        each = min(nodes * self._terms * SOLVE_SECONDS, self._study.solver.time_limit)
        return Work(nodes * self._terms * SOLVE_BYTES, count * each)

    def _evaluations(self, scenarios: float) -> Work:
        return Work(COPIES * self._benchmark_bytes, scenarios * self._terms * EVALUATE_SECONDS)

    def benchmark_tree(self) -> Work:
        scenarios = self._study.benchmark.size or 1e6
        return Work(COPIES * (scenarios * 800 + self._bytes("work/data.parquet")), scenarios * 1e-4)

    def reference_tree(self) -> Work:
        return Work(self._benchmark_nodes * 2000, self._benchmark_nodes * 1e-3)

    def trees(self, cell: Cell, count: int) -> Work:
        calls = cell.nodes - cell.size
        memory = COPIES * (self._bytes("benchmark.parquet") + cell.nodes * 800)
        return Work(memory, count * (cell.nodes * GENERATE_SECONDS + calls * NODE_SECONDS))

    def solve(self, cell: Cell, count: int) -> Work:
        return self._solves(cell.nodes, count)

    def reference(self) -> Work:
        work = self._solves(self._benchmark_nodes * ("reference" in self._plan.tests), 2)
        return Work(min(work.bytes, 16e9) + COPIES * self._benchmark_bytes, work.seconds)

    def information_value(self) -> Work:
        return self._evaluations(10 * self._benchmark_nodes)

    def evaluate(self, cell: Cell, count: int) -> Work:
        return self._evaluations(count * self._benchmark_nodes)

    def gap_evaluate(self, cell: Cell, count: int) -> Work:
        return self._evaluations(count * self._plan.gap_cell.size * self._plan.gap_cell.replications)

    def cross_evaluate(self, cell: Cell, count: int) -> Work:
        return (
            self._solves(cell.nodes, count**2)
            if len(cell.branching) > 1
            else self._evaluations(count**2 * cell.size)
        )

    def distances(self, cell: Cell, count: int) -> Work:
        pairs = self._study.tests.wasserstein.points**2
        return Work(
            COPIES * self._benchmark_bytes + 100 * pairs,
            count * (pairs * 5e-6 + cell.size * self._benchmark_nodes * 1e-8),
        )

    def roll(self, cell: Cell, count: int) -> Work:
        return self._solves(cell.nodes, count * self._benchmark_nodes / self._study.tests.rolling.jobs)

    def _policies(self, nodes: float, count: float, scenarios: float) -> Work:
        """Solving `count` trees, and trying each solution on so many scenarios or paths."""
        solves = self._solves(nodes, count * (1 + scenarios * (self._study.periods > 1)))
        trials = self._evaluations(count * scenarios)
        return Work(solves.bytes + trials.bytes, solves.seconds + trials.seconds)

    def baseline(self) -> Work:
        return self._policies(self._study.periods + 1, 1, self._benchmark_nodes)

    def unseen_outcomes(self) -> Work:
        cells = self._plan.cells
        work = self._policies(max(cell.nodes for cell in cells), len(cells), 500)
        return Work(work.bytes + 5 * COPIES * self._bytes("benchmark.parquet"), work.seconds)

    def rare_trees(self, cell: Cell, count: int) -> Work:
        drawn = self._study.tests.rare_trees.trees
        asked = (
            self._solves(cell.nodes, 3 * drawn)
            if len(cell.branching) > 1
            else self._policies(cell.nodes, 8, drawn * cell.size)
        )
        made = self.trees(cell, drawn)
        return Work(asked.bytes + made.bytes + count * cell.nodes * 800, asked.seconds + made.seconds)

    def hold_out(self, cell: Cell, _: int) -> Work:
        test = self._study.tests.holdout
        made = self.trees(cell, count := test.folds * test.trees)
        tried = self._policies(cell.nodes, count, self._benchmark_nodes / test.folds)
        return Work(made.bytes + tried.bytes, made.seconds + tried.seconds)

    def resample_history(self) -> Work:
        settings = self._plan.resamples
        nodes = settings.most_rows**self._study.periods
        return self._policies(nodes, settings.resamples, self._benchmark_nodes)

    def of_job(self, estimate: Callable[..., Work], wildcards: dict[str, str]) -> Work:
        if "method" not in wildcards:
            return estimate()
        count = len(batch_range(wildcards["batch"])) if "batch" in wildcards else int(wildcards.get("first", 0))
        return estimate(self._plan.cell(wildcards["method"], wildcards["shape"]), count)
