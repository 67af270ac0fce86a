"""Taking scenarios as equally likely, when their weights stand under another name, must not be silent."""

import re
import warnings
from collections.abc import Iterable, Mapping

import numpy as np

from sceneval.arrays import Floats
from sceneval.errors import DataError, ScenevalWarning

_WEIGHT_NAME = re.compile(r"[\W_]*(p|prob[as]?|probabilit(y|ies)|weights?)[\W_]*", re.IGNORECASE)
_HINTS_AT_WEIGHTS = re.compile(r"probabil|(?<![a-z])prob(?![a-z])", re.IGNORECASE)
# Rounded probabilities or percentages sum to nearly their whole, and other columns seldom come this near.
SUM_SLACK = 1e-3


def refuse_unread_weights(names: Iterable[str], what: str) -> None:
    """For the columns of unweighted scenarios that nobody named as variables."""
    for name in filter(_WEIGHT_NAME.fullmatch, names):
        raise DataError(
            f"{what} has a column '{name}' but none called 'probability'. Rename it if it is that; if not, "
            "remove it, or list it under `columns`."
        )


def doubt_unread_weights(columns: Mapping[str, Floats], what: str) -> None:
    for name, values in columns.items():
        total = values.sum()
        is_whole = (
            min(abs(total - 1), abs(total / 100 - 1)) < SUM_SLACK and values.min() >= 0 and np.ptp(values) > 0
        )
        if is_whole or _HINTS_AT_WEIGHTS.search(name) or _WEIGHT_NAME.fullmatch(name):
            warnings.warn(
                f"{what}: the scenarios are taken as equally likely. If column '{name}' holds their "
                "probabilities, call it 'probability'.",
                ScenevalWarning,
                2,
            )
