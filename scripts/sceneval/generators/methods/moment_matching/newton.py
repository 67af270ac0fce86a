"""Damped Gauss-Newton steps for skewness and kurtosis that keep means and correlations exact.

Values are written as `offset + loadings @ factors`, with factors that are uncorrelated and standardised
under the scenario probabilities. Any such factors give the right means, variances and correlations, also
for a singular correlation matrix. That leaves two equations a variable, whatever the number of scenarios.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sceneval.arrays import Floats

# An attempt that only creeps is better started afresh.
_MOST_STEPS = 600
# Progress is judged over this many steps, as single ones may be refused.
_PATIENCE = 15
# If the squared error does not fall to this share in that time, the attempt is in a local minimum.
_PROGRESS = 0.8
# Keeps the normal equations solvable where they are singular.
_LEAST_DAMPING = 1e-14
# Above this sum of variance inflation factors, whitening loses enough digits to need a second pass.
_ILL_CONDITIONED = 1e3
# That sum grows with the rank even for well-conditioned rows, so each is allowed this much more.
_INFLATION_A_ROW = 10
# A step that gains more than this share of what was predicted shows that the linear model holds.
_GOOD_GAIN = 0.6
# One that gains less than this share shows that it does not.
_POOR_GAIN = 0.25
# The damping's factor after a good step, so that the next is longer.
_BOLDER = 0.3
# Its factor after a poor step, so that the next is shorter.
_WARIER = 4


class Point(NamedTuple):
    """Values with the right means and correlations, and how far their margins are off."""

    values: Floats  # (variables, scenarios)
    # (2 * variables + rank, scenarios): the values' squares, their cubes, then the factors. A step combines
    # these rows, so in one array it is one matrix product.
    terms: Floats
    residual: Floats  # (2 * variables,): target minus skewness, then target minus kurtosis
    slot: int  # which half of the problem's memory holds the arrays

    @property
    def error(self) -> float:
        return float(np.abs(self.residual).max())


@dataclass(frozen=True, eq=False)
class Problem:
    """The standardised values to find."""

    probabilities: Floats  # (scenarios,)
    skewness: Floats  # (variables,)
    kurtosis: Floats  # (variables,)
    loadings: Floats  # (variables, rank)
    # Orthonormal (any, scenarios) rows that factors are uncorrelated with: ones, and margins chosen earlier.
    settled: Floats
    offset: Floats | None = None  # (variables, scenarios): the part of the values that those margins explain

    def point(self, raw: Floats, keep: Point | None = None) -> Point:
        """The Cholesky transform of (rank, scenarios) rows. Raises `LinAlgError` if they are dependent.

        This overwrites every earlier point but `keep`: fresh memory would cost as much as the arithmetic.
        """
        count, rank = self.loadings.shape
        slot = 1 - keep.slot if keep else 0
        block = self._memory[slot]
        values, squares, cubes = block[: 3 * count].reshape(3, count, -1)
        factors, centred = block[3 * count :], values[:rank]
        for _ in range(2):
            np.dot(self.on_settled(raw), self.settled, out=centred)
            np.subtract(raw, centred, out=centred)
            covariance = self.products(centred)
            whiten = np.linalg.inv(np.linalg.cholesky(covariance))
            raw = np.matmul(whiten, centred, out=factors)
            # Nearly dependent rows come out inexact, which a second pass repairs.
            if (whiten**2 @ covariance.diagonal()).sum() < _ILL_CONDITIONED + _INFLATION_A_ROW * rank:
                break
        np.matmul(self.loadings, factors, out=values)
        if self.offset is not None:
            values += self.offset
        np.multiply(values, values, out=squares)
        np.multiply(squares, values, out=cubes)
        skewness = cubes @ self.probabilities
        if self._equally_likely:
            kurtosis = np.vecdot(squares, squares) * self.probabilities[0]
        else:
            kurtosis = (squares * squares) @ self.probabilities
        residual = np.concatenate([self.skewness - skewness, self.kurtosis - kurtosis])
        return Point(values, block[count:], residual, slot)

    def products(self, rows: Floats) -> Floats:
        """The expected product of each pair of rows."""
        if self._equally_likely:
            return rows @ rows.T * self.probabilities[0]
        weighted = rows * np.sqrt(self.probabilities)
        return weighted @ weighted.T

    def on_settled(self, rows: Floats) -> Floats:
        """The expected product of each row with each settled row."""
        return rows @ (self.settled * self.probabilities).T

    @cached_property
    def _memory(self) -> Floats:
        count, rank = self.loadings.shape
        return np.empty((2, 3 * count + rank, len(self.probabilities)))

    @cached_property
    def _equally_likely(self) -> bool:
        return bool((self.probabilities == self.probabilities[0]).all())


def refine(problem: Problem, point: Point, goal: float) -> Point:
    """Levenberg-Marquardt steps from `point`, until its error is at most `goal` or stops falling."""
    count, rank = problem.loadings.shape
    loadings = np.concatenate([3 * problem.loadings, 4 * problem.loadings])  # with the derivatives' 3 and 4
    # Roughly each equation's squared sensitivity, so that a heavy tail does not drown the other equations.
    scale = np.concatenate([problem.kurtosis, 2 * problem.kurtosis**2])
    weights, ridge, identity = 1 / scale, np.diag(scale), np.eye(rank)
    loss = checkpoint = float(point.residual**2 @ weights)
    caution, moved = min(point.error, 1.0), True  # a start near the solution needs little damping
    for step in range(1, _MOST_STEPS + 1):
        if point.error <= goal:
            break
        if moved:
            along, normal = _linearise(problem, point, loadings)
        damping = max(caution * loss / count, _LEAST_DAMPING)
        multipliers = np.linalg.solve(normal + damping * ridge, point.residual)
        pull = loadings.T * multipliers
        stretch = pull @ along  # its symmetric part would change the correlations
        move = np.concatenate([pull, identity - (stretch + stretch.T) / 2], axis=1)
        trial = problem.point(move @ point.terms, keep=point)
        trial_loss = float(trial.residual**2 @ weights)
        predicted = loss - damping**2 * (multipliers**2 @ scale)
        gain = loss - trial_loss
        caution = damping * count / loss
        caution *= _BOLDER if gain > _GOOD_GAIN * predicted else 1 if gain > _POOR_GAIN * predicted else _WARIER
        if moved := gain > 0:
            point, loss = trial, trial_loss
        if step % _PATIENCE == 0:
            if not loss < _PROGRESS * checkpoint:
                break
            checkpoint = loss
    return point


def _linearise(problem: Problem, point: Point, loadings: Floats) -> tuple[Floats, Floats]:
    """The covariances of the squares and cubes with the factors, and J Jᵀ for the Jacobian J.

    An equation's gradient is the outer product of its loadings and its square or cube. Projecting that on
    the moves that keep the factors orthonormal has a closed form, so J itself is never built.
    """
    equations = len(loadings)
    explained = problem.on_settled(point.terms[:equations])
    products = problem.products(point.terms)
    along = products[:equations, equations:]
    crossed = along @ loadings.T
    free = products[:equations, :equations] - explained @ explained.T - along @ along.T / 2
    return along, free * (loadings @ loadings.T) - crossed * crossed.T / 2
