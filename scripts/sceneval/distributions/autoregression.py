"""A VAR(1) with normal innovations, fitted to a history, optionally in logarithms and with seasons."""

import logging
import warnings
from copy import copy
from dataclasses import dataclass
from typing import Any

import numpy as np

from sceneval.arrays import Bools, Floats, Ints
from sceneval.distributions.factors import EDGE
from sceneval.distributions.history import History
from sceneval.distributions.margins import matrix_root
from sceneval.distributions.moments import Moments
from sceneval.distributions.process import Innovations, sampled_truth
from sceneval.distributions.real_paths import Timeline
from sceneval.distributions.truth import Truth
from sceneval.errors import DataError, ScenevalWarning

log = logging.getLogger(__name__)

# Regressors that are dependent but for rounding must not get huge slopes.
COLLINEAR = 1e-10
# A value that has no logarithm is taken as this share of the last one observed.
VERY_LOW = 1e-3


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
        self._last = history.values[-1:]
        if logarithms and (history.values <= 0).any():
            column = int(np.argmin(history.values.min(axis=0)))
            raise DataError(
                f"'{self.names[column]}' goes down to {history.values.min():g}, so `log: true` cannot be used"
            )
        self.timeline = Timeline(history, seasons)
        self._seasons = self.timeline.seasons
        self._fit(np.ones(len(history.values), bool))

    def of_rows(self, rows: Ints) -> "Autoregression":
        """Fitted to these alone."""
        fitted = copy(self)
        fitted._fit(np.isin(np.arange(len(self.timeline.history.values)), rows))
        return fitted

    def following(self, row: int) -> "Autoregression":
        """As it would have gone on from an earlier row, of the last row's season."""
        moved = copy(self)
        moved._last = self.timeline.history.values[row : row + 1]
        return moved

    def _fit(self, is_known: Bools) -> None:
        self._truths: dict[int, Truth] = {}
        x, steps = self._transformed(self.timeline.history.values), self._seasons.neighbours
        by_season = [x[rows[is_known[rows]]] for rows in self._seasons.rows()]
        if min(map(len, by_season)) < 2:
            raise DataError("too few observations of a season are left to fit the VAR")
        self.means = np.array([rows.mean(axis=0) for rows in by_season])
        self.stds = np.array([(rows - rows[0]).std(axis=0) for rows in by_season])
        z, steps = self._standard(x, self._seasons.of_rows), steps[is_known[steps] & is_known[steps + 1]]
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
        if radius >= 1 and is_known.all():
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
        season = self._seasons.after(period + 1)
        if season not in self._truths:
            noise = Noise(
                self.names, self.stds[season][:, None] * matrix_root(self.covariance), self._logarithms
            )
            self._truths[season] = sampled_truth(
                noise, self._sample_size, self._seed, season, moments=noise.moments
            )
        return self._truths[season]

    def placement(self, last: Floats | None, period: int) -> tuple[Floats, Floats]:
        now, following = self._seasons.after(period), self._seasons.after(period + 1)
        z = self._standard(self._transformed(self._last if last is None else last), now)
        centre = self.means[following] + self.stds[following] * (self.intercept + z @ self.slopes)
        return (np.zeros_like(centre), np.exp(centre)) if self._logarithms else (centre, np.ones_like(centre))
