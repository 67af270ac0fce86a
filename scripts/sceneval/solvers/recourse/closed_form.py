"""Recourse in which each row holds at most one variable: each is its own minimum, clipped to an interval."""

import numpy as np

from sceneval.arrays import Floats, Ints
from sceneval.solvers.problem import FEASIBILITY, LAST_DIGITS
from sceneval.solvers.recourse.batch import Answers, Batch, Shape

# Each of a variable's two bounds gives way by half, so that they may cross by the tolerance in all.
BOUND_TOLERANCE = FEASIBILITY / 2


class ClosedForm:
    name = "closed form"

    def __init__(self, shape: Shape) -> None:
        self._columns = np.arange(shape.column_count)
        self._empty_rows = np.setdiff1d(np.arange(shape.row_count), shape.entry_row)
        # Layer k holds each variable's k-th row, so that no variable is written twice in one step.
        self._layers: list[tuple[Ints, Ints, Ints]] = []
        left = np.arange(len(shape.entry_row))
        while len(left):
            columns, first = np.unique(shape.entry_column[left], return_index=True)
            self._layers.append((left[first], shape.entry_row[left[first]], columns))
            left = np.delete(left, first)

    def solve(self, batch: Batch, duals: bool, decisions: bool) -> Answers:
        with np.errstate(divide="ignore", invalid="ignore"):
            return self._solve(batch, duals)

    def _solve(self, batch: Batch, duals: bool) -> Answers:
        shape, full = batch.shape, (len(self._columns), batch.count)
        lower, upper = np.empty(full), np.empty(full)
        lower[:], upper[:] = batch.lower.take(self._columns), batch.upper.take(self._columns)
        infeasible = np.zeros(batch.count, bool)
        if len(self._empty_rows):
            limits = batch.row_lower.take(self._empty_rows), batch.row_upper.take(self._empty_rows)
            infeasible |= _excludes_zero(*limits).any(axis=0)

        intervals: list[tuple[Floats, ...]] = []
        for entries, rows, columns in self._layers:
            factor = batch.entries.take(entries)
            low, high, broken = _interval(factor, batch.row_lower.take(rows), batch.row_upper.take(rows))
            infeasible |= broken
            lower[columns], upper[columns] = np.maximum(lower[columns], low), np.minimum(upper[columns], high)
            intervals.append((factor, low, high))
        if shape.integer.any() or (lower > upper).any():
            low, high = self._with_tolerance(batch, intervals)
            whole = shape.integer
            low[whole] = lower[whole] = np.ceil(low[whole])
            high[whole] = upper[whole] = np.floor(high[whole])
            infeasible |= (~(low <= high)).any(axis=0)

        cost, curvature = batch.cost.take(self._columns), self._curvature(batch)
        free = np.where(curvature > 0, -cost / (2 * curvature), np.where(cost == 0, 0, -cost * np.inf))
        y = np.minimum(np.maximum(np.where(shape.integer[:, None], np.round(free), free), lower), upper)
        costs = (y * (cost + curvature * y)).sum(axis=0)
        if not np.isfinite(costs).all():
            costs[~np.isfinite(costs)] = -np.inf
        costs[infeasible] = np.inf
        return Answers(costs, self._duals(batch, intervals, y, cost + 2 * curvature * y) if duals else None, y)

    def _with_tolerance(self, batch: Batch, intervals: list[tuple[Floats, ...]]) -> tuple[Floats, Floats]:
        """The intervals, widened in each row's own units: 1e-7 of a variable is much in a big-M row."""
        lower, upper = np.empty((2, len(self._columns), batch.count))
        lower[:] = batch.lower.take(self._columns) - BOUND_TOLERANCE
        upper[:] = batch.upper.take(self._columns) + BOUND_TOLERANCE
        for (_, _, columns), (factor, low, high) in zip(self._layers, intervals, strict=True):
            room = FEASIBILITY / np.maximum(np.abs(factor), 1)
            lower[columns] = np.maximum(lower[columns], low * (1 - LAST_DIGITS * np.sign(low)) - room)
            upper[columns] = np.minimum(upper[columns], high * (1 + LAST_DIGITS * np.sign(high)) + room)
        return lower, upper

    def _curvature(self, batch: Batch) -> Floats:
        squares = batch.products.take(np.arange(len(batch.shape.product_first)))
        curvature = np.zeros((len(self._columns), squares.shape[1]))
        curvature[batch.shape.product_first] = squares
        return curvature

    def _duals(self, batch: Batch, intervals: list[tuple[Floats, ...]], y: Floats, slope: Floats) -> Floats:
        """A variable's slope is passed to the first row that holds it in place."""
        duals = np.zeros((batch.shape.row_count, batch.count))
        for (_, rows, columns), (factor, low, high) in zip(self._layers, intervals, strict=True):
            unpassed, value = slope[columns], y[columns]
            passed = unpassed * (((unpassed > 0) & (low >= value)) | ((unpassed < 0) & (high <= value)))
            duals[rows] = passed / np.where(factor == 0, 1, factor)
            slope[columns] = unpassed - passed
        return duals


def _excludes_zero(lower: Floats, upper: Floats) -> np.ndarray:
    return (lower > FEASIBILITY) | (upper < -FEASIBILITY)


def _interval(factor: Floats, lower: Floats, upper: Floats) -> tuple[Floats, Floats, np.ndarray | bool]:
    """The y with lower ≤ factor·y ≤ upper, and the scenarios in which a zero factor leaves none."""
    low, high = lower / factor, upper / factor
    if (factor > 0).all():
        return low, high, False
    if (factor < 0).all():
        return high, low, False
    zero = factor == 0
    return (
        np.where(zero, -np.inf, np.where(factor > 0, low, high)),
        np.where(zero, np.inf, np.where(factor > 0, high, low)),
        (zero & _excludes_zero(lower, upper)).any(axis=0),
    )
