"""What solutions cost in outcomes that a sampled benchmark lacks: 200 paths do not see a 0.2% event."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cache, partial
from typing import Any

import numpy as np

from sceneval.arrays import Floats
from sceneval.clock import NO_DEADLINE, Deadline
from sceneval.config.slices import BenchmarkSlice, DataSlice
from sceneval.config.tests import Horizon
from sceneval.distributions.far_outcomes import FarPaths, far_paths
from sceneval.distributions.process import Independent, Process
from sceneval.distributions.scenarios import Scenarios
from sceneval.distributions.sources import is_sampled
from sceneval.distributions.truth import Truth
from sceneval.errors import ScenevalError
from sceneval.evaluation.baseline import mean_replication
from sceneval.evaluation.runs import BASELINE, cells_of
from sceneval.evaluation.trial import Decider, Trial
from sceneval.generators.building import Replication
from sceneval.model.sources.model_truth import source_of
from sceneval.seeds import stream
from sceneval.solvers.problem import OPTIMAL
from sceneval.solvers.program import Program, limited_on
from sceneval.solvers.sddp.policy import Planes
from sceneval.storage.tables import Table
from sceneval.tree import ScenarioTree

# The far paths number one in this many of the benchmark's, so that they add little to a study's time.
BENCHMARK_PARTS = 4
# Even a small benchmark needs some in each direction.
FEWEST_PATHS = 24
# They are taken by importance, so further ones add little.
MOST_PATHS = 500
# A cost this many times as far from the mean as any on the benchmark is of a kind that the benchmark has
# not seen. Short of that, its own sampling error speaks for the tail.
FENCE = 2.0
# A cost within this share of the mean differs from it only by the solver's tolerance.
ROUNDING = 1e-7
# An infeasible outcome this likely would show in a benchmark of the default size. Rarer ones are only told:
# a normal demand is negative somewhere.
LIKELY_ENOUGH = 1e-4
# Beside a benchmark's, this much probability moves no price, and still counts for a solver.
FAR_WEIGHT = 1e-6
# Of the time that is left, what the solve that knows the far outcomes may take.
FOREWARNED_SHARE = 0.5
NOTHING = {"cost": 0.0, "avoidable": 0.0, "probability": 0.0, "infeasible_probability": 0.0, "example": ""}
NOT_TRIED = "not tried within `tests.unseen_outcomes.time_limit`"

# A solution's cost in each far outcome, and what they add to its violation.
_Tried = tuple[Floats, dict[str, float]]


def whole_table(data: DataSlice, made_by: BenchmarkSlice) -> Process | None:
    """The truth, where it is a table of which the benchmark and the generators get only samples."""
    if made_by.method != "sample" or is_sampled(data):
        return None
    table = source_of(data, made_by.method)
    assert isinstance(table, Scenarios)
    return Independent(Truth.finite(table))


def _unseen(
    far: FarPaths, costs: Floats, mean: float, furthest: float, forewarned: Callable[[], Floats | None]
) -> dict[str, Any]:
    infeasible, distance = costs == np.inf, np.where(np.isfinite(costs), np.abs(costs - mean), 0)
    is_new = distance > FENCE * furthest + ROUNDING * abs(mean)
    # Trees hold combinations that cannot happen, and a model need not be feasible in those.
    lost = far.mass * (infeasible & (far.origin == 0))
    if not (is_new.any() or lost.any()):
        return NOTHING
    shares = avoidable = far.mass * distance * is_new
    if is_new.any() and (wiser := forewarned()) is not None:
        avoidable = np.fmin(shares, far.mass * np.abs(np.where(is_new, costs, 0) - wiser))
    worst = far.origin == np.argmax(np.bincount(far.origin, shares))
    is_fatal = lost.sum() >= LIKELY_ENOUGH
    return {
        "cost": np.inf if is_fatal else shares[worst].sum(),
        "avoidable": np.inf if is_fatal else np.bincount(far.origin, avoidable).max(),
        "probability": far.mass[worst & is_new].sum(),
        "infeasible_probability": lost.sum(),
        "example": far.described(int(np.argmax(lost if is_fatal or not is_new.any() else shares * worst))),
    }


def _forewarned(program: Program, benchmark: ScenarioTree, far: FarPaths, size: int) -> Floats | None:
    """The root for a sample that also holds the far outcomes, each at its own probability."""
    ordinary = benchmark.values[1 : size + 1]
    weights = np.concatenate([np.full(len(ordinary), 1 / len(ordinary)), far.mass])
    tree = ScenarioTree.unchecked_fan(
        far.names, np.vstack([ordinary, far.values[:, 0]]), weights / weights.sum()
    )
    solution = program.solve(tree)
    return solution.root if solution.status == OPTIMAL else None


def _reach_far(program: Program, benchmark: ScenarioTree, far: FarPaths, root: Floats) -> tuple[Floats, float]:
    """With limits: the far outcomes' costs, and what they add to the violation.

    They join the benchmark with so little weight that the limits keep the prices that they have there.
    """
    costs, kept = np.full(len(far.mass), np.inf), np.arange(len(far.mass))
    while True:
        weights = np.append(benchmark.probability[1:], np.full(len(kept), FAR_WEIGHT / len(costs)))
        values = np.vstack([benchmark.values[1:], far.values[kept, 0]])
        reached = limited_on(
            program, ScenarioTree.unchecked_fan(far.names, values, weights / weights.sum())
        ).reach(root)
        costs[kept] = reached.costs[benchmark.size :]
        if not (costs[kept] == np.inf).any():
            break
        kept = kept[costs[kept] != np.inf]
    seen, unseen = np.split(reached.deviations, [benchmark.size])
    shifts = far.mass[kept, None] * unseen * (np.abs(unseen) > FENCE * np.abs(seen).max(axis=0))
    violations = [
        reached.violation_with(shifts[far.origin[kept] == origin].sum(axis=0))
        for origin in np.unique(far.origin)
    ]
    return costs, max(np.max(violations) - reached.violation, 0.0)


def unseen_rows(
    program: Program,
    process: Process,
    benchmark: ScenarioTree,
    trees: Iterable[ScenarioTree],
    results: Mapping[str, Table],
    replication_of: Callable[[str, str, int], Replication | None],
    *,
    table: Process | None,
    support: Floats,
    seed: int,
    horizon: Horizon | None,
    deadline: Deadline = NO_DEADLINE,
    planes_of: Callable[[str, str, int], Planes] = lambda *_: (),
) -> Iterator[dict[str, Any]]:
    """A row for the baseline, and for each cell's best solution, which the benchmark may flatter most.

    `cost` is what those outcomes add to its true value, or take from it. With two stages, only the part that
    would differ for a solution that knew of them is `avoidable`. `results` holds the `runs`,
    `blocks` and `baseline`. With limits, `violation` is what they add to that. A solution that was not
    tried by the deadline has NaN, and a `note`.
    """
    sign, runs, periods = program.outline.sign, results["runs"], benchmark.periods
    most = int(np.clip(benchmark.size // BENCHMARK_PARTS, FEWEST_PATHS, MOST_PATHS))
    far = far_paths(table or process, benchmark, trees, support, most, stream(seed, "far"))
    trial = far and Trial(program, far.tree(), horizon)

    limits = {"violation": 0.0} if program.outline.limits else {}
    known: dict[bytes, _Tried] = {}

    def tried(decider: Decider) -> _Tried:
        assert far and trial
        # With more periods, equal roots are followed by different trees.
        if periods == 1 and (key := decider.root.tobytes()) in known:
            return known[key]
        if limits:
            costs, violation = _reach_far(program, benchmark, far, decider.root)
            found = costs, {"violation": violation}
        else:
            found = trial.costs(decider), {}
        known[decider.root.tobytes()] = found
        return found

    def forewarned() -> Floats | None:
        root = _forewarned(program, benchmark, far, runs["size"].max()) if far and periods == 1 else None
        return tried(Decider(root, None, process))[0] if root is not None else None

    def row(solution: Mapping[str, Any], decider: Decider) -> dict[str, Any]:
        if not (far and trial and np.isfinite(solution["out_of_sample"])):
            return NOTHING | limits | {"note": ""}
        try:
            if (found := deadline.attempt(partial(tried, decider))) is None:
                return dict.fromkeys(NOTHING | limits, np.nan) | {"example": "", "note": NOT_TRIED}
            mean = sign * solution["out_of_sample"]
            return _unseen(far, found[0], mean, solution["furthest"], in_time) | found[1] | {"note": ""}
        except ScenevalError:  # The model or a generator need not be defined that far out.
            return NOTHING | limits | {"note": ""}

    # This solve must not take all the time of the solutions to come. Without it, all counts as avoidable.
    in_time = cache(lambda: deadline.part(FOREWARNED_SHARE).attempt(forewarned))
    cell: dict[str, Any] = {"method": BASELINE, "size": 1, "branching": ""}
    baseline = next(results["baseline"].rows())
    yield {**cell, **row(baseline, Decider(baseline["root"], mean_replication(periods), process))}
    for cell, cell_runs in cells_of(Table({**runs.columns, **results["blocks"].columns})):
        order = np.argsort(sign * cell_runs["out_of_sample"], kind="stable")
        best = next(cell_runs.where(order[:1]).rows())
        name = cell["method"], cell["branching"], int(best["replication"])
        planes = planes_of(*name) if far and np.isfinite(best["out_of_sample"]) else ()
        yield {**cell, **row(best, Decider(best["root"], replication_of(*name), process, planes))}
