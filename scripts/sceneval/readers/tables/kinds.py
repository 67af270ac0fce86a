"""What a cell or a column name looks like, for finding a table before anything in it is read."""

import re
from enum import Enum
from functools import lru_cache

from sceneval.readers.tables.cells import UNCOMPUTED, name_key
from sceneval.readers.tables.numerals import INFINITE, is_missing, is_numeral
from sceneval.readers.tables.spellings import is_date

_DATE_WORDS = "date|dates|datetime|timestamp|datum|dato|fecha|yyyymm|yyyymmdd"
_DATE_NAME = re.compile(rf"{_DATE_WORDS}|date.time|(observation|trade|as.?of).?date|time.period")
# These may as well head a counter or a quantity, so the cells decide.
_TIME_NAME = re.compile(
    rf"(.*[^a-z])?({_DATE_WORDS})([^a-z].*)?|caldt|data|ds|dt|time|period|periode|période|quarter|month|week|day"
    "|hour|monat|mois|mes|zeit|tag|jour|year.?month"
)
_YEAR_NAME = re.compile("year|yr|yyyy|jahr|année|annee|año|anno|ano|jaar|år")
# No number or date is longer, so longer text is spared the patterns.
_LONGEST_VALUE = 100
# Finding a table judges the same sampled cells several times, and this holds them all.
_KINDS_KEPT = 50_000


class Kind(Enum):
    BLANK = "blank"
    MISSING = "missing"
    NUMBER = "number"
    DATE = "date"
    WORDS = "words"


VALUES = (Kind.NUMBER, Kind.DATE)


@lru_cache(maxsize=_KINDS_KEPT)
def kind_of(text: str) -> Kind:
    if not text:
        return Kind.BLANK
    if len(text) > _LONGEST_VALUE:
        return Kind.WORDS
    if text == UNCOMPUTED or is_numeral(text) or INFINITE.fullmatch(text):
        return Kind.NUMBER
    if is_missing(text) or re.fullmatch(r"#[A-Z/0]+[!?]", text):
        return Kind.MISSING
    return Kind.DATE if is_date(text) else Kind.WORDS


def names_dates(name: str) -> bool:
    return bool(_DATE_NAME.fullmatch(name_key(name)))


def names_years(name: str) -> bool:
    return bool(_YEAR_NAME.fullmatch(name_key(name)))


def may_name_time(name: str) -> bool:
    return names_dates(name) or names_years(name) or bool(_TIME_NAME.fullmatch(name_key(name)))
