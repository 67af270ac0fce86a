"""What a given number of scenarios, with given probabilities, cannot match.

For a fixed skewness, kurtosis is extreme where the scenarios take three distinct values at most (the
Lagrange condition is a cubic). It is largest with a single scenario at either end and all others between
them, and least with a single scenario between two groups.
"""

from itertools import permutations

import numpy as np

from sceneval.arrays import Bools, Floats, Ints
from sceneval.distributions.feasibility import ROUNDING, upper_probability
from sceneval.distributions.moments import Moments
from sceneval.errors import GeneratorError

# The search for a size to advise must end, also where none fits.
_SIZES_SEARCHED = 10_000
# The orders of the scenarios grow as the factorial of their number.
_MOST_TO_PERMUTE = 5
# Sizes are tried in blocks, the first ones short, as one of the first sizes usually fits.
_BLOCK_STARTS = (32, 256, *range(1000, _SIZES_SEARCHED, 1000))
# A size to advise must fit a 64-bit integer.
_LARGEST_SIZE = 1e15
# Bisection to about the precision of a float.
_HALVINGS = 50


def check_size(moments: Moments, probabilities: Floats, tolerance: float) -> None:
    """Raise if the scenarios are too few for the correlations, or for one margin. Takes no constants."""
    size, rank = len(probabilities), _rank(moments)
    if size <= rank:
        raise GeneratorError(
            f"a correlation matrix of rank {rank} needs at least {rank + 1} scenarios, not {size}. "
            + advice(moments, size + 1, tolerance)
        )
    equal = np.ptp(probabilities) == 0
    rarest = probabilities.min()
    if equal:
        ranges = [_equal_range(moments.skewness, np.array(size))]
    else:
        ranges = _unequal_ranges(moments.skewness, probabilities)
    fits = np.any([_fits(moments.skewness, moments.kurtosis, r, rarest, tolerance) for r in ranges], axis=0)
    if fits.all():
        return
    worst = int(fits.argmin())
    name, skewness, kurtosis = moments.names[worst], moments.skewness[worst], moments.kurtosis[worst]
    scenarios = f"{size} equally likely scenarios" if equal else f"{size} scenarios with these probabilities"
    least, most = min(r[0][worst] for r in ranges), max(r[1][worst] for r in ranges)
    if abs(skewness) > _most_skewness(rarest) + tolerance:
        reason = f"their skewness is within ±{_most_skewness(rarest):.6g}"
    elif kurtosis > most:
        reason = f"at that skewness, their kurtosis is at most {most:.6g}"
    elif kurtosis < least:
        reason = f"at that skewness, their kurtosis is at least {least:.6g}"
    else:
        reason = "no values give them both"
    if size == 2:
        reason = f"they always have skewness ±{_most_skewness(rarest):.6g} and kurtosis {most:.6g}"
    raise GeneratorError(
        f"{scenarios} cannot give '{name}' skewness {skewness:.6g} and kurtosis {kurtosis:.6g}: {reason}. "
        + advice(moments, size + equal, tolerance)
    )


def advice(moments: Moments, at_least: int, tolerance: float) -> str:
    """A sentence with the first size from `at_least` on that `check_size` passes with equal probabilities."""
    first = max(at_least, _rank(moments) + 1, int(min(moments.kurtosis.max(), _LARGEST_SIZE)))
    # A symmetric margin needs twice its kurtosis in scenarios, which the consecutive sizes may not reach.
    sizes = np.append(first + np.arange(_SIZES_SEARCHED), 3 * (first + _SIZES_SEARCHED))
    for block in np.split(sizes, _BLOCK_STARTS):
        # Margins nearest to two points rule out most sizes, so they go first.
        for index in np.argsort(moments.kurtosis - moments.skewness**2):
            skewness, kurtosis = moments.skewness[index], moments.kurtosis[index]
            block = block[_fits(skewness, kurtosis, _equal_range(skewness, block), 1 / block, tolerance)]
            if not len(block):
                break
        else:
            # A margin at or near two points suits some sizes only.
            unbroken = len(block) > 1 and np.diff(block).max() == 1
            return f"Try {block[0]} equally likely scenarios, or {'more' if unbroken else 'a multiple'}."
    return "Try `probabilities` that suit the margins, or a larger `tolerance`."


def _rank(moments: Moments) -> int:
    return int((np.linalg.eigvalsh(moments.correlation) > ROUNDING).sum())


def _most_skewness(rarest: Floats) -> Floats:
    return (1 - 2 * rarest) / np.sqrt(rarest * (1 - rarest))


def _fits(
    skewness: Floats, kurtosis: Floats, limits: tuple[Floats, Floats], rarest: Floats, tolerance: float
) -> Bools:
    # The limits move with the skewness, which may itself be off by the tolerance.
    slack = tolerance * (1 + 4 / np.sqrt(rarest)) + ROUNDING * kurtosis
    skewness_fits = np.abs(skewness) <= _most_skewness(rarest) + tolerance + ROUNDING
    return skewness_fits & (limits[0] - slack <= kurtosis) & (kurtosis <= limits[1] + slack)


def _equal_range(skewness: Floats, size: Ints) -> tuple[Floats, Floats]:
    """The least and the largest kurtosis of `size` equally likely scenarios. The arguments broadcast."""
    above = np.clip(np.floor(upper_probability(skewness) * size), 1, np.maximum(size - 2, 1))
    below = np.maximum(size - 1 - above, 1)
    least = _three_point_kurtosis(skewness, below / size, above / size)
    return least, _three_point_kurtosis(skewness, 1 / size, 1 / size)


def _unequal_ranges(skewness: Floats, probabilities: Floats) -> list[tuple[Floats, Floats]]:
    """Ranges of kurtosis that cover all that is possible: one for each order of the scenarios, if few."""
    if len(probabilities) > _MOST_TO_PERMUTE:
        rarest, next_rarest = np.sort(probabilities)[:2]
        ends = [(rarest, next_rarest), (next_rarest, rarest)]
        return [(skewness**2 + 1, _three_point_kurtosis(skewness, *pair)) for pair in ends]
    orders = np.array(sorted(set(permutations(probabilities))))
    from_top = np.cumsum(orders[:, ::-1], axis=1)
    size = len(probabilities)
    above = np.clip((from_top[:, :, None] <= upper_probability(skewness)).sum(axis=1), 1, max(size - 2, 1))
    top = np.take_along_axis(from_top, above - 1, axis=1)
    bottom = 1 - np.take_along_axis(from_top, above, axis=1) if size > 2 else 1 - top
    least = _three_point_kurtosis(skewness, bottom, top)
    most = _three_point_kurtosis(skewness, orders[:, :1], orders[:, -1:])
    return list(zip(least, most, strict=True))


def _three_point_kurtosis(skewness: Floats, bottom: Floats, top: Floats) -> Floats:
    """Kurtosis of three points with these outer probabilities, at the nearest skewness they can have."""
    middle = np.maximum(1 - bottom - top, 0)
    # With the points at 0, `inner` and 1, skewness falls as `inner` rises.
    inner = np.full(np.broadcast(skewness, bottom, top).shape, 0.5)
    for halving in range(2, _HALVINGS):
        mean = middle * inner + top
        low, centre, high = -mean, inner - mean, 1 - mean
        terms = bottom * low * low, middle * centre * centre, top * high * high
        variance = terms[0] + terms[1] + terms[2]
        third = terms[0] * low + terms[1] * centre + terms[2] * high
        inner = inner + np.copysign(0.5**halving, third - skewness * variance * np.sqrt(variance))
    return (terms[0] * low**2 + terms[1] * centre**2 + terms[2] * high**2) / variance**2
