"""A finite distribution: a history, a benchmark, or what a generator returns."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from sceneval.arrays import Floats, Ints, distinct_rows
from sceneval.distributions.calendar import Calendar
from sceneval.distributions.moments import Moments
from sceneval.storage.tables import read_table, write_table
from sceneval.tree import ScenarioTree


@dataclass(frozen=True, eq=False)
class Scenarios:
    """(scenarios, variables) `values` with (scenarios,) positive `probabilities` that sum to 1."""

    names: tuple[str, ...]
    values: Floats
    probabilities: Floats
    # Only a history has one.
    calendar: Calendar | None = None
    # The values as a method picked them, if it then moved them. They tell which periods these were.
    unadjusted: Floats | None = None

    @classmethod
    def equally_likely(
        cls, names: Sequence[str], values: Floats, calendar: Calendar | None = None
    ) -> "Scenarios":
        return cls(tuple(names), values, np.full(len(values), 1 / len(values)), calendar)

    @classmethod
    def of_fan(cls, fan: ScenarioTree) -> "Scenarios":
        return cls(fan.names, fan.values[1:], fan.probability[1:])

    def __len__(self) -> int:
        return len(self.probabilities)

    @property
    def picked(self) -> Floats:
        return self.values if self.unadjusted is None else self.unadjusted

    @cached_property
    def moments(self) -> Moments:
        return Moments.of(self.names, self.values, self.probabilities)

    def given(self, rows: Ints) -> "Scenarios":
        """The distribution given that one of these rows occurs."""
        weights, calendar = self.probabilities[rows], self.calendar and self.calendar.take(rows)
        if (weights == weights[0]).all():
            return Scenarios.equally_likely(self.names, self.values[rows], calendar)
        return Scenarios(self.names, self.values[rows], weights / weights.sum(), calendar)

    def merged(self) -> "Scenarios":
        """With repeats merged, sorted by value."""
        firsts, same_as = distinct_rows(self.values)
        return Scenarios(
            self.names, self.values[firsts], np.bincount(same_as, self.probabilities).astype(float)
        )

    def tree(self) -> ScenarioTree:
        return ScenarioTree.unchecked_fan(self.names, self.values, self.probabilities)

    @cached_property
    def _cumulative(self) -> Floats:
        return np.cumsum(self.probabilities)[:-1]

    def rows_at(self, levels: Floats) -> Floats:
        """The scenarios at which the cumulative probability, in their own order, passes `levels`."""
        return self.values[np.searchsorted(self._cumulative, levels, side="right")]

    def sample(self, size: int, rng: np.random.Generator) -> Floats:
        return self.rows_at(rng.random(size))

    def write(self, path: str | Path, kind: str, about: dict[str, Any] | None = None) -> None:
        variables = dict(zip(self.names, self.values.T, strict=True))
        dated = {"calendar": self.calendar.stored()} if self.calendar else {}
        write_table(path, kind, {"probability": self.probabilities, **variables}, {**(about or {}), **dated})

    @classmethod
    def read(cls, path: str | Path, kind: str) -> "Scenarios":
        columns = (table := read_table(path, kind)).columns
        probabilities = columns.pop("probability")
        calendar = Calendar.restored(known) if (known := table.about.get("calendar")) else None
        return cls(tuple(columns), np.column_stack(list(columns.values())), probabilities, calendar)
