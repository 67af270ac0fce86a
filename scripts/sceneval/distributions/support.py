"""The values that each variable can take, for keeping trees to them and warning of those that hold others."""

from typing import Any

import numpy as np

from sceneval.arrays import Floats
from sceneval.config.slices import DataSlice
from sceneval.distributions.factors import Factors, Margin
from sceneval.distributions.moments import WholeNumbers
from sceneval.distributions.process import TreeProcess, mean_path, no_path
from sceneval.distributions.scenarios import Scenarios
from sceneval.distributions.sources import read_distribution, read_process

# A variable with fewer values than this is taken to have shown them all.
FEW_VALUES = 10


def support_of(data: DataSlice, count: int, benchmark: Scenarios | None) -> Floats:
    """(2, variables) lower and upper limits: exact for margins, and otherwise only the sign the data keep.

    Observations say little of how far a variable can go, but much of whether it can be negative.
    """
    var = data.simulator.var if data.simulator else None
    if data.moments or var:
        positive = var and var.log
        return np.array([np.full(count, 0 if positive else -np.inf), np.full(count, np.inf)])
    if benchmark is None:
        process = read_process(data)
        if isinstance(process, TreeProcess):
            return signs_of(process.tree.values[1:])
        path = mean_path(process, data.periods - 1)
        return signs_of(
            np.vstack([process.conditional(path[:t]).scenarios.values for t in range(data.periods)])
        )
    if (data.distribution or data.smps) and isinstance(factors := read_distribution(data), Factors):
        return _of_factors(factors)
    return signs_of(benchmark.values)


def whole_numbers(data: DataSlice, count: int, benchmark: Scenarios | None) -> WholeNumbers:
    """Judged over all periods and nodes. A simulator is followed along one path."""
    if data.moments:
        return WholeNumbers(*np.zeros((2, count), bool))
    if benchmark is not None:
        return whole_in(benchmark.values)
    process = read_process(data)
    if isinstance(process, TreeProcess):
        return whole_in(process.tree.values[1:])
    path, seen = no_path(process), []
    for _ in range(data.periods):
        seen.append(process.conditional(path).scenarios.values)
        path = np.vstack([path, seen[-1][0]])
    return whole_in(np.vstack(seen))


def whole_in(values: Floats) -> WholeNumbers:
    whole = (values == values.round()).all(axis=0) & (np.ptp(values, axis=0) > 0)
    rounded = whole.copy()
    rounded[whole] = [not _are_levels(np.unique(column)) for column in values.T[whole]]
    return WholeNumbers(whole, rounded)


def _are_levels(distinct: Floats) -> bool:
    """A few values with no two in a row, such as 3, 5 and 7, stand for a quantity's low, middle and high."""
    return len(distinct) < FEW_VALUES and np.diff(distinct).min() > 1


def signs_of(values: Floats) -> Floats:
    return np.array(
        [np.where(values.min(axis=0) >= 0, 0, -np.inf), np.where(values.max(axis=0) <= 0, 0, np.inf)]
    )


def _of_factors(factors: Factors) -> Floats:
    limits: dict[str, Any] = {}
    for factor in factors.factors:
        values = (
            np.array(factor.distribution.support())[:, None]
            if isinstance(factor, Margin)
            else factor.outcomes().values
        )
        limits |= dict(zip(factor.names, zip(values.min(axis=0), values.max(axis=0), strict=True), strict=True))
    return np.array([limits[name] for name in factors.names], float).T
