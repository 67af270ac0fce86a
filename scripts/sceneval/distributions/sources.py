"""From the config's `data` to the object that it describes. Each kind imports only what it needs."""

from collections.abc import Callable
from functools import cache, partial
from itertools import accumulate
from operator import mul
from pathlib import Path
from typing import TYPE_CHECKING, cast

import numpy as np

from sceneval.clock import off_the_clock
from sceneval.config.data import BenchmarkMethod
from sceneval.config.models import Smps
from sceneval.config.slices import BenchmarkSlice, DataSlice
from sceneval.distributions.moments import Moments
from sceneval.distributions.pca import Calibration
from sceneval.distributions.process import Independent, Process, Simulator, TreeProcess, no_path
from sceneval.distributions.sampler import Sampler
from sceneval.distributions.scenarios import Scenarios
from sceneval.distributions.truth import Distribution, Truth
from sceneval.errors import DataError

if TYPE_CHECKING:
    from sceneval.distributions.real_paths import Timeline

# Each is judged by trees made from the others, and their spread gives the error.
FEWEST_PATHS = 5


def is_sampled(data: DataSlice) -> bool:
    """Whether generators draw from it directly. From the other kinds, they draw among scenarios."""
    return bool(data.distribution or data.sampler or data.simulator or data.smps)


def read_observations(data: DataSlice) -> Scenarios:
    if data.history:
        from sceneval.distributions.history import History

        return History.from_config(data.history).scenarios()
    from sceneval.distributions.scenario_file import read_scenarios

    assert data.scenarios
    return read_scenarios(data.scenarios)


def _check_smps_periods(source: Smps, asked: int) -> None:
    from sceneval.distributions.smps import smps_periods

    if (periods := smps_periods(source.location)) != asked:
        wanted = "`sizes`" if periods == 1 else f"`branchings` of {periods} numbers each"
        raise DataError(f"the SMPS model has {periods + 1} stages, so the config needs {wanted}")


def read_timeline(data: DataSlice) -> "Timeline":
    from sceneval.distributions.history import History
    from sceneval.distributions.real_paths import Timeline

    section = data.history
    assert section
    history = History.from_config(section, in_order=data.kind != "history")
    return Timeline(history, section.seasons, section.first_season)


def _of_history(data: DataSlice) -> Process:
    from sceneval.distributions.historical_paths import HistoricalPaths
    from sceneval.distributions.seasonal import Seasonal

    timeline = read_timeline(data)
    if data.kind != "paths":
        return Seasonal(timeline)
    if len(rows := timeline.paths(data.periods)) < FEWEST_PATHS:
        raise DataError(
            f"the history holds {len(rows)} unbroken path(s) of {data.periods} periods from the first season, "
            f"and `paths: true` needs {FEWEST_PATHS}. Without that key, each period is drawn by itself."
        )
    return HistoricalPaths(timeline.history.names, timeline.history.values[rows])


def read_process(data: DataSlice) -> Process:
    """For the kinds that describe several periods themselves."""
    if data.smps:
        from sceneval.distributions.smps import smps_process

        _check_smps_periods(data.smps, data.periods)
        return smps_process(data.smps.location, data.seed)
    if data.tree:
        from sceneval.distributions.tree_file import read_tree_file

        tree = read_tree_file(data.tree.file, **data.tree.reading)
        if tree.periods != data.periods:
            raise DataError(
                f"{data.tree.file} has {tree.periods} period(s), and `branchings` have {data.periods}"
            )
        return TreeProcess(tree)
    if data.history:
        return _of_history(data)
    assert data.simulator
    if var := data.simulator.var:
        from sceneval.distributions.autoregression import Autoregression
        from sceneval.distributions.history import History

        history = History.from_config(var, in_order=True)
        return Autoregression(history, var.seasons, var.log, data.simulator.conditional_size, data.seed)
    return Simulator(data.simulator, data.seed)


def read_distribution(data: DataSlice) -> Distribution:
    if data.smps:
        from sceneval.distributions.smps import smps_distribution

        _check_smps_periods(data.smps, data.periods)
        return smps_distribution(data.smps.location)
    if data.sampler:
        return Sampler.from_config(data.sampler)
    if data.distribution:
        from sceneval.distributions.margins import given_distribution

        return given_distribution(data.distribution)
    process = read_process(data)
    return process.conditional(no_path(process)).source


def read_source(data: DataSlice, method: BenchmarkMethod | None) -> Calibration | Distribution:
    """What a one-period benchmark of the given method is made from."""
    if data.calibration:
        return Calibration.read(data.calibration.path)
    if is_sampled(data):
        return read_distribution(data)
    observations = read_observations(data)
    return Calibration.fit(observations) if method == "pca" else observations


def outcome_counts(data: DataSlice) -> tuple[float, float]:
    """The first period's outcomes, and the nodes below the root of the whole tree. Both may be infinite."""
    from sceneval.distributions.factors import Factors
    from sceneval.distributions.smps import IndependentPeriods

    if data.kind == "seasons" or (data.smps and data.periods > 1):
        process = read_process(data)
        if isinstance(process, TreeProcess):
            return process.tree.count(1), len(process.tree.parent) - 1
        counts = list(map(cast(IndependentPeriods, process).outcome_count, range(data.periods)))
    else:
        source = read_source(data, None)
        count = source.outcome_count() if isinstance(source, Factors) else len(cast(Scenarios, source))
        counts = [count] * data.periods
    return counts[0], sum(accumulate(map(float, counts), mul))


def first_moments(data: DataSlice) -> Moments:
    """The first period's, for the kinds that have no one-period benchmark."""
    if data.moments:
        from sceneval.distributions.given_moments import given_moments

        return given_moments(data.moments)
    process = read_process(data)
    first = process.conditional(no_path(process))
    if isinstance(first.source, Sampler):
        first.source.check_seeding()
    return first.moments


def process_of(
    data: DataSlice,
    made_by: BenchmarkSlice,
    targets: Moments,
    benchmark: Callable[[], Scenarios] | None,
    sample: Callable[[], Scenarios] | None = None,
) -> Process:
    """The truth as generators see it, which is the `sample` where there is one.

    Periods are independent if there is a benchmark.
    """
    if benchmark is None and not data.moments:
        return read_process(data)
    origin = cache(lambda: read_source(data, made_by.method))

    def fresh(size: int, rng: np.random.Generator) -> Scenarios:
        return cast(Calibration, origin()).scenarios(size, rng, made_by.variance_share)

    is_pca, scenarios = made_by.method == "pca", sample or benchmark
    source: Callable[[], Distribution] | None = benchmark if is_pca else None
    if is_sampled(data):
        source = partial(read_distribution, data)
    truth = Truth(
        targets.names,
        scenarios=scenarios and off_the_clock()(scenarios),
        source=source and off_the_clock()(source),
        moments=lambda: targets,
        fresh=fresh if is_pca else None,
    )
    return Independent(truth)


def stored_process(
    data: DataSlice,
    made_by: BenchmarkSlice,
    targets: str | Path,
    benchmark: str | Path | None,
    sample: str | Path | None,
) -> Process:
    """`process_of` from a study's files, of which it may lack the last two."""

    def reader(path: str | Path | None, kind: str) -> Callable[[], Scenarios] | None:
        return partial(Scenarios.read, path, kind) if path else None

    readers = reader(benchmark, "benchmark"), reader(sample, "sample")
    return process_of(data, made_by, Moments.read(targets), *readers)
