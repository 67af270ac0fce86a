"""Confidence limits for means and standard deviations of a few dozen independent values."""

import numpy as np
from scipy import special

from sceneval.arrays import Floats

# Gaps' spread over their mean is taken to be at most this, unless they show more. A squared normal has 1.41.
MOST_VARIATION = 1.6
# Values no further below 0 than this share of their spread are gaps, and only rounding made them negative.
NEARLY_POSITIVE = 1e-3
# Below this skewness the gamma limit is Student's, and its shape would only overflow.
LEAST_SKEWNESS = 0.01
# The normal tail beyond this many standard deviations is lost in rounding.
LARGEST_QUANTILE = 8


def t_quantile(confidence: float, freedom: float) -> float:
    return float(special.stdtrit(freedom, confidence)) if freedom > 0 else np.nan


def mean_error(values: Floats) -> float:
    return float(values.std(ddof=1) / np.sqrt(len(values))) if usable(values) else np.nan


def usable(values: Floats) -> bool:
    return len(values) > 1 and bool(np.isfinite(values).all())


def _skewness(values: Floats) -> float:
    """A sample that missed the tail also hides its skewness. So values that are never negative, as gaps
    are, count as at least as skewed as the gamma distribution with their mean and spread, up to
    the skewness of a squared normal."""
    mean, spread = values.mean(), values.std()
    if spread**3 == 0:
        return 0.0
    floor = (
        min(2 * spread / mean, np.sqrt(8)) if mean > 0 and values.min() > -NEARLY_POSITIVE * spread else -np.inf
    )
    return float(max(np.mean((values - mean) ** 3) / spread**3, floor))


def unseen_share(count: int, confidence: float) -> float:
    """How likely something can be that did not happen once in `count` draws."""
    return 1 - (1 - confidence) ** (1 / max(count, 1))


def mean_upper(values: Floats, confidence: float) -> float:
    """A one-sided limit.

    Student's limit is too low for values skewed to the right. For those it is the limit for a gamma
    distribution of that skewness, whose spread grows with its mean.
    """
    if not usable(values):
        return np.inf
    count, skewness = len(values), _skewness(values)
    factor = t = t_quantile(confidence, count - 1)
    if skewness > LEAST_SKEWNESS:
        shape = 4 * count / skewness**2
        factor = max(
            t,
            np.sqrt(shape) * (shape / special.gammaincinv(shape, special.ndtr(-min(t, LARGEST_QUANTILE))) - 1),
        )
    return float(values.mean() + factor * mean_error(values))


def std_upper(values: Floats, confidence: float) -> float:
    """The larger of the chi-squared limit and Bonett's (2006), which allows for heavy tails."""
    if not usable(values):
        return np.inf
    count, variance = len(values), values.var(ddof=1)
    normal = variance * (count - 1) / special.chdtri(count - 1, confidence)
    z = special.ndtri(confidence)
    if count < 5 or variance**2 == 0:
        return float(np.sqrt(normal))
    cut = min(int(count / (2 * np.sqrt(count - 4))), (count - 1) // 2)
    centre = np.sort(values)[cut : count - cut].mean()
    kurtosis = count * np.sum((values - centre) ** 4) / ((count - 1) * variance) ** 2
    kurtosis = max(kurtosis, 3 + 1.5 * _skewness(values) ** 2)
    small_sample = count / (count - z)
    error = small_sample * np.sqrt((kurtosis - (count - 3) / count) / (count - 1))
    return float(np.sqrt(max(normal, small_sample * variance * np.exp(z * error))))


def gap_std_upper(gaps: Floats, confidence: float) -> float:
    """A sample of gaps that missed the tail has too small a spread, and too small a ratio of it to the mean.

    So the limit is also that of the mean, times the largest ratio that the sample leaves likely.
    """
    if not usable(gaps) or (mean := (gaps := gaps - min(gaps.min(), 0)).mean()) == 0:
        return std_upper(gaps, confidence)
    ratio = gaps.std(ddof=1) / mean * np.exp(special.ndtri(confidence) / np.sqrt(len(gaps)))
    return max(std_upper(gaps, confidence), mean_upper(gaps, confidence) * min(ratio, MOST_VARIATION))
