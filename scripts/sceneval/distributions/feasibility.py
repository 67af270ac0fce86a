"""Refuse moments that no distribution has, however many scenarios it is given.

These conditions are necessary. They are not sufficient: margins and correlations that pass can still
exclude each other, which only a failed attempt to match them shows.
"""

import numpy as np

from sceneval.arrays import Bools, Floats
from sceneval.distributions.moments import Moments
from sceneval.errors import DataError, listing

# Moments measured on real data can break an exact rule by this much, through rounding alone.
ROUNDING = 1e-9
# Rounding can hide this much of 1 - |correlation|, which is a distance of about 1e-7.
LEAST_IMPERFECTION = 1e-14
# Just above that distance: two standardised variables this near are the same.
SAME_VARIABLE = 2e-7
# Kurtoses that differ by less than this share may be one number, rounded in two ways.
UNLIKE_KURTOSIS = 1e-4


def check_moments(moments: Moments) -> None:
    """Raise a `DataError` that names the variables whose moments cannot be."""
    _check_numbers(moments)
    varying = varying_part(moments)
    if varying.names:
        _check_kurtosis(varying)
        _check_correlation(varying)
        if len(varying.names) > 1:
            _check_shapes_of_correlated_pairs(varying)
            _check_two_point_pairs(varying)


def varying_part(moments: Moments) -> Moments:
    """Without the constants, whose skewness, kurtosis and correlations are placeholders."""
    kept = np.flatnonzero(moments.std > 0)
    if len(kept) == len(moments.names):
        return moments
    return Moments(
        tuple(moments.names[index] for index in kept),
        moments.mean[kept],
        moments.std[kept],
        moments.skewness[kept],
        moments.kurtosis[kept],
        moments.correlation[np.ix_(kept, kept)],
    )


def takes_two_values(skewness: Floats, kurtosis: Floats) -> Bools:
    """Which variables have the least kurtosis for their skewness, as only two-point variables do."""
    return kurtosis - skewness**2 - 1 <= ROUNDING * kurtosis


def upper_probability(skewness: Floats) -> Floats:
    """The probability of the larger value of a two-point variable with this skewness."""
    return (1 - skewness / np.sqrt(skewness**2 + 4)) / 2


def _check_numbers(moments: Moments) -> None:
    count = len(moments.names)
    for field in ("mean", "std", "skewness", "kurtosis", "correlation"):
        numbers = getattr(moments, field)
        shape = (count, count) if field == "correlation" else (count,)
        if numbers.shape != shape:
            raise DataError(f"the {field} has shape {numbers.shape}, but {count} variables need {shape}")
        if not np.isfinite(numbers).all():
            where = " and ".join(f"'{moments.names[i]}'" for i in np.argwhere(~np.isfinite(numbers))[0])
            raise DataError(f"the {field} of {where} is not a finite number")
    if (moments.std < 0).any():
        worst = moments.std.argmin()
        raise DataError(f"'{moments.names[worst]}' has a negative standard deviation, {moments.std[worst]:g}")


def _check_kurtosis(moments: Moments) -> None:
    least = moments.skewness**2 + 1
    shortfall = 1 - moments.kurtosis / least
    worst = shortfall.argmax()
    if shortfall[worst] > ROUNDING:
        raise DataError(
            f"'{moments.names[worst]}' has kurtosis {moments.kurtosis[worst]:.10g}, but no distribution has "
            f"less than skewness² + 1 = {least[worst]:.10g}. A normal variable has kurtosis 3 here: add 3 to "
            "an excess kurtosis."
        )


def _check_correlation(moments: Moments) -> None:
    names, matrix = moments.names, moments.correlation
    if pair := _worst_pair(np.abs(matrix - matrix.T)):
        raise DataError(
            f"the correlation matrix is not symmetric: {_both(moments, pair)} have {matrix[pair]:.10g} one "
            f"way and {matrix.T[pair]:.10g} the other"
        )
    off_one = np.abs(matrix.diagonal() - 1)
    if off_one[worst := off_one.argmax()] > ROUNDING:
        raise DataError(
            f"the correlation matrix needs 1 on its diagonal, but '{names[worst]}' has "
            f"{matrix[worst, worst]:.10g}"
        )
    if pair := _worst_pair(np.abs(matrix) - 1):
        raise DataError(f"the correlation of {_both(moments, pair)} is {matrix[pair]:.10g}, outside -1 to 1")
    if np.linalg.eigvalsh(matrix)[0] < -ROUNDING:
        eigenvalues, eigenvectors = np.linalg.eigh(matrix)
        share = np.abs(eigenvectors[:, 0])
        involved = [f"'{names[i]}'" for i in np.argsort(-share) if share[i] > share.max() / 3]
        raise DataError(
            f"the correlation matrix is not positive semi-definite (it has the eigenvalue "
            f"{eigenvalues[0]:.3g}): the correlations among {listing(involved, 6)} contradict each other. "
            "Rounding, or estimating each pair from different rows, can cause this."
        )


def _check_shapes_of_correlated_pairs(moments: Moments) -> None:
    """The closer a correlation is to ±1, the more alike two standardised variables x and ±y must be."""
    skewness, kurtosis, matrix = moments.skewness, moments.kurtosis, moments.correlation
    # The root mean square of x ∓ y.
    distance = np.sqrt(2 * np.maximum(1 - np.abs(matrix), LEAST_IMPERFECTION))
    larger = np.maximum.outer(kurtosis, kurtosis)
    # Cauchy-Schwarz on x³ - y³ = (x - y)(x² + xy + y²).
    excess = np.abs(skewness[:, None] - np.sign(matrix) * skewness) - 3 * distance * np.sqrt(larger)
    # Kurtosis has no such bound short of perfect correlation: a rare outlier in one variable can set it.
    unlike = np.abs(kurtosis[:, None] - kurtosis) > UNLIKE_KURTOSIS * larger
    if pair := _worst_pair(np.maximum(excess, unlike & (distance < SAME_VARIABLE))):
        first, second = pair
        raise DataError(
            f"{_both(moments, pair)} have correlation {matrix[pair]:.10g}, so they must have "
            f"{'the same' if matrix[pair] > 0 else 'opposite'} skewness and the same kurtosis"
            f"{'' if distance[pair] < SAME_VARIABLE else ', or nearly'}. They have skewness "
            f"{skewness[first]:g} and {skewness[second]:g}, and kurtosis "
            f"{kurtosis[first]:g} and {kurtosis[second]:g}."
        )


def _check_two_point_pairs(moments: Moments) -> None:
    """Fréchet's bounds: no cell of the joint table of two such variables may be negative."""
    two_point = takes_two_values(moments.skewness, moments.kurtosis)
    if two_point.sum() < 2:
        return
    upper = upper_probability(moments.skewness)
    root_odds = np.sqrt(upper / (1 - upper))
    ratio, product = np.divide.outer(root_odds, root_odds), np.outer(root_odds, root_odds)
    least, most = -np.minimum(product, 1 / product), np.minimum(ratio, 1 / ratio)
    outside = np.maximum(least - moments.correlation, moments.correlation - most)
    if pair := _worst_pair(outside * np.outer(two_point, two_point)):
        raise DataError(
            f"{_both(moments, pair)} take two values each (their kurtosis is skewness² + 1), which keeps "
            f"their correlation between {least[pair]:.6g} and {most[pair]:.6g}. It is "
            f"{moments.correlation[pair]:.10g}."
        )


def _worst_pair(violation: Floats) -> tuple[int, int] | None:
    pair = divmod(int(violation.argmax()), len(violation))
    return pair if violation[pair] > ROUNDING else None


def _both(moments: Moments, pair: tuple[int, int]) -> str:
    return f"'{moments.names[pair[0]]}' and '{moments.names[pair[1]]}'"
