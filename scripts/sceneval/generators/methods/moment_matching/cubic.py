"""Fleishman's cubic transform a + bx + cx² + dx³, which gives a margin four chosen moments."""

import numpy as np

from sceneval.arrays import Floats

# A margin that has not converged by then gets another call in the next round.
_MOST_STEPS = 12
# The correlation step that follows disturbs the moments by more.
_CLOSE_ENOUGH = 1e-4
# Far from a solution Newton's step overshoots, so its root mean square is cut to this.
_LONGEST_STEP = 0.25
_ORDERS = np.arange(1.0, 5.0)
_HANKEL = np.add.outer(np.arange(10), np.arange(4))
# Turns the flattened outer product of a polynomial's and a cubic's coefficients into those of their product.
_COLLECT_TERMS = (_HANKEL.reshape(-1, 1) == np.arange(10)).astype(float)
# A margin with under four distinct values has a singular Jacobian.
_RIDGE = 1e-10


def transform(values: Floats, probabilities: Floats, skewness: Floats, kurtosis: Floats) -> Floats:
    """Move each row of standardised (variables, scenarios) `values` towards its skewness and kurtosis.

    A row whose targets no cubic reaches gets the best cubic found, so that the next call starts closer.
    """
    targets = np.column_stack([np.zeros_like(skewness), np.ones_like(skewness), skewness, kurtosis])
    a, b, c, d = _coefficients(_raw_moments(values, probabilities), targets).T[:, :, None]
    result = d * values
    result += c
    result *= values
    result += b
    result *= values
    result += a
    return result


def _raw_moments(values: Floats, probabilities: Floats) -> Floats:
    """(variables, 13) moments of order 0 to 12: all that the fourth power of a cubic involves."""
    moments = np.ones((13, len(values)))
    moments[1] = 0
    power = values.copy()
    for order in range(2, 13):
        power *= values
        moments[order] = power @ probabilities
    return moments.T


def _coefficients(moments: Floats, targets: Floats) -> Floats:
    """(variables, 4) coefficients, by Newton's method from the identity, all margins at once."""
    count = len(moments)
    hankel = moments[:, _HANKEL]
    current = np.tile([0.0, 1.0, 0.0, 0.0], (count, 1))
    best, least_error = current.copy(), np.full(count, np.inf)
    powers = np.zeros((count, 4, 10))  # coefficients of y⁰ to y³, where y is the cubic
    powers[:, 0, 0] = 1
    ridge = _RIDGE * np.eye(4)
    for _ in range(_MOST_STEPS):
        powers[:, 1, :4] = current
        for order in (2, 3):
            products = powers[:, order - 1, :, None] * current[:, None, :]
            powers[:, order] = products.reshape(count, -1) @ _COLLECT_TERMS
        mixed = powers @ hankel  # E[yᵏ xʲ]
        residual = targets - np.matvec(mixed, current)
        error = np.abs(residual / _ORDERS**2).max(axis=1)
        better = error < least_error
        best[better], least_error[better] = current[better], error[better]
        if least_error.max() < _CLOSE_ENOUGH:
            break
        step = np.linalg.solve(mixed + ridge, (residual / _ORDERS)[:, :, None])[:, :, 0]
        length = np.sqrt(np.abs(np.vecdot(step, np.matvec(hankel[:, :4], step))))
        current = current + step * (_LONGEST_STEP / np.maximum(length, _LONGEST_STEP))[:, None]
    return best
