"""A table's columns by their role, while its rows are being rearranged."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sceneval.arrays import Bools, Ints
from sceneval.readers.tables.cells import AS_NUMBER, TEXT, Column, place
from sceneval.readers.tables.dates import Times
from sceneval.readers.tables.numerals import is_missing

ABSENT = -1


@dataclass(eq=False)
class Gathered(Column):
    """Cells from several places. Each is named by its entry of `origins`, or is absent from the file."""

    origins: Sequence[str] = ()
    origin: Ints = field(default_factory=lambda: np.empty(0, np.int64))

    def take(self, which: NDArray[Any] | slice) -> "Gathered":
        stored = None if self.stored is None else self.stored[which]
        return replace(
            self, cells=self.cells[which], rows=self.rows[which], stored=stored, origin=self.origin[which]
        )

    def where(self, index: int) -> str:
        if self.origin[index] == ABSENT:
            return f"{self.path} has no row of '{self.name}' to go with row {self.rows[index]}"
        return place(self.path, self.rows[index], self.origins[self.origin[index]])


@dataclass(frozen=True, eq=False)
class Records:
    """Everything has one entry for each of `rows`, which are the file's row numbers."""

    rows: Ints
    variables: dict[str, Column]
    labels: dict[str, Column]
    unused: list[Column]
    times: Times | None
    # Where members stood in columns, the one that each row is from.
    member: Ints | None = None
    # Blanks before the first value and after the last only fill up a row of the file.
    is_padded: bool = False

    def take(self, which: Ints | Bools) -> "Records":
        return replace(
            self,
            rows=self.rows[which],
            variables={name: column.take(which) for name, column in self.variables.items()},
            labels={name: column.take(which) for name, column in self.labels.items()},
            unused=[column.take(which) for column in self.unused],
            times=self.times and self.times.take(which),
            member=None if self.member is None else self.member[which],
        )


def stacked(columns: Sequence[Column], name: str) -> Gathered:
    """The columns one below the other."""
    if isinstance(columns[0], Gathered) and len(columns) == 1:
        return replace(columns[0], name=name)
    if not all(column.holds_floats for column in columns):
        columns = [_as_text(column) for column in columns]
    stored = [np.zeros(len(c.cells), np.int8) if c.stored is None else c.stored for c in columns]
    changes: dict[str, Any] = {
        "name": name,
        "cells": np.concatenate([column.cells for column in columns]),
        "rows": np.concatenate([column.rows for column in columns]),
        "stored": np.concatenate(stored) if any(part.any() for part in stored) else None,
        "origins": [column.name for column in columns],
        "origin": np.repeat(np.arange(len(columns)), len(columns[0].cells)),
    }
    return Gathered(**{item.name: getattr(columns[0], item.name) for item in fields(Column)} | changes)


def picked(column: Column, name: str, which: Ints, rows: Ints) -> Gathered:
    """The cells at `which`. Those that are `ABSENT` are blank, and are reported by their entry of `rows`."""
    result, absent = stacked([column.take(which)], name), which == ABSENT
    result.cells[absent] = np.nan if result.holds_floats else ""
    result.rows[absent], result.origin[absent] = rows[absent], ABSENT
    if result.stored is not None:
        result.stored[absent] = 0
    return result


def _as_text(column: Column) -> Column:
    if not column.holds_floats:
        return column
    stored = (AS_NUMBER * ~np.isnan(column.cells)).astype(np.int8)
    return replace(column, cells=np.array(column.texts(), TEXT), stored=stored)


def blanks(column: Column) -> Bools:
    if column.holds_floats:
        return np.isnan(column.cells)
    return np.array([is_missing(text) for text in column.texts()], bool)
