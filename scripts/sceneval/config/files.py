"""The keys that say how to read a file of observations or scenarios."""

from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    TypeAdapter,
    ValidationInfo,
    field_validator,
    model_validator,
)

from sceneval.config.base import Count, Integer, Names, Number, Section, UserFile, in_key_order

DateText = Annotated[str, Field(pattern=r"^\d{4}(-\d\d){0,2}$"), BeforeValidator(str)]
# A lone code stands for a list of one.
MissingCodes = Annotated[
    list[Number | str],
    BeforeValidator(lambda given: [given] if isinstance(given, int | float | str) else given),
]
# The keys of `TableFile` that say how to read its file.
READING_KEYS = (
    "unpack",
    "sheet",
    "table",
    "header",
    "skip",
    "missing_codes",
    "encoding",
    "delimiter",
    "decimal",
)


class TableFile(Section):
    shorthand = "file"

    file: UserFile
    """A text table such as CSV, a workbook, or a Parquet or netCDF file; it may be compressed or zipped."""
    columns: Names | None = None
    """The variables to read; all by default."""
    unpack: str | None = None
    """The file to read in a zip archive that holds several."""
    sheet: str | None = None
    """The sheet of a workbook."""
    table: Count | str | None = None
    """Of tables that stand one below another: the number of one, from 1, or words of its title."""
    header: Count | Annotated[list[Count], Field(min_length=1)] | None = None
    """The row of names, counted from 1, where it is not found by itself; or several rows, to be joined."""
    skip: Annotated[Integer, Field(ge=0)] | list[Count] | None = None
    """Rows to leave unread: so many at the top, or a list of row numbers."""
    missing_codes: MissingCodes | Annotated[dict[str, MissingCodes], AfterValidator(in_key_order)] | None = None
    """Further values or words that mean "missing": a list for all columns, or a list for each column named."""
    encoding: str | None = None
    """The text encoding, where the file does not settle it."""
    delimiter: Annotated[str, Field(min_length=1)] | None = None
    """The character between cells, or `tab` or `space`, where the file does not settle it."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark, where the file does not settle it."""

    @property
    def reading(self) -> dict[str, Any]:
        """The keywords for the reader of tables."""
        return {key: getattr(self, key) for key in ("columns", *READING_KEYS)}


class ShapedFile(TableFile):
    by: str | Names | None = None
    """A long table: a variable for each value of this column, or of these. `none` turns detection off."""
    series: Annotated[str, Field(min_length=1)] | None = None
    """The name of the one series whose months, quarters, weeks or hours stand in the columns."""
    members: Annotated[str, Field(min_length=1)] | None = None
    """The name of the one series whose ensemble members or weather years stand in the columns."""

    @model_validator(mode="after")
    def _check_shape(self) -> Self:
        if self.series:
            self.refuse_beside("series", ("members",))
        return self

    @property
    def reading(self) -> dict[str, Any]:
        return {**super().reading, "by": self.by, "series": self.series, "members": self.members}


class JoinedFiles(ShapedFile):
    """Its `file` may be a list of sections of its own kind."""

    # Keys that no entry of that list may have.
    for_all_files: ClassVar[tuple[str, ...]] = (
        *("kind", "period", "pypsa"),
        *("values", "probability_column", "normalise"),
    )

    @property
    def readings(self) -> list[tuple[str, dict[str, Any]]]:
        """Each file with its keywords. Those beside a list hold for each entry that has none of its own."""
        if not isinstance(self.file, list):
            return [(self.file, self.reading)] if self.file else []
        entries = ({**dict(self), "columns": None, **_without_defaults(entry)} for entry in self.file)
        return [self.model_construct(**entry).readings[0] for entry in entries]

    @field_validator("file", mode="before")
    @classmethod
    def _check_entries(cls, given: Any, info: ValidationInfo) -> Any:
        """Before the union does, whose first complaint would be that a list is no path."""
        if not isinstance(given, list):
            return given
        kind: Any = list[History] if issubclass(cls, History) else list[ScenarioFile]
        entries = TypeAdapter(kind).validate_python(given, context=info.context)
        if not entries or not all(isinstance(entry.file, str) for entry in entries):
            raise ValueError("list at least one file, and give each entry one path")
        for key in (key for entry in entries for key in _without_defaults(entry) if key in cls.for_all_files):
            raise ValueError(f"`{key}` holds for all files, so put it beside the list")
        return entries


def _without_defaults(section: Section) -> dict[str, Any]:
    fields = type(section).model_fields
    return {key: value for key, value in section if value != fields[key].get_default(call_default_factory=True)}


class History(JoinedFiles):
    """Past observations, one in each row."""

    file: UserFile | Annotated[list["History"], Field(min_length=1)] = Field(None, validate_default=True)  # type: ignore[assignment]
    """A file, or a list of them, each a path or a section with its own keys for reading. Files with the same
    columns follow each other, and others are joined on their dates. It is required, unless the model is a
    PyPSA network."""
    pypsa: bool = False
    """The file is a PyPSA network, whose changing inputs are the series. `model.pypsa` implies it."""
    kind: Literal["values", "levels"] = "values"
    """With `levels`, the variables are the relative changes from row to row."""
    period: Literal["day", "week"] | Count | None = None
    """Cut the series into one scenario a day, a week, or so many rows: `wind` gives `wind_0`, `wind_1`, …
    Incomplete periods are dropped, whatever `missing` says."""
    date_column: str | None = None
    """The column of dates, where it is not found by itself; or `none`, to take the rows as they stand."""
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    """How to read dates such as 01/02/2024."""
    start: DateText | None = None
    """The first date to use: 1995, 1995-03 or 1995-03-31."""
    end: DateText | None = None
    """The last date to use; a year or month counts whole."""
    missing: Literal["refuse", "drop"] = "refuse"
    """What to do with rows that lack a value."""

    @field_validator("file", mode="before")
    @classmethod
    def _require_file(cls, given: Any) -> Any:
        if given is None:
            raise ValueError("this key is required")
        return given

    @model_validator(mode="after")
    def _check_network(self) -> Self:
        if self.pypsa:
            if not (self.period and isinstance(self.file, str)):
                raise ValueError("a PyPSA network is one `file`, and needs a `period`")
            shape = ("columns", "by", "series", "members", "kind", "date_column", "date_order")
            self.refuse_beside("pypsa", (*READING_KEYS, *shape))
        return self

    @property
    def reading(self) -> dict[str, Any]:
        dates = {"date_column": self.date_column, "date_order": self.date_order}
        return {**super().reading, **dates, "start": self.start, "end": self.end, "missing": self.missing}


class ScenarioFile(JoinedFiles):
    """Scenarios with a column `probability`; without one they are equally likely."""

    one_of = ("file", "values")

    file: UserFile | Annotated[list["ScenarioFile"], Field(min_length=1)] | None = None  # type: ignore[assignment]
    """A file, or a list of them as for a history. Files with the same columns add scenarios, and others are
    joined on their labels or dates."""
    values: (
        Annotated[
            dict[str, Annotated[list[Number], Field(min_length=1)]],
            Field(min_length=1),
            AfterValidator(in_key_order),
        ]
        | None
    ) = None
    """In place of a file: a list of values for each variable, and perhaps one for `probability`."""
    probability_column: str | None = None
    """The column of probabilities, if it has another name."""
    normalise: bool = False
    """That column holds weights, to be divided by their sum."""
    missing: Literal["refuse", "drop"] = "refuse"
    """What to do with rows that lack a value. If they have probabilities, dropping needs `normalise`."""

    @model_validator(mode="after")
    def _check_keys(self) -> Self:
        if self.values:
            self.refuse_beside("values", (*READING_KEYS, "missing", "by", "series", "members"))
        return self

    @property
    def reading(self) -> dict[str, Any]:
        return {**super().reading, "missing": self.missing}
