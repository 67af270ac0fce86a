"""Trees that other programs wrote: tables matched by name, or the moment-matching program's plain text."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from sceneval.distributions.columns import as_scenarios
from sceneval.distributions.scenario_file import read_scenario_file
from sceneval.distributions.scenarios import Scenarios
from sceneval.errors import DataError
from sceneval.readers.tables import decode, plain_text


def _number(word: str) -> float | None:
    try:
        return float(word.lower().replace("d", "e"))  # Fortran writes 1.0D-3.
    except ValueError:
        return None


def plain_rows(path: str | Path) -> list[tuple[int, list[str]]] | None:
    """The numbered rows of a file of `#` comments and numbers between spaces; None for any other file."""
    if (content := plain_text(Path(path))) is None:
        return None
    lines = enumerate(decode(Path(path), content, None).splitlines(), 1)
    rows = [(number, words) for number, line in lines if (words := line.partition("#")[0].split())]
    return rows if rows and len(rows[0][1]) > 1 and None not in map(_number, rows[0][1]) else None


@contextmanager
def without_options() -> Iterator[None]:
    """The reader's advice names options of the `data` section, which a method does not have."""
    try:
        yield
    except DataError as error:
        if "`" not in str(error):
            raise
        raise DataError(f"{error} A generator's files take no such option, so change the file.") from error


def read_fan(
    path: str | Path, names: Sequence[str], order: Sequence[str] | None = None
) -> tuple[Scenarios, int]:
    """The scenarios, and how many rows held them. Plain text has a probability, then the values in `order`."""
    with without_options():
        if (rows := plain_rows(path)) is None:
            return read_scenario_file(str(path), columns=names)
    order = order or names
    for number, words in rows:
        if len(words) != len(order) + 1 or None in map(_number, words):
            raise DataError(
                f"{path}, line {number}: expected a probability and {len(order)} values, and found "
                f"'{' '.join(words)[:60]}'"
            )
    table = np.array([list(map(_number, words)) for _, words in rows], float)
    columns = {"probability": table[:, 0], **dict(zip(order, table.T[1:], strict=True))}
    return as_scenarios(columns, names, len(rows), str(path)), len(rows)
