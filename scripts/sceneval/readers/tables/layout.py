"""Finding the table in a grid: the header below any title, and the data rows above any notes."""

import re
import warnings
from collections import Counter
from collections.abc import Collection

import numpy as np

from sceneval.errors import DataError, ScenevalWarning
from sceneval.readers.tables.cells import Column, Frame, Grid, name_key, quoted, tidy_name
from sceneval.readers.tables.kinds import VALUES, Kind, kind_of, may_name_time
from sceneval.readers.tables.spellings import MONTHS

# The header is sought in this many rows, which reach past a long preamble.
HEADER_DEPTH = 300
# What the columns hold is judged by about this many cells, since each is slow to judge.
_PROFILE_CELLS = 30_000
# But by this many rows however wide the table, so that a title and a header do not decide.
_FEWEST_PROFILE_ROWS = 10
# And by no more than this many, which already give a clear vote.
_MOST_PROFILE_ROWS = 200
# A column holds values if more than this share of its cells do, as a series may start late.
_LEAST_FILLED = 0.25
# From this many words on, a cell may be a title or a note, and not a name or a mistyped value.
_PHRASE_WORDS = 3
# Where a value belongs, this many words are a note even with no empty row above them.
_NOTE_WORDS = 4
# Where a label belongs it takes this many, since labels have several words too.
_NOTE_WORDS_AMONG_LABELS = 5

TOTAL = r"(grand |sub ?)?totals?|totale|totaal|totalt|sum|summe|summa|somme|suma|gesamt|insgesamt|合計|合计"
_STATISTIC = (
    r"average|avg|mean|median|min|max|minimum|maximum|count|variance|volatility|skew(ness)?|kurt(osis)?"
    r"|std?\.? ?dev\w*|std|sd|standard deviation|expected value|mittelwert|durchschnitt|moyenne|promedio"
)
_SUMMARY = re.compile(rf"((?P<total>{TOTAL})|{_STATISTIC})(?!\w)[.: ]*(?P<rest>.*)", re.IGNORECASE)
_NOTE = re.compile(
    r"(#+ |#$|\*+ ?[^\W\d]|//|©|\(c\) |copyright\b|(data )?sources? ?:|(foot)?notes? ?:|quelle ?:|fuente ?:"
    r"|(sources?|notes?|end( of \w+)?)$|(exported|generated|downloaded|created|last updated?)\b)",
    re.IGNORECASE,
)
_WORD = re.compile(r"[^\W\d_]{2,}")


def find_table(grid: Grid, wanted: Collection[str]) -> Frame:
    """`wanted` holds the names that the caller expects in the header."""
    if not len(grid.rows):
        raise DataError(f"{grid.path} is empty")
    header = _find_header(grid, {name_key(name) for name in wanted})
    stop = _find_end(grid, header)
    if stop == header + 1:
        raise DataError(f"{grid.path} has no data rows below the header in row {grid.rows[header]}")
    body = slice(header + 1, stop)
    rows = grid.rows[body]
    columns = []
    for position, name in enumerate(grid.cells[header].tolist()):
        cells = grid.cells[body, position]
        beyond_header = grid.delimiter is not None and position >= grid.widths[header]
        if name or (not beyond_header and (cells != "").any()):
            stored = None if grid.stored is None else grid.stored[body, position]
            columns.append(Column(grid.path, tidy_name(name), position, cells, rows, stored))
    ragged = {} if grid.delimiter is None else _ragged_rows(grid, header, body)
    return Frame(grid.path, columns, rows, grid.delimiter, ragged)


def _kinds(grid: Grid, row_index: int) -> list[Kind]:
    return [kind_of(cell) for cell in grid.cells[row_index].tolist()]


def _profile(grid: Grid, first: int) -> list[Kind]:
    """What each column mostly holds, judged by the rows from `first` on that have a number or a date."""
    count = min(max(_PROFILE_CELLS // grid.cells.shape[1], _FEWEST_PROFILE_ROWS), _MOST_PROFILE_ROWS)
    sample = np.unique(np.linspace(first, len(grid.rows) - 1, count).astype(int))
    rows = [
        kinds
        for kinds in (_kinds(grid, row_index) for row_index in sample)
        if any(kind in VALUES for kind in kinds)
    ]
    profile = []
    for position in range(grid.cells.shape[1]):
        seen = Counter(row[position] for row in rows)
        values = seen[Kind.NUMBER] + seen[Kind.DATE]
        if (
            2 * values >= seen[Kind.WORDS]
            and values + seen[Kind.MISSING] > _LEAST_FILLED * len(rows)
            and values
        ):
            profile.append(Kind.DATE if seen[Kind.DATE] > seen[Kind.NUMBER] else Kind.NUMBER)
        else:
            profile.append(Kind.WORDS if 2 * seen[Kind.WORDS] >= max(len(rows), 1) else Kind.BLANK)
    return profile


def _find_header(grid: Grid, wanted: set[str]) -> int:
    """Of the rows above the first sound data row, the one that names the columns best."""
    profile = _profile(grid, 0)
    valued = [position for position, kind in enumerate(profile) if kind in VALUES]
    numeric = [position for position, kind in enumerate(profile) if kind == Kind.NUMBER]
    if not valued:
        return int(np.argmax((grid.cells[:HEADER_DEPTH] != "").sum(axis=1)))
    ranks: dict[int, tuple[int, bool, int]] = {}
    for row_index in range(min(len(grid.rows), HEADER_DEPTH)):
        cells, kinds = grid.cells[row_index].tolist(), _kinds(grid, row_index)
        words = [cell for cell, kind in zip(cells, kinds, strict=True) if kind == Kind.WORDS]
        keys = {name_key(cell) for cell in cells}
        values = sum(kinds[position] in VALUES for position in valued)
        named = sum(kinds[position] == Kind.WORDS for position in valued)
        filled = sum(kinds[position] != Kind.BLANK for position in valued)
        timed = any(may_name_time(word) and not re.search(r"\d", word) for word in words) and 2 * sum(
            map(bool, cells)
        ) > len(valued)
        # Names may be numbers (maturities, hours), but only where something else marks the row as a header.
        marked = (
            (timed and named > 0)
            or any(name_key(word) in wanted for word in words)
            or (not ranks and bool(wanted & keys) and all(k in keys for k in wanted if kind_of(k) in VALUES))
            or (row_index == 0 and len(cells) > 2 and cells == ["", *map(str, range(len(cells) - 1))])
        )
        if marked or (words and named and not values):
            ranks[row_index] = (len(wanted & keys), timed, filled)
        elif not named and 2 * values > len(valued):
            break
    if not ranks:
        raise DataError(
            f"{grid.path}, row {grid.rows[row_index]}: the data begin with no header above them. Add a row of "
            "column names; if the names are numbers, list them under `columns`."
        )
    header = max(ranks, key=lambda row_index: (ranks[row_index], row_index))
    above = header - 1
    has_values = any(kind in VALUES for kind in _kinds(grid, header))
    if (
        above in ranks
        and ranks[above][0] == ranks[header][0]
        and (ranks[above][1] == ranks[header][1] or has_values)
        and grid.rows[header] - grid.rows[above] == 1
        and all(grid.cells[above, position] for position in [column for column in numeric if column] or valued)
        and not grid.cells[above, 0].startswith("#")
        and (len(valued) > 1 or len(grid.cells[above, valued[0]].split()) < _PHRASE_WORDS)
    ):
        raise DataError(
            f"{grid.path}: row {grid.rows[above]} and row {grid.rows[header]} could both be the header. "
            "Delete or correct the one that is not, or list the variables under `columns`."
        )
    return header


def _find_end(grid: Grid, header: int) -> int:
    """Where the data stop. A row that may be damaged data is kept, so that reading it fails aloud."""
    stop = len(grid.rows)
    if stop == header + 1:
        return stop
    profile = _profile(grid, header + 1)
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
    cells, kinds = grid.cells[row_index].tolist(), _kinds(grid, row_index)
    for position, cell in enumerate(cells):
        summary = _SUMMARY.fullmatch(cell)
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
    cells, kinds = grid.cells[row_index].tolist(), _kinds(grid, row_index)
    first = next(position for position, cell in enumerate(cells) if cell)
    text = cells[first]
    table = [position for position, kind in enumerate(profile) if kind in VALUES]
    values = sum(kinds[position] in (*VALUES, Kind.MISSING) for position in table)
    if not table or kinds[first] != Kind.WORDS:
        return False
    if _NOTE.match(text):
        return values < len(table) and (values <= 1 or 2 * values < len(table))
    words = _WORD.findall(text)
    # "1990-0", "12 kg" and "Jan 19" are values, mistyped or cut short.
    if not words or (len(words) < _PHRASE_WORDS and (re.match(r"\W*\d", text) or words[0].lower() in MONTHS)):
        return False
    if values:
        return set_off and profile[first] == Kind.DATE and 2 * values < len(table) - 1
    if profile[first] == Kind.WORDS:
        return (
            set_off
            or len(words) >= _NOTE_WORDS_AMONG_LABELS
            or (len(words) >= _PHRASE_WORDS and text.endswith("."))
        )
    if set_off or len(words) >= _NOTE_WORDS:
        return True
    fills_the_row = all(cells[position] for position in table)
    return not fills_the_row and (Kind.DATE in profile or len(words) > 1)


def _ragged_rows(grid: Grid, header: int, body: slice) -> dict[int, str]:
    """Rows whose fields may have slipped under the wrong names."""
    widths, expected = grid.widths[body], int(grid.widths[header])
    named = int(np.flatnonzero(grid.cells[header] != "")[-1]) + 1
    usual = int(np.bincount(widths).argmax())
    ragged = (widths < named) | ~np.isin(widths, (named, expected, usual))
    ragged |= (grid.cells[body, expected:] != "").any(axis=1)
    complaints = {
        width: f"has {width} field{'s' * (width != 1)}, but the header in row {grid.rows[header]} has "
        f"{expected}. "
        + (
            "Complete the row, or delete it if it holds no data."
            if width < expected
            else f"Name every column, and put quotes around any value that contains {grid.delimiter!r}."
        )
        for width in np.unique(widths[ragged]).tolist()
    }
    return {index: complaints[int(widths[index])] for index in np.flatnonzero(ragged).tolist()}
