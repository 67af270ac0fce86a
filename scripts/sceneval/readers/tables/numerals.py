"""One cell of text as a number."""

import re
from typing import NamedTuple

MISSING = frozenset(
    {"", ".", "..", "...", "-", "--", "---", "–", "—", "−", "…", ":", "?", "\\n"}
    | {"na", "n/a", "n.a.", "n.a", "<na>", "nan", "-nan", "nat", "nd", "null", "none", "missing"}
    | {"#n/a", "#na", "#n/a n/a", "#nv"}
)
INFINITE = re.compile(r"[-+−]?(inf|infinity|∞|1\.#inf)", re.IGNORECASE)

# Not NFKC, which would also turn 10² into 102.
PLAIN_CHARACTERS = {
    **{code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)},
    **dict.fromkeys(map(ord, "\u2212\u2010\u2011\u2012\u2013"), ord("-")),
    **dict.fromkeys(map(ord, "\u00a0\u202f\u2009\u2007\u3000"), ord(" ")),
    **dict.fromkeys(map(ord, "\u200b\u200e\u200f"), None),
    ord("’"): ord("'"),
}
_WRAPPING = re.compile(r"([-+( $€£¥%]*)([0-9.,](?:.*[0-9.,])?)([-) $€£¥%]*)")
_SIGNS = {("", ""): "", ("+", ""): "", ("-", ""): "-", ("", "-"): "-", ("(", ")"): "-"}
_UNITS = "$€£¥%"


def _digits_pattern(mark: str, separator: str) -> re.Pattern[str]:
    western = rf"[1-9]\d{{0,2}}(?P<gap>[{separator} '])\d{{3}}(?:(?P=gap)\d{{3}})*"
    indian = r"|[1-9]\d?(?:,\d\d)+,\d{3}" if separator == "," else ""
    whole = rf"(?P<whole>\d*|{western}{indian})"
    return re.compile(rf"{whole}(?:[{mark}](?P<part>\d*))?(?:[eE](?P<power>[-+]?\d{{1,9}}))?", re.ASCII)


_DIGITS = {".": _digits_pattern(".", ","), ",": _digits_pattern(",", ".")}
_WITHOUT_SEPARATORS = str.maketrans("", "", ".,' ")


class Numeral(NamedTuple):
    value: float
    unit: str


def read_numeral(text: str, mark: str) -> Numeral | None:
    """The number that `text` spells when `mark` is the decimal mark, and its percent or currency sign."""
    if not text.isascii():
        text = text.translate(PLAIN_CHARACTERS)
    wrapped = _WRAPPING.fullmatch(text)
    if not wrapped:
        return None
    before, body, after = wrapped.groups()
    digits = _DIGITS[mark].fullmatch(body)
    if not digits or not (digits["whole"] or digits["part"]):
        return None
    sign: str | None = ""
    unit = ""
    if before or after:
        unit = "".join([character for character in before + after if character in _UNITS])
        sign = _SIGNS.get((before.strip(_UNITS + " "), after.strip(_UNITS + " ")))
    if sign is None or len(unit) > 1:
        return None
    # Moving the exponent gives the float nearest the decimal text; dividing by 100 would round twice.
    power = int(digits["power"] or 0) - 2 * (unit == "%")
    whole = digits["whole"].translate(_WITHOUT_SEPARATORS)
    return Numeral(float(f"{sign}{whole}.{digits['part'] or 0}e{power}"), unit)


def is_numeral(text: str) -> bool:
    return bool(read_numeral(text, ".") or read_numeral(text, ","))


def is_missing(text: str) -> bool:
    return text.lower() in MISSING
