"""A date that is spread over columns: year and quarter, or year, month and perhaps day, hour and minute."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sceneval.readers.tables.cells import TEXT, Column
from sceneval.readers.tables.kinds import names_years
from sceneval.readers.tables.spellings import FIRST_YEAR, LAST_YEAR, MONTHS, plain_letters

_NAMES = {
    "quarter": "quarter|qtr|quartal|trimestre|kvartal",
    "month": "month|monat|mois|mes|mese|maand|måned|månad",
    "day": "day|tag|jour|d[ií]a|giorno|dag",
    "hour": "hour|hour.?ending|stunde|heure|hora|uur",
    "minute": "minute|minuto|minuut",
}
# These may as well be quantities (mm of rain), so they count only where the rows need them to differ.
_SHORT_NAMES = {"month": "mon|mo|mm", "day": "dy|dd|date", "hour": "hr|hh|he", "minute": "min|mi|mn"}
_RANGES = {
    "year": (FIRST_YEAR, LAST_YEAR),
    "quarter": (1, 4),
    "month": (1, 12),
    "day": (1, 31),
    "hour": (0, 24),
    "minute": (0, 59),
}
_PREFIXES = {"year": "", "quarter": "Q", "month": "-", "day": "-", "hour": " ", "minute": ":"}
# A month's first working day is no later than this, after a weekend and a holiday.
_LATEST_FIRST_DAY = 4
# Its last is no earlier than this, in a February that ends in a weekend.
_EARLIEST_LAST_DAY = 26

# Columns by the part that they hold, from the largest down. "date" is a whole day.
Parts = dict[str, Column]


def date_parts(columns: Sequence[Column]) -> Parts:
    """Empty unless there is a year with a part below it."""
    years = [column for column in columns if names_years(column.name) and _mostly_fits(column, "year")]
    for below in (("month", "day", "hour", "minute"), ("quarter",)):
        if len(years) == 1 and len(parts := _refined({"year": years[0]}, below, columns)) > 1:
            return parts
    return {}


def hour_parts(date: Column, columns: Sequence[Column]) -> Parts:
    """Empty unless the dates repeat, and the hours stand beside them."""
    parts = _refined({"date": date}, ("hour", "minute"), columns)
    return parts if len(parts) > 1 and _repeat({"date": date}) else {}


def _refined(parts: Parts, below: Sequence[str], columns: Sequence[Column]) -> Parts:
    def called(pattern: str, part: str) -> list[Column]:
        return [c for c in columns if c.key and re.fullmatch(pattern, c.key) and _mostly_fits(c, part)]

    for part in below:
        in_full = called(_NAMES[part], part)
        if len(found := in_full or called(_SHORT_NAMES.get(part, ""), part)) != 1:
            break
        is_evident = in_full and (part in ("month", "quarter") or _is_routine(found[0], part))
        if not (is_evident or _repeat(parts)):
            break
        parts = {**parts, part: found[0]}
    return parts


def _is_routine(column: Column, part: str) -> bool:
    """Whether a part that the dates do not need is always the same, or a month's first or last working day."""
    numbers = {_number(text, part) or 0 for text in column.texts()}
    return len(numbers) == 1 or (
        part == "day" and (max(numbers) <= _LATEST_FIRST_DAY or min(numbers) >= _EARLIEST_LAST_DAY)
    )


def _repeat(parts: Parts) -> bool:
    rows = list(zip(*(column.texts() for column in parts.values()), strict=True))
    return len(set(rows)) < len(rows)


def joined_date(parts: Parts) -> Column:
    """One column of dates such as 1990Q1, 1990-01 or 1990-01-31 13:00."""
    pieces = []
    for part, column in parts.items():
        texts = column.texts()
        spelled = {text: _spelled(text, part) for text in set(texts)}
        pieces.append([spelled[text] for text in texts])
    end = ":00" if list(parts)[-1] == "hour" else ""
    cells = np.array(["".join(row) + end for row in zip(*pieces, strict=True)], TEXT)
    name = " + ".join(column.name for column in parts.values())
    return replace(next(iter(parts.values())), name=name, cells=cells, stored=None)


def _spelled(text: str, part: str) -> str:
    if part == "date":
        # Workbooks and Parquet files give a day as its midnight.
        return re.sub(r"[ T]00:00(:00(\.0+)?)?(Z|[-+]\d\d:?\d\d)?$", "", text)
    # No date has brackets, so a bad part is refused where the dates are read, and stands out in the message.
    number, width = _number(text, part), 1 if part == "quarter" else 2
    return _PREFIXES[part] + (f"[{text}]" if number is None else f"{number:0{width}}")


def _mostly_fits(column: Column, part: str) -> bool:
    sample = column.sample()
    return 2 * sum(_number(text, part) is not None for text in sample) > len(sample)


def _number(text: str, part: str) -> int | None:
    text = plain_letters(text)
    if part == "month" and text.removesuffix(".") in MONTHS:
        return MONTHS[text.removesuffix(".")]
    text = text.removeprefix({"quarter": "q", "month": "m"}.get(part, ""))
    match, (low, high) = re.fullmatch(r"([0-9]{1,4})(?:[.,]0+)?", text), _RANGES[part]
    return int(match[1]) if match and low <= int(match[1]) <= high else None
