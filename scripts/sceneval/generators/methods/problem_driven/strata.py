"""Giving each stratum of a layout exactly its own probability."""

import numpy as np

from sceneval.arrays import Floats, Ints
from sceneval.generators.protocol import Layout


class Strata:
    """Those that the kept rows leave something of. There are none where the layout has none."""

    def __init__(self, layout: Layout, probabilities: Floats) -> None:
        free = np.ones(len(probabilities), bool)
        free[layout.kept] = False
        labels = layout.strata
        # (rows, strata), and False for a kept row.
        self.members = np.zeros((len(free), 0), bool)
        if labels is not None:
            self.members = (labels[:, None] == np.unique(labels[free])) & free[:, None]
        self._shares = probabilities @ self.members
        self.firsts: Ints = self.members.argmax(axis=0)

    def __len__(self) -> int:
        return len(self._shares)

    def honoured(self, rows: Ints, weights: Floats, size: int) -> tuple[Ints, Floats]:
        """A stratum that has no row takes the place of the lightest that can be spared."""
        for stratum in np.flatnonzero(~self.members[rows].any(axis=0)):
            if len(rows) == size:
                members = self.members[rows]
                spared = np.argmin(np.where(members @ (members.sum(axis=0) > 1), weights, np.inf))
                rows, weights = np.delete(rows, spared), np.delete(weights, spared)
            rows, weights = np.append(rows, self.firsts[stratum]), np.append(weights, 1)
        members = self.members[rows]
        factors = members @ (self._shares / (weights @ members))
        return rows, weights * np.where(members.any(axis=1), factors, 1)
