"""One stage as a linear program of its own, in which the state and the outcome move the limits of some rows.

Its columns are the stage's own, then the state that only passes through it, and last the cost of the future.
"""

from dataclasses import dataclass

import numpy as np

from sceneval.arrays import Floats, Ints
from sceneval.model.template import BOUNDS, NONE, Template
from sceneval.solvers.problem import Problem, row_starts


@dataclass(frozen=True, eq=False)
class Numbers:
    """What the stage's program takes from each of some outcomes. Every array has a row for each."""

    # The limits of the moving rows, where the state is 0.
    lower: Floats
    upper: Floats
    # The random coefficients: of the state in those rows, of the stage's own columns, and their costs.
    links: Floats
    entries: Floats
    costs: Floats
    # The cost of a unit of each state variable, and last a constant.
    direct: Floats


class Layout:
    def __init__(self, template: Template, stage: int, incoming: Ints, outgoing: Ints) -> None:
        self.template, self.stage, self.incoming = template, stage, incoming
        self._block = block = template.blocks[stage]
        start, own, rows = template.starts[stage], len(block.columns), len(block.rows)
        passing = outgoing[outgoing < start]
        self.own, self.future = own, own + len(passing)
        self.handed_on = np.append(own + np.arange(len(passing)), outgoing[outgoing >= start] - start)
        # A random bound, and each variable that passes through, become rows: then only rows' limits move.
        self._bounded = np.union1d(*(side.first[side.random] for side in (block.lower, block.upper)))
        self._singles = np.append(self._bounded, own + np.arange(len(passing)))
        matrix = block.matrix
        is_own = matrix.second >= start
        random_rows = [side.first[side.random] for side in (block.row_lower, block.row_upper)]
        self._moved = np.unique(np.concatenate([*random_rows, matrix.first[~is_own]]))
        self.moving = np.append(self._moved, rows + np.arange(len(self._singles))).astype(np.int32)

        self._links = matrix[~is_own]
        row, column = (
            np.searchsorted(self.moving, self._links.first),
            np.searchsorted(incoming, self._links.second),
        )
        self._fixed_links = np.zeros((len(self.moving), len(incoming)))
        np.add.at(self._fixed_links, (row, column), self._links.value)
        self._fixed_links[len(self.moving) - len(passing) :][:, np.isin(incoming, passing)] = -np.eye(
            len(passing)
        )
        self._link_rows, self._link_columns = row[self._links.random], column[self._links.random]

        self._entries = matrix[is_own]
        random = self._entries[self._entries.random]
        self.cells = list(zip(random.first.tolist(), (random.second - start).tolist(), strict=True))
        is_own = block.objective.first >= start
        self._costs, self._direct = block.objective[is_own], block.objective[~is_own]
        self.priced = np.unique(self._costs.first[self._costs.random] - start).astype(np.int32)

    def _results(self, names: tuple[str, ...], values: Floats) -> list[Floats]:
        return self._block.evaluate(self.template.stage_inputs(names, values))

    def _own_costs(self, results: list[Floats], count: int) -> Floats:
        places = self._costs.first - self.template.starts[self.stage]
        return summed(self._costs.values(results, count), places, self.own)

    def numbers(self, names: tuple[str, ...], values: Floats) -> Numbers:
        """`values` are (outcomes, variables)."""
        block, results, count = self._block, self._results(names, values), len(values)
        passing = np.zeros((count, self.future - self.own))
        lower, upper = (
            np.hstack(
                [
                    getattr(block, f"row_{side}")[self._moved].values(results, count),
                    getattr(block, side)[self._bounded].values(results, count),
                    passing,
                ]
            )
            for side in ("lower", "upper")
        )
        first, width = self._direct.first, len(self.incoming)
        places = np.where(first == NONE, width, np.searchsorted(self.incoming, first))
        return Numbers(
            lower,
            upper,
            self._links.random_values(results, count).T,
            self._entries.random_values(results, count).T,
            self._own_costs(results, count)[:, self.priced] if len(self.priced) else np.empty((count, 0)),
            summed(self._direct.values(results, count), places, width + 1),
        )

    def problem(self, names: tuple[str, ...], values: Floats) -> Problem:
        """In one outcome, and without cuts: the future costs nothing yet."""
        results, singles = self._results(names, values[None]), len(self._singles)
        lower, upper, row_lower, row_upper = (getattr(self._block, p).values(results, 1)[0] for p in BOUNDS)
        lower, upper = (np.append(side, np.zeros(self.future + 1 - self.own)) for side in (lower, upper))
        lower[self._singles], upper[self._singles] = -np.inf, np.inf
        rows = np.append(self._entries.first, len(row_lower) + np.arange(singles))
        return Problem(
            cost=np.concatenate([self._own_costs(results, 1)[0], np.zeros(self.future + 1 - self.own)]),
            lower=lower,
            upper=upper,
            row_lower=np.append(row_lower, np.zeros(singles)),
            row_upper=np.append(row_upper, np.zeros(singles)),
            start=row_starts(rows, len(row_lower) + singles),
            index=np.append(self._entries.second - self.template.starts[self.stage], self._singles),
            value=np.append(self._entries.values(results, 1)[0], np.ones(singles)),
            integer=np.zeros(self.future + 1, bool),
        )

    def shifts(self, links: Floats, states: Floats) -> Floats:
        """(..., moving rows) what the states add to those rows. The two arguments broadcast."""
        shifts = states @ self._fixed_links.T
        if not len(self._link_rows):
            return shifts
        return shifts + summed(links * states[..., self._link_columns], self._link_rows, len(self.moving))

    def slopes(self, links: Floats, duals: Floats) -> Floats:
        """(..., state) of the program's value, from the duals of the moving rows."""
        slopes = -duals @ self._fixed_links
        if not len(self._link_rows):
            return slopes
        return slopes - summed(links * duals[..., self._link_rows], self._link_columns, len(self.incoming))


def summed(terms: Floats, places: Ints, width: int) -> Floats:
    """(..., width) with the last axis of `terms` added up by place."""
    sums = np.zeros((width, *terms.shape[:-1]))
    for place, term in zip(places.tolist(), np.moveaxis(terms, -1, 0), strict=True):
        sums[place] += term
    return np.moveaxis(sums, 0, -1)
