"""An SMPS file as sections of records, in fixed or free format."""

import math
import warnings
from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeVar

from sceneval.errors import DataError, ScenevalWarning, listing, suggestion
from sceneval.readers.tables.text import read_text

# MPS files write infinity as 1e30 or 1e20, and solvers take both so.
INFINITE = 1e20
# A list of names in a message stops here, since one mistake can touch thousands.
NAMES_SHOWN = 5
# A message quotes at most a punched card's width of a line, as a file of another kind may have no line ends.
_LINE_SHOWN = 80
# And this much of one word, which is more than any section's name.
_WORD_SHOWN = 40

# The fixed format's fields, and the gaps between them. Numbers may run a little past their twelve columns.
_FIELDS = ((1, 3), (4, 12), (14, 22), (24, 38), (39, 47), (49, None))
_GAPS = ((3, 4), (12, 14), (22, 24), (38, 39), (47, 49))

_UNSUPPORTED = {
    **dict.fromkeys(("QUADOBJ", "QMATRIX", "QSECTION", "QCMATRIX"), "quadratic terms"),
    **dict.fromkeys(("SOS", "SETS"), "special ordered sets"),
    **dict.fromkeys(("CHANCE", "ICC"), "chance constraints"),
    **dict.fromkeys(("SIMPLE", "ROBUST", "PLINQUAD"), "recourse given by penalties"),
    **dict.fromkeys(("NODES", "ARCS"), "data given by node or arc"),
    "CSECTION": "cones",
    "INDICATORS": "indicator constraints",
    "DISTRIB": "separately defined random variables",
}

Parsed = TypeVar("Parsed")


class RecordError(DataError):
    line = 0


@dataclass(slots=True)
class Record:
    """One line's fields, without the blank ones."""

    path: Path
    line: int
    fields: list[str]

    def __str__(self) -> str:
        return f"{self.path}, line {self.line}"

    def error(self, message: str) -> RecordError:
        error = RecordError(f"{self}: {message}")
        error.line = self.line
        return error

    def malformed(self, expected: str) -> RecordError:
        return self.error(f"expected {expected}, and found '{' '.join(self.fields)[:_LINE_SHOWN]}'")

    def known(self, name: str, names: Collection[str], what: str) -> str:
        if name not in names:
            raise self.error(f"there is no {what} '{name}'. {suggestion(name, names)}")
        return name

    def limit(self, text: str) -> float:
        """A number that may be infinite."""
        try:
            # Fortran writes a double's exponent with a D.
            value = float(text.replace("D", "e").replace("d", "e"))
        except ValueError:
            value = math.nan
        if math.isnan(value) or "_" in text:
            raise self.error(f"'{text}' is not a number")
        return value if abs(value) < INFINITE else math.copysign(math.inf, value)

    def number(self, text: str) -> float:
        if math.isinf(value := self.limit(text)):
            raise self.error(f"'{text}' counts as infinite, and this number must be finite")
        return value

    def probability(self, text: str) -> float:
        if not 0 <= (value := self.number(text)) <= 1:
            raise self.error(f"the probability {text} is not between 0 and 1")
        return value


@dataclass
class Section:
    header: Record
    records: list[Record] = field(default_factory=list)

    @property
    def name(self) -> str:
        return self.header.fields[0].upper()

    @property
    def words(self) -> list[str]:
        """What follows the name on the header line."""
        return self.header.fields[1:]

    def refuse_records(self) -> None:
        if self.records:
            raise self.records[0].malformed(f"a section header after {self.name}, starting in column 1")


def read_lines(path: Path) -> list[str]:
    with warnings.catch_warnings():
        # Published files have Latin-1 in their comments, and a name need only be read alike each time.
        warnings.filterwarnings("ignore", ".*not UTF-8", ScenevalWarning)
        return read_text(path).split("\n")


def parse_lines(
    path: Path, lines: list[str], headers: Collection[str], parse: Callable[[list[Section]], Parsed]
) -> Parsed:
    """What `parse` makes of the sections before ENDATA.

    The formats differ only where a fixed field holds a space. Short free records can look like that too, but
    then make no sense as fixed ones.
    """
    sections = _sections(path, lines, headers)
    if (fixed := _in_fixed_format(sections, lines)) is None:
        return parse(sections)
    errors = []
    for reading in (fixed, sections):
        try:
            return parse(reading)
        except RecordError as error:
            errors.append(error)
    # The reading that came further is the one that was meant.
    raise max(reversed(errors), key=lambda error: error.line)


def _sections(path: Path, lines: list[str], headers: Collection[str]) -> list[Section]:
    sections: list[Section] = []
    record, ended = Record(path, 1, []), False
    for number, line in enumerate(lines, 1):
        fields = line.split()
        if not fields or line[0] == "*" or fields[0] == "*":
            continue
        record = Record(path, number, fields)
        if ended:
            raise record.error("there is more after ENDATA. Remove it, or move ENDATA to the end.")
        # Many writers put the sense below OBJSENSE without indenting it.
        if sections and (line[0].isspace() or _awaits_sense(sections[-1])):
            sections[-1].records.append(record)
        elif (name := fields[0].upper()) == "ENDATA":
            ended = True
        elif name in headers:
            sections.append(Section(record))
        elif name in _UNSUPPORTED:
            raise record.error(f"the section {name} ({_UNSUPPORTED[name]}) is not supported")
        else:
            raise record.error(
                f"'{fields[0][:_WORD_SHOWN]}' is none of this file's sections ({listing(headers)}). "
                "Data lines must be indented, and comments start with *."
            )
    if not sections:
        raise record.error("the file holds no data")
    if not ended:
        raise record.error("the file ends without ENDATA, so it may have been cut short")
    return sections


def _awaits_sense(section: Section) -> bool:
    return not section.records and section.name == "OBJSENSE" and not section.words


def _in_fixed_format(sections: list[Section], lines: list[str]) -> list[Section] | None:
    """The records cut by column, if they all fit the columns and that makes a difference."""
    fixed = []
    for section in sections:
        records = []
        for record in section.records:
            line = lines[record.line - 1].rstrip()
            if len(record.fields) == 1:
                records.append(record)
                continue
            if "\t" in line or any(line[start:end].strip() for start, end in _GAPS):
                return None
            fields = [text for start, end in _FIELDS if (text := line[start:end].strip())]
            records.append(Record(record.path, record.line, fields))
        fixed.append(Section(section.header, records))
    return fixed if fixed != sections else None
