"""Numbers found by the names of their row and their column, in one table or several below each other."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from sceneval.errors import DataError
from sceneval.readers.tables.cells import Column, Frame, Grid, place, tidy_name
from sceneval.readers.tables.codes import Codes, attach_codes
from sceneval.readers.tables.formats import FileOptions, read_cells
from sceneval.readers.tables.kinds import Kind, kind_of
from sceneval.readers.tables.numbers import DecimalMark, read_numbers, settle_mark


class Entry(NamedTuple):
    row: str
    column: str
    value: float
    where: str


def read_crosstab(
    path: Path, decimal: str | None = None, missing_codes: Codes | None = None, **options: Any
) -> list[Entry]:
    """Every cell that has a number. Columns of text, such as units, are passed over."""
    file_options = FileOptions(**options)
    if file_options.table is not None:
        raise DataError(
            f"{path}: all its tables are read, so `table` has no effect. Leave rows out with `skip`."
        )
    cells = read_cells(path, file_options)
    labelled = []
    for columns in _blocks(cells, file_options.header_rows) if isinstance(cells, Grid) else [cells.columns]:
        # A saved index may only count the rows, beside the names.
        labels = next((column for column in columns if _holds(column, Kind.WORDS, all)), columns[0])
        labelled += [
            (labels.texts(), c) for c in columns if c is not labels and c.name and _holds(c, Kind.NUMBER, any)
        ]
    numeric = [column for _, column in labelled]
    if missing_codes is not None:
        attach_codes(Frame(path, numeric, cells.rows), missing_codes)
    mark = (
        DecimalMark(decimal, "as `decimal` is set")
        if decimal
        else settle_mark(numeric, numeric, cells.delimiter)
    )
    return [
        Entry(tidy_name(label), column.name, value, place(path, row, column.name))
        for labels_down, column in labelled
        for label, row, value in zip(labels_down, column.rows, read_numbers(column, mark).tolist(), strict=True)
        if not np.isnan(value)
    ]


def _holds(column: Column, kind: Kind, how_many: Any) -> bool:
    return bool(how_many(kind_of(text) == kind for text in column.texts()))


def _blocks(grid: Grid, header_rows: Sequence[int]) -> Iterator[list[Column]]:
    """The columns of each run of rows with numbers, named by the row above the run."""
    has_numbers = np.array(
        [
            row not in header_rows and Kind.NUMBER in map(kind_of, cells[1:]) and not cells[0].startswith("#")
            for row, cells in zip(grid.rows.tolist(), grid.cells.tolist(), strict=True)
        ],
        bool,
    )
    data = np.flatnonzero(has_numbers)
    for run in np.split(data, np.flatnonzero(np.diff(data) > 1) + 1) if len(data) else ():
        if not run[0]:
            continue
        header = run[0] - 1
        names = grid.cells[header].tolist()
        if grid.delimiter:
            for row in grid.rows[run][(grid.cells[run, grid.widths[header] :] != "").any(axis=1)][:1]:
                raise DataError(
                    f"{grid.path}, row {row} has more fields than the names in row {grid.rows[header]}"
                )
        if not any(names[1:]):
            raise DataError(
                f"{grid.path}, row {grid.rows[header]} has neither numbers nor names for the numbers below it. "
                "Fill it in, or delete it."
            )
        block = grid.take(run)
        yield [
            Column(grid.path, tidy_name(name), position, block.cells[:, position], block.rows, stored)
            for position, name in enumerate(names)
            for stored in [None if block.stored is None else block.stored[:, position]]
            if (block.cells[:, position] != "").any()
        ]
