"""Rows of a history that stand for other histories that might have been."""

from math import comb

import numpy as np

from sceneval.arrays import Floats, Ints
from sceneval.distributions.years import Years

# A resample of fewer blocks than this is too like the history itself.
FEWEST_BLOCKS = 5
# Months are fine enough to take the seasons out of a series.
SEASONS = 12


def block_length(values: Floats) -> int:
    """Carlstein's rule for an AR(1), at the strongest persistence that stands out from chance."""
    count, centred = len(values), values - values.mean(axis=0)
    squares = (centred**2).sum(axis=0)
    persistence = ((centred[1:] * centred[:-1]).sum(axis=0) / np.where(squares > 0, squares, 1)).max()
    if persistence < np.sqrt(2 * np.log(4 * values.shape[1]) / count):
        return 1
    length = (2 * persistence / (1 - persistence**2)) ** (2 / 3) * count ** (1 / 3)
    return int(np.clip(round(length), 1, max(count // FEWEST_BLOCKS, 1)))


def runs(count: int, size: int, length: int, rng: np.random.Generator) -> Ints:
    """Runs of rows that wrap around the end, so that every row is as likely as any other."""
    starts = rng.integers(count, size=-(-size // length))
    return (starts[:, None] + np.arange(length)).ravel()[:size] % count


def without_seasons(values: Floats, years: Years) -> Floats:
    """The whole years' rows, less the mean of their season."""
    season = np.concatenate([np.arange(len(rows)) * SEASONS // len(rows) for rows in years.whole])
    anomalies = values[np.concatenate(years.whole)]
    for number in np.unique(season):
        anomalies[season == number] -= anomalies[season == number].mean(axis=0)
    return anomalies


def runs_through_the_year(years: list[Ints], size: int, length: int, rng: np.random.Generator) -> Ints:
    """Runs that start evenly over the year, each in one of `years`, so that the seasons keep their mix."""
    count = -(-size // length)
    phases, chosen = (np.arange(count) + rng.random(count)) / count, rng.integers(len(years), size=count)
    pieces = [
        years[year].take(int(phase * len(years[year])) + np.arange(length), mode="wrap")
        for phase, year in zip(phases, chosen, strict=True)
    ]
    return rng.permutation(np.concatenate(pieces))[:size]


def sets_of_years(years: list[Ints], each: int, most: int, rng: np.random.Generator) -> list[Ints]:
    """Different sets of `each` years. They are dealt in rounds, so that every year comes about as often."""
    found: dict[tuple[int, ...], None] = {}
    count = min(most, comb(len(years), each))
    while len(found) < count:
        hands = rng.permutation(len(years))[: len(years) // each * each].reshape(-1, each)
        found |= dict.fromkeys(tuple(sorted(hand)) for hand in hands.tolist())
    return [np.concatenate([years[year] for year in hand]) for hand in list(found)[:count]]
