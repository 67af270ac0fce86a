"""Choosing a few scenarios of a large sample, with weights that reproduce some of its expectations."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sceneval.arrays import Floats, Ints

# Scenarios are chosen among this many, as each step of the choice looks at all of them.
CANDIDATES = 2000
# Each chosen scenario costs a least-squares fit, so beyond this many the rest are sampled.
MOST_MATCHED = 200
# Each group of features counts this much more than the next.
PRIORITY = 30.0
# Far above the rounding errors that a change of unit brings, and far below what matters.
GRAIN = 2.0**-24
# A feature whose spread is below this share of its mean varies only by rounding.
CONSTANT = 1e-12
# A standardised direction with less variance than this is implied by earlier features.
IMPLIED = 1e-9
# Columns can enter and leave again, so the steps are bounded by a multiple of their number.
STEPS_A_COLUMN = 5
# A gain below this share of the target is rounding.
LEAST_GAIN = 1e-13
# The plain sample must leave some probability to the scenarios that correct it.
MOST_PLAIN_MASS = 0.9
# Where they cannot correct it, its probability shrinks by this factor.
MASS_SHRINK = 0.7
# Each try is a whole fit, and by the last the plain sample has little weight left.
MASS_TRIES = 6
# The features are standardised, so a miss below this changes no decision.
MATCHED = 1e-6


def coarse(numbers: Floats) -> Floats:
    """Numbers of about 1 without their last digits, which would break ties by the objective's unit."""
    return np.round(numbers / GRAIN) * GRAIN


def standardised(values: Floats, probabilities: Floats) -> Floats:
    """A column that varies only by rounding becomes 0."""
    mean = probabilities @ values
    spread = np.sqrt(probabilities @ (values - mean) ** 2)
    return (values - mean) / np.where(spread > CONSTANT * np.abs(mean), spread, np.inf)


@dataclass(frozen=True, eq=False)
class Feature:
    """(scenarios, columns) `values` of some scenarios, and their (columns,) `mean` on the whole sample."""

    values: Floats
    mean: Floats

    def on(self, scenarios: Ints) -> "Feature":
        return self if len(scenarios) == len(self.values) else Feature(self.values[scenarios], self.mean)

    def less(self, other: "Feature") -> "Feature":
        return Feature(self.values - other.values, self.mean - other.mean)


def joined(features: Sequence[Feature]) -> Feature:
    return Feature(np.hstack([f.values for f in features]), np.concatenate([f.mean for f in features]))


class Features:
    """Functions of a scenario, in groups of falling priority, whose expectations a tree should reproduce.

    They are centred, and uncorrelated among the candidates; what an earlier group implies is dropped.
    """

    def __init__(self, groups: Sequence[Feature], probabilities: Floats, rng: np.random.Generator) -> None:
        """A scenario of probability 0 is never chosen."""
        self.probabilities, self._groups = probabilities, [group.values for group in groups]
        free = np.flatnonzero(probabilities)
        self.candidates = rng.choice(free, CANDIDATES, replace=False) if len(free) > CANDIDATES else free
        self._means = np.concatenate([group.mean for group in groups])
        raw = self._centred(self.candidates)
        spread = np.sqrt((raw**2).mean(axis=1))
        self._scales = np.where(spread > CONSTANT * np.abs(self._means), 1 / np.maximum(spread, 1e-300), 0)
        raw, unit = self._standard(raw), np.eye(len(spread))
        products, basis, sizes = raw @ raw.T / raw.shape[1], unit[:0], []
        for rank, rest in enumerate(np.split(unit, np.cumsum([len(group.mean) for group in groups])[:-1])):
            rest = rest - (rest @ products @ basis.T) @ basis
            variances, axes = np.linalg.eigh(rest @ products @ rest.T)
            kept = variances > IMPLIED
            basis = np.vstack([basis, (axes[:, kept] / np.sqrt(variances[kept])).T @ rest])
            sizes += [PRIORITY**-rank] * int(kept.sum())
        self._transform = basis * np.array(sizes)[:, None]

    def __len__(self) -> int:
        return len(self._transform)

    def _centred(self, scenarios: Ints) -> Floats:
        return (np.hstack([group[scenarios] for group in self._groups]) - self._means).T

    def _standard(self, centred: Floats) -> Floats:
        return coarse(centred * self._scales[:, None])

    def of(self, scenarios: Ints) -> Floats:
        """(features, scenarios)."""
        return self._transform @ self._standard(self._centred(scenarios))


def sparse_weights(columns: Floats, target: Floats, most: int) -> tuple[Ints, Floats]:
    """At most `most` columns, and positive weights with which they sum to nearly `target`.

    Lawson and Hanson's non-negative least squares, stopped when it would take one column too many.
    """
    chosen, weights = np.empty(0, np.int64), np.empty(0)
    lengths = np.linalg.norm(columns, axis=0)
    for _ in range(STEPS_A_COLUMN * (most + 1)):
        residual = target - columns[:, chosen] @ weights
        gain = residual @ columns / lengths
        gain[chosen] = 0
        if gain.max() <= LEAST_GAIN * np.linalg.norm(target):
            break
        trial, trial_weights = _refit(
            columns, target, np.append(chosen, np.argmax(gain)), np.append(weights, 0)
        )
        if len(trial) > most or np.array_equal(trial, chosen):
            break
        chosen, weights = trial, trial_weights
    return chosen, weights


def _refit(columns: Floats, target: Floats, chosen: Ints, weights: Floats) -> tuple[Ints, Floats]:
    while True:
        free = np.linalg.lstsq(columns[:, chosen], target, rcond=None)[0]
        if (free > 0).all():
            return chosen, free.astype(float)
        steps = np.where(free > 0, np.inf, weights / np.maximum(weights - free, 1e-300))
        kept = np.arange(len(chosen)) != np.argmin(steps)
        chosen, weights = chosen[kept], np.maximum(weights + steps.min() * (free - weights), 0)[kept]


def select(
    features: Features, size: int, given: Ints, given_weights: Floats, rng: np.random.Generator
) -> tuple[Ints, Floats]:
    """At most `size` scenarios and their weights, the `given` among them, that match the features.

    Where `size` exceeds what the features need, the rest is a plain sample, so that a large tree is also a
    fair picture of the distribution.
    """
    pool, free, left = features.candidates, size - len(given), 1 - given_weights.sum()
    needed = min(free, len(features) + 1, MOST_MATCHED)
    plain = rng.choice(len(features.probabilities), free - needed, p=features.probabilities)
    columns = np.vstack([np.full(len(pool), PRIORITY), features.of(pool)])
    given_total, plain_mean = (
        features.of(given) @ given_weights,
        features.of(plain).sum(axis=1) / max(len(plain), 1),
    )
    # The more weight the plain sample has, the further out the matching scenarios must be to correct it.
    for mass in left * min(len(plain) / free, MOST_PLAIN_MASS) * MASS_SHRINK ** np.arange(MASS_TRIES):
        target = np.concatenate([[PRIORITY * (left - mass)], -given_total - mass * plain_mean])
        chosen, weights = sparse_weights(columns, target, needed)
        if (
            not len(plain)
            or needed <= len(features)
            or np.linalg.norm(columns[:, chosen] @ weights - target) < MATCHED
        ):
            break
    parts = [
        given_weights,
        weights * (left - mass) / weights.sum(),
        np.full(len(plain), mass / max(len(plain), 1)),
    ]
    return np.concatenate([given, pool[chosen], plain]), np.concatenate(parts)
