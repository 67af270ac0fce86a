"""Margins cut into equally likely strata, and samples moved so that each stratum holds one value."""

import numpy as np

from sceneval.arrays import Floats, Ints
from sceneval.distributions.scenarios import Scenarios


def stratified(levels: Floats, offsets: Floats) -> Floats:
    """(points, margins) levels with the ranks of `levels`, one in each stratum, `offsets` into it."""
    return (np.argsort(np.argsort(levels, axis=0), axis=0) + offsets) / len(levels)


class FiniteMargin:
    """Variables of finite data that are strictly monotone functions of each other, and so move as one.

    Attributes:
        columns: the variables; the first gives the order.
        falling: those of them that fall as the first rises.
        atom: (scenarios,) which distinct value each scenario has, counted from the lowest.
        values: (atoms, columns).
        edges: (atoms + 1,) the cumulative probability, from 0 to 1.
    """

    def __init__(self, scenarios: Scenarios, columns: list[int], atom: Ints) -> None:
        self.columns, self.atom = columns, atom
        self.values = np.empty((atom.max() + 1, len(columns)))
        self.values[atom] = scenarios.values[:, columns]
        self.falling = self.values[-1] < self.values[0]
        cumulative = np.cumsum(np.bincount(atom, scenarios.probabilities))
        self.edges = np.concatenate([[0], cumulative / cumulative[-1]])

    def levels(self, rows: Ints, within: Floats) -> Floats:
        """The distribution function at these scenarios, the share `within` of the way up each jump."""
        atom = self.atom[rows]
        return self.edges[atom] + within * (self.edges[atom + 1] - self.edges[atom])

    def atom_at(self, levels: Floats) -> Ints:
        return np.searchsorted(self.edges[1:-1], levels, side="right")

    def stratum_means(self, size: int) -> Floats:
        """(size, columns). A value on a boundary counts on both sides, by its share."""
        boundaries = np.arange(size + 1) / size
        cuts = np.union1d(self.edges, boundaries)
        values, starts = self.values[self.atom_at(cuts[:-1])], np.searchsorted(cuts, boundaries)
        # Measuring from a stratum's first value keeps it exact where there is no other.
        first = values[starts[:-1]]
        excess = (values - np.repeat(first, np.diff(starts), axis=0)) * np.diff(cuts)[:, None]
        means = first + size * np.add.reduceat(excess, starts[:-1])
        return np.clip(means, self.values.min(axis=0), self.values.max(axis=0))


def finite_margins(scenarios: Scenarios) -> list[FiniteMargin]:
    groups: dict[bytes, tuple[list[int], Ints]] = {}
    for column, values in enumerate(scenarios.values.T):
        atom = np.unique(values, return_inverse=True)[1]
        either_way = min(atom.tobytes(), (atom.max() - atom).tobytes())
        groups.setdefault(either_way, ([], atom))[0].append(column)
    return [FiniteMargin(scenarios, columns, atom) for columns, atom in groups.values()]


def draw_rows(scenarios: Scenarios, size: int, rng: np.random.Generator) -> Ints:
    return np.searchsorted(np.cumsum(scenarios.probabilities)[:-1], rng.random(size), side="right")


def stratified_rows(
    scenarios: Scenarios, margins: list[FiniteMargin], rows: Ints, rng: np.random.Generator
) -> Floats:
    """(rows, variables) values with the ranks of these scenarios, and one in each stratum of each margin.

    Further draws of the data break ties and place the values within their strata. Independent numbers
    there would weaken the dependence, and common ones would invent some.
    """
    size = len(rows)
    for_ties, for_offsets = draw_rows(scenarios, 2 * size, rng).reshape(2, size)
    values = np.empty((size, len(scenarios.names)))
    for margin in margins:
        levels = margin.levels(rows, margin.levels(for_ties, rng.random(size)))
        offsets = margin.levels(for_offsets, rng.random(size))
        values[:, margin.columns] = margin.values[margin.atom_at(stratified(levels, offsets))]
    return values
