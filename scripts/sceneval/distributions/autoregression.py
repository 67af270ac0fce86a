"""A VAR(1) with normal innovations, fitted to a history, optionally in logarithms and with seasons."""

import logging
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from sceneval.arrays import Floats, Ints
from sceneval.distributions.factors import EDGE
from sceneval.distributions.history import History
from sceneval.distributions.margins import matrix_root
from sceneval.distributions.moments import Moments
from sceneval.distributions.process import Innovations, sampled_truth
from sceneval.distributions.truth import Truth
from sceneval.errors import DataError, ScenevalWarning

log = logging.getLogger(__name__)

# Two observations always standardise to -1 and 1, and so say nothing.
FEWEST_A_SEASON = 3
# With more long steps than this between dates, they are the calendar (nights) and not missing rows.
MOST_GAPS = 0.1
# Regressors that are dependent but for rounding must not get huge slopes.
COLLINEAR = 1e-10
# A value that has no logarithm is taken as this share of the last one observed.
VERY_LOW = 1e-3
# Missing rows only lengthen steps between dates, so a low quantile of them is one period.
USUAL_STEP = 0.25
# In days. Longer periods have no nights or weekends, so every long step is missing rows.
LONGEST_SHORT_PERIOD = 6
# A step that is nearly half a period from a whole number of them cannot be counted.
OFF_THE_BEAT = 0.45


@dataclass(frozen=True, eq=False)
class Noise:
    """A normal vector with mean 0, or with `exponential` its exponential."""

    names: tuple[str, ...]
    root: Floats
    exponential: bool

    def sample(self, size: int, rng: np.random.Generator) -> Floats:
        return self._from_normal(rng.standard_normal((size, len(self.names))))

    @property
    def dimension(self) -> int:
        return len(self.names)

    def from_uniform(self, uniform: Floats) -> Floats:
        """A map from the unit cube under which a uniform point has this distribution."""
        from scipy.special import ndtri

        return self._from_normal(ndtri(np.clip(uniform, EDGE, 1 - EDGE)))

    def stratum_means(self, size: int) -> Floats:
        """(size, variables) each margin's mean between its quantiles at 0, 1 / size, ..., 1."""
        from scipy.special import ndtr, ndtri

        cuts, std = ndtri(np.arange(size + 1) / size)[:, None], np.linalg.norm(self.root, axis=1)
        if self.exponential:
            return np.where(std > 0, size * np.exp(std**2 / 2) * np.diff(ndtr(cuts - std), axis=0), 1)
        return -size * std * np.diff(np.exp(-(cuts**2) / 2), axis=0) / np.sqrt(2 * np.pi)

    def _from_normal(self, normal: Floats) -> Floats:
        values = normal @ self.root.T
        return np.exp(values) if self.exponential else values

    def moments(self) -> Moments:
        covariance, zero = self.root @ self.root.T, np.zeros(len(self.names))
        mean, skewness, kurtosis = zero, zero, zero + 3
        if self.exponential:
            w = np.exp(np.diag(covariance))
            mean, skewness, kurtosis = np.sqrt(w), (w + 2) * np.sqrt(w - 1), w**4 + 2 * w**3 + 3 * w**2 - 3
            covariance = np.outer(mean, mean) * np.expm1(covariance)
        std = np.sqrt(np.diag(covariance))
        correlation = covariance / np.outer(*[np.where(std > 0, std, 1)] * 2)
        np.fill_diagonal(correlation, 1)
        return Moments(self.names, mean, std, skewness, kurtosis, np.clip(correlation, -1, 1))


class Autoregression(Innovations):
    """z = (x - season's mean) / season's std follows z' = intercept + z @ slopes + noise.

    The process continues from the history's last row.
    """

    def __init__(self, history: History, seasons: int, logarithms: bool, sample_size: int, seed: int) -> None:
        self.names, self._logarithms = history.names, logarithms
        self._sample_size, self._seed = sample_size, seed
        self._truths: dict[int, Truth] = {}
        self._last = history.values[-1:]
        if logarithms and (history.values <= 0).any():
            column = int(np.argmin(history.values.min(axis=0)))
            raise DataError(
                f"'{self.names[column]}' goes down to {history.values.min():g}, so `log: true` cannot be used"
            )
        x, time = self._transformed(history.values), _time_index(history, seasons)
        # Seasons count from the last row, so that period t of a tree is in season t modulo `seasons`.
        season = (time - time[-1]) % seasons
        if np.bincount(season, minlength=seasons).min() < FEWEST_A_SEASON:
            raise DataError(f"a VAR needs {FEWEST_A_SEASON} observations of each of its {seasons} season(s)")
        by_season = [x[season == number] for number in range(seasons)]
        self.means = np.array([rows.mean(axis=0) for rows in by_season])
        self.stds = np.array([(rows - rows[0]).std(axis=0) for rows in by_season])
        self._fit(self._standard(x, season), np.flatnonzero(np.diff(time) == 1))

    def _fit(self, z: Floats, steps: Ints) -> None:
        regressors = np.column_stack([np.ones(len(steps)), z[steps]])
        freedom = len(steps) - regressors.shape[1]
        if freedom < len(self.names):
            needed = 2 * len(self.names) + 2
            raise DataError(f"a VAR of {len(self.names)} variables needs {needed} consecutive observations")
        coefficients = np.linalg.lstsq(regressors, z[steps + 1], rcond=COLLINEAR)[0]
        self.intercept, self.slopes = coefficients[0], coefficients[1:]
        residuals = z[steps + 1] - regressors @ coefficients
        self.covariance = residuals.T @ residuals / freedom
        radius = np.abs(np.linalg.eigvals(self.slopes)).max()
        log.info("VAR(1) of %s, standardised; slopes, a column an equation:\n%s", self.names, self.slopes)
        if radius >= 1:
            message = (
                f"the fitted VAR is not stationary (its largest root is {radius:.3f}); consider `kind: levels`"
            )
            warnings.warn(message, ScenevalWarning, 2)

    def _transformed(self, values: Floats) -> Floats:
        if not self._logarithms:
            return values
        # A generator may leave the support. What follows such a node is what follows a very low value.
        return np.log(np.where(values > 0, values, self._last * VERY_LOW))

    def _standard(self, x: Floats, season: Any) -> Floats:
        return (x - self.means[season]) / np.where(self.stds[season] > 0, self.stds[season], np.inf)

    def innovation(self, period: int) -> Truth:
        season = (period + 1) % len(self.means)
        if season not in self._truths:
            noise = Noise(
                self.names, self.stds[season][:, None] * matrix_root(self.covariance), self._logarithms
            )
            self._truths[season] = sampled_truth(
                noise, self._sample_size, self._seed, season, moments=noise.moments
            )
        return self._truths[season]

    def placement(self, last: Floats | None, period: int) -> tuple[Floats, Floats]:
        now, following = period % len(self.means), (period + 1) % len(self.means)
        z = self._standard(self._transformed(self._last if last is None else last), now)
        centre = self.means[following] + self.stds[following] * (self.intercept + z @ self.slopes)
        return (np.zeros_like(centre), np.exp(centre)) if self._logarithms else (centre, np.ones_like(centre))


def _time_index(history: History, seasons: int) -> Ints:
    """Each row's period. A missing row must not shift the seasons, or make neighbours of its two sides."""
    steps = None if history.dates is None else _steps_by_date(history.dates, history.gaps[1:])
    if steps is None:
        if seasons > 1 and (history.dates is not None or history.gaps.any()):
            raise DataError(
                "with `seasons`, rows can only be missing or dropped where evenly spaced dates keep the count"
            )
        steps = 1 + history.gaps[1:]
    return np.concatenate([[0], np.cumsum(steps)])


def _steps_by_date(dates: np.ndarray, dropped: np.ndarray) -> Ints | None:
    """The periods from each date to the next, or None where the dates keep no regular count."""
    spans, days = np.diff(dates) / np.timedelta64(1, "D"), dates.astype("datetime64[D]")
    if np.median(spans) == 1 and spans.min() == 1 and np.is_busday(days).all():
        return np.busday_count(days[:-1], days[1:])
    # Months differ in length, so only their mean counts a long gap rightly.
    period = spans[np.round(spans / np.quantile(spans, USUAL_STEP, method="lower")) == 1].mean()
    steps = np.maximum(np.round(spans / period), 1).astype(np.int64)
    if period > LONGEST_SHORT_PERIOD and (np.abs(spans / period - steps) < OFF_THE_BEAT).all():
        return steps
    return steps if ((steps > 1) & ~dropped).mean() <= MOST_GAPS else None
