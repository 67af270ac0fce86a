"""Names for the kinds of array, and finding equal rows."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]


def distinct_rows(values: Floats) -> tuple[Ints, Ints]:
    """The first row of each kind, sorted by value, and for every row the position of its kind among those."""
    # Sorting by the first column is enough, and far quicker, if it ties only between equal rows.
    order = np.argsort(values[:, 0], kind="stable")
    is_new = np.concatenate([[True], np.diff(values[order, 0]) != 0])
    repeats = np.flatnonzero(~is_new)
    if (values[order[repeats]] != values[order[repeats - 1]]).any():
        order = np.lexsort(values.T[::-1])
        is_new = np.concatenate([[True], np.diff(values[order], axis=0).any(axis=1)])
    same_as = np.empty(len(values), np.int64)
    same_as[order] = np.cumsum(is_new) - 1
    return order[is_new], same_as
