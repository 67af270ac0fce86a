"""The memory and run time that a job asks a cluster for.

Time is several times the estimate, as a node may be slower than the machine that probed. Memory follows from
the sizes of the files that exist by the time the job is submitted (docs/cluster.md).
"""

from collections.abc import Mapping
from math import ceil, inf
from pathlib import Path

from sceneval.plan.cells import Cell
from sceneval.plan.cost.estimate import Estimate
from sceneval.plan.cost.shares import TimeShares
from sceneval.plan.study import Plan

# Python with the libraries that a job imports.
BASE_MEGABYTES = 600
# Or this many times what the probes took, if that is more.
PROBED_MARGIN = 1.5
# Starting on a busy node, from a shared disk.
BASE_MINUTES = 5
# A job asks for this many times its estimated time.
TIME_MARGIN = 4
# A retry asks for this many times the memory, as the job may have been killed for lack of it.
MEMORY_GROWTH = 2
# Time grows faster, as an integer program's is far less predictable than its memory.
TIME_GROWTH = 4
# A request beyond a queue's limit is refused outright, so the first attempt stays within the usual one,
LONGEST_FIRST_MINUTES = 24 * 60
# and retries within that of most long queues and large nodes.
LONGEST_MINUTES = 48 * 60
MOST_RETRY_MEGABYTES = 64_000

# In the compiled model's file, whose size so tells the number of terms.
FILE_BYTES_A_TERM = 50
# The solver's memory for a term of the extensive form.
SOLVE_BYTES = 400
# A stage of SDDP with its solver, cuts and duals.
SDDP_STAGE_BYTES = 10e6
# A job holds this many copies of its input at once.
COPIES = 12
# A hundred values, as the number of variables is not known before the data are read.
SCENARIO_BYTES = 800
# Assumed for a benchmark whose size is not known before it is made.
UNKNOWN_SCENARIOS = 1e6
# A node of a benchmark tree is made with its whole path.
BENCHMARK_NODE_BYTES = 2000
# A larger request may fit no node, and a problem that large is likely to be decomposed.
MOST_OPTIMUM_BYTES = 16e9
# The transport problem's memory for a pair of scenarios.
PAIR_BYTES = 100
# The search for outcomes beyond the benchmark draws this many times its scenarios.
FAR_DRAWS = 5
# The rules whose jobs make trees, and those that solve trees of their cell's size.
_MAKING = ("trees", "roll", "rare_trees", "hold_out")
_SOLVING = ("solve", "roll", "simulate", "cross_evaluate", "rare_trees", "hold_out")


class Requests:
    def __init__(self, plan: Plan, estimate: Estimate) -> None:
        self._plan, self._estimate, self._shares = plan, estimate, TimeShares(plan, estimate)

    def minutes(self, rule: str, wildcards: Mapping[str, str], attempt: int) -> int:
        limit = self._shares.of_job(rule, wildcards).seconds
        seconds = self._estimate.of_job(rule, wildcards).seconds
        # A search that is foreseen to be short is still given all the time that it may take.
        seconds = limit + seconds if rule == "reference" and limit < inf else TIME_MARGIN * min(seconds, limit)
        first = min(ceil(BASE_MINUTES + seconds / 60), LONGEST_FIRST_MINUTES)
        return min(first * TIME_GROWTH ** (attempt - 1), LONGEST_MINUTES)

    def megabytes(self, rule: str, wildcards: Mapping[str, str], attempt: int) -> int:
        base = max(BASE_MEGABYTES, PROBED_MARGIN * self._estimate.rates.megabytes)
        first = ceil(base + self._bytes(rule, wildcards) / 1e6)
        return min(first * MEMORY_GROWTH ** (attempt - 1), max(first, MOST_RETRY_MEGABYTES))

    def _size_of(self, name: str) -> int:
        path = Path(self._plan.out) / name
        return path.stat().st_size if path.exists() else 0

    def _solving(self, nodes: float) -> float:
        if self._plan.study.by_sddp:
            return self._plan.study.periods * SDDP_STAGE_BYTES
        # The file holds every stage of the model, and a node only one.
        nodes /= max(self._plan.study.periods - 1, 1)
        return nodes * self._size_of("work/model.parquet") / FILE_BYTES_A_TERM * SOLVE_BYTES

    def _bytes(self, rule: str, wildcards: Mapping[str, str]) -> float:
        plan, work = self._plan, self._estimate.work
        held = COPIES * (self._size_of("benchmark.parquet") + self._size_of("reference_tree.parquet"))
        if "method" in wildcards:
            return held + self._of_cell(rule, plan.cell(wildcards["method"], wildcards["shape"]))
        match rule:
            case "benchmark_tree":
                scenarios = plan.benchmark.size or self._estimate.rates.scenarios or UNKNOWN_SCENARIOS
                return COPIES * (scenarios * SCENARIO_BYTES + self._size_of("work/data.parquet"))
            case "reference_tree":
                return work.benchmark_nodes * BENCHMARK_NODE_BYTES
            case "reference" if plan.reference_policy:
                return held + plan.study.periods * SDDP_STAGE_BYTES
            case "reference" | "anchors" if "reference" in plan.tests or rule == "anchors":
                return held + min(self._solving(work.benchmark_nodes), MOST_OPTIMUM_BYTES)
            case "unseen_outcomes":
                return (1 + FAR_DRAWS) * held + self._solving(max(cell.nodes for cell in plan.cells))
            case "resample_history":
                return held + self._solving(
                    plan.resamples.most_rows if plan.study.periods == 1 else plan.cells[-1].nodes
                )
        return held

    def _of_cell(self, rule: str, cell: Cell) -> float:
        return (
            COPIES * cell.nodes * SCENARIO_BYTES * (rule in _MAKING)
            + self._solving(cell.nodes) * (rule in _SOLVING)
            + PAIR_BYTES * self._plan.study.tests.wasserstein.points**2 * (rule == "distances")
        )
