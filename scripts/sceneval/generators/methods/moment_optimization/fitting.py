"""Values and probabilities that fit the moments by least squares (Høyland and Wallace 2001).

Means and standard deviations have infinite weight: every trial is standardised, so they are exact. The
squares are those of the errors in correlation, skewness and kurtosis, with falling weights.
"""

import numpy as np

from sceneval.arrays import Floats
from sceneval.distributions.feasibility import check_moments, varying_part
from sceneval.distributions.moments import Moments
from sceneval.distributions.scenarios import Scenarios
from sceneval.distributions.truth import Truth

# Where not all can be matched, lower moments matter more to a model, so they weigh more.
CORRELATION_WEIGHT = 10.0
# The unit of the weights.
SKEWNESS_WEIGHT = 1.0
# The highest moment gives way first.
KURTOSIS_WEIGHT = 0.1
# No probability is below this share of 1 / size.
FLOOR = 0.01
# A sum of squares that counts as a match.
EXACT = 1e-17
# Progress is judged over this many steps, as single ones may gain little.
ROUND = 20
# A search ends when a round of steps lowers the sum by less than this share.
LEAST_PROGRESS = 0.01
# Bounds the time of a search that keeps making a little progress.
MOST_STEPS = 2000
# Targets are rounded to this: far above their rounding errors, and far below what matters.
GRID = 2.0**-32
# A leading start shrinks the other axes by this factor, and not to 0, so that the search can still use them.
OTHER_AXES = 0.05
# A gradient below this is rounding.
FLAT = 1e-14


def generate(
    truth: Truth, size: int, rng: np.random.Generator, *, restarts: int, equal_probabilities: bool
) -> Scenarios:
    """The best fit from `restarts` random starts, or the first exact one."""
    check_moments(truth.moments)
    targets = truth.moments
    values, varies = np.tile(targets.mean.astype(float), (size, 1)), targets.std > 0
    if size == 1 or not varies.any():
        return Scenarios.equally_likely(truth.names, values)
    fit = Fit(varying_part(targets), size, equal_probabilities)
    results = [_minimised(fit, fit.start(rng, leading=True))]
    while len(results) < restarts and results[-1][0] > EXACT:
        results.append(_minimised(fit, fit.start(rng)))
    standard, probabilities, _ = fit.scenarios(min(results, key=lambda result: result[0])[1])
    values[:, varies] += standard * targets.std[varies]
    return Scenarios(truth.names, values, probabilities)


class Fit:
    """The sum of squares, over a point that holds the scenarios' coordinates and then their log-weights."""

    def __init__(self, targets: Moments, size: int, equal_probabilities: bool) -> None:
        # The search would magnify rounding errors, and so depend on the variables' units.
        self._skewness, self._kurtosis, self._correlation = (
            np.round(target / GRID) * GRID + 0.0
            for target in (targets.skewness, targets.kurtosis, targets.correlation)
        )
        # Leaving out the directions without variance keeps perfectly correlated variables so.
        variances, axes = np.linalg.eigh(self._correlation)
        kept = variances > len(variances) * GRID
        self._axes, self._spreads = axes[:, kept], np.sqrt(variances[kept])
        # Errors count relative to the weight of the tails, or one heavy tail would take over the fit.
        tails = np.maximum(self._kurtosis / 3, 1)
        self._weights = SKEWNESS_WEIGHT / tails, KURTOSIS_WEIGHT / tails**2
        self._size, self._cells, self._equal = size, size * len(self._spreads), equal_probabilities

    def start(self, rng: np.random.Generator, leading: bool = False) -> Floats:
        """Correlated normal draws; with `leading`, mostly on the size - 1 axes that the scenarios can span."""
        coordinates = rng.standard_normal((self._size, len(self._spreads))) * self._spreads
        if leading:
            coordinates[:, : 1 - self._size] *= OTHER_AXES
        return np.concatenate([coordinates.ravel(), np.zeros(0 if self._equal else self._size)])

    def scenarios(self, point: Floats) -> tuple[Floats, Floats, Floats]:
        """Standardised (size, variables) values, their probabilities, and what they were divided by."""
        if self._equal:
            probabilities = np.full(self._size, 1 / self._size)
        else:
            weights = np.exp(point[self._cells :] - point[self._cells :].max())
            probabilities = FLOOR / self._size + (1 - FLOOR) / weights.sum() * weights
        values = point[: self._cells].reshape(self._size, -1) @ self._axes.T
        values -= probabilities @ values
        std = np.sqrt(probabilities @ (values * values))
        return values / std, probabilities, std

    def __call__(self, point: Floats) -> tuple[float, Floats]:
        """The sum of squares and its gradient."""
        z, p, std = self.scenarios(point)
        square = z * z
        cube = square * z
        misses = (
            (z.T * p) @ z - self._correlation,
            p @ cube - self._skewness,
            p @ (square * square) - self._kurtosis,
        )
        # The matrix holds each pair twice.
        second = CORRELATION_WEIGHT / 2 * misses[0]
        third, fourth = self._weights[0] * misses[1], self._weights[1] * misses[2]
        total = np.vdot(second, misses[0]) + third @ misses[1] + fourth @ misses[2]

        # Half the derivatives by z (over p), and then what standardising takes away from them.
        paired = z @ second
        slope = 2 * paired + 3 * third * square + 4 * fourth * cube
        by_mean, by_std = p @ slope, p @ (slope * z)
        gradient = ((slope - by_mean - z * by_std) * p[:, None] @ (self._axes / std[:, None])).ravel()
        if not self._equal:
            by_p = ((paired + third * square + fourth * cube - by_mean - z * (by_std / 2)) * z).sum(axis=1)
            free = p - FLOOR / self._size
            gradient = np.concatenate([gradient, free * (by_p - free @ by_p / (1 - FLOOR))])
        return float(total), 2 * gradient


def _minimised(fit: Fit, start: Floats) -> tuple[float, Floats]:
    from scipy.optimize import OptimizeResult, minimize

    totals: list[float] = []

    # scipy's own tests are absolute near 0, where a match still has many digits to gain.
    def stop(intermediate_result: OptimizeResult) -> None:
        totals.append(total := intermediate_result.fun)
        if total <= EXACT or (len(totals) > ROUND and total > (1 - LEAST_PROGRESS) * totals[-1 - ROUND]):
            raise StopIteration

    options = {"maxiter": MOST_STEPS, "ftol": 0, "gtol": FLAT}
    # A step that overflows, or leaves a variable constant, only ends this search.
    with np.errstate(all="ignore"):
        end = minimize(fit, start, jac=True, method="L-BFGS-B", callback=stop, options=options).x
        total = fit(end)[0]
    return (total, end) if np.isfinite(total) else (fit(start)[0], start)
