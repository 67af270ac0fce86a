"""A date that is spread over columns: year and quarter, or year, month and perhaps day, hour and minute."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sceneval.readers.tables.cells import TEXT, Column, name_key
from sceneval.readers.tables.kinds import names_years
from sceneval.readers.tables.spellings import FIRST_YEAR, LAST_YEAR, MONTHS, plain_letters
from sceneval.readers.tables.steps import are_weeks, step_numbers, steps_a_day

_NAMES = {
    "quarter": "quarter|qtr|quartal|trimestre|kvartal",
    "month": "month|monat|mois|mes|mese|maand|måned|månad",
    "day": "day|tag|jour|d[ií]a|giorno|dag",
    "hour": "hours?|hour.?(ending|beginning)|stunde|heure|hora|uur",
    "minute": "minute|minuto|minuut",
}
# These may as well be quantities (mm of rain), so they count only where the rows need them to differ.
_SHORT_NAMES = {"month": "mon|mo|mm", "day": "dy|dd|date", "hour": "(opr.)?hr|hh|he", "minute": "min|mi|mn"}
_WEEK_NAME = re.compile("(iso.?)?week(.?(no|nr|number))?|wk|woche|kw|semaine|semana|settimana|uke|uge|vecka")
_PERIOD_NAME = re.compile(r"((settlement|trading).?)?(p[eé]riod[eo]?|interval)(.?id)?|half.?hour|sp|ora")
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


def date_parts(columns: Sequence[Column], keys: Sequence[Column]) -> Parts:
    """Empty unless there is a year with a part below it. `keys` tell the rows of one date apart."""
    year = year_column(columns)
    for below in (("month", "day", "hour", "minute"), ("quarter",)):
        if year and len(parts := _refined({"year": year}, below, columns, keys)) > 1:
            return parts
    return {}


def hour_parts(date: Column, columns: Sequence[Column], keys: Sequence[Column]) -> Parts:
    """For dates that repeat. Empty unless the hours stand beside them."""
    parts = _refined({"date": date}, ("hour", "minute"), columns, keys)
    return parts if len(parts) > 1 else {}


def undated_parts(columns: Sequence[Column]) -> tuple[Column | None, Column | None]:
    """Where there is no year: the month and day as in -01-31, or the months alone; and the hours."""
    parts = _refined({}, ("month", "day"), columns, ())
    hours = [column for column in columns if names_hours(column.name)]
    is_dated = len(parts) == 2 or (parts and not hours and not repeat(list(parts.values())))
    return joined_date(parts) if is_dated else None, next(iter(hours), None)


def day_column(columns: Sequence[Column]) -> Column | None:
    return next((column for column in columns if re.fullmatch(f"{_NAMES['day']}|doy", column.key)), None)


def year_column(columns: Sequence[Column]) -> Column | None:
    years = [column for column in columns if names_years(column.name) and _mostly_fits(column, "year")]
    return years[0] if len(years) == 1 else None


def week_column(columns: Sequence[Column]) -> Column | None:
    weeks = [column for column in columns if _WEEK_NAME.fullmatch(column.key)]
    return next((column for column in weeks if 2 * are_weeks(column).sum() > len(column.cells)), None)


def names_hours(name: str) -> bool:
    return bool(re.fullmatch(f"{_NAMES['hour']}|{_SHORT_NAMES['hour']}", name_key(name)))


def period_column(columns: Sequence[Column]) -> Column | None:
    """The one that numbers the hours, half-hours or the like through whole days."""
    if any(re.fullmatch(f"{_NAMES['minute']}|{_SHORT_NAMES['minute']}", c.key) for c in columns):
        columns = [column for column in columns if not names_hours(column.name)]
    named = [column for column in columns if _PERIOD_NAME.fullmatch(column.key) or names_hours(column.name)]
    counts = {column: steps_a_day(step_numbers(column)) or 0 for column in named}
    return max(counts, key=counts.__getitem__) if any(counts.values()) else None


def _refined(parts: Parts, below: Sequence[str], columns: Sequence[Column], keys: Sequence[Column]) -> Parts:
    def called(pattern: str, part: str) -> list[Column]:
        return [c for c in columns if c.key and re.fullmatch(pattern, c.key) and _mostly_fits(c, part)]

    for part in below:
        in_full = called(_NAMES[part], part)
        if len(found := in_full or called(_SHORT_NAMES.get(part, ""), part)) != 1:
            break
        is_evident = in_full and (part in ("month", "quarter") or _is_routine(found[0], part))
        if not (is_evident or not parts or repeat([*parts.values(), *keys])):
            break
        parts = {**parts, part: found[0]}
    return parts


def _is_routine(column: Column, part: str) -> bool:
    """Whether a part that the dates do not need is always the same, or a month's first or last working day."""
    numbers = {_number(text, part) or 0 for text in column.texts()}
    return len(numbers) == 1 or (
        part == "day" and (max(numbers) <= _LATEST_FIRST_DAY or min(numbers) >= _EARLIEST_LAST_DAY)
    )


def repeat(columns: Sequence[Column]) -> bool:
    texts = [column.texts() for column in columns]
    rows = texts[0] if len(texts) == 1 else list(zip(*texts, strict=True))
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
