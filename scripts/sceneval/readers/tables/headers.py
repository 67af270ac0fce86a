"""The names of a table's columns: which rows hold them, and which rows below them hold units."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sceneval.errors import DataError
from sceneval.readers.tables.cells import Grid, name_key
from sceneval.readers.tables.kinds import VALUES, Kind, kind_of, may_name_time
from sceneval.readers.tables.profile import COMMENT, PHRASE_WORDS, positions_of, profile_of, row_kinds

# The header is sought in this many rows, which reach past a long preamble.
HEADER_DEPTH = 300
# Names and units take no more rows than this; more rows without a value are damaged data.
_MOST_HEADER_ROWS = 5

_SYMBOL = (
    r"[kMGT]?(Wh?|VA|[Vv][Aa]r|J|V|Pa|t)|[kcdmµ]?(m|g|l|L|s)|hPa|m?bar|mb|K|[°º] ?[CFK]?|deg(rees?)? ?_?[CFKT]?"
    r"|%|‰|pct|percent|pp[mb]|p\.?u\.?|bps?|ft|in|mi|nmi|mph|kph|kts?|knots|cfs|cumecs|ha|bbl|MMBtu|tonnes?|tons?"
    r"|sec|min|mn|h|hr|hours?|d|dy|days?|mo|months?|yr|years?|a|units?|pcs|UTC|[$€£¥]|ct"
    r"|[kM]?(USD|EUR|GBP|CHF|JPY|CNY|NOK|SEK|DKK|CAD|AUD)"
)
_POWER = rf"({_SYMBOL})((\^|\*\*)?-?[123]|[²³])?"
_UNIT = re.compile(
    rf"{_POWER}([ /*·]{_POWER}){{0,3}}|\[.*\]|\(.*\)|[-–]"
    r"|(?i:units?:?|einheit|[ymd]{2,4}([-/.: ][ymdhs]{2,4})+)"
)
# The RDB format gives each column a width and a type, as in 15s or 14n.
_FIELD_TYPE = re.compile(r"\d*[sdn]", re.IGNORECASE)


@dataclass(frozen=True)
class Header:
    """`row` is numbered as the user sees it. `top` and `first_data` count the rows of the grid."""

    names: list[str]
    width: int
    row: int
    top: int
    first_data: int


def find_header(grid: Grid, wanted: set[str], given: Sequence[int] = ()) -> Header:
    """`given` holds the numbers of the rows with the names, if the user set them."""
    if given:
        levels = np.searchsorted(grid.rows, sorted(given)).tolist()
        profile = profile_of(grid, min(levels[-1] + 1, len(grid.rows) - 1))
    else:
        profile = profile_of(grid, 0)
        levels = _find_levels(grid, profile, wanted)
    names = _joined(grid, profile, levels)
    is_sure = bool(given) or len(levels) > 1 or any(name_key(n) in wanted or may_name_time(n) for n in names)
    first_data = _first_data(grid, profile, levels[-1], is_sure)
    for row_index in range(levels[-1] + 1, first_data):
        if _names_index(grid, profile, row_index) and (len(levels) > 1 or not may_name_time(names[0])):
            names = [below or name for name, below in zip(names, grid.cells[row_index].tolist(), strict=True)]
    width = int(grid.widths[levels].max())
    if names[0] == "#" and grid.delimiter == " " and width - 1 in grid.widths[first_data : first_data + 1]:
        names, width = [*names[1:], ""], width - 1
    elif names[0].startswith("#") and name_key(names[0]) not in wanted:
        bare = names[0].lstrip("# ")
        # Otherwise the sign may be part of the name, as in "# of calls".
        if name_key(bare) in wanted or may_name_time(bare) or first_data > levels[-1] + 1:
            names[0] = bare
    names = _with_date_parts_named(grid, names, first_data, wanted)
    return Header(names, width, int(grid.rows[levels[-1]]), levels[0], first_data)


def _with_date_parts_named(grid: Grid, names: list[str], first_data: int, wanted: set[str]) -> list[str]:
    """NOAA heads its files YY MM DD hh mm, where only the case tells the month from the minute."""
    if not (match := re.match(r"#?(YY)?YY MM DD hh( mm)?(?= )", " ".join(names))):
        return names
    count = len(match[0].split())
    times = set(map(tuple, grid.cells[first_data:, :count].tolist()))
    if len(times) < len(grid.rows) - first_data or wanted.intersection(map(name_key, names[:count])):
        return names
    return [*("year", "month", "day", "hour", "minute")[:count], *names[count:]]


def _find_levels(grid: Grid, profile: list[Kind], wanted: set[str]) -> list[int]:
    """The row that names the columns best, or the rows that do so together."""
    if not positions_of(profile, *VALUES):
        return [int(np.argmax((grid.cells[:HEADER_DEPTH] != "").sum(axis=1)))]
    ranks = _ranks(grid, profile, wanted)
    header = max(ranks, key=lambda row_index: (ranks[row_index], row_index))
    while _is_below_its_names(grid, ranks, header):
        header -= 1
    if levels := _several_levels(grid, profile, wanted, header):
        return levels
    valued, above = positions_of(profile, *VALUES), header - 1
    numeric = [position for position in positions_of(profile, Kind.NUMBER) if position]
    has_values = any(kind in VALUES for kind in row_kinds(grid, header))
    if (
        above in ranks
        and ranks[above][0] == ranks[header][0]
        and (ranks[above][1] == ranks[header][1] or has_values)
        and grid.rows[header] - grid.rows[above] == 1
        and all(grid.cells[above, position] for position in numeric or valued)
        and not grid.cells[above, 0].startswith("#")
        and (len(valued) > 1 or len(grid.cells[above, valued[0]].split()) < PHRASE_WORDS)
    ):
        upper, lower = grid.rows[above], grid.rows[header]
        raise DataError(
            f"{grid.path}: row {upper} and row {lower} could both be the header. Set `header: {lower}`; or "
            f"`header: {upper}` with `skip: [{lower}]`; or `header: [{upper}, {lower}]` to join their names."
        )
    return [header]


def _ranks(grid: Grid, profile: list[Kind], wanted: set[str]) -> dict[int, tuple[int, bool, int]]:
    """The rows above the first sound data row that may be the header, and how well each names the columns."""
    valued = positions_of(profile, *VALUES)
    ranks: dict[int, tuple[int, bool, int]] = {}
    comments = int(np.argmin(np.strings.startswith(grid.cells[:, 0], "#")))
    usual_width = np.bincount(grid.widths[comments:]).argmax()
    for row_index in range(min(len(grid.rows), comments + HEADER_DEPTH)):
        cells, kinds = grid.cells[row_index].tolist(), row_kinds(grid, row_index)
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
            or (
                any(name_key(word) in wanted for word in words)
                and not (ranks and _is_keyed(grid, row_index, profile))
            )
            or (not ranks and bool(wanted & keys) and all(k in keys for k in wanted if kind_of(k) in VALUES))
            or (row_index == comments and _numbers_its_columns(cells))
        )
        # Between spaces, a sentence has as many fields as words, and one of them may be "day" or "data".
        is_prose = grid.delimiter == " " and grid.widths[row_index] - (cells[0] == "#") != usual_width
        if marked or (words and named and not values):
            ranks[row_index] = (-1, False, filled) if is_prose else (len(wanted & keys), timed, filled)
        elif not named and 2 * values > len(valued):
            break
    if not ranks:
        raise DataError(
            f"{grid.path}, row {grid.rows[row_index]}: the data begin with no header above them. Add a row of "
            "column names; if the names are numbers or stand further down, set `header` to their row."
        )
    return ranks


def _is_keyed(grid: Grid, row_index: int, profile: list[Kind]) -> bool:
    """Whether this is a row of a long table, whose words are wanted because they name its series."""
    kinds = row_kinds(grid, row_index)
    return all(
        profile[position] == Kind.WORDS
        and (grid.cells[:, position] == grid.cells[row_index, position]).sum() > 1
        for position in positions_of(kinds, Kind.WORDS)
    )


def _numbers_its_columns(cells: list[str]) -> bool:
    """Whether these are years or a count, beside a blank as pandas writes it, or a name such as month."""
    corner, *names = cells
    if (
        (corner and not may_name_time(corner))
        or len(names) < 2
        or not all(re.fullmatch(r"[0-9]{1,4}", name) for name in names)
    ):
        return False
    numbers = [int(name) for name in names]
    is_in_order = sorted(set(numbers)) in (numbers, numbers[::-1])
    are_years = is_in_order and all(re.fullmatch(r"(19|20)..", name) for name in names)
    return are_years or numbers in (list(range(first, first + len(names))) for first in (0, 1))


def _holds_units(grid: Grid, row_index: int) -> bool:
    first, *others = grid.cells[row_index].tolist()
    cells = list(filter(None, [first.lstrip("# "), *others]))
    # The first cell alone may be a label, beside missing values.
    return Kind.WORDS in map(kind_of, others or [first]) and any(
        all(map(pattern.fullmatch, cells)) for pattern in (_UNIT, _FIELD_TYPE)
    )


def _is_below_its_names(grid: Grid, ranks: dict[int, tuple[int, bool, int]], row_index: int) -> bool:
    """Whether a row of units only passed for the header. Variables may be called USD and EUR too."""
    above = row_index - 1
    if above not in ranks or ranks[above][0] < ranks[row_index][0] or not _holds_units(grid, row_index):
        return False
    names, units = grid.cells[above], grid.cells[row_index]
    return bool(
        grid.rows[row_index] - grid.rows[above] == 1
        and (names[units != ""] != "")[1:].all()
        and (names != "").sum() > 1
        and (ranks[above][1] >= ranks[row_index][1] or names[0].startswith("#"))
        and names[0].startswith("#") == units[0].startswith("#")
    )


def _names_index(grid: Grid, profile: list[Kind], row_index: int) -> bool:
    """Below names in several rows, pandas gives the index's name a row to itself."""
    first, *others = grid.cells[row_index].tolist()
    is_name = kind_of(first) == Kind.WORDS and not first.startswith("#")
    return is_name and bool(others) and not any(others) and (profile[0] == Kind.DATE or may_name_time(first))


def _first_data(grid: Grid, profile: list[Kind], header: int, is_sure: bool) -> int:
    """Past the units. Below a sure header in a dated table, also past any row with neither date nor number."""
    dates = positions_of(profile, Kind.DATE) or [0] * may_name_time(grid.cells[header, 0])
    for row_index in range(header + 1, min(header + _MOST_HEADER_ROWS + 1, len(grid.rows))):
        kinds = row_kinds(grid, row_index)
        # A digit where the date belongs is a mistyped date.
        is_undated = dates and not re.search(r"\d", "".join(grid.cells[row_index, dates].tolist()))
        is_wordy = is_sure and is_undated and Kind.WORDS in kinds and not set(kinds) & set(VALUES)
        is_plain = _holds_units(grid, row_index) or _names_index(grid, profile, row_index)
        if not (is_wordy or (is_plain and (is_sure or not COMMENT.match(grid.cells[header, 0])))):
            return row_index
    return header + 1


def _several_levels(grid: Grid, profile: list[Kind], wanted: set[str], header: int) -> list[int]:
    """The rows whose names must be joined to tell the columns apart; none if `header` will do alone."""
    numeric = [position for position in positions_of(profile, Kind.NUMBER) if position]

    def names_by(levels: list[int]) -> set[str]:
        names = _joined(grid, profile, levels)
        return {names[position] for position in numeric} - {""}

    def tells_apart(levels: list[int]) -> bool:
        return len(names_by(levels)) == len(numeric)

    nearby = range(header, min(header + _MOST_HEADER_ROWS, len(grid.rows) - 1))
    index_row = next((row_index for row_index in nearby if _names_index(grid, profile, row_index)), None)
    if index_row is not None and any(kind_of(grid.cells[row, 0]) in VALUES for row in range(header, index_row)):
        index_row = None
    last = (_first_data(grid, profile, header, True) if index_row is None else index_row) - 1
    while last > header and _holds_units(grid, last) and tells_apart([header]):
        last -= 1
    levels = [last]
    while (
        len(levels) < _MOST_HEADER_ROWS
        and levels[0] > 0
        and grid.rows[levels[0]] - grid.rows[levels[0] - 1] == 1
        and any(grid.cells[levels[0] - 1, numeric])
        and (index_row is not None or not tells_apart(levels) or levels[0] > header)
    ):
        levels.insert(0, levels[0] - 1)
    if len(levels) < 2 or not numeric or not tells_apart(levels):
        return []
    asked_alone, asked_joined = (
        len(wanted.intersection(map(name_key, names_by(rows)))) for rows in ([header], levels)
    )
    if asked_alone or asked_joined:
        return levels if asked_joined > asked_alone else []
    filled = sum(bool(cell) for cell in grid.cells[header, numeric].tolist())
    repeats_names = len(names_by([header])) < filled or (filled < len(numeric) and levels[-1] > header)
    return levels if index_row is not None or repeats_names else []


def _joined(grid: Grid, profile: list[Kind], levels: list[int]) -> list[str]:
    """A name in an upper row reaches over the blanks to its right, as a merged cell does."""
    rows = grid.cells[levels].tolist()
    for row in rows[:-1]:
        for position in range(1, len(row)):
            if (
                rows[-1][position]
                and rows[-1][position - 1]
                and not row[position]
                and profile[position - 1] == Kind.NUMBER
            ):
                row[position] = row[position - 1]
    names = []
    for kind, cells in zip(profile, zip(*rows, strict=True), strict=True):
        parts = [cell for cell in cells if cell]
        # Above dates and labels, the upper rows name the levels and not the column.
        names.append(" ".join(parts if kind in (Kind.NUMBER, Kind.BLANK) else parts[-1:]))
    return names
