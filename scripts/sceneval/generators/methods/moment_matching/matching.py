"""Scenarios with the truth's first four moments and correlations (Høyland, Kaut and Wallace 2003).

Cubic transforms of the margins alternate with Cholesky transforms, and Gauss-Newton steps finish. The
search sees only skewness, kurtosis and correlation; means and standard deviations are applied last.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from sceneval.arrays import Floats
from sceneval.distributions.feasibility import check_moments, takes_two_values, varying_part
from sceneval.distributions.moments import Moments
from sceneval.distributions.scenarios import Scenarios
from sceneval.distributions.truth import Truth
from sceneval.errors import GeneratorError, listing
from sceneval.generators.methods.moment_matching import MomentMatching
from sceneval.generators.methods.moment_matching.limits import advice, check_size
from sceneval.generators.methods.moment_matching.search import attempt

# Rounding alone leaves errors of nearly this size in a fourth moment.
_LEAST_TOLERANCE = 1e-13
# Aiming this many times lower leaves room for the rounding that the mean and standard deviation add.
_AIM_LOWER = 100
# Rounding errors average out over the scenarios, so only a miss by this factor is certain beforehand.
_WIDE_MISS = 1000
# Probabilities written with six decimals may miss 1 in the last, and their sum is rounded too.
_SUM_SLACK = 1e-6 + 1e-15
# With a standard deviation beyond this power of ten, the variance overflows or underflows.
_MOST_DIGITS = 150


def generate(truth: Truth, size: int, rng: np.random.Generator, options: MomentMatching) -> Scenarios:
    """`size` scenarios whose `Moments.errors` against the truth are within `tolerance`, or an error."""
    tolerance, restarts = options.tolerance, options.restarts
    targets, weights = _checked_inputs(truth, size, options)
    varying = varying_part(targets)
    if not varying.names:
        return Scenarios(truth.names, np.tile(targets.mean.astype(float), (size, 1)), weights)
    shape = varying.skewness, varying.kurtosis, varying.correlation
    standard_targets = replace(varying, mean=np.zeros(len(varying.names)), std=np.ones(len(varying.names)))
    nearest, least_error = None, np.inf
    for number in range(restarts + 1):
        # A degenerate start or a step that overflows only costs this attempt.
        with suppress(np.linalg.LinAlgError), np.errstate(all="ignore"):
            standard = attempt(*shape, weights, rng, goal=tolerance / _AIM_LOWER, number=number)
            scenarios = Scenarios(truth.names, _scaled(standard, targets), weights)
            error = np.max(targets.errors(scenarios.moments))
            if error <= tolerance:
                return scenarios
            found = Moments.of(varying.names, standard.T, weights)
            standard_error = np.max(standard_targets.errors(found))
            # Trying again for luckier rounding would make the solution depend on the mean.
            if standard_error <= tolerance:
                raise _rounding_error(varying, tolerance, f"leaves an error of {error:.2g}")
            if standard_error < least_error:
                nearest, least_error = found, standard_error
        if number == 0:
            # This costs more than matching a small tree, and a match would have made it needless.
            check_size(varying, weights, tolerance)
    raise _unmatched_error(standard_targets, nearest, size, tolerance, restarts)


def check(truth: Truth, size: int, options: MomentMatching) -> None:
    targets, weights = _checked_inputs(truth, size, options)
    varying = varying_part(targets)
    if varying.names:
        check_size(varying, weights, options.tolerance)


def _checked_inputs(truth: Truth, size: int, options: MomentMatching) -> tuple[Moments, Floats]:
    if (tolerance := options.tolerance) < _LEAST_TOLERANCE:
        raise GeneratorError(f"`tolerance` must be finite and at least {_LEAST_TOLERANCE:g}, not {tolerance}")
    weights = _weights(options.probabilities, size)
    check_moments(truth.moments)
    varying = varying_part(truth.moments)
    if (_resolution(varying) > _WIDE_MISS * tolerance * np.sqrt(size)).any():
        raise _rounding_error(varying, tolerance, "is too coarse")
    return truth.moments, weights


def _weights(probabilities: list[float] | dict[int, list[float]] | None, size: int) -> Floats:
    if probabilities is None:
        return np.full(size, 1 / size)
    if isinstance(probabilities, dict):
        if size not in probabilities:
            raise GeneratorError(
                f"`probabilities` has no list for size {size}; it has lists for: "
                f"{listing(probabilities) or 'none'}"
            )
        probabilities = probabilities[size]
    weights = np.array(probabilities, dtype=float)
    if len(weights) != size:
        raise GeneratorError(
            f"`probabilities` has {len(weights)} entries, but the size is {size}. For several sizes, give a "
            "mapping from each size to its list."
        )
    if not abs(weights.sum() - 1) <= _SUM_SLACK:
        raise GeneratorError(f"`probabilities` for size {size} must sum to 1, not {weights.sum():.10g}")
    return weights / weights.sum()


def _scaled(standard: Floats, targets: Moments) -> Floats:
    """(scenarios, variables) values, from standardised (variables that vary, scenarios) ones."""
    values = np.zeros((len(targets.names), standard.shape[1]))
    values[targets.std > 0] = standard
    values *= targets.std[:, None]
    values += targets.mean[:, None]
    return values.T


def _unmatched_error(
    targets: Moments, nearest: Moments | None, size: int, tolerance: float, restarts: int
) -> GeneratorError:
    message = f"found no {size} scenarios that match the moments to {tolerance:g}, with {restarts} restarts. "
    if nearest is not None:
        misses = {
            "standard deviation": np.abs(nearest.std - targets.std),
            "skewness": np.abs(nearest.skewness - targets.skewness),
            "kurtosis": np.abs(nearest.kurtosis - targets.kurtosis),
            "correlation": np.abs(nearest.correlation - targets.correlation),
        }
        moment, miss = max(misses.items(), key=lambda item: item[1].max())
        where = " and ".join(f"'{targets.names[i]}'" for i in np.unravel_index(miss.argmax(), miss.shape))
        message += f"The best attempt had an error of {miss.max():.2g} in the {moment} of {where}. "
    message += advice(targets, 2 * size, tolerance)
    if takes_two_values(targets.skewness, targets.kurtosis).any():
        message += (
            " A variable with kurtosis = skewness² + 1 takes two values, so the probability of each value, "
            "and of each pair of values of two such variables, must be a sum of scenario probabilities."
        )
    return GeneratorError(message + " If no size helps, the margins may rule out these correlations.")


def _resolution(targets: Moments) -> Floats:
    """The distance between neighbouring floating-point values, in standard deviations."""
    return np.spacing(np.abs(targets.mean) + targets.std) / targets.std


def _rounding_error(targets: Moments, tolerance: float, effect: str) -> GeneratorError:
    extreme = np.abs(np.log10(targets.std)) > _MOST_DIGITS
    worst = (extreme if extreme.any() else _resolution(targets)).argmax()
    return GeneratorError(
        f"the tolerance {tolerance:g} is out of reach in floating point: '{targets.names[worst]}' has mean "
        f"{targets.mean[worst]:g} and standard deviation {targets.std[worst]:g}, and rounding its values "
        f"{effect}. Shift or rescale the variable, or raise `tolerance`."
    )
