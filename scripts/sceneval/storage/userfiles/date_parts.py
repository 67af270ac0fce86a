"""A date that is spread over columns: year and quarter, or year, month and perhaps day, hour and minute."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import takewhile

import numpy as np

from sceneval.errors import DataError
from sceneval.storage.userfiles.cells import TEXT, Column, quoted
from sceneval.storage.userfiles.kinds import names_years
from sceneval.storage.userfiles.spellings import MONTHS, plain_letters

_NAMES = {
    "quarter": "quarter|qtr|quartal|trimestre|kvartal",
    "month": "month|mon|mo|mm|monat|mois|mes|mese|maand|måned|månad",
    "day": "day|dy|dd|tag|jour|d[ií]a|giorno|dag",
    "hour": "hour|hr|hh|stunde|heure|hora|ora|uur",
    "minute": "minute|minuto|minuut",
}
_RANGES = {
    "year": (1000, 2299),
    "quarter": (1, 4),
    "month": (1, 12),
    "day": (1, 31),
    "hour": (0, 24),
    "minute": (0, 59),
}
_PREFIXES = {"year": "", "quarter": "Q", "month": "-", "day": "-", "hour": " ", "minute": ":"}


def date_parts(columns: Sequence[Column]) -> dict[str, Column]:
    """From the year down, as far as names and cells agree. Empty unless the year has a part below it."""

    def column_of(part: str) -> Column | None:
        found = [column for column in columns if _is_named(column, part) and _mostly_fits(column, part)]
        return found[0] if len(found) == 1 else None

    for parts in (("year", "month", "day", "hour", "minute"), ("year", "quarter")):
        found = list(takewhile(bool, map(column_of, parts)))
        if len(found) > 1:
            return {part: column for part, column in zip(parts, found, strict=False) if column}
    return {}


def joined_date(parts: dict[str, Column]) -> Column:
    """One column of dates such as 1990Q1, 1990-01 or 1990-01-31 13:00."""
    pieces = []
    for part, column in parts.items():
        texts = column.texts()
        numbers = {text: _number(text, part) for text in set(texts)}
        if None in numbers.values():
            at = next(at for at, text in enumerate(texts) if numbers[text] is None)
            problem = f"{quoted(texts[at])} is no {part}" if texts[at] else f"the {part} is missing"
            raise DataError(
                f"{column.where(at)}: {problem}. Correct it, or delete the row if it holds no data."
            )
        width = 1 if part == "quarter" else 2
        pieces.append([f"{_PREFIXES[part]}{numbers[text]:0{width}}" for text in texts])
    end = ":00" if list(parts)[-1] == "hour" else ""
    cells = np.array(["".join(row) + end for row in zip(*pieces, strict=True)], TEXT)
    return replace(parts["year"], name=" + ".join(c.name for c in parts.values()), cells=cells, stored=None)


def _is_named(column: Column, part: str) -> bool:
    return names_years(column.name) if part == "year" else bool(re.fullmatch(_NAMES[part], column.key))


def _mostly_fits(column: Column, part: str) -> bool:
    sample = column.sample()
    return 2 * sum(_number(text, part) is not None for text in sample) > len(sample)


def _number(text: str, part: str) -> int | None:
    text = plain_letters(text)
    if part == "month" and text.removesuffix(".") in MONTHS:
        return MONTHS[text.removesuffix(".")]
    match = re.fullmatch(
        r"([0-9]{1,4})(?:[.,]0+)?", text.removeprefix({"quarter": "q", "month": "m"}.get(part, ""))
    )
    low, high = _RANGES[part]
    return int(match[1]) if match and low <= int(match[1]) <= high else None
