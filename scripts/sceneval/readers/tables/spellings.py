"""One cell of text as a date and a time of day."""

import re
import unicodedata
from datetime import date
from typing import NamedTuple

from sceneval.readers.tables.numerals import PLAIN_CHARACTERS

ORDERS = ("dmy", "mdy", "ymd")
SECOND = 10**6  # in microseconds, the unit of every time here
HOUR = 3600 * SECOND
DAY = 24 * HOUR
_EPOCH = date(1970, 1, 1).toordinal()
_EXCEL_EPOCH = date(1899, 12, 30).toordinal() - _EPOCH

# No spelling of a date is longer, so longer text is not searched.
_LONGEST_DATE = 40
# Nor is an interval of two dates with their times and zones.
_LONGEST_INTERVAL = 100
# Years are written with four digits.
FIRST_YEAR = 1000
# Bare digits such as 199001 are a date only in years that data may have. This is the first.
_FIRST_BARE_YEAR = 1600
# With a time of day they start later, since Unix times of as many digits begin with up to 18.
_FIRST_BARE_YEAR_WITH_CLOCK = 1900
# Beyond any forecast: a larger number is a quantity.
LAST_YEAR = 2299
# Two-digit years from this one on could as well be a forecast as a history.
_FIRST_DOUBTFUL_YEAR = 40
# After this one they are in the 1900s, as POSIX has it.
_LAST_DOUBTFUL_YEAR = 68

# English, German, French, Spanish, Italian, Portuguese, Dutch and Scandinavian, without accents.
_MONTH_NAMES = (
    "january januar janner janvier enero gennaio janeiro januari",
    "february februar fevrier febrero febbraio fevereiro februari",
    "march marz maerz mrz mars marzo marco maart mrt marts",
    "april avril abril aprile",
    "may mai mayo maggio maio mei maj",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus augusti",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro desember",
)
MONTHS = {
    name[:length]: number
    for number, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"
}
_CLOCK = re.compile(
    r"(?:^|[ T_]|, )(\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d{1,9}))?)? ?(?:([AP])\.?M\.?)?"
    r" ?(Z|UTC|GMT|CES?T|[ECMP][SD]T)? ?(?:([-+])(\d\d?):?(\d\d)?)?$",
    re.IGNORECASE | re.ASCII,
)
_ZONES = {"Z": 0, "UTC": 0, "GMT": 0, "CET": 1, "CEST": 2, "EST": -5, "EDT": -4, "CST": -6, "CDT": -5}
_ZONES |= {"MST": -7, "MDT": -6, "PST": -8, "PDT": -7}
_ZONE_LABEL = re.compile(r"(?<=\d\d) ?\([A-Z]{2,4}T(/[A-Z]{2,4}T)?\)| ?\(UTC\)| (DST|[A-Z]+T/[A-Z]+T)$")
_UNTIL = re.compile(r" (?:-|to) |/(?=\d{4}-\d\d)|(?<=:\d\d)-(?=\d+[-./]\d+[-./]\d)")
_WEEKDAY = re.compile(r"^(mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?\b[., ]*")
_FILLER = re.compile(r"(?<=\d)(st|nd|rd|th|er)\b|\b(of|de)\b|[年月日]")
_TOKEN = re.compile(r"[0-9]+|[a-z]+")
_ONLY_TOKENS = re.compile(r"[0-9a-z][-0-9a-z/., ':]*")
_DOUBTFUL_YEAR = re.compile(
    f"(?<![0-9])({'|'.join(map(str, range(_FIRST_DOUBTFUL_YEAR, _LAST_DOUBTFUL_YEAR + 1)))})$"
)
_SERIAL = re.compile(r"([0-9]{5})(?:[.,]([0-9]+))?")


class Day(NamedTuple):
    """The start of a period, and whether that is a year, quarter, month, week or day."""

    start: int
    period: str


def split_clock(text: str) -> tuple[str, str]:
    """The date and the time of day, which may be blank. An interval counts as its start."""
    if not text.isascii():
        text = text.translate(PLAIN_CHARACTERS)
    if len(text) <= _LONGEST_INTERVAL and (" " in text or "/" in text):
        text = _start_of(text)
    clock = _CLOCK.search(text) if ":" in text else None
    return (text[: clock.start()], clock[0]) if clock else (text, "")


def split_clocks(texts: list[str]) -> tuple[list[str], list[str]]:
    """`split_clock` of each. A long column has few days and few times, and each of those is judged once."""
    size = len("1990-01-31")
    days, clocks = [text[:size] for text in texts], [text[size:] for text in texts]
    odd_days = {day for day in set(days) if not re.fullmatch(r"[-./0-9]*[0-9]", day)}
    odd_clocks = {
        clock for clock in set(clocks) if clock and not (clock[0] in " T" and _CLOCK.fullmatch(clock))
    }
    for index, text in enumerate(texts) if odd_days or odd_clocks else ():
        if days[index] in odd_days or clocks[index] in odd_clocks:
            days[index], clocks[index] = split_clock(text)
    return days, clocks


def is_interval(text: str) -> bool:
    return bool(_UNTIL.search(text.translate(PLAIN_CHARACTERS)))


def _start_of(text: str) -> str:
    """An interval's start, without a label of its zone. Such labels are often only on the rows in doubt."""
    text = _ZONE_LABEL.sub("", text)
    if len(sides := _UNTIL.split(text)) == 2:
        start, end = sides
        are_dates = len(start) >= len("1990-01") and re.sub(r"\d+", "0", start) == re.sub(r"\d+", "0", end)
        if are_dates or (":" in start and ":" in end):
            return start
    return text


def read_clock(text: str) -> tuple[int, int | None] | None:
    """The time since midnight, and the offset from UTC if one is given."""
    if not text:
        return 0, None
    match = _CLOCK.match(text)
    if not match:
        return None
    hours, minutes, seconds = (int(part or 0) for part in match.group(1, 2, 3))
    if match[5]:
        if not 1 <= hours <= 12:
            return None
        hours = hours % 12 + 12 * (match[5].upper() == "P")
    time = (hours * 3600 + minutes * 60 + seconds) * 10**6 + int((match[4] or "").ljust(6, "0")[:6])
    if minutes > 59 or seconds > 59 or time > DAY:
        return None
    if match[7]:
        return time, int(match[7] + "1") * (int(match[8]) * 60 + int(match[9] or 0)) * 60 * 10**6
    return time, _ZONES[match[6].upper()] * DAY // 24 if match[6] else None


def plain_letters(text: str) -> str:
    """In lower case, and without accents."""
    if text.isascii():
        return text.lower()
    return "".join(c for c in unicodedata.normalize("NFD", text.lower()) if not unicodedata.combining(c))


def read_day(text: str, order: str) -> Day | None:
    """`order` matters only where the spelling leaves it open, as in 01/02/2024."""
    if serial := _SERIAL.fullmatch(text):
        seconds = round(float(f"0.{serial[2] or 0}") * 86_400)
        return Day((int(serial[1]) + _EXCEL_EPOCH) * DAY + seconds * 10**6, "day")
    text = _FILLER.sub(" ", _WEEKDAY.sub("", plain_letters(text))).strip()
    if len(text) > _LONGEST_DATE or not _ONLY_TOKENS.fullmatch(text):
        return None
    try:
        if re.fullmatch(r"\d+(\.0)?|\d{8}:\d{4}", text):
            return _from_digits(text.removesuffix(".0").replace(":", ""))
        # 1990.1 may be October with its zero lost, and 1990.5 the middle of the year.
        if re.fullmatch(r"\d+\.\d|\d+[, ]\d+|\d+\.\d{3,}", text):
            return None
        return _from_tokens(_TOKEN.findall(text), order)
    except ValueError:
        return None


def _year(text: str) -> int:
    year = int(text)
    if len(text) == 4 and year >= FIRST_YEAR:
        return year
    if len(text) == 2 and not _FIRST_DOUBTFUL_YEAR <= year <= _LAST_DOUBTFUL_YEAR:
        return year + (1900 if year > _LAST_DOUBTFUL_YEAR else 2000)
    raise ValueError(text)


def _day(year: str, month: str | int = 1, day: str | int = 1, period: str = "day") -> Day:
    if len(str(month)) > 2 or len(str(day)) > 2:
        raise ValueError(month, day)
    return Day((date(_year(year), int(month), int(day)).toordinal() - _EPOCH) * DAY, period)


def _from_digits(text: str) -> Day | None:
    size = len(text)
    if size in (4, 6, 8) and _FIRST_BARE_YEAR <= int(text[:4]) <= LAST_YEAR:
        return _day(text[:4], text[4:6] or 1, text[6:] or 1, {4: "year", 6: "month", 8: "day"}[size])
    if size in (10, 12, 14) and _FIRST_BARE_YEAR_WITH_CLOCK <= int(text[:4]) <= LAST_YEAR:
        clock = read_clock(f"{text[8:10]}:{text[10:12] or '00'}:{text[12:] or '00'}")
        return Day(_day(text[:4], text[4:6], text[6:8]).start + clock[0], "day") if clock else None
    if size in (9, 10, 12, 13):  # Unix time in seconds or milliseconds
        return Day(int(text) * (10**6 if size <= 10 else 10**3), "day")
    return None


def _from_tokens(tokens: list[str], order: str) -> Day | None:
    if not all(token.isdigit() or token in MONTHS or token in ("q", "m", "w") for token in tokens):
        return None
    shape = "".join(
        ("Y" if len(token) == 4 else "n") if token.isdigit() else "M" if token in MONTHS else token
        for token in tokens
    )
    parts = [str(MONTHS.get(token, token)) for token in tokens if token.isdigit() or token in MONTHS]
    if shape == "nnn" or (shape == "nnY" and order != "ymd"):
        return _day(*(parts[order.index(letter)] for letter in "ymd"))
    if shape in ("Ynn", "YMn") or (shape == "nMn" and order == "ymd"):
        return _day(parts[0], parts[1], parts[2])
    if shape in ("nMY", "nMn"):
        return _day(parts[2], parts[1], parts[0])
    if shape in ("MnY", "Mnn"):
        return _day(parts[2], parts[0], parts[1])
    if len(parts) != 2:
        return None
    year, number = parts if shape.startswith("Y") else reversed(parts)
    if shape in ("Yn", "YM", "Ymn", "nY", "MY", "Mn", "mnY"):
        return _day(year, number, period="month")
    if shape in ("Yqn", "qnY", "qnn", "nqY", "nqn"):
        return _day(year, 3 * int(number) - 2, period="quarter")
    if shape in ("Ywn", "wnY"):
        return Day((date.fromisocalendar(_year(year), int(number), 1).toordinal() - _EPOCH) * DAY, "week")
    return None


def is_date(text: str) -> bool:
    day, _ = split_clock(text)
    if any(read_day(day, order) for order in ORDERS):
        return True
    # A date whose century is in doubt is still a date, and gets its own message when it is read.
    return has_doubtful_century(day)


def has_doubtful_century(day: str) -> bool:
    settled, count = _DOUBTFUL_YEAR.subn("00", day)
    return bool(count) and not re.search(r"[0-9]{4}", day) and any(read_day(settled, o) for o in ORDERS)
