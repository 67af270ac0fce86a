"""The cuts below one stage's cost of the future, and which of them are worth keeping."""

import numpy as np

from sceneval.arrays import Bools, Floats, Ints

# Products of so many numbers stay in the processor's cache.
CELLS_AT_ONCE = 100_000


def highest(planes: Floats, points: Floats) -> tuple[Ints, Floats]:
    """For each point, which plane is highest there, and how high. A plane's last number is its constant."""
    padded = np.column_stack([points, np.ones(len(points))])
    step, across = max(CELLS_AT_ONCE // len(planes), 1), np.ascontiguousarray(planes.T)
    best = np.concatenate(
        [(padded[start : start + step] @ across).argmax(axis=1) for start in range(0, len(points), step)]
    )
    return best, np.einsum("ij,ij->i", padded, planes[best])


class Cuts:
    """A cut stays for as long as it is the highest at one of the states where cuts were made.

    That is the selection of level 1, by de Matos, Philpott and Finardi (2015).
    """

    def __init__(self, width: int) -> None:
        self.planes = np.empty((0, width + 1))
        self._states = np.empty((0, width))
        # At each of those states: the highest cut, and its height.
        self._best, self._heights = np.empty(0, np.int64), np.empty(0)
        # So many of the first came without their states, and stay.
        self._given = 0

    def __len__(self) -> int:
        return len(self.planes)

    def height(self, states: Floats) -> Floats:
        return highest(self.planes, states)[1]

    def gains(self, planes: Floats, states: Floats) -> Floats:
        """By how much each of these planes is higher than the cuts, at the state beside it."""
        heights = np.einsum("ij,ij->i", planes[:, :-1], states) + planes[:, -1]
        return heights - self.height(states)

    def add(self, planes: Floats, states: Floats | None = None) -> None:
        if states is None:
            self.planes, self._given = np.vstack([self.planes, planes]), len(self) + len(planes)
            return
        if len(self._states):
            best, heights = highest(planes, self._states)
            is_higher = heights > self._heights
            self._best[is_higher], self._heights[is_higher] = len(self) + best[is_higher], heights[is_higher]
        self.planes, self._states = np.vstack([self.planes, planes]), np.vstack([self._states, states])
        best, heights = highest(self.planes, states)
        self._best, self._heights = np.append(self._best, best), np.append(self._heights, heights)

    def select(self, needed: Ints) -> Bools:
        """Drops the others, but for those `needed`. Returns which were kept."""
        keep = np.arange(len(self)) < self._given
        keep[self._best] = keep[needed] = True
        self.planes, self._best = self.planes[keep], (np.cumsum(keep) - 1)[self._best]
        return keep
