"""A user's weighted scenarios, from a file or written into the config."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from sceneval.arrays import Floats
from sceneval.config import data as config
from sceneval.distributions.columns import as_probabilities, as_values, possible
from sceneval.distributions.scenarios import Scenarios
from sceneval.distributions.weights import doubt_unread_weights, refuse_unread_weights
from sceneval.errors import DataError, listing
from sceneval.readers.tables import UserTable, read_user_table
from sceneval.storage.trees import check_names

_LABELS = ("scenario", "name")


def read_scenario_file(
    file: str,
    columns: Sequence[str] | None = None,
    probability_column: str | None = None,
    normalise: bool = False,
    **reading: Any,
) -> tuple[Scenarios, int]:
    """The scenarios, equally likely if the file gives no probabilities, and the number of rows."""
    weight = probability_column or "probability"
    asked = {name.lower() for name in (*(columns or ()), weight)}
    labels = [name for name in _LABELS if name not in asked]
    table = read_user_table(file, columns=columns, optional=[weight], labels=labels, dated=False, **reading)
    variables = dict(zip(table.names, table.values.T, strict=True))
    if (weights := variables.pop(weight, None)) is None:
        _check_unweighted_tables([table], columns, probability_column, normalise, file)
    elif (weights < 0).any():
        raise DataError(f"{table.where(int(np.argmin(weights)), weight)}: a probability cannot be negative")
    return _scenarios(variables, list(variables), weights, normalise, file), len(table.values)


def read_scenarios(source: config.ScenarioFile) -> Scenarios:
    if isinstance(source.file, list):
        return _read_joined(source)
    if (values := source.values) is None:
        assert source.file
        return read_scenario_file(
            source.file,
            probability_column=source.probability_column,
            normalise=source.normalise,
            guess=True,
            **source.reading,
        )[0]
    what = "data.scenarios.values"
    weight = (source.probability_column or "probability").casefold()
    weights = next((column for name, column in values.items() if name.casefold() == weight), None)
    names = [name for name in source.columns or values if name.casefold() != weight]
    if weights is None:
        unlisted = {name: np.array(values[name]) for name in values if name not in (source.columns or ())}
        _check_unweighted(unlisted, source.probability_column, source.normalise, what)
    return _scenarios(values, names, weights, source.normalise, what)


def _read_joined(source: config.ScenarioFile) -> Scenarios:
    from sceneval.distributions.joined_scenarios import joined_columns

    weight, files = source.probability_column or "probability", source.readings
    labels = [name for name in _LABELS if name not in map(str.lower, (*(source.columns or ()), weight))]
    variables, tables = joined_columns(files, source.columns, weight, labels)
    what = listing(file for file, _ in files)
    if (weights := variables.pop(weight, None)) is None:
        _check_unweighted_tables(tables, source.columns, source.probability_column, source.normalise, what)
    return _scenarios(variables, list(variables), weights, source.normalise, what)


def _check_unweighted_tables(
    tables: Sequence[UserTable],
    columns: Sequence[str] | None,
    probability_column: str | None,
    normalise: bool,
    what: str,
) -> None:
    unlisted: dict[str, Floats] = {}
    for table in tables:
        if not columns and not probability_column:
            refuse_unread_weights(table.headers, what)
        variables = () if columns else zip(table.names, table.values.T, strict=True)
        # Among thousands of numbered steps, some sum to 1 by chance.
        unlisted |= {name: cells for name, cells in variables if not (table.cells and name[-1].isdigit())}
        unlisted |= table.unused_numbers()
    _check_unweighted(unlisted, probability_column, normalise, what)


def _check_unweighted(
    unlisted: Mapping[str, Floats], probability_column: str | None, normalise: bool, what: str
) -> None:
    if probability_column:
        raise DataError(f"{what} has no column '{probability_column}'")
    refuse_unread_weights(unlisted, what)
    if normalise:
        raise DataError(f"{what} has no column 'probability' to normalise. Name it in `probability_column`.")
    doubt_unread_weights(unlisted, what)


def _scenarios(
    columns: Mapping[str, Any], names: list[str], weights: Any, normalise: bool, what: str
) -> Scenarios:
    if not names:
        raise DataError(f"{what} has probabilities but no variables")
    check_names(names, what)
    values = as_values(columns, names, len(columns.get(names[0], next(iter(columns.values())))), what)
    if weights is None:
        return Scenarios.equally_likely(names, values)
    return possible(names, values, as_probabilities(weights, len(values), what, normalise))
