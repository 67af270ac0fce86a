"""One attempt at standardised values with a given skewness, kurtosis and correlation matrix."""

from contextlib import suppress

import numpy as np

from sceneval.arrays import Floats
from sceneval.distributions.feasibility import ROUNDING, takes_two_values
from sceneval.generators.methods.moment_matching import cubic, two_point
from sceneval.generators.methods.moment_matching.newton import Point, Problem, refine

# The alternation only has to bring Newton's method near.
_MOST_ROUNDS = 20
# From this error on, Newton steps barely change the shape of the distribution.
_HAND_OVER = 0.05
# With fewer beyond the rank, the alternation only stalls.
_LEAST_SPARE_SCENARIOS = 12
# A round that leaves more than this share of the error no longer pays.
_SLOW_PROGRESS = 0.7
# An eigenvalue below this share of the largest is rounding.
_NEGLIGIBLE = 1e-14


def attempt(
    skewness: Floats,
    kurtosis: Floats,
    correlation: Floats,
    probabilities: Floats,
    rng: np.random.Generator,
    *,
    goal: float,
    number: int,
) -> Floats:
    """(variables, scenarios) values from one random start. The caller must check how near they came.

    Later attempts, by their `number`, start from other shapes. Raises `LinAlgError` on a degenerate start.
    """
    size = len(probabilities)
    ones = np.ones((1, size))
    discrete = takes_two_values(skewness, kurtosis)
    if not discrete.any():
        problem = Problem(probabilities, skewness, kurtosis, _loadings(correlation, size - 1), ones)
        return _solve(problem, rng, goal, number)

    values = np.empty((len(skewness), size))
    free = ~discrete
    values[discrete] = chosen = two_point.assign(
        skewness[discrete], correlation[np.ix_(discrete, discrete)], probabilities, rng
    )
    if free.any():
        # The other variables are their regression on the two-point ones, plus a part uncorrelated with them.
        whiten = np.linalg.pinv(_loadings((chosen * probabilities) @ chosen.T, size - 1, ROUNDING))
        explained = correlation[np.ix_(free, discrete)] @ whiten.T
        settled = np.vstack([ones, whiten @ chosen])
        loadings = _loadings(correlation[np.ix_(free, free)] - explained @ explained.T, size - len(settled))
        problem = Problem(
            probabilities, skewness[free], kurtosis[free], loadings, settled, explained @ settled[1:]
        )
        values[free] = _solve(problem, rng, goal, number)
    return values


def _loadings(covariance: Floats, most: int, negligible: float = _NEGLIGIBLE) -> Floats:
    """(variables, rank) L with L Lᵀ = `covariance`, of rank `most` at most."""
    eigenvalues, eigenvectors = np.linalg.eigh(covariance)
    if eigenvalues[0] > ROUNDING and len(covariance) <= most:
        return np.linalg.cholesky(covariance).astype(float, copy=False)
    # Even an eigenvalue far below the tolerance is kept: skewness and kurtosis feel its square root.
    kept = np.flatnonzero(eigenvalues > negligible * max(eigenvalues[-1], 1))[::-1][:most]
    return eigenvectors[:, kept] * np.sqrt(eigenvalues[kept])


def _solve(problem: Problem, rng: np.random.Generator, goal: float, number: int) -> Floats:
    rank, size = problem.loadings.shape[1], len(problem.probabilities)
    draws = rng.standard_normal((rank, size))
    if number % 2:
        # Heavy tails may need the rare scenarios to be the extreme ones.
        draws /= np.sqrt(problem.probabilities)
    point = problem.point(draws)
    if rank == 0:
        return point.values
    if size - rank >= _LEAST_SPARE_SCENARIOS:
        point = _alternate(problem, point)
    return refine(problem, point, goal).values


def _alternate(problem: Problem, point: Point) -> Point:
    """Høyland, Kaut and Wallace's rounds of a cubic and a Cholesky transform, for as long as they pay."""
    to_factors = np.linalg.pinv(problem.loadings)
    with suppress(np.linalg.LinAlgError):
        for _ in range(_MOST_ROUNDS):
            shaped = cubic.transform(point.values, problem.probabilities, problem.skewness, problem.kurtosis)
            trial = problem.point(to_factors @ shaped, keep=point)
            progress = np.linalg.norm(trial.residual) / np.linalg.norm(point.residual)
            if progress < 1:
                point = trial
            if not progress < _SLOW_PROGRESS or point.error < _HAND_OVER:
                break
    return point
