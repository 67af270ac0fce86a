"""Section 3.3's question for a method that fails: do more scenarios still help?"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from sceneval.verdict.criteria import Criterion

IMPROVING, LEVELLED_OFF, UNCLEAR = "improving", "levelled_off", "unclear"
# Slopes of log(measure) on log(size). Sampling gives -1/2 for spreads, and -1/2 to -1 for gaps.
FLAT, SAMPLING_RATE = -0.15, -0.5
SIZES_USED = 3


@dataclass(frozen=True)
class Trend:
    kind: str
    suggested_size: float = np.nan


def _slope(points: Sequence[tuple[float, Criterion]]) -> tuple[float, float]:
    """By weighted least squares, with its standard error."""
    x = np.log([size for size, _ in points])
    y = np.log([criterion.estimate for _, criterion in points])
    weights = 1 / np.maximum([criterion.log_error for _, criterion in points], 0.01) ** 2
    x = x - weights @ x / weights.sum()
    return float((weights * x) @ y / (weights @ x**2)), float((weights @ x**2) ** -0.5)


def rounded_up(value: float) -> float:
    """To two significant digits."""
    step = 10.0 ** (np.floor(np.log10(value)) - 1)
    return float(f"{np.ceil(value / step - 1e-6) * step:.2g}")


def trend_of(by_size: Sequence[tuple[int, Criterion]], periods: int, confidence: float) -> Trend:
    """`by_size` is one criterion at rising sizes, failing at the last.

    With several periods, errors follow the children of a node and not the leaves, so slopes are in those.
    """
    points = [
        (size ** (1 / periods), c)
        for size, c in dict(by_size).items()
        if 0 < c.estimate < np.inf and c.count > 1 and np.isfinite(c.log_error)
    ]
    if len(points) < 2 or points[-1][1] is not by_size[-1][1]:
        return Trend(UNCLEAR)
    z = special.ndtri(confidence)
    fits = [_slope(points[-2:]), _slope(points[-SIZES_USED:])]
    if fits[0][0] - z * fits[0][1] > 0:
        # A measure that rises has not levelled off: rare events may only be starting to appear.
        return Trend(UNCLEAR)
    if any(slope > FLAT and slope - z * error > SAMPLING_RATE for slope, error in fits):
        return Trend(LEVELLED_OFF)
    slope, error = fits[-1]
    if slope > FLAT or slope + z * error >= 0:
        return Trend(UNCLEAR)
    size, last = points[-1]
    # A small error in the slope is a large one in the size, so a known rate is used where it fits.
    rate = SAMPLING_RATE if slope > -0.75 or last.name == "in_sample_std" else 2 * SAMPLING_RATE
    slope = rate if abs(slope - rate) < 2 * error else slope
    # A history's own loss does not fall with the size, and takes its part of the tolerance.
    room = max(last.tolerance - last.for_history, last.tolerance / 10, last.for_history / 4)
    if not 0 < room < np.inf or not np.isfinite(upper := last.upper - last.for_history):
        return Trend(UNCLEAR)
    needed = np.exp(min(periods * (np.log(size) - np.log(upper / room) / slope), 100))
    return Trend(IMPROVING, float(np.ceil(rounded_up(needed))))
