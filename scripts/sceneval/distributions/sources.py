"""From the config's `data` to the object that it describes. Each kind imports only what it needs.

`data` holds the section's `kind`, its `source` (the keys below it), and the study's `periods` and `seed`.
"""

from collections.abc import Callable, Mapping
from functools import cache, partial
from typing import Any, cast

import numpy as np

from sceneval.clock import off_the_clock
from sceneval.distributions.moments import Moments
from sceneval.distributions.pca import Calibration
from sceneval.distributions.process import Independent, Process, Simulator, TreeProcess, no_path
from sceneval.distributions.sampler import Sampler
from sceneval.distributions.scenarios import Scenarios
from sceneval.distributions.truth import Distribution, Truth
from sceneval.errors import DataError

# Kinds that generators draw from directly. From the others, they draw among scenarios.
SAMPLED_KINDS = ("distribution", "sampler", "simulator", "smps")


def read_observations(data: Mapping[str, Any]) -> Scenarios:
    if data["kind"] == "history":
        from sceneval.distributions.history import read_history

        return read_history(**data["source"]).scenarios()
    from sceneval.distributions.scenario_file import read_scenarios

    return read_scenarios(data["source"])


def _smps(data: Mapping[str, Any]) -> Any:
    """The module that reads a stoch file, once the file is known to have the study's periods."""
    from sceneval.distributions import smps

    if (periods := smps.smps_periods(stem := data["source"]["file"])) != data["periods"]:
        wanted = "`sizes`" if periods == 1 else f"`branchings` of {periods} numbers each"
        raise DataError(f"{stem} has {periods + 1} stages, so the config needs {wanted}")
    return smps


def read_process(data: Mapping[str, Any]) -> Process:
    """For the kinds that describe several periods themselves."""
    source = data["source"]
    if data["kind"] == "smps":
        return _smps(data).smps_process(source["file"], data["seed"])
    if data["kind"] == "tree":
        from sceneval.distributions.tree_file import read_tree_file

        tree = read_tree_file(**source)
        if tree.periods != data["periods"]:
            raise DataError(
                f"{source['file']} has {tree.periods} period(s), and `branchings` have {data['periods']}"
            )
        return TreeProcess(tree)
    if source["var"]:
        from sceneval.distributions.autoregression import Autoregression

        return Autoregression.from_config(source, data["seed"])
    return Simulator(source, data["seed"])


def read_distribution(data: Mapping[str, Any]) -> Distribution:
    if data["kind"] == "smps":
        return _smps(data).smps_distribution(data["source"]["file"])
    if data["kind"] == "sampler":
        return Sampler.from_config(data["source"])
    if data["kind"] == "simulator":
        process = read_process(data)
        return process.conditional(no_path(process)).source
    from sceneval.distributions.margins import given_distribution

    return given_distribution(data["source"])


def read_source(data: Mapping[str, Any], method: str) -> Calibration | Distribution:
    """What a one-period benchmark of the given method is made from."""
    if data["kind"] == "calibration":
        return Calibration.read(data["source"]["file"])
    if data["kind"] in SAMPLED_KINDS:
        return read_distribution(data)
    observations = read_observations(data)
    return Calibration.fit(observations) if method == "pca" else observations


def first_moments(data: Mapping[str, Any]) -> Moments:
    """The first period's, for the kinds that have no one-period benchmark."""
    if data["kind"] == "moments":
        from sceneval.distributions.margins import given_moments

        return given_moments(data["source"])
    process = read_process(data)
    first = process.conditional(no_path(process))
    if isinstance(first.source, Sampler):
        first.source.check_seeding()
    return first.moments


def process_of(
    data: Mapping[str, Any],
    settings: Mapping[str, Any],
    targets: Moments,
    benchmark: Callable[[], Scenarios] | None,
    sample: Callable[[], Scenarios] | None = None,
) -> Process:
    """The truth as generators see it, which is the `sample` where there is one.

    Periods are independent if there is a benchmark, made by `settings`.
    """
    if benchmark is None and data["kind"] != "moments":
        return read_process(data)
    origin = cache(lambda: read_source(data, settings["method"]))

    def fresh(size: int, rng: np.random.Generator) -> Scenarios:
        return cast(Calibration, origin()).scenarios(size, rng, settings["variance_share"])

    is_pca, scenarios = settings["method"] == "pca", sample or benchmark
    source: Callable[[], Distribution] | None = benchmark if is_pca else None
    if data["kind"] in SAMPLED_KINDS:
        source = partial(read_distribution, data)
    truth = Truth(
        targets.names,
        scenarios=scenarios and off_the_clock()(scenarios),
        source=source and off_the_clock()(source),
        moments=lambda: targets,
        fresh=fresh if is_pca else None,
    )
    return Independent(truth)
