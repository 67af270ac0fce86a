"""Long tables: the rows of one date or scenario, told apart by key columns, become one row."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sceneval.arrays import Floats, Ints
from sceneval.errors import DataError, listing, suggestion
from sceneval.readers.tables.cells import Column, name_key, quoted
from sceneval.readers.tables.dates import comparable_times
from sceneval.readers.tables.files import check_shape
from sceneval.readers.tables.keys import codes_of, label_texts, names_steps
from sceneval.readers.tables.kinds import Kind, kind_of
from sceneval.readers.tables.numbers import numbers_if_any
from sceneval.readers.tables.records import ABSENT, Records, blanks, picked


def spread(
    records: Records,
    by: Sequence[str],
    identifiers: Sequence[str],
    shared: Sequence[str],
    wanted: Sequence[str] | None,
    dated: bool,
) -> Records:
    """A variable for each value column and key.

    `by` and `identifiers` are among the labels; the latter stand in for dates. The variables in `shared` have
    one value for all keys. `wanted` picks among the new names.
    """
    keys = [records.labels[name] for name in by]
    key, key_names = _keys(keys)
    values = [name for name in records.variables if name not in shared]
    path, numbered = keys[0].path, all(kind_of(name) == Kind.NUMBER for name in key_names)
    is_bare = len(values) == 1 and not names_steps(keys[-1].name) and (dated or not numbered)
    full = [(f"{value}_{name}", value, code) for value in values for code, name in enumerate(key_names)]
    bare = [(name, values[0], code) for code, name in enumerate(key_names)] if len(values) == 1 else []
    chosen = bare if is_bare else full
    if len({name_key(name) for name, _, _ in chosen}) < len(chosen):
        raise DataError(f"{path}: `by: {listing(by)}` gives two variables the same name. Rename one of them.")
    if wanted:
        known = {name_key(name): (value, code) for name, value, code in full + bare}
        for name in (name for name in wanted if name_key(name) not in known):
            offer = suggestion(name, [name for name, _, _ in chosen])
            raise DataError(f"{path} has no column '{name}', nor does `by` make one. {offer}")
        chosen = [(name, *known[name_key(name)]) for name in wanted]
        is_used = np.isin(key, [code for _, _, code in chosen])
        records, key = records.take(is_used), key[is_used]

    group = _groups(records, identifiers, key, key_names)
    check_shape(path, int(group.max()) + 1, len(chosen))
    cell = group * len(key_names) + key
    order = np.argsort(cell, kind="stable")
    for rank in np.flatnonzero(np.diff(cell[order]) == 0)[:1]:
        first, second = order[rank : rank + 2]
        same = "date" if records.times else listing(f"'{name}'" for name in identifiers)
        raise DataError(
            f"{path}, row {records.rows[second]}: {quoted(key_names[key[second]])} is a duplicate of row "
            f"{records.rows[first]}, which has the same {same}. Delete one, or add the column that tells them "
            "apart to `by`."
        )
    result = records.take(np.unique(group, return_index=True)[1])
    source = np.full((len(key_names), len(result.rows)), ABSENT)
    source[key, group] = np.arange(len(key))
    variables: dict[str, Column] = {
        name: picked(records.variables[value], name, source[code], result.rows) for name, value, code in chosen
    }
    for name in (name for name in shared if name in records.variables):
        variables[name] = _agreed(records.variables[name], group)
    return replace(result, variables=variables)


def _keys(columns: Sequence[Column]) -> tuple[Ints, list[str]]:
    """Each row's key, and the keys' names: numbers in rising order, and words as they first appear."""
    texts = [label_texts(column) for column in columns]
    ranks: list[Floats | Ints] = []
    for column, cells in zip(columns, texts, strict=True):
        if "" in cells:
            raise DataError(f"{column.where(cells.index(''))}: `by` needs a value here. Fill it in.")
        is_numbers = all(kind_of(text) == Kind.NUMBER for text in set(cells))
        ranks += [numbers_if_any(column)] if is_numbers else []
        ranks.append(codes_of([column]))
    _, firsts, key = np.unique(codes_of(columns), return_index=True, return_inverse=True)
    order = np.lexsort([rank[firsts] for rank in ranks[::-1]])
    return np.argsort(order)[key], ["_".join(cells[first] for cells in texts) for first in firsts[order]]


def _groups(records: Records, identifiers: Sequence[str], key: Ints, key_names: list[str]) -> Ints:
    """The row of the result that each row goes to."""
    order = np.argsort(key, kind="stable")
    by_key = np.split(order, np.flatnonzero(np.diff(key[order])) + 1)
    if records.times:
        # Each series has its own repeated hour when the clocks go back.
        return np.unique(comparable_times(records.times, by_key), return_inverse=True)[1]
    if identifiers:
        for column in (records.labels[name] for name in identifiers):
            if "" in (texts := column.texts()):
                raise DataError(f"{column.where(texts.index(''))}: `by` needs a label in each row. Fill it in.")
        columns = [records.labels[name] for name in identifiers]
        return codes_of(columns, records.member)
    if len({len(rows) for rows in by_key}) > 1:
        counts = listing(f"{len(rows)} of '{key_names[key[rows[0]]]}'" for rows in by_key)
        raise DataError(
            f"{next(iter(records.labels.values())).path} has no dates and no column 'scenario' to say which "
            f"rows go together, and their numbers differ: {counts}. Add such a column."
        )
    group = np.empty(len(key), np.int64)
    for rows in by_key:
        group[rows] = np.arange(len(rows))
    return group


def _agreed(column: Column, group: Ints) -> Column:
    """Each group's one value, which may stand in all of its rows or in only some."""
    is_blank = blanks(column)
    order = np.lexsort((is_blank, group))
    firsts = order[np.unique(group[order], return_index=True)[1]]
    numbers, first = numbers_if_any(column), firsts[group]
    differs = ~is_blank & (column.cells != column.cells[first]) & (numbers != numbers[first])
    for index in np.flatnonzero(differs)[:1].tolist():
        texts = column.texts()
        raise DataError(
            f"{column.where(index)}: {quoted(texts[index])} differs from {quoted(texts[first[index]])} in row "
            f"{column.rows[first[index]]}, which is of the same scenario. Give all its rows the same value."
        )
    return column.take(firsts)
