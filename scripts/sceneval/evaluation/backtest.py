"""The hold-out test of several periods: policies are tried on real paths, which their trees have not seen."""

from collections.abc import Iterator
from functools import cached_property, partial
from typing import Any

import numpy as np
from scipy import stats

from sceneval.arrays import Ints
from sceneval.clock import NO_DEADLINE, Deadline
from sceneval.config.slices import BenchmarkSlice, DataSlice, HoldoutSlice
from sceneval.distributions.autoregression import Autoregression
from sceneval.distributions.historical_paths import HistoricalPaths
from sceneval.distributions.process import Independent, Process
from sceneval.distributions.sources import read_process, read_timeline
from sceneval.errors import ScenevalError
from sceneval.evaluation.holdout import decided, in_time, process_of_rows, replications_of
from sceneval.evaluation.trial import Trial
from sceneval.generators.method import Method
from sceneval.solvers.program import Program
from sceneval.tree import ScenarioTree

# With fewer paths, ranks among them say little.
FEWEST_FOR_CORRELATION = 5
# In standard errors, of which the largest among many variables is taken; and a correlation that seldom matters.
BEYOND_CHANCE, WEAK_CORRELATION = 4, 0.1


class RealPaths:
    """The history's runs of the study's length, in the order of time."""

    def __init__(self, data: DataSlice, made_by: BenchmarkSlice) -> None:
        self._made_by, self._truth = made_by, None if data.kind == "history" else read_process(data)
        is_fitted = isinstance(self._truth, Autoregression)
        timeline = getattr(self._truth, "timeline", None) or read_timeline(data)
        self._history, self.rows = timeline.history, timeline.paths(data.periods, lead=is_fitted)

    @cached_property
    def overlooked_correlation(self) -> float:
        """The strongest of a variable with its value a period earlier, if the truth takes periods as
        independent and chance does not explain it. Otherwise 0."""
        if len(self.rows) < FEWEST_FOR_CORRELATION or not isinstance(self._truth, Independent | None):
            return 0.0
        # Ranks, so that no single odd year decides. They also take out each season's level and spread.
        ranks = stats.rankdata(self._history.values[self.rows], axis=0) - (len(self.rows) + 1) / 2
        before, after = (part.reshape(-1, ranks.shape[2]) for part in (ranks[:, :-1], ranks[:, 1:]))
        spread = np.sqrt((before**2).sum(axis=0) * (after**2).sum(axis=0))
        found = max((before * after).sum(axis=0) / np.where(spread > 0, spread, 1), key=abs)
        return float(found) if abs(found) > max(WEAK_CORRELATION, BEYOND_CHANCE / np.sqrt(len(before))) else 0.0

    def tree(self, paths: Ints) -> ScenarioTree:
        return ScenarioTree.of_paths(self._history.names, self._history.values[self.rows[paths]])

    def truths(self, unseen: Ints, tried: Ints) -> Iterator[tuple[Process, Ints]]:
        """What is known without the `unseen` paths, with those of the `tried` ones that start from it."""
        known, truth = np.delete(np.arange(len(self._history.values)), self.rows[unseen].ravel()), self._truth
        if truth is None:
            yield process_of_rows(self._history.scenarios().given(known), self._made_by), tried
        elif isinstance(truth, HistoricalPaths):
            yield truth.without(unseen), tried
        elif isinstance(fitted := truth.of_rows(known), Autoregression):  # type: ignore[attr-defined]
            yield from ((fitted.following(self.rows[path, 0] - 1), np.array([path])) for path in tried)
        else:
            yield fitted, tried


def backtest_rows(
    program: Program,
    method: Method,
    shape: str,
    real: RealPaths,
    settings: HoldoutSlice,
    deadline: Deadline = NO_DEADLINE,
) -> list[dict[str, Any]]:
    """A row for each block of time, as `fold_rows` gives. Its `rows` are the paths that were tried."""
    if (count := len(real.rows)) < 2:
        note = f"the history holds {count} unbroken path(s) of {real.rows.shape[1]} periods, and two are needed"
        # Fewer than two rows would be read as blocks that a time limit has left undone.
        return [
            {"fold": fold, "rows": 1, "held_out": np.nan, "note": note, "cut_short": False} for fold in (1, 2)
        ]
    blocks = np.array_split(np.arange(count), min(settings.folds, count))
    tried = [block[:: -(-count // settings.paths)] for block in blocks]

    def on_block(fold: int) -> dict[str, Any]:
        try:
            replications = replications_of(method, shape, fold, settings)
            costs = [
                Trial(program, real.tree(paths), settings.horizon).costs(decided(program, replication, truth))
                for truth, paths in real.truths(blocks[fold], tried[fold])
                for replication in replications
            ]
        except ScenevalError as error:  # Fewer rows may be too few, and that must not cost the study.
            return {"held_out": np.nan, "note": str(error)}
        return {"held_out": program.outline.sign * np.concatenate(costs).mean(), "note": ""}

    rows = in_time([partial(on_block, fold) for fold in range(len(blocks))], tried, settings, deadline)
    return [row | {"overlooked_correlation": real.overlooked_correlation} for row in rows]
