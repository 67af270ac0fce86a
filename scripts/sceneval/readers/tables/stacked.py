"""Choosing among tables that stand one below another."""

import warnings
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sceneval.errors import DataError, ScenevalWarning, listing
from sceneval.readers.tables.cells import Grid, name_key, quoted
from sceneval.readers.tables.headers import Header, find_header
from sceneval.readers.tables.kinds import VALUES, Kind
from sceneval.readers.tables.profile import NOTE, SUMMARY, row_kinds


class _Table(NamedTuple):
    grid: Grid
    header: Header
    # The rows below it, from the next table's title on.
    rest: Grid | None

    @property
    def title(self) -> list[str]:
        return [" ".join(filter(None, row)) for row in self.grid.cells[: self.header.top].tolist()]


def choose_table(
    grid: Grid, wanted: set[str], header_rows: Sequence[int], choice: int | str | None
) -> tuple[Grid, Header]:
    """`choice` is a table's number, from 1, or words of its title."""
    tables = _tables(grid, wanted, header_rows)
    if choice is None:
        first = next(tables)
        if first.rest is not None and not header_rows:
            _doubt_first(first, next(tables))
        return first.grid, first.header
    found = []
    for number, table in enumerate(tables, 1):
        if number == choice:
            return table.grid, table.header
        found.append(table)
    key = name_key(str(choice))
    titled = [table for table in found if key in map(name_key, table.title)] or [
        table for table in found if isinstance(choice, str) and key in name_key(" ".join(table.title))
    ]
    if len(titled) == 1:
        return titled[0].grid, titled[0].header
    known = listing(
        f"{number} (row {table.header.row}{''.join(f', {quoted(line)}' for line in table.title[-1:])})"
        for number, table in enumerate(found, 1)
    )
    raise DataError(f"{grid.path}: `table: {choice}` fits {len(titled) or 'none'} of its tables: {known}.")


def _doubt_first(first: _Table, second: _Table) -> None:
    where = f"{first.grid.path} has several tables, the second with its header in row {second.header.row}"
    fix = "Set `table` to the number or the title of the one to read."
    # With no title, the second header may be a damaged row of the first table, or begin its next page.
    if not second.title:
        raise DataError(f"{where}. {fix}")
    warnings.warn(f"{where}. Only the first was read. {fix}", ScenevalWarning, stacklevel=2)


def _tables(grid: Grid, wanted: set[str], header_rows: Sequence[int]) -> Iterator[_Table]:
    rest: Grid | None = grid
    while rest is not None:
        grid, header = rest, find_header(rest, wanted, header_rows)
        stop = _next_table(grid, header)
        rest, header_rows = (None if stop is None else grid.take(slice(stop, None))), ()
        yield _Table(grid.take(slice(stop)), header, rest)


def _next_table(grid: Grid, header: Header) -> int | None:
    """The first of the rows of words that hold another header, set off by an empty row or a title."""
    wordy = _rows_of_words(grid, header)
    spacing = np.median(np.diff(grid.rows)) if len(wordy) else 1
    for run in np.split(wordy, np.flatnonzero(np.diff(wordy) > 1) + 1) if len(wordy) else ():
        start, below = int(run[0]), int(run[-1]) + 1
        # Below a title, names may begin with a digit.
        if below + 1 < len(grid.rows) and not set(row_kinds(grid, below)) & set(VALUES):
            below += 1
        if start == header.first_data or below == len(grid.rows):
            continue
        label = next(filter(None, grid.cells[below].tolist()))
        if SUMMARY.fullmatch(label) or NOTE.match(label):
            continue
        while start > header.first_data + 1 and _is_title(grid, start - 1):
            start -= 1
        is_set_off = grid.rows[start] - grid.rows[start - 1] > spacing or _is_title(grid, start)
        if is_set_off and any(_heads(grid, row_index, below, header) for row_index in range(run[0], below)):
            return start
    return None


def _is_title(grid: Grid, row_index: int) -> bool:
    kinds = row_kinds(grid, row_index)
    if grid.cells[row_index, 0].startswith("#"):
        return Kind.WORDS in kinds
    is_short = grid.widths[row_index] < grid.widths.max() or not any(grid.cells[row_index, 1:])
    return bool(is_short and Kind.WORDS in kinds and not set(kinds) & set(VALUES))


def _heads(grid: Grid, row_index: int, data_index: int, first: Header) -> bool:
    """Whether a row repeats the first header, or has a name of its own above each number."""
    cells, kinds = grid.cells[row_index].tolist(), row_kinds(grid, row_index)
    below, names = row_kinds(grid, data_index), list(filter(None, cells))
    return cells == first.names or (
        len(cells) > 1
        and not NOTE.match(names[0])
        and len(set(names)) == len(names) >= len(below) - below.count(Kind.BLANK) - 1
        and not set(kinds) & set(VALUES)
        and all(kind == Kind.WORDS for kind, under in zip(kinds[1:], below[1:], strict=True) if under in VALUES)
    )


def _rows_of_words(grid: Grid, header: Header) -> NDArray[np.intp]:
    """The rows below the header that repeat it, are comments, or have no cell that begins like a number."""
    rows = repeats = np.arange(header.first_data, len(grid.rows))
    comments = rows[np.strings.startswith(grid.cells[header.first_data :, 0], "#")]
    for position, name in enumerate(header.names):
        leads = np.strings.lstrip(grid.cells[rows, position], "+-−.,($€£ ").astype("U1")
        rows = rows[~np.strings.isdigit(leads)]
        repeats = repeats[grid.cells[repeats, position] == name]
    return np.unique(np.concatenate([rows, repeats, comments]))
