"""What the rows and columns of a grid mostly hold, and the words that mark a row as no data."""

import re
from collections import Counter

import numpy as np

from sceneval.readers.tables.cells import Grid
from sceneval.readers.tables.kinds import VALUES, Kind, kind_of

# What the columns hold is judged by about this many cells, since each is slow to judge.
_PROFILE_CELLS = 30_000
# But by this many rows however wide the table, so that a title and a header do not decide.
_FEWEST_PROFILE_ROWS = 10
# And by no more than this many, which already give a clear vote.
_MOST_PROFILE_ROWS = 200
# A column holds values if more than this share of its cells do, as a series may start late.
_LEAST_FILLED = 0.25
# From this many words on, a cell may be a title or a note, and not a name or a mistyped value.
PHRASE_WORDS = 3

COMMENT = re.compile(r"#+(\s|$)")
TOTAL = r"(grand |sub ?)?totals?|totale|totaal|totalt|sum|summe|summa|somme|suma|gesamt|insgesamt|合計|合计"
_STATISTIC = (
    r"average|avg|mean|median|min|max|minimum|maximum|count|variance|volatility|skew(ness)?|kurt(osis)?"
    r"|std?\.? ?dev\w*|std|sd|standard deviation|expected value|mittelwert|durchschnitt|moyenne|promedio"
)
SUMMARY = re.compile(rf"((?P<total>{TOTAL})|{_STATISTIC})(?!\w)[.: ]*(?P<rest>.*)", re.IGNORECASE)
NOTE = re.compile(
    r"(#+ |#$|\*+ ?[^\W\d]|//|©|\(c\) |copyright\b|(data )?sources? ?:|(foot)?notes? ?:|quelle ?:|fuente ?:"
    r"|(sources?|notes?|end( of \w+)?)$|(exported|generated|downloaded|created|last updated?)\b)",
    re.IGNORECASE,
)


def row_kinds(grid: Grid, row_index: int) -> list[Kind]:
    return [kind_of(cell) for cell in grid.cells[row_index].tolist()]


def profile_of(grid: Grid, first: int) -> list[Kind]:
    """What each column mostly holds, judged by the rows from `first` on that have a number or a date."""
    count = min(max(_PROFILE_CELLS // grid.cells.shape[1], _FEWEST_PROFILE_ROWS), _MOST_PROFILE_ROWS)
    sample = np.unique(np.linspace(first, len(grid.rows) - 1, count).astype(int))
    rows = [
        kinds
        for kinds in (row_kinds(grid, row_index) for row_index in sample)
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


def positions_of(profile: list[Kind], *kinds: Kind) -> list[int]:
    return [position for position, kind in enumerate(profile) if kind in kinds]
