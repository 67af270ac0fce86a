"""A history is one sample of a process. Trees are tried on rows that they have not seen."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from sceneval.arrays import Ints
from sceneval.clock import NO_DEADLINE, Deadline
from sceneval.config.slices import BenchmarkSlice, HoldoutSlice
from sceneval.distributions.benchmark import make_benchmark
from sceneval.distributions.pca import Calibration
from sceneval.distributions.process import Independent, Process
from sceneval.distributions.scenarios import Scenarios
from sceneval.distributions.truth import Truth
from sceneval.distributions.years import Years
from sceneval.errors import ScenevalError
from sceneval.evaluation.out_of_sample import FixedRoot, expected_cost
from sceneval.evaluation.stability import mean_of
from sceneval.evaluation.trial import Decider, Trial, decide
from sceneval.generators.building import Replication
from sceneval.generators.method import Method
from sceneval.seeds import stream
from sceneval.solvers.limits.levels import Reached
from sceneval.solvers.program import Program, limited_on

UNDONE = {"held_out": np.nan, "note": ""}


def process_of_rows(known: Scenarios, made_by: BenchmarkSlice) -> Independent:
    read = make_benchmark(Calibration.fit(known), made_by) if made_by.method == "pca" else known
    return Independent(Truth.finite(read))


def replications_of(method: Method, shape: str, fold: int, settings: HoldoutSlice) -> list[Replication]:
    """One block's."""
    if method.has("stored"):
        raise ScenevalError("stored trees cannot be made again from a part of the history")
    first = fold * settings.trees + 1
    numbers = [1] if method.has("deterministic") else range(first, first + settings.trees)
    return [Replication(method, shape, number) for number in numbers]


def decided(program: Program, replication: Replication, process: Process) -> Decider:
    solution, decider = decide(program, replication, process)
    if decider is None:
        raise ScenevalError(f"a solve ended as '{solution.status}'")
    return decider


def in_time(
    work: Sequence[Callable[[], dict[str, Any]]],
    blocks: Sequence[Ints],
    settings: HoldoutSlice,
    deadline: Deadline,
) -> list[dict[str, Any]]:
    """All methods take the blocks in one random order. Those that the deadline leaves are `cut_short`."""
    order = stream(settings.seed, "folds").permutation(len(blocks)).tolist()
    found = {fold: deadline.attempt(work[fold]) for fold in order}
    return [
        {"fold": fold + 1, "rows": len(block), **(found[fold] or UNDONE), "cut_short": not found[fold]}
        for fold, block in enumerate(blocks)
    ]


def fitted(program: Program, decider: Decider, known: Scenarios) -> Decider:
    """Auxiliary variables get their best values on all that was known, as they do on a benchmark."""
    if not program.outline.auxiliary.any():
        return decider
    return Decider(FixedRoot(program, known.tree()).costs(decider.root)[1], None, decider.process)


def _violations(reached: list[list[Reached]], blocks: list[Ints], history: Scenarios) -> list[float]:
    """For each block, the mean violation that its trees' solutions can expect on new rows.

    One block's own levels would mostly show its season and its luck. So each solution keeps its levels on the
    whole history, moved by how much worse all solutions fare on the rows that they have not seen.
    """
    shifts, weights = [], []
    for block, of_block in zip(blocks, reached, strict=True):
        chances = history.probabilities[block]
        for one in of_block:
            shifts.append(chances @ one.deviations[block] / chances.sum())
            weights.append(chances.sum() / len(of_block))
    # Without every block, the seasons and the luck would not cancel.
    shift = np.average(shifts, 0, weights) if all(reached) else np.array(np.nan)
    return [mean_of(np.array([one.violation_with(shift) for one in of_block])) for of_block in reached]


def fold_rows(
    program: Program,
    method: Method,
    shape: str,
    history: Scenarios,
    made_by: BenchmarkSlice,
    settings: HoldoutSlice,
    deadline: Deadline = NO_DEADLINE,
) -> list[dict[str, Any]]:
    """A row for each block of time: the mean value on it of trees made from the other blocks.

    Limits hold over all seasons, so the recourse is chosen on the whole history and then read off the block.
    """
    everything, years = np.arange(len(history)), Years.of(history)
    # Part of a year would judge trees in a season of which they were shown too little.
    blocks = (
        years.blocks(settings.folds) if years else np.array_split(everything, min(settings.folds, len(history)))
    )
    limited = limited_on(program, history.tree()) if program.outline.limits else None
    reached: list[list[Reached]] = [[] for _ in blocks]

    def on_block(fold: int) -> dict[str, Any]:
        block = blocks[fold]
        known, unseen = history.given(np.delete(everything, block)), history.given(block)
        trial, costs, note = Trial(program, unseen.tree(), None), [], ""
        try:
            replications, process = (
                replications_of(method, shape, fold, settings),
                process_of_rows(known, made_by),
            )
            for decider in (decided(program, replication, process) for replication in replications):
                if limited:
                    reached[fold].append(limited.reach(decider.root))
                    by_row = reached[fold][-1].costs[block]
                else:
                    by_row = trial.costs(fitted(program, decider, known))
                costs.append(expected_cost(by_row, trial.probabilities))
        except ScenevalError as error:  # Fewer rows may be too few, and that must not cost the study.
            costs, note, reached[fold] = [np.nan], str(error), []
        return {"held_out": program.outline.sign * np.mean(costs), "note": note}

    rows = in_time([partial(on_block, fold) for fold in range(len(blocks))], blocks, settings, deadline)
    # Without every block there is no violation, and a value without it would flatter those that miss a limit.
    if limited and deadline.was_reached:
        rows, reached = [row | UNDONE | {"cut_short": True} for row in rows], [[] for _ in blocks]
    if limited:
        for row, violation in zip(rows, _violations(reached, list(blocks), history), strict=True):
            row["violation"] = violation
    return rows
