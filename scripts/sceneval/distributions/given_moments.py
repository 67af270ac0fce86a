"""The config's `data.moments`: written into it, or read from a table."""

import re
import warnings
from collections.abc import Sequence
from itertools import combinations_with_replacement
from math import isclose
from pathlib import Path

import numpy as np

from sceneval.arrays import Floats
from sceneval.config import data as config
from sceneval.distributions.feasibility import check_moments
from sceneval.distributions.margins import correlation_matrix
from sceneval.distributions.moments import Moments
from sceneval.errors import DataError, ScenevalWarning, listing, suggestion
from sceneval.readers.tables.cells import name_key
from sceneval.readers.tables.crosstab import Entry, read_crosstab
from sceneval.storage.trees import check_names

_SPELLINGS = {
    "mean": "means?|average|avg|expectation|expectedvalue|mu|μ",
    "std": "std|sd|std?dev(iation)?|standarddeviations?|sigma|σ|volatility",
    "variance": "variances?|var",
    "skewness": "skew(ness)?",
    "kurtosis": "kurt(osis)?",
    "excess kurtosis": "ex(cess)?kurt(osis)?|kurt(osis)?excess",
}
# What summaries of data also hold, and what may number their rows.
_OTHER_STATISTICS = re.compile(
    r"count|n|n?obs|min(imum)?|max(imum)?|median|q?\d*|sum|range|id|index|unnamed\d+"
)
_MOMENTS = ("mean", "std", "skewness", "kurtosis")
# The two halves of a matrix may differ by this share, through rounding alone.
_ROUNDING = 1e-9

# By moment and variable, or by two variables; the variables by their keys.
_Numbers = dict[tuple[str, str], float]


def given_moments(source: config.Moments) -> Moments:
    names, margins, pairs = source.names or source.columns, _Numbers(), _Numbers()
    if source.file:
        entries = _entries(source)
        margins, variables, rest = _margins(source.file, entries)
        for name in names or ():
            if name_key(name) not in variables:
                raise DataError(
                    f"{source.file} has no variable '{name}'. {suggestion(name, variables.values())}"
                )
        names, pairs = names or list(variables.values()), _pairs(rest, set(variables))
        _doubt_unread(source.file, rest, set(variables))
    assert names
    check_names(names, source.file or "data.moments")
    mean, std, skewness, kurtosis = (_moment(source, moment, names, margins) for moment in _MOMENTS)
    if pairs and (source.correlation or source.correlation_file):
        raise DataError(f"{source.file} holds correlations, and so does data.moments. Remove one of them.")
    if table := source.correlation_file:
        correlation = _matrix(table.file, names, _pairs(_entries(table), set(map(name_key, names))))
    elif pairs:
        correlation = _matrix(str(source.file), names, pairs)
    else:
        correlation = correlation_matrix(source.correlation, len(names))
    moments = Moments(tuple(names), mean, std, skewness, kurtosis, correlation)
    check_moments(moments)
    return moments


def _entries(table: config.TableFile) -> list[Entry]:
    return read_crosstab(Path(table.file), **{key: getattr(table, key) for key in config.READING_KEYS})


def _letters(label: str) -> str:
    return re.sub(r"[\W_]", "", name_key(label))


def _statistic(label: str) -> str | None:
    return next((name for name, spelled in _SPELLINGS.items() if re.fullmatch(spelled, _letters(label))), None)


def _margins(file: str, entries: list[Entry]) -> tuple[_Numbers, dict[str, str], list[Entry]]:
    """The moments, the variables' names by their keys, and the other entries."""
    across, down = (
        {_statistic(getattr(entry, side)) for entry in entries} - {None} for side in ("column", "row")
    )
    if not across and not down:
        raise DataError(
            f"{file} holds no moments. Give it a row a variable, and the columns variable, mean, std and "
            "perhaps skewness and kurtosis. If the variables' names are numbers, set `header` to their row."
        )
    margins, variables, rest = _Numbers(), dict[str, str](), []
    for entry in entries:
        label, name = (entry.column, entry.row) if len(across) >= len(down) else (entry.row, entry.column)
        if (statistic := _statistic(label)) is None:
            rest.append(entry._replace(row=name, column=label))
            continue
        if not name:
            raise DataError(f"{entry.where}: this number has no variable's name beside it")
        if _letters(label) == "kurt" and not any(moment == "kurtosis" for moment, _ in margins):
            _warn(
                f"{file}: '{label}' is read as the kurtosis, which is 3 for a normal. If it is 0 there, "
                "as in pandas and Excel, call it 'excess kurtosis'; if not, call it 'kurtosis'."
            )
        if statistic == "variance":
            if entry.value < 0:
                raise DataError(f"{entry.where}: a variance cannot be negative")
            statistic, entry = "std", entry._replace(value=entry.value**0.5)
        elif statistic == "excess kurtosis":
            statistic, entry = "kurtosis", entry._replace(value=entry.value + 3)
        variables.setdefault(name_key(name), name)
        _record(margins, (statistic, name_key(name)), entry, f"the {statistic} of '{name}'")
    return margins, variables, rest


def _record(numbers: _Numbers, key: tuple[str, str], entry: Entry, what: str) -> None:
    if not isclose(numbers.setdefault(key, entry.value), entry.value, rel_tol=_ROUNDING):
        raise DataError(
            f"{entry.where}: {what} is {entry.value:.10g} here and {numbers[key]:.10g} elsewhere. Keep one."
        )


def _pairs(entries: list[Entry], variables: set[str]) -> _Numbers:
    pairs = _Numbers()
    for entry in entries:
        first, second = sorted(map(name_key, (entry.row, entry.column)))
        if {first, second} <= variables:
            _record(pairs, (first, second), entry, f"the correlation of '{entry.row}' and '{entry.column}'")
    return pairs


def _doubt_unread(file: str, entries: list[Entry], variables: set[str]) -> None:
    """A misspelt moment would otherwise give way to its default."""
    labels = dict.fromkeys(label for entry in entries for label in (entry.row, entry.column))
    unread = [
        label
        for label in labels
        if name_key(label) not in variables and not _OTHER_STATISTICS.fullmatch(_letters(label))
    ]
    if unread:
        _warn(
            f"{file}: the numbers of {listing(map(repr, unread))} were not read. The moments are called "
            f"{listing(_SPELLINGS)}, and correlations go by the variables' names."
        )


def _moment(source: config.Moments, moment: str, names: Sequence[str], margins: _Numbers) -> Floats:
    written = getattr(source, moment)
    if all(found != moment for found, _ in margins):
        if written is None:
            raise DataError(f"{source.file} has no '{moment}'. Add it, or set `{moment}` in data.moments.")
        return np.full(len(names), written, float)
    if written != config.Moments.model_fields[moment].default:
        raise DataError(f"{source.file} holds the {moment}, and so does data.moments. Remove one of them.")
    for name in names:
        if (moment, name_key(name)) not in margins:
            raise DataError(f"{source.file}: the {moment} of '{name}' is missing. Fill it in.")
    return np.array([margins[moment, name_key(name)] for name in names])


def _matrix(file: str, names: Sequence[str], pairs: _Numbers) -> Floats:
    """One triangle is enough."""
    keys, matrix = list(map(name_key, names)), np.eye(len(names))
    for row, column in combinations_with_replacement(range(len(names)), 2):
        first, second = sorted((keys[row], keys[column]))
        if (first, second) in pairs:
            matrix[row, column] = matrix[column, row] = pairs[first, second]
        elif row != column:
            raise DataError(
                f"{file}: the correlation of '{names[row]}' and '{names[column]}' is missing. Fill it in."
            )
    return matrix


def _warn(message: str) -> None:
    warnings.warn(message, ScenevalWarning, stacklevel=3)
