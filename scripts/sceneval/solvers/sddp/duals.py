"""Every dual solution found bounds its stage from below at any state, and in each outcome of the same kind.

Outcomes are of one kind if they differ only in the limits of rows and in the coefficients of the state. So a
cut needs only a few outcomes solved: the others take the best dual that is known (Philpott and Guan 2008).
"""

import numpy as np

from sceneval.arrays import Floats, Ints
from sceneval.solvers.sddp.cuts import highest
from sceneval.solvers.sddp.layout import Layout, Numbers, summed
from sceneval.solvers.sddp.stage import Solved

# Of a kind. Each is tried on each of its outcomes, so many outcomes leave room for fewer.
MOST_DUALS, FEWEST_DUALS, MOST_PAIRS = 1500, 200, 500_000
# For the memory's sake, no more outcomes and states are paired at once.
POINTS_AT_ONCE = 100_000


class _Kind:
    def __init__(self, numbers: Numbers, outcomes: Ints) -> None:
        self.outcomes, lower, upper = outcomes, numbers.lower[outcomes], numbers.upper[outcomes]
        has_lower, has_upper = np.isfinite(lower[0]), np.isfinite(upper[0])
        # A row with two limits that move apart counts twice, each time with the part of its dual of one sign.
        is_range = has_lower & has_upper & (lower != upper).any(axis=0)
        single, double = np.flatnonzero((has_lower | has_upper) & ~is_range), np.flatnonzero(is_range)
        self.rows, self._signs = (
            np.concatenate([single, double, double]),
            np.repeat([0, 1, -1], [len(single), len(double), len(double)]),
        )
        self.limits = np.hstack(
            [np.where(has_lower, lower, upper)[:, single], lower[:, double], upper[:, double]]
        )
        self.planes, self._used = np.empty((0, len(self.rows) + 1)), np.empty(0)
        self._turn, self._room = 0, int(np.clip(MOST_PAIRS // len(outcomes), FEWEST_DUALS, MOST_DUALS))

    def add(self, points: Floats, values: Floats, duals: Floats) -> None:
        slopes = np.where(duals[:, self.rows] * self._signs >= 0, duals[:, self.rows], 0)
        planes = np.column_stack([slopes, values - np.einsum("ij,ij->i", slopes, points)])
        self._turn += 1
        self.planes = np.vstack([self.planes, planes])
        self._used = np.append(self._used, np.full(len(planes), self._turn))
        if len(self.planes) > self._room:
            # Those that were best most lately stay.
            kept = np.sort(np.argsort(-self._used, kind="stable")[: self._room * 3 // 4])
            self.planes, self._used = self.planes[kept], self._used[kept]

    def best(self, points: Floats) -> tuple[Floats, Floats]:
        """The height at each point, and the slopes there."""
        best, heights = highest(self.planes, points)
        self._used[best] = self._turn
        return heights, self.planes[best, :-1]


class Duals:
    def __init__(self, layout: Layout, numbers: Numbers, probabilities: Floats) -> None:
        self._layout, self.numbers, self.probabilities = layout, numbers, probabilities
        marks = np.hstack(
            [numbers.entries, numbers.costs, np.isfinite(numbers.lower), np.isfinite(numbers.upper)]
        )
        self._kind_of = np.unique(marks, axis=0, return_inverse=True)[1].ravel()
        self.kinds = [
            _Kind(numbers, np.flatnonzero(self._kind_of == kind)) for kind in range(self._kind_of.max() + 1)
        ]

    def some_of_each_kind(self, most: int, rng: np.random.Generator) -> Ints:
        chosen = [kind.outcomes for kind in self.kinds]
        return np.concatenate([rng.choice(own, most, False) if len(own) > most else own for own in chosen])

    def learn(self, states: Floats, outcomes: Ints, solved: Solved) -> None:
        shifts = self._layout.shifts(self.numbers.links[outcomes], states)
        for number in np.unique(self._kind_of[outcomes]).tolist():
            kind, own = self.kinds[number], self._kind_of[outcomes] == number
            points = kind.limits[np.searchsorted(kind.outcomes, outcomes[own])] - shifts[own][:, kind.rows]
            kind.add(points, (solved.values - solved.direct)[own], solved.duals[own])

    def below(self, states: Floats) -> tuple[Floats, Floats]:
        """(states, outcomes) lower bounds on the stage's value, and for each state a cut below their mean."""
        step = max(POINTS_AT_ONCE // len(self.probabilities), 1)
        found = [self._below(states[start : start + step]) for start in range(0, len(states), step)]
        return np.vstack([values for values, _ in found]), np.vstack([cuts for _, cuts in found])

    def _below(self, states: Floats) -> tuple[Floats, Floats]:
        layout, numbers, count = self._layout, self.numbers, len(states)
        values = states @ numbers.direct[:, :-1].T + numbers.direct[:, -1]
        slopes = np.tile(self.probabilities @ numbers.direct[:, :-1], (count, 1))
        for kind in self.kinds:
            links = numbers.links[kind.outcomes]
            points = kind.limits - layout.shifts(links, states[:, None])[..., kind.rows]
            heights, of_rows = kind.best(points.reshape(count * len(kind.outcomes), len(kind.rows)))
            values[:, kind.outcomes] += heights.reshape(count, -1)
            duals = summed(of_rows.reshape(points.shape), kind.rows, len(layout.moving))
            slopes += self.probabilities[kind.outcomes] @ layout.slopes(links, duals)
        constants = values @ self.probabilities - np.einsum("ij,ij->i", slopes, states)
        return values, np.column_stack([slopes, constants])
