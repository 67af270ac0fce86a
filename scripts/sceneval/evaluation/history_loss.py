"""What it costs to decide on a history in place of the process behind it, by resampling it.

The history stands for the process, and resamples of it for other histories that might have been.
"""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from sceneval.arrays import Floats, Ints
from sceneval.branching import shape_of
from sceneval.clock import NO_DEADLINE, Deadline
from sceneval.config.slices import DataSlice, ResamplesSlice
from sceneval.distributions.benchmark_tree import sampled_tree
from sceneval.distributions.process import Independent, no_path
from sceneval.distributions.scenarios import Scenarios
from sceneval.distributions.seasonal import Seasonal
from sceneval.distributions.sources import read_observations, read_timeline
from sceneval.distributions.truth import Truth
from sceneval.distributions.years import Years
from sceneval.errors import ScenevalError
from sceneval.evaluation.holdout import fitted
from sceneval.evaluation.intervals import mean_error
from sceneval.evaluation.optimum import prices_of
from sceneval.evaluation.out_of_sample import expected_cost
from sceneval.evaluation.resampling import (
    FEWEST_BLOCKS,
    block_length,
    runs,
    runs_through_the_year,
    sets_of_years,
    without_seasons,
)
from sceneval.evaluation.trial import Trial, decide
from sceneval.generators.building import Replication
from sceneval.generators.method import Method
from sceneval.generators.methods.fast_forward import FastForward
from sceneval.generators.methods.latin_hypercube import LatinHypercube
from sceneval.seeds import stream
from sceneval.solvers.program import Program, limited_on
from sceneval.tree import ScenarioTree

# Rows solved for each resample asked for. Sets of years soon repeat what the years can tell, so fewer do.
ROWS_A_RESAMPLE = 180
# In standard errors: a smaller difference between two mean losses may be chance.
STANDS_OUT = 2
# A time limit that leaves fewer resamples of a kind leaves the loss unknown: so few can all lose nothing.
FEWEST_IN_TIME = 5
# SDDP can afford many outcomes for the policy that the others are set against.
MOST_OUTCOMES_OF_BEST = 500


class _TooFew(Exception):
    pass


@dataclass(frozen=True, eq=False)
class _Solved:
    """For each resample that was solved: its optimum, and its solution's cost on the whole history.

    With limits, that cost charges what is missed, and credits room, at the prices of the history's optimum.
    """

    promised: Floats
    real: Floats
    violation: Floats


@dataclass(frozen=True, eq=False)
class Resampled:
    """The `units` that are resampled, and the truth that some of them would have given."""

    units: Scenarios
    truth_of: Callable[[Ints], Independent]

    @classmethod
    def of_rows(cls, history: Scenarios) -> "Resampled":
        return cls(history, lambda rows: Independent(Truth.finite(history.given(rows))))

    @classmethod
    def of_cycles(cls, truth: Seasonal, periods: int) -> "Resampled":
        """Whole years, or other cycles: a wet one is wet in many of its seasons."""
        timeline = truth.timeline
        rows = timeline.paths(min(periods, timeline.seasons.count))
        values = timeline.history.values[rows].mean(axis=1)
        units = Scenarios(truth.names, values, np.full(len(rows), 1 / max(len(rows), 1)))
        return cls(units, lambda cycles: truth.of_rows(rows[cycles]))


class _Resampler:
    def __init__(
        self, program: Program, given: Resampled, settings: ResamplesSlice, deadline: Deadline
    ) -> None:
        history, self._truth_of = given.units, given.truth_of
        self._program, self._history, self._settings, self._deadline = program, history, settings, deadline
        self._trial = Trial(program, self._tried_on(), settings.horizon)
        self._size = min(len(history), settings.most_rows)
        # Asked for as many scenarios as there are rows, this returns them all.
        self._whole = Method.built_in(FastForward, is_stagewise=settings.is_stagewise)
        sampled = Method.built_in(LatinHypercube, settings.seed, settings.is_stagewise)
        size = min(len(history), MOST_OUTCOMES_OF_BEST) if settings.is_stagewise else self._size
        near_best = self._whole if size == len(history) else sampled

        def best() -> float:
            self._prices = self._limit_prices(near_best) if program.outline.limits else np.empty(0)
            return self._costs(near_best, np.arange(len(history)), size)[1]

        if (found := deadline.attempt(best)) is None:
            raise _TooFew
        self._best = found

    def _tried_on(self) -> ScenarioTree:
        """The rows themselves; with several periods, paths drawn from them."""
        if (periods := self._program.outline.periods) == 1:
            return self._history.tree()
        truth, rng = self._truth_of(np.arange(len(self._history))), stream(self._settings.seed, "history")
        return sampled_tree(truth, [self._settings.paths, *[1] * (periods - 1)], rng)

    def by_runs(self) -> dict[str, Floats]:
        count, length = len(self._history), block_length(self._history.values)
        solved = self._solved(runs(count, self._size, length, rng) for rng in self._streams("resample"))
        return self._columns(solved, self._size / count)

    def by_years(self, years: Years) -> dict[str, Floats]:
        """Subsampling: m of n years stray from all n by 1/m - 1/n, and those from the process by 1/n."""
        count, settings = len(years.whole), self._settings
        each = min(count // 2, settings.most_rows // max(map(len, years.whole)))
        if not each:
            return self._by_parts_of_years(years)
        size = each * np.mean([len(rows) for rows in years.whole])
        most = min(settings.resamples, max(count, round(settings.resamples * ROWS_A_RESAMPLE / size)))
        drawn = sets_of_years(years.whole, each, most, stream(settings.seed, "years"))
        sets = self._solved(drawn, kinds_left=1 if count >= FEWEST_BLOCKS else 2)
        share = size / (years.rows - size)
        if count >= FEWEST_BLOCKS:
            return self._columns(sets, share)
        # So few years may agree by chance, and the luck within them is the least that there is.
        within = self._through_the_year(years, round(size), settings.resamples // 2, as_runs=True)
        # Each run is one of so many years', so runs vary less than new years' would, by (count - 1) / count.
        chance = self._columns(within, round(size) / years.rows * count / (count - 1))
        return _of_few_years(self._columns(sets, share), chance, count)

    def _by_parts_of_years(self, years: Years) -> dict[str, Floats]:
        """Where no year can be solved whole. One year's rows lose more than mixed ones if years differ."""
        size, share = self._size, self._size / years.rows
        # There are three kinds of resamples, which share the number asked for where each is costly.
        is_cheap = size <= ROWS_A_RESAMPLE and self._settings.horizon is None
        count = self._settings.resamples // (1 if is_cheap else 3)
        within = self._through_the_year(years, size, count, as_runs=True, kinds_left=3)
        mixed = self._through_the_year(years, size, count, kinds_left=2)
        single = self._through_the_year(years, size, count, in_one_year=True)
        of_mixed, of_single = (self._columns(solved, 1)["loss"] for solved in (mixed, single))
        if all(len(loss) > 1 and np.isfinite(loss).all() for loss in (of_mixed, of_single)):
            excess = of_single.mean() - of_mixed.mean()
            if excess > STANDS_OUT * np.hypot(mean_error(of_mixed), mean_error(of_single)):
                total = share * of_mixed.mean() + excess / (len(years.whole) - 1)
                return _larger(self._columns(single, total / of_single.mean()), self._columns(within, share))
        return self._columns(within, share)

    def _through_the_year(
        self,
        years: Years,
        size: int,
        count: int,
        as_runs: bool = False,
        in_one_year: bool = False,
        kinds_left: int = 1,
    ) -> _Solved:
        length = block_length(without_seasons(self._history.values, years)) if as_runs else 1
        length = min(length, max(size // FEWEST_BLOCKS, 1))
        order = stream(self._settings.seed, "years").permutation(len(years.whole))
        sources = ([years.whole[year]] if in_one_year else years.whole for year in np.resize(order, count))
        streams = self._streams("one year" if in_one_year else "resample")
        drawn = (
            runs_through_the_year(source, size, length, rng)
            for source, rng in zip(sources, streams, strict=False)
        )
        return self._solved(drawn, kinds_left)

    def _streams(self, purpose: str) -> Iterable[np.random.Generator]:
        return (stream(self._settings.seed, purpose, number) for number in range(self._settings.resamples))

    def _limit_prices(self, method: Method) -> Floats:
        """NaN where there are none, as with integers."""
        process = self._truth_of(np.arange(len(self._history)))
        with suppress(ScenevalError):
            tree = Replication(method, str(self._size), 1).tree(process, no_path(process))
            limited = limited_on(self._program, tree)
            if (solution := limited.solve()).root is not None:
                return prices_of(limited, solution, limited.reach(solution.root))
        return np.full(len(self._program.outline.limits), np.nan)

    def _costs(self, method: Method, rows: Ints, size: int) -> tuple[float, float, float]:
        """The fields of `_Solved` for these rows."""
        program, history = self._program, self._history
        branching = [size if children > 1 else 1 for children in self._settings.branching] or [size]
        replication = Replication(method, shape_of(branching), 1)
        try:
            solution, decider = decide(program, replication, self._truth_of(rows))
            if decider is None:
                return np.nan, np.nan, np.nan
            if program.outline.limits:
                reached = self._trial.reach(decider)
                cost = expected_cost(reached.own_costs, self._trial.probabilities)
                return solution.cost, cost + reached.charge(self._prices), reached.violation
            costs = self._trial.costs(fitted(program, decider, history))
            return solution.cost, expected_cost(costs, self._trial.probabilities), 0.0
        except ScenevalError:
            return np.nan, np.nan, np.nan

    def _solved(self, resamples: Iterable[Ints], kinds_left: int = 1) -> _Solved:
        """The time that is left is shared with the kinds of resamples that are still to come."""
        deadline = self._deadline.part(1 / kinds_left)
        in_time = list(deadline.each(self._costs(self._whole, rows, len(rows)) for rows in resamples))
        if deadline.was_reached and len(in_time) < FEWEST_IN_TIME:
            raise _TooFew
        found = np.transpose(in_time)
        solved = _Solved(*found[:, ~np.isnan(found[1])])
        # Without prices, a solution that misses a limit can cost less than the best.
        is_fair = ~(solved.violation > 0) | ~np.isnan(self._prices).any()
        self._best = np.fmin.reduce([self._best, *solved.real[is_fair]])
        return solved

    def _columns(self, solved: _Solved, share: float) -> dict[str, Floats]:
        loss = solved.real - (self._best if np.isfinite(self._best) else 0)
        columns = {"loss": loss * share, "error": (solved.promised - _mean(solved.promised)) * share**0.5}
        if self._program.outline.limits:
            columns |= {"loss": np.maximum(loss, 0) * share, "violation": solved.violation * share**0.5}
        return columns


def _mean(values: Floats) -> float:
    return values.sum() / max(len(values), 1)


def _larger(*estimates: dict[str, Floats]) -> dict[str, Floats]:
    return max(estimates, key=lambda columns: _mean(columns["loss"]))


def _of_few_years(between: dict[str, Floats], within: dict[str, Floats], count: int) -> dict[str, Any]:
    """Years that differ no more than chance makes them are taken to be `alike`, as one year's rows are."""
    chance, is_alike = within["loss"], False
    if len(chance) > 1 and np.isfinite(chance).all():
        limit = chance.mean() + STANDS_OUT * chance.std(ddof=1) / np.sqrt(count - 1)
        is_alike = _mean(between["loss"]) <= limit
    return {**within, "alike": np.ones(len(chance), bool)} if is_alike else _larger(between, within)


def resampled_of(data: DataSlice) -> Resampled:
    if data.kind == "seasons":
        return Resampled.of_cycles(Seasonal(read_timeline(data)), data.periods)
    return Resampled.of_rows(read_observations(data))


def resample_columns(
    program: Program, given: Resampled, settings: ResamplesSlice, deadline: Deadline = NO_DEADLINE
) -> dict[str, Any]:
    """A row a resample that was solved: its `loss`, the `error` of the optimum that it reports, and the
    history's whole `years`, or 0. With limits, also its `violation`. All are scaled to the history's length.

    There are none if too few are solved by the deadline.
    """
    years = Years.of(given.units)
    try:
        if len(given.units) < 2:
            raise _TooFew
        resampler = _Resampler(program, given, settings, deadline)
        columns = resampler.by_years(years) if years else resampler.by_runs()
    except _TooFew:
        columns = {"loss": np.empty(0), "error": np.empty(0)}
    return {**columns, "years": np.full(len(columns["loss"]), len(years.whole) if years else 0)}
