"""Margins with kurtosis = skewness² + 1, which take exactly two values.

Matching them is a matter of choosing which scenarios get the larger value. Continuous steps would make
that choice badly, and leave the values only near their two levels.
"""

import numpy as np

from sceneval.arrays import Bools, Floats
from sceneval.distributions.feasibility import upper_probability

# A move looks at all pairs among this many scenarios, so its work is their square.
_CANDIDATES = 96
# There may be no exact choice, so the search must give up.
_MOST_DEAD_ENDS = 60
# A sum of squares below this is rounding.
_EXACT = 1e-24
# A relative gain below this may be rounding, and taking it could cycle.
_LEAST_GAIN = 1e-9
# At a dead end up to this many scenarios switch: enough to leave it, and few enough to keep the rest.
_LONGEST_KICK = 4


def assign(skewness: Floats, correlation: Floats, probabilities: Floats, rng: np.random.Generator) -> Floats:
    """Standardised (variables, scenarios) values, as near the skewness and correlations as were found."""
    rows = np.ones((len(skewness) + 1, len(probabilities)))
    for index, upper in enumerate(upper_probability(skewness)):
        # The indicator of the larger value needs this mean, and these covariances with the earlier rows.
        wanted = np.concatenate([[upper], correlation[index, :index] * np.sqrt(upper * (1 - upper))])
        chosen = _subset((rows[: index + 1] * probabilities).T, wanted, rng)
        share = probabilities @ chosen
        rows[index + 1] = (chosen - share) / np.sqrt(share * (1 - share))
    return rows[1:]


def _subset(parts: Floats, wanted: Floats, rng: np.random.Generator) -> Bools:
    """A mask of some, not all, rows of `parts` whose sum is near `wanted`: local search with random kicks."""
    size = len(parts)
    chosen = rng.permutation(size) < np.clip(round(wanted[0] * size), 1, size - 1)
    best, least_loss = chosen.copy(), np.inf
    excess = chosen @ parts - wanted
    dead_ends = 0
    while dead_ends < _MOST_DEAD_ENDS:
        loss = excess @ excess
        if loss < least_loss and chosen.any() and not chosen.all():
            best, least_loss = chosen.copy(), loss
            if loss < _EXACT:
                break
        # Half from either side, or a rare value would seldom be among the candidates.
        sides = [np.flatnonzero(chosen), np.flatnonzero(~chosen)]
        candidates = np.concatenate(
            [rng.choice(side, min(len(side), _CANDIDATES // 2), replace=False) for side in sides]
        )
        moves = np.where(chosen[candidates, None], -1, 1) * parts[candidates]
        alone = 2 * moves @ excess + np.vecdot(moves, moves)
        change = alone[:, None] + alone + 2 * moves @ moves.T
        np.fill_diagonal(change, alone)
        if change.min() < -_LEAST_GAIN * (loss + np.abs(alone).max()):
            switched = np.unique(divmod(change.argmin(), len(change)))
        else:
            dead_ends += 1
            switched = rng.choice(
                len(candidates), min(size, int(rng.integers(1, _LONGEST_KICK + 1))), replace=False
            )
        chosen[candidates[switched]] ^= True
        excess = chosen @ parts - wanted
    return best
