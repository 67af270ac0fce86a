"""What the methods that work with distances share."""

import numpy as np

from sceneval.arrays import Floats, Ints
from sceneval.distributions.nearest import nearest
from sceneval.distributions.scenarios import Scenarios
from sceneval.distributions.truth import Truth
from sceneval.generators.shared.preparation import prepared


def distinct(truth: Truth) -> Scenarios:
    """The truth's scenarios with repeats merged, sorted by value."""
    return prepared(Scenarios.merged, truth.scenarios)


def unreduced(data: Scenarios) -> Scenarios:
    """A copy, so that the caller cannot change what later calls return."""
    return Scenarios(data.names, data.values.copy(), data.probabilities.copy())


def coordinates(data: Scenarios, scale: bool) -> Floats:
    """(scenarios, variables) points between which distances are Euclidean."""
    if not scale:
        return np.ascontiguousarray(data.values, float)
    moments = data.moments
    return np.ascontiguousarray((data.values - moments.mean) / np.where(moments.std > 0, moments.std, 1))


def redistributed(data: Scenarios, points: Floats, kept: Ints) -> Scenarios:
    """The scenarios `kept`, each with the probability of all that are nearest to it."""
    owners = nearest(points, points[kept])
    # Scaling can round two kept scenarios to one point.
    owners[kept] = np.arange(len(kept))
    return Scenarios(data.names, data.values[kept], np.bincount(owners, data.probabilities).astype(float))
