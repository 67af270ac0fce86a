"""Whole numbers for the variables that take only those, with each mean kept as nearly as the weights allow."""

from dataclasses import replace

import numpy as np

from sceneval.arrays import Bools, Floats
from sceneval.distributions.scenarios import Scenarios
from sceneval.distributions.support import FEW_VALUES
from sceneval.distributions.truth import Truth
from sceneval.generators.shared.preparation import prepared

# Fractions that agree to this many decimals differ only by rounding errors.
DECIMALS = 9
# Bisection to about the precision of a float.
HALVINGS = 60


def _whole_range(data: Scenarios, column: int) -> tuple[float, float] | None:
    """None where this node of a simulator has fractions after all."""
    values = np.unique(data.values[:, column])
    if (values != values.round()).any():
        return None
    return (values[0], values[-1]) if len(values) < FEW_VALUES else (-np.inf, np.inf)


def _within(values: Floats, weights: Floats, lower: float, upper: float) -> Floats:
    """Shifted and clipped, as clipping alone would move the mean: a rare 1 among 0s would swell."""
    if lower <= values.min() and values.max() <= upper:
        return values
    mean, reach = weights @ values, np.ptp(values)
    shift = np.zeros(())
    for _ in range(HALVINGS):
        shift += np.copysign(reach, mean - weights @ np.clip(values + shift, lower, upper))
        reach /= 2
    return np.clip(values + shift, lower, upper)


def _rounded(values: Floats, weights: Floats, rng: np.random.Generator | None) -> Floats:
    """The largest fractions go up, as far as the mean allows. A lot decides the last, which leaves no bias."""
    values = np.where(np.abs(values - values.round()) < 10.0**-DECIMALS, values.round(), values)
    whole = np.floor(values)
    fractions = values - whole
    waiting, owed = np.flatnonzero(fractions), weights @ fractions
    if rng and len(waiting):
        waiting = rng.permutation(waiting)
    waiting = waiting[np.argsort(-fractions[waiting].round(DECIMALS), kind="stable")]
    while len(fitting := waiting[weights[waiting] <= owed]):
        raised = fitting[np.cumsum(weights[fitting]) <= owed]
        whole[raised] += 1
        waiting, owed = waiting[~np.isin(waiting, raised)], owed - weights[raised].sum()
    if len(waiting):
        lightest = waiting[np.argmin(weights[waiting])]
        whole[lightest] += owed > weights[lightest] * (rng.random() if rng else 0.5)
    return whole + 0.0


def in_whole_numbers(
    scenarios: Scenarios,
    truth: Truth,
    columns: Bools,
    limits: list[Floats],
    rng: np.random.Generator | None,
) -> Scenarios:
    """Of the `columns`, those that are whole in this `truth`. Of the (2, variables) `limits`, the last rules.

    Without `rng`, the mean is the nearer of the two that the last scenario can give.
    """
    values, weights = scenarios.values.astype(float), scenarios.probabilities
    for lower, upper in limits:
        # Bounds that hold no whole number ask for fractions.
        columns = columns & (np.ceil(lower) <= upper)
    for column in np.flatnonzero(columns & (values != values.round()).any(axis=0)).tolist():
        if (ends := prepared(_whole_range, truth.scenarios, column)) is None:
            continue
        for lower, upper in (limit[:, column] for limit in limits):
            ends = tuple(np.clip(ends, np.ceil(lower), np.floor(upper)))
        values[:, column] = _rounded(_within(values[:, column], weights, *ends), weights, rng)
    return replace(scenarios, values=values)
