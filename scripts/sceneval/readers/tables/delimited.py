"""CSV and its relatives as a grid of cells."""

import csv
import re
from collections import Counter
from collections.abc import Iterable
from itertools import chain, dropwhile, islice, pairwise, takewhile
from pathlib import Path

from sceneval.errors import DataError
from sceneval.readers.tables.cells import Grid, GridBuilder
from sceneval.readers.tables.files import check_shape
from sceneval.readers.tables.kinds import VALUES, Kind, kind_of
from sceneval.readers.tables.profile import COMMENT
from sceneval.readers.tables.text import decode

DELIMITERS = "\t;|,"
ONE_COLUMN = "\x1f"
_SPELLED = {"tab": "\t", "\\t": "\t", "comma": ",", "semicolon": ";", "space": " ", "pipe": "|"}
_DECLARATION = re.compile(r'"?sep=(.)"?[,; \t]*', re.IGNORECASE)
_END = "\x1e"
# The delimiter is judged by this many lines, which reach past a long preamble.
_SAMPLE_LINES = 300
# Or by this many characters, since each is read once for every candidate.
_SAMPLE_CHARACTERS = 100_000
# However wide the lines, this many are read, so that a title and a header do not decide alone.
_TOP_LINES = 20
# The first fields of a line show its delimiter as well as all of them.
_SAMPLE_FIELDS = 200
# HTML, XML and JSON give themselves away within this many characters.
_OPENING = 200


def read_delimited(
    path: Path, data: bytes, encoding: str | None, delimiter: str | None, skipped: Iterable[int]
) -> Grid:
    text = decode(path, data, encoding)
    if re.match(r"\s*(<(!doctype|html|\?xml|table)|[\[{]\s*[\[{\"])", text[:_OPENING], re.IGNORECASE):
        raise DataError(f"{path} holds HTML, XML or JSON, not a table. Export it as CSV, xlsx or Parquet.")
    check_shape(path, text.count("\n"), 1)
    lines = text.split("\n")
    declared = _DECLARATION.fullmatch(lines[0])
    if declared:
        lines[0] = ""
    for row in takewhile(lambda row: row <= len(lines), skipped):
        lines[row - 1] = ""
    if delimiter is not None:
        delimiter = _SPELLED.get(delimiter.lower(), delimiter)
        if len(delimiter) != 1 or delimiter in '"\n\r':
            raise DataError(f'`delimiter: {delimiter}` must be one character, such as ";", or the word tab')
    delimiter = delimiter or (declared[1] if declared else _find_delimiter(lines))
    check_shape(path, text.count(delimiter) if delimiter != " " else 0, 1)
    del text
    _name_r_index(lines, delimiter)
    if delimiter == " ":
        _mark_blank_corners(lines)
    grid = _split(path, lines, delimiter)
    grid.delimiter = delimiter
    top = enumerate(lines[:_SAMPLE_LINES], 1)
    grid.quoted_rows = frozenset(row for row, line in top if line.startswith('"') and line.endswith('"'))
    return grid


def _fields(line: str, delimiter: str) -> list[str]:
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]
    except csv.Error:
        return []


def _find_delimiter(lines: list[str]) -> str:
    """The one that leaves most of the text in numbers and dates. `csv.Sniffer` trips on decimal commas."""
    sample, size = [], 0
    below_comments = dropwhile(COMMENT.match, filter(str.strip, lines))
    for line in islice(below_comments, _SAMPLE_LINES):
        sample.append(line[:_SAMPLE_CHARACTERS])
        size += len(line)
        if size > _SAMPLE_CHARACTERS and len(sample) > _TOP_LINES:
            break
    if _is_aligned_by_spaces(sample):
        return " "
    scores = {ONE_COLUMN: 0}
    for delimiter in DELIMITERS:
        if not any(delimiter in line for line in sample):
            continue
        rows = [_fields(line, delimiter)[:_SAMPLE_FIELDS] for line in sample]
        sizes = [sum(len(cell) for cell in row if kind_of(cell) in VALUES) for row in rows]
        split = Counter(len(row) > 1 for row, size in zip(rows, sizes, strict=True) if size)
        # If every line with a comma is like "1,5", each is one number and not two.
        separates = any(delimiter in line and kind_of(line.strip()) != Kind.NUMBER for line in sample)
        if separates and split[True] >= split[False]:
            scores[delimiter] = sum(sizes) + 1
    return max(scores, key=scores.__getitem__)


def _is_aligned_by_spaces(sample: list[str]) -> bool:
    """Whether most lines of data are values between spaces, and cannot be one value such as 1 234."""
    lines = [line.strip() for line in sample if re.search(r"\d", line) and not line.startswith("#")]
    aligned = 0
    for line in lines:
        if " " in line and not set(line) & set(DELIMITERS) and kind_of(line) != Kind.NUMBER:
            kinds = [kind_of(field) for field in _fields(line, " ")[:_SAMPLE_FIELDS]]
            aligned += len(kinds) - kinds.count(Kind.WORDS) > 1
    return 2 * aligned > len(lines)


def _name_r_index(lines: list[str], delimiter: str) -> None:
    """R's write.table quotes the row names and gives them no field in the header."""
    top = [line for line in lines[:_TOP_LINES] if line]
    if len(top) < 2 or not lines[0] or not all(line.startswith('"') for line in top):
        return
    header, *rows = (_fields(line, delimiter) for line in top)
    all_quoted = all(line.count('"') >= 2 * len(row) for line, row in zip(top[1:], rows, strict=True))
    if not all_quoted and all(len(row) == len(header) + 1 and row[-1] for row in rows):
        lines[0] = '""' + delimiter + lines[0]


def _mark_blank_corners(lines: list[str]) -> None:
    """Between spaces, a first column with no name leaves no field: only the indent of the names shows it."""
    for index, (line, below) in enumerate(pairwise(lines)):
        indent, label = re.match(r" +(?=[^\s\d.+-])", line), re.match(r" *\S+", below)
        if indent and label and indent.end() > label.end():
            names = _fields(line.rstrip(), " ")
            if len(names) + 1 == len(_fields(below.rstrip(), " ")) and Kind.WORDS in map(kind_of, names[:1]):
                lines[index] = '""' + line


def _split(path: Path, lines: list[str], delimiter: str) -> Grid:
    builder = GridBuilder(path)
    # The last line comes back as a row of its own only if every quote was closed.
    source = chain((line.rstrip(" ") + "\n" for line in lines), [_END])
    reader = csv.reader(source, delimiter=delimiter, skipinitialspace=True)
    row = 1
    try:
        for cells in reader:
            if reader.line_num > row and (reader.line_num > len(lines) or _swallows_rows(cells, delimiter)):
                raise _open_quote(path, row)
            if row > len(lines):
                break
            if "".join(cells).strip():
                if not cells[0].startswith("```"):
                    builder.add(row, cells)
            elif delimiter == ONE_COLUMN and lines[row - 1] == '""':
                builder.add(row, ["NA"])  # as pandas writes a missing value in a lone column
            row = reader.line_num + 1
    except csv.Error as error:
        if reader.line_num > row:
            raise _open_quote(path, row) from error
        raise DataError(f"{path}, row {row}: a cell is too long for this to be a table") from error
    return builder.grid()


def _swallows_rows(cells: list[str], delimiter: str) -> bool:
    """Whether a quoted cell of several lines looks like data rows between two stray quotes."""
    for line in (line for cell in cells for line in cell.split("\n")[1:]):
        fields = line.split(delimiter)
        if len(fields) >= max(len(cells), 2) and any(kind_of(field.strip()) in VALUES for field in fields):
            return True
    return False


def _open_quote(path: Path, row: int) -> DataError:
    return DataError(f"{path}, row {row}: a quote is opened and not closed in that row. Close or remove it.")
