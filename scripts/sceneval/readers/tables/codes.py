"""Values that stand for a missing one: those that the user lists, and those that publishers commonly write."""

import warnings
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from sceneval.errors import DataError, ScenevalWarning, suggestion
from sceneval.readers.tables.cells import AS_PERCENT, SMALL_SAMPLE, Column, Frame, name_key
from sceneval.readers.tables.numerals import read_numeral

# For all columns, or by column.
Codes = Sequence[float | str] | Mapping[str, Sequence[float | str]]

# What data sets commonly write for a missing value.
NEGATIVE_CODES = (-99, -99.9, -99.99, -999, -999.9, -999.99, -9999, -9999.9, -9999.99, -99999, -999999)
# These are written too, but are as often real: a price's cap, or a penalty.
DOUBTFUL_CODES = (-9, -9.99, 99, 99.9, 99.99, 999, 999.9, 999.99, 9999, 9999.9, 9999.99, 99999, 999999, 9999999)
# A whole code is missing only this many times below the lowest value: it is likelier by chance than -99.99.
_FAR_BELOW = 2
# One cell is enough for a doubt at this many times the most extreme value, which a long tail seldom is.
_FAR_BEYOND = 5
# A code that repeats needs only this many times, as 999 has beside directions of up to 360.
_BEYOND = 1.5
# Or a gap to the nearest value of this many steps between the values there; a cap such as 99% has one step.
_WIDE_GAP = 8
# Fewer distinct values than this show neither a range nor a step.
_FEWEST_VALUES = 5
# Among the other values, a code must be this many times as frequent as the commonest of its neighbours.
_SPIKE = 10
# Those are this many on each side, which reaches the next round number, where real values heap too.
_NEIGHBOURS = 20
# Two columns show each other's codes for what they are if they coincide in at least this many rows.
_FEWEST_COINCIDENCES = 3
# A percentage is compared with the codes at this many decimals, which undoes the rounding of its division.
_PERCENT_DECIMALS = 9


def attach_codes(frame: Frame, codes: Codes) -> None:
    by_name = codes if isinstance(codes, Mapping) else {column.name: codes for column in frame.columns}
    by_key = {name_key(name): listed for name, listed in by_name.items()}
    known = {column.key for column in frame.columns}
    for name in by_name:
        if name_key(name) not in known:
            hint = suggestion(name, [column.name for column in frame.columns if column.name])
            raise DataError(f"{frame.path} has no column '{name}', which `missing_codes` names. {hint}")
    for column in frame.columns:
        if column.key in by_key:
            column.codes = tuple(map(_as_code, by_key[column.key]))


def _as_code(code: float | str) -> float | str:
    if not isinstance(code, str):
        return float(code)
    numeral = read_numeral(code.strip(), ".")
    return numeral.value if numeral else code.strip()


def _listed(column: Column) -> list[float]:
    return [code for code in column.codes or () if not isinstance(code, str)]


def may_be_code(column: Column, values: NDArray[np.float64]) -> NDArray[np.bool_]:
    return np.isin(values, [*NEGATIVE_CODES, *_listed(column)])


def _readings(column: Column, values: NDArray[np.float64]) -> list[NDArray[np.float64]]:
    """A code in a column of percentages may have been written with the sign or without."""
    is_percent = not column.holds_floats and (
        any("%" in text for text in column.sample(SMALL_SAMPLE))
        or (column.stored is not None and (column.stored == AS_PERCENT).any())
    )
    return [values, np.round(100 * values, _PERCENT_DECIMALS)] if is_percent else [values]


def blank_codes(column: Column, values: NDArray[np.float64]) -> None:
    """Unless listed, a code such as -999 is missing only far from the other values."""
    listed = _listed(column)
    for shown in _readings(column, values):
        shown[np.isnan(values)] = np.nan
        if not (coded := may_be_code(column, shown)).any():
            continue
        others = shown[~coded & ~np.isnan(shown)]
        lowest, found = others.min(initial=0), np.unique(shown[coded]).tolist()
        for code in found:
            cells = shown == code
            if code in listed and len(listed) > 1 and _is_ordinary(code, int(cells.sum()), others):
                _warn(
                    f"{column.where(int(cells.argmax()))}: {code:.10g} is taken as missing, though it lies "
                    "among the column's values. If it is real, give `missing_codes` by column."
                )
            if code in listed or code < (lowest if code % 1 else _FAR_BELOW * lowest):
                values[cells] = np.nan


def _is_ordinary(code: float, count: int, others: NDArray[np.float64]) -> bool:
    return bool(len(others) and others.min() < code < others.max() and not _stands_out(code, count, others))


def settle_unlisted_codes(columns: Sequence[Column], values: NDArray[np.float64], may_drop: bool) -> None:
    """Warn of what looks like a code. With `may_drop`, blank it where another column bears it out."""
    suspects = [
        (position, code, cells)
        for position, column in enumerate(columns)
        if column.codes != ()
        for code, cells in _suspects(column, values[:, position])
    ]
    # A cap that binds in two markets at once is the same number in both. Different nines in step are codes.
    codes_by_rows: dict[bytes, set[float]] = {}
    for _, code, cells in suspects:
        codes_by_rows.setdefault(np.flatnonzero(cells).tobytes(), set()).add(code)
    for position, code, cells in suspects:
        column, rows = columns[position], np.flatnonzero(cells)
        what = f"{column.where(int(rows[0]))}: {code:.10g}"
        often = f" in {len(rows)} of {len(cells)} rows" * (len(rows) > 1)
        if_real = f"If it is real, set `missing_codes: {{{column.name}: []}}`."
        if (
            may_drop
            and _FEWEST_COINCIDENCES <= len(rows) < len(cells)
            and len(codes_by_rows[rows.tobytes()]) > 1
        ):
            values[cells, position] = np.nan
            _warn(
                f"{what} was taken as missing{often}, as another column has a code in the same rows. {if_real}"
            )
        else:
            _warn(
                f"{what} was read as a number{often}. If it stands for a missing value, set "
                f"`missing_codes: [{code:.10g}]`. {if_real}"
            )


def _suspects(column: Column, values: NDArray[np.float64]) -> list[tuple[float, NDArray[np.bool_]]]:
    suspects = []
    for shown in _readings(column, values):
        if (coded := np.isin(shown, NEGATIVE_CODES + DOUBTFUL_CODES)).any():
            others = shown[~coded & ~np.isnan(shown)]
            codes, counts = np.unique(shown[coded], return_counts=True)
            for code, count in zip(codes.tolist(), counts.tolist(), strict=True):
                is_lowest = code in NEGATIVE_CODES and code < others.min(initial=0)
                if is_lowest or (_stands_out(code, count, others) if len(others) else count == len(shown) > 2):
                    suspects.append((code, shown == code))
    return suspects


def _stands_out(code: float, count: int, others: NDArray[np.float64]) -> bool:
    """Whether `count` cells of `code` are too far from the others, or too frequent, to be of their kind."""
    distinct, counts = np.unique(np.sign(code) * others, return_counts=True)
    size, is_varied = abs(code), len(distinct) >= _FEWEST_VALUES
    place = int(np.searchsorted(distinct, size))
    if place < len(distinct):
        near = counts[max(place - _NEIGHBOURS, 0) : place + _NEIGHBOURS]
        gap = distinct[0] - size
        is_apart = count > 1 and is_varied and gap > _WIDE_GAP * np.diff(distinct[:_FEWEST_VALUES]).mean()
        return bool(is_apart or (place and len(distinct) > _NEIGHBOURS and count >= _SPIKE * near.max()))
    # Beside small values of both signs, or a few of them, -9 and 99 are ordinary.
    if size > _FAR_BEYOND * np.abs(distinct).max() or (size >= 999 and size > _FAR_BEYOND * distinct[-1]):
        return count > 1 or is_varied or size >= 999
    if count < 2 or not is_varied:
        return False
    step = np.diff(distinct[-_FEWEST_VALUES:]).mean()
    return bool(size > _BEYOND * distinct[-1] or size - distinct[-1] > _WIDE_GAP * step)


def _warn(message: str) -> None:
    warnings.warn(message, ScenevalWarning, stacklevel=3)
