"""Warnings about a table that was read, but may not be what its author meant."""

import re
import warnings

import numpy as np
from numpy.typing import NDArray

from sceneval.errors import ScenevalWarning
from sceneval.readers.tables.cells import GLANCE, Column, Frame
from sceneval.readers.tables.kinds import Kind, kind_of, may_name_time
from sceneval.readers.tables.profile import TOTAL
from sceneval.readers.tables.roles import UNNAMED, counts_rows
from sceneval.readers.tables.spellings import is_date

_TOTAL_LABEL = re.compile(rf"({TOTAL}):?", re.IGNORECASE)
_LABEL_NAME = re.compile(rf"{UNNAMED.pattern}|index|level_0|id|no\.?|row|scenario")

# Fewer values than this count up, or keep one direction, by chance.
_SHORTEST_SERIES = 3
# Numbers that run steadily within the years that data usually cover are likely to be years.
_USUAL_YEARS = (1800, 2200)
# Excel's day numbers for 1954 to 2064, which is how dates look once their format is lost.
_USUAL_EXCEL_DAYS = (20_000, 60_000)
# Such dates are daily to monthly.
_LONGEST_STEP_IN_DAYS = 31
# In a shorter table, the last row may be the sum of the others by chance.
_FEWEST_ROWS_WITH_TOTAL = 5
# A total may miss the sum by this share, as it was rounded when it was saved.
_TOTAL_TOLERANCE = 1e-6


def warn(message: str) -> None:
    warnings.warn(message, ScenevalWarning, stacklevel=3)


def doubt_variable(column: Column, values: NDArray[np.float64], dated: bool) -> None:
    """Warn of a column that became a variable only because nobody said otherwise."""
    values = values[~np.isnan(values)]
    if len(values) >= _SHORTEST_SERIES and counts_rows(column):
        likeness = "a row counter"
    elif len(values) and _looks_like_time(column, values):
        likeness = "a year or a date"
    else:
        return
    warn(
        f"{column.path}: column '{column.name}' looks like {likeness}, but is taken as a variable. "
        f"List the variables under `columns`{', or set `date_column` if it holds the dates' * dated}."
    )


def doubt_left_out(column: Column) -> None:
    """Warn of a column of numbers that is no variable only because it passed for dates or an index."""
    is_label = may_name_time(column.name) or _LABEL_NAME.fullmatch(column.key) or counts_rows(column)
    if not is_label and any(kind_of(text) == Kind.NUMBER for text in column.sample()):
        warn(
            f"{column.path}: column '{column.name}' is left out, as it looks like dates or a saved index. "
            "If it is a variable, list the variables under `columns`."
        )


def _looks_like_time(column: Column, values: NDArray[np.float64]) -> bool:
    if may_name_time(column.name):
        return True
    steps = np.diff(values)
    if len(values) < _SHORTEST_SERIES or not steps.any() or ((steps < 0).any() and (steps > 0).any()):
        return False
    if _all_within(values, *_USUAL_YEARS):
        return bool(np.abs(steps).max() <= 1 or np.ptp(steps) == 0)
    if (values % 1).any():
        return False
    if _all_within(values, *_USUAL_EXCEL_DAYS):
        return bool(np.abs(steps).max() <= _LONGEST_STEP_IN_DAYS and steps.all())
    return all(len(text) in (6, 8) and is_date(text) for text in column.sample())


def _all_within(values: NDArray[np.float64], low: float, high: float) -> bool:
    return bool(values.min() >= low and values.max() <= high)


def doubt_last_row(column: Column, values: NDArray[np.float64]) -> None:
    """Warn of a total that has no label to give it away."""
    if (
        len(values) >= _FEWEST_ROWS_WITH_TOTAL
        and values[-1].all()
        and np.allclose(values[:-1].sum(axis=0), values[-1], _TOTAL_TOLERANCE, 0)
    ):
        warn(
            f"{column.path}, row {column.rows[-1]}: the values are the sums of the rows above, but are "
            "taken as data. Delete the row if it is a total."
        )


def doubt_subtotals(frame: Frame) -> None:
    """Warn of a total among the rows, where there is no date for it to lack."""
    for column in frame.columns:
        if any(kind_of(text) == Kind.WORDS for text in column.sample(GLANCE)):
            totals = [index for index, text in enumerate(column.texts()) if _TOTAL_LABEL.fullmatch(text)]
            if 0 < 2 * len(totals) < len(frame.rows):
                warn(f"{column.where(totals[0])}: this row is taken as data. Delete it if it is a total.")


def doubt_empty_rows(frame: Frame) -> None:
    """With one column, an empty row and a missing value look alike."""
    skips = np.flatnonzero(np.diff(frame.rows) > 1)
    if len(frame.columns) == 1 and 0 < len(skips) < len(frame.rows) - 1:
        warn(
            f"{frame.path}, row {frame.rows[skips[0]] + 1}: empty rows were skipped. "
            "If they are missing values, write NA in them."
        )
