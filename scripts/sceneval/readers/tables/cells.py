"""What the formats have in common: a grid of cells, and the named columns found in it."""

import unicodedata
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sceneval.readers.tables.files import check_shape

# Sixteen bytes for a short cell, where a Python string takes about sixty.
TEXT = np.dtypes.StringDType()
# How a cell was stored. No decimal mark is in doubt for one that the format itself holds as a number.
AS_TEXT, AS_NUMBER, AS_PERCENT = 0, 1, 2
UNCOMPUTED = "=(formula without a value)"
# Rows are packed once they hold this many cells: a few megabytes of Python strings.
_BLOCK_CELLS = 100_000
# A message quotes this much of a cell, which is enough to find it.
_LONGEST_QUOTE = 50
# A column is judged by this many cells, so that a few odd ones do not decide and a long file costs no more.
SAMPLE = 100
# Enough for a vote on what most of a column is, where each cell is slow to judge.
SMALL_SAMPLE = 20
# Enough to rule a column out before all of it is read.
GLANCE = 5


def tidy_name(name: str) -> str:
    return " ".join(unicodedata.normalize("NFC", name).replace("\u200b", "").split())


def name_key(name: str) -> str:
    return unicodedata.normalize("NFKC", tidy_name(name)).casefold()


def place(path: Path, row: int, name: str) -> str:
    return f"{path}, row {row}, column '{name}'"


def quoted(text: str) -> str:
    return repr(text if len(text) <= _LONGEST_QUOTE else text[: _LONGEST_QUOTE - len("...")] + "...")


@dataclass
class Grid:
    """The rows of a file that hold anything, trimmed, and padded to one width."""

    path: Path
    cells: NDArray[Any]
    rows: NDArray[np.int64]
    widths: NDArray[np.int64]
    delimiter: str | None = None
    stored: NDArray[np.int8] | None = None
    # The rows near the top of a text file that begin and end with a quote.
    quoted_rows: frozenset[int] = frozenset()

    def take(self, which: NDArray[Any] | slice) -> "Grid":
        stored = None if self.stored is None else self.stored[which]
        return replace(
            self, cells=self.cells[which], rows=self.rows[which], widths=self.widths[which], stored=stored
        )


class GridBuilder:
    """Collects rows, packing them a block at a time so that few Python strings are alive at once."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._rows: list[int] = []
        self._widths: list[int] = []
        self._width = 0
        self._pending: list[list[str]] = []
        self._blocks: list[NDArray[Any]] = []

    def add(self, row: int, cells: list[str]) -> None:
        self._rows.append(row)
        self._widths.append(len(cells))
        self._pending.append(cells)
        if len(cells) > self._width:
            self._width = len(cells)
        if len(self._pending) * self._width >= _BLOCK_CELLS:
            self._pack()

    def _pack(self) -> None:
        width = self._width
        check_shape(self._path, len(self._rows), width)
        padded = [row if len(row) == width else row + [""] * (width - len(row)) for row in self._pending]
        if padded:
            self._blocks.append(np.strings.strip(np.array(padded, TEXT)))
        self._pending = []

    def grid(self) -> Grid:
        self._pack()
        cells = np.zeros((len(self._rows), self._width), TEXT)
        stop = len(cells)
        while self._blocks:
            block = self._blocks.pop()
            cells[stop - len(block) : stop, : block.shape[1]] = block
            stop -= len(block)
        return Grid(self._path, cells, np.array(self._rows, np.int64), np.array(self._widths, np.int64))


@dataclass(eq=False)
class Column:
    """`cells` is text, or floats with NaN for a null. `rows` are the numbers that the user sees."""

    path: Path
    name: str
    position: int
    cells: NDArray[Any]
    rows: NDArray[np.int64]
    stored: NDArray[np.int8] | None = None
    is_index: bool = False
    is_period: bool = False
    # What the user says stands for a missing value here; None if nothing was said.
    codes: tuple[float | str, ...] | None = None

    @property
    def key(self) -> str:
        return name_key(self.name)

    @property
    def holds_floats(self) -> bool:
        return self.cells.dtype.kind == "f"

    def take(self, which: NDArray[Any] | slice) -> "Column":
        stored = None if self.stored is None else self.stored[which]
        return replace(self, cells=self.cells[which], rows=self.rows[which], stored=stored)

    def texts(self) -> list[str]:
        if self.holds_floats:
            return ["" if cell != cell else repr(cell).removesuffix(".0") for cell in self.cells.tolist()]
        return self.cells.tolist()

    def sample(self, size: int = SAMPLE) -> list[str]:
        """Cells from all along the column, without the blank ones."""
        step = max(len(self.cells) // size, 1)
        return [text for text in self.take(slice(None, None, step)).texts() if text]

    def where(self, index: int) -> str:
        return place(self.path, self.rows[index], self.name or f"no. {self.position + 1}")


@dataclass
class Frame:
    """Data rows by column. `ragged` holds a complaint by position, raised only if that row is used."""

    path: Path
    columns: list[Column]
    rows: NDArray[np.int64]
    delimiter: str | None = None
    ragged: dict[int, str] = field(default_factory=dict)
