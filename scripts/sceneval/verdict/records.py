"""Where a table's rows become typed records, and records become its columns."""

from collections.abc import Iterable
from dataclasses import fields
from typing import Any, NamedTuple, TypeVar

from sceneval.evaluation.runs import cells_of
from sceneval.storage.tables import Columns, Table

Record = TypeVar("Record")


class CellName(NamedTuple):
    """One method at one size: the columns with which most tables begin."""

    method: str
    size: int
    branching: str

    @property
    def key(self) -> tuple[str, str]:
        return self.method, self.branching


def named_cells(table: Table) -> list[tuple[CellName, Table]]:
    return [
        (CellName(str(rows["method"][0]), int(rows["size"][0]), str(rows["branching"][0])), rows)
        for _, rows in cells_of(table)
    ]


def _names(kind: Any) -> list[str]:
    return [field.name for field in fields(kind)]


def records_of(kind: type[Record], table: Table) -> list[Record]:
    """`kind` is a dataclass whose fields are columns of the table."""
    return [kind(*row) for row in zip(*(table[name] for name in _names(kind)), strict=True)]


def record_columns(kind: type[Record], records: Iterable[Record]) -> Columns:
    records = list(records)
    return {name: [getattr(record, name) for record in records] for name in _names(kind)}
