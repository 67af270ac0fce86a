"""Finding the table in a grid: the header below any title, and the data rows above any notes."""

import re
import warnings
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from sceneval.errors import DataError, ScenevalWarning, listing
from sceneval.readers.tables.cells import Column, Frame, Grid, name_key, quoted, tidy_name
from sceneval.readers.tables.headers import Header
from sceneval.readers.tables.kinds import VALUES, Kind, kind_of
from sceneval.readers.tables.profile import COMMENT, NOTE, PHRASE_WORDS, SUMMARY, profile_of, row_kinds
from sceneval.readers.tables.spellings import MONTHS
from sceneval.readers.tables.stacked import choose_table

# Where a value belongs, this many words are a note even with no empty row above them.
_NOTE_WORDS = 4
# Where a label belongs it takes this many, since labels have several words too.
_NOTE_WORDS_AMONG_LABELS = 5

_WORD = re.compile(r"[^\W\d_]{2,}")


def find_table(
    grid: Grid, wanted: Collection[str], header_rows: Sequence[int] = (), table: int | str | None = None
) -> Frame:
    """`wanted` holds the names that the caller expects in the header."""
    for row in header_rows:
        if row not in grid.rows:
            raise DataError(f"{grid.path}: `header` names row {row}, which is empty, skipped or beyond the end")
    if not len(grid.rows):
        raise DataError(f"{grid.path} is empty")
    keys = {name_key(name) for name in wanted}
    grid, header = choose_table(grid, keys, header_rows, table)
    grid = _without_comments(grid, header.first_data)
    body = slice(header.first_data, _find_end(grid, header.first_data - 1))
    rows = grid.rows[body]
    if not len(rows):
        raise DataError(f"{grid.path} has no data rows below the header in row {header.row}")
    if grid.delimiter is not None:
        header = _fitted_to_short_rows(grid, header, body)
    columns = []
    for position, name in enumerate(header.names):
        cells = grid.cells[body, position]
        beyond_header = grid.delimiter is not None and position >= header.width
        if name or (not beyond_header and (cells != "").any()):
            stored = None if grid.stored is None else grid.stored[body, position]
            columns.append(Column(grid.path, tidy_name(name), position, cells, rows, stored))
    ragged = {} if grid.delimiter is None else _ragged_rows(grid, header, body)
    return Frame(grid.path, columns, rows, grid.delimiter, ragged)


def _without_comments(grid: Grid, first: int) -> Grid:
    """Lines such as `# gauge moved` among the data. A row of values behind a # is kept, and fails aloud."""
    marked = np.flatnonzero(np.strings.startswith(grid.cells[first:, 0], "#")) + first
    if not len(marked):
        return grid
    profile = profile_of(grid, first)
    comments = [
        row_index
        for row_index in marked.tolist()
        if COMMENT.match(grid.cells[row_index, 0])
        and (profile[0] != Kind.WORDS or Kind.DATE in profile or grid.widths[row_index] == 1 < len(profile))
        and _is_note(grid, row_index, profile, False)
    ]
    return grid.take(np.delete(np.arange(len(grid.rows)), comments)) if comments else grid


def _fitted_to_short_rows(grid: Grid, header: Header, body: slice) -> Header:
    """Drop the last names if no row has a field for them, unless a name may have been split in two."""
    width = int(grid.widths[body].max())
    spare = [name for name in header.names[width:] if name]
    if not spare or not 1 < width == grid.widths[body].min() or grid.delimiter == " ":
        return header
    if header.row not in grid.quoted_rows:
        if grid.delimiter == "," and kind_of(grid.cells[body.start, width - 1]) != Kind.WORDS:
            return header
        warnings.warn(
            f"{grid.path}: no row has a field for {listing(map(repr, spare))}, at the end of the header. Check "
            "that the other names stand above their values.",
            ScenevalWarning,
            stacklevel=2,
        )
    return replace(header, names=header.names[:width], width=width)


def _find_end(grid: Grid, header: int) -> int:
    """Where the data stop. A row that may be damaged data is kept, so that reading it fails aloud."""
    stop = len(grid.rows)
    if stop == header + 1:
        return stop
    profile = profile_of(grid, header + 1)
    # The last empty row sets off what is below it, unless empty rows are how the file is spaced.
    breaks = np.flatnonzero(np.diff(grid.rows[header + 1 :]) > 1) + header + 2
    set_off = int(breaks[-1]) if 0 < len(breaks) < (stop - header) / 2 else stop
    while stop > header + 1 and (
        _is_summary(grid, stop - 1, profile) or _is_note(grid, stop - 1, profile, stop > set_off)
    ):
        stop -= 1
        if stop == set_off and (earlier := breaks[breaks < stop]).size:
            set_off = int(earlier[-1])
    return stop


def _is_summary(grid: Grid, row_index: int, profile: list[Kind]) -> bool:
    cells, kinds = grid.cells[row_index].tolist(), row_kinds(grid, row_index)
    for position, cell in enumerate(cells):
        summary = SUMMARY.fullmatch(cell)
        if not summary:
            continue
        leads = not any(cells[:position])
        dates = [kinds[column] for column, kind in enumerate(profile) if kind == Kind.DATE]
        if Kind.DATE in dates:
            return False
        if profile[position] == Kind.WORDS and (
            any(kind != Kind.BLANK for kind in dates)
            or 2 * (grid.cells[:row_index, position] == cell).sum() >= row_index
        ):
            continue
        # Below numbered scenarios, "Max" may be one more of them.
        may_be_label = profile[position] == Kind.NUMBER and not summary["total"]
        if dates or (leads and profile[position] != Kind.WORDS and Kind.NUMBER in kinds and not may_be_label):
            return True
        # A remark beside the data, or one of many labels of this sort, is no footer.
        if profile[position] == Kind.BLANK or (summary["rest"] and not summary["total"] and not may_be_label):
            continue
        where = f"{grid.path}, row {grid.rows[row_index]}"
        if summary["total"] and not summary["rest"] and profile[position] == Kind.WORDS:
            warnings.warn(f"{where}: the row {quoted(cell)} was left out.", ScenevalWarning, stacklevel=2)
            return True
        if Kind.NUMBER in kinds:
            raise DataError(
                f"{where}: {quoted(cell)} may be a summary of the rows above. Delete the row if it is, "
                "or else give it another label."
            )
    return False


def _is_note(grid: Grid, row_index: int, profile: list[Kind], set_off: bool) -> bool:
    cells, kinds = grid.cells[row_index].tolist(), row_kinds(grid, row_index)
    first = next(position for position, cell in enumerate(cells) if cell)
    text = cells[first]
    table = [position for position, kind in enumerate(profile) if kind in VALUES]
    values = sum(kinds[position] in (*VALUES, Kind.MISSING) for position in table)
    if not table or kinds[first] != Kind.WORDS:
        return False
    if NOTE.match(text):
        return values < len(table) and (values <= 1 or 2 * values < len(table))
    words = _WORD.findall(text)
    # "1990-0", "12 kg" and "Jan 19" are values, mistyped or cut short.
    if not words or (len(words) < PHRASE_WORDS and (re.match(r"\W*\d", text) or words[0].lower() in MONTHS)):
        return False
    if values:
        return set_off and profile[first] == Kind.DATE and 2 * values < len(table) - 1
    if profile[first] == Kind.WORDS:
        return (
            set_off
            or len(words) >= _NOTE_WORDS_AMONG_LABELS
            or (len(words) >= PHRASE_WORDS and text.endswith("."))
        )
    if set_off or len(words) >= _NOTE_WORDS:
        return True
    fills_the_row = all(cells[position] for position in table)
    return not fills_the_row and (Kind.DATE in profile or len(words) > 1)


def _ragged_rows(grid: Grid, header: Header, body: slice) -> dict[int, str]:
    """Rows whose fields may have slipped under the wrong names."""
    widths, expected = grid.widths[body], header.width
    named = max(position for position, name in enumerate(header.names) if name) + 1
    usual = int(np.bincount(widths).argmax())
    ragged = (widths < named) | ~np.isin(widths, (named, expected, usual))
    ragged |= (grid.cells[body, expected:] != "").any(axis=1)
    complaints = {
        width: f"has {width} field{'s' * (width != 1)}, but the header in row {header.row} has "
        f"{expected}. "
        + (
            "Complete the row, or delete it if it holds no data."
            if width < expected
            else f"Name every column, and put quotes around any value that contains {grid.delimiter!r}."
        )
        for width in np.unique(widths[ragged]).tolist()
    }
    return {index: complaints[int(widths[index])] for index in np.flatnonzero(ragged).tolist()}
