"""What a caller asks of a table's columns and rows."""

from collections.abc import Sequence
from dataclasses import dataclass

from sceneval.readers.tables.dates import Span


@dataclass(frozen=True)
class Request:
    """The arguments of `read_user_table`. A history is `dated`, but `uses_dates` only unless they are off."""

    columns: Sequence[str] | None
    optional: Sequence[str]
    labels: Sequence[str]
    dated: bool
    uses_dates: bool
    date_column: str | None
    date_order: str | None
    span: Span
    by: Sequence[str]
    series: str | None
    members: str | None
    seasons: int

    @property
    def is_wide(self) -> bool:
        return self.series is not None or self.members is not None

    @property
    def is_reshaped(self) -> bool:
        return self.is_wide or bool(self.by)
