"""Several scenario files as one: those with the same columns add scenarios, and the others add variables."""

import warnings
from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NoReturn

import numpy as np

from sceneval.arrays import Floats
from sceneval.distributions.joining import Reading, check_times, chosen_from, date_keys, read_each
from sceneval.distributions.series import Series
from sceneval.errors import DataError, ScenevalWarning, listing
from sceneval.readers.tables import UserTable, read_user_table
from sceneval.readers.tables.keys import holds_dates, label_texts
from sceneval.readers.tables.kinds import names_years

# Relative: two files may round one probability differently.
SAME_PROBABILITY = 1e-4


@dataclass(frozen=True, eq=False)
class _Part:
    source: str
    columns: dict[str, Floats]
    keys: list[Hashable]


def joined_columns(
    files: Sequence[Reading], columns: Sequence[str] | None, weight: str, labels: Sequence[str]
) -> tuple[dict[str, Floats], list[UserTable]]:
    """The variables with the `weight`, if any file has it; and the files as they were read."""

    def read(dated: bool) -> list[UserTable]:
        reader = partial(read_user_table, optional=[weight], labels=labels, dated=dated, guess=not dated)
        return read_each(files, columns, reader)

    tables = read(dated=False)
    if len({frozenset(table.names) - {weight} for table in tables}) == 1:
        keys: list[list[Hashable]] = [[(n, row) for row in range(len(t.values))] for n, t in enumerate(tables)]
        _doubt_repeats(tables)
    elif all(table.labels for table in tables) or any(table.cells for table in tables):
        # Read by its dates, a reshaped file would give a history's rows.
        keys = [list(_row_names(table) or _refuse_unmatched(tables, labels)) for table in tables]
    else:
        keys = _dates_of(tables := read(dated=True), labels)
    alike: dict[frozenset[str], list[_Part]] = {}
    for table, key in zip(tables, keys, strict=True):
        part = _Part(str(table.path), dict(zip(table.names, table.values.T, strict=True)), key)
        alike.setdefault(frozenset(table.names) - {weight}, []).append(part)
    found = _side_by_side([_stacked(parts, weight) for parts in alike.values()], weight)
    source, headers = listing(file for file, _ in files), [name for table in tables for name in table.headers]
    names = chosen_from([name for name in found if name != weight], columns, headers, source)
    return {new: found[old] for new, old in {**names, weight: weight}.items() if old in found}, tables


def _row_names(table: UserTable) -> list[str]:
    times = (label_texts(column) for column in table.unused if holds_dates(column) or names_years(column.name))
    return next(iter(table.labels.values()), None) or table.row_names or next(times, [])


def _refuse_unmatched(tables: list[UserTable], labels: Sequence[str]) -> NoReturn:
    raise DataError(
        f"{listing(table.path for table in tables)} have different columns, so their rows must be matched. "
        f"Give each file a column of dates, or each a column {' or '.join(map(repr, labels))}."
    )


def _doubt_repeats(tables: list[UserTable]) -> None:
    """Two series whose columns have the same name would be pooled as one."""
    counts = Counter(name for table in tables for name in set(_row_names(table)))
    if repeated := sorted(label for label, count in counts.items() if count > 1):
        warnings.warn(
            f"{listing(table.path for table in tables)} have the same columns, so each row is a scenario, "
            f"though '{repeated[0]}' is in several. If they hold different variables, rename the columns.",
            ScenevalWarning,
            2,
        )


def _dates_of(tables: list[UserTable], labels: Sequence[str]) -> list[list[Hashable]]:
    if any(table.dates is None for table in tables):
        _refuse_unmatched(tables, labels)
    parts = [Series.of(table, str(table.path)) for table in tables]
    check_times(parts)
    return [key.tolist() for key in date_keys(parts)[0]]


def _stacked(parts: list[_Part], weight: str) -> _Part:
    source, keys = listing(part.source for part in parts), [key for part in parts for key in part.keys]
    if len({weight in part.columns for part in parts}) > 1:
        raise DataError(f"only some of {source} have a column '{weight}'. Give it to all, or to none.")
    if len(set(keys)) < len(keys):
        raise DataError(
            f"{source}: a label or date comes twice, so the rows cannot be matched. Keep one of them."
        )
    return _Part(
        source, {name: np.concatenate([p.columns[name] for p in parts]) for name in parts[0].columns}, keys
    )


def _side_by_side(parts: list[_Part], weight: str) -> dict[str, Floats]:
    source, counts = listing(part.source for part in parts), Counter(key for part in parts for key in part.keys)
    if not (shared := [key for key, count in counts.items() if count == len(parts)]):
        raise DataError(f"{source} share no label or date")
    if len(shared) < len(counts):
        lost = f"{len(counts) - len(shared):,} that some file lacks are lost"
        warnings.warn(
            f"{source} are joined on the {len(shared):,} rows that they share; {lost}.", ScenevalWarning, 2
        )
    found: dict[str, Floats] = {}
    for part in parts:
        row_of = {key: row for row, key in enumerate(part.keys)}
        rows = [row_of[key] for key in shared]
        for name, values in part.columns.items():
            if name in found and name != weight:
                files = listing(other.source for other in parts if name in other.columns)
                raise DataError(
                    f"the column '{name}' is in {files}. Rename one, or give each its own `columns`."
                )
            if name in found and not np.allclose(found[name], values[rows], SAME_PROBABILITY, 0):
                raise DataError(f"{source} disagree on '{weight}'. Keep that column in one of them.")
            found.setdefault(name, values[rows])
    return found
