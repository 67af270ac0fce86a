"""Historical paths as the truth. At a later node, those that were then most alike tell what may follow."""

from functools import cached_property

import numpy as np

from sceneval.arrays import Floats, Ints
from sceneval.distributions.scenarios import Scenarios
from sceneval.distributions.truth import Truth
from sceneval.tree import ScenarioTree

# So many paths are each foretold from the others, to choose the number of neighbours.
MOST_FORETOLD = 200


class HistoricalPaths:
    def __init__(self, names: tuple[str, ...], values: Floats, neighbours: int | None = None) -> None:
        """`values` are (paths, periods, variables)."""
        self.names, self.values, self._given = names, values, neighbours
        spread = values.std(axis=0)
        self._unit = np.where(spread > 0, spread, 1)

    @cached_property
    def neighbours(self) -> int:
        """The number whose mean foretells the next period best, and at least the root of all (Lall and Sharma
        1996). Where one period says nothing of the next, that is nearly all."""
        if self._given:
            return self._given
        count, standard = len(self.values), self.values / self._unit
        errors = np.zeros(count - 1)
        for path in np.unique(np.linspace(0, count - 1, MOST_FORETOLD).astype(int)):
            others = np.delete(standard, path, axis=0)
            order = np.argsort(((others - standard[path]) ** 2).sum(axis=2)[:, :-1], axis=0, kind="stable")
            following = np.take_along_axis(others[:, 1:], order[..., None], axis=0)
            means = np.cumsum(following, axis=0) / np.arange(1, count)[:, None, None]
            errors += ((means - standard[path, 1:]) ** 2).sum(axis=(1, 2))
        least = min(int(np.ceil(np.sqrt(count))), count - 1)
        return least + int(np.argmin(errors[least - 1 :]))

    def continuations(self, path: Floats) -> tuple[Floats, Floats]:
        """(paths, periods left, variables) and their probabilities. Those as near as the last one count too."""
        alike = self.values
        if len(path):
            distances = (((alike[:, len(path) - 1] - path[-1]) / self._unit[len(path) - 1]) ** 2).sum(axis=1)
            alike = alike[distances <= np.sort(distances)[: self.neighbours][-1]]
        return alike[:, len(path) :], np.full(len(alike), 1 / len(alike))

    def conditional(self, path: Floats) -> Truth:
        return Truth.finite(Scenarios.equally_likely(self.names, self.continuations(path)[0][:, 0]))

    def without(self, paths: Ints | int) -> "HistoricalPaths":
        return HistoricalPaths(self.names, np.delete(self.values, paths, axis=0), self.neighbours)

    @cached_property
    def tree(self) -> ScenarioTree:
        return ScenarioTree.of_paths(self.names, self.values)
