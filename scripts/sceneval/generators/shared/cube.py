"""Maps from the unit cube under which a uniform point has the truth's distribution."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sceneval.arrays import Floats, Ints
from sceneval.distributions.autoregression import Noise
from sceneval.distributions.factors import Factors
from sceneval.distributions.process import Rescaled
from sceneval.distributions.scenarios import Scenarios
from sceneval.distributions.truth import Distribution, Truth
from sceneval.generators.shared.preparation import prepared

# Probabilities are counted in whole units of 2^-BITS, so that halving them is exact.
BITS = 52
# Each halving sorts all the data and doubles the cells; few trees could tell finer ones apart.
MOST_HALVINGS = 16
# Standardised values are rounded to this: far above their rounding errors, and far below what matters.
GRID = 2.0**-20


class Cube(NamedTuple):
    dimension: int
    from_uniform: Callable[[Floats], Floats]


def cube_of(truth: Truth) -> Cube:
    if cube := formula_cube(truth.source):
        return cube
    halves, values = prepared(Halves, truth.scenarios), truth.scenarios.values
    return Cube(halves.dimension, lambda uniform: values[halves.rows(uniform)])


def formula_cube(source: Distribution) -> Cube | None:
    """None for finite data, and for a user's function."""
    if isinstance(source, Factors | Noise):
        return Cube(source.dimension, source.from_uniform)
    if isinstance(source, Rescaled) and (base := formula_cube(source.base)):
        return Cube(base.dimension, lambda uniform: source.shift + source.scale * base.from_uniform(uniform))
    return None


class Halves:
    """Finite data, halved again and again at weighted medians along their principal axes.

    Each axis has a coordinate of the cube, whose binary digits choose the halves. A scenario that lies on
    a median is shared by both sides, so each scenario gets exactly its probability of the cube.

    The pieces of scenarios are kept on a line, each as long as its probability; a cell is a stretch of it.
    """

    def __init__(self, scenarios: Scenarios) -> None:
        scores = _principal_scores(scenarios)
        cumulative = np.cumsum(scenarios.probabilities)
        ends = np.round(cumulative / cumulative[-1] * 2**BITS).astype(np.int64)
        rows = np.flatnonzero(np.diff(ends, prepend=0))
        ends = ends[rows]
        ranks: dict[int, Ints] = {}
        axes = []
        self._halvings = min((len(rows) - 1).bit_length(), MOST_HALVINGS)
        # The last round only sorts what is left in each cell.
        for depth in range(self._halvings + 1):
            lengths, cells = np.diff(ends, prepend=0), (ends - 1) >> (BITS - depth)
            axes.append(axis := _widest(scores[rows], lengths / 2**BITS, cells))
            if axis not in ranks:
                ranks[axis] = np.argsort(np.argsort(scores[:, axis], kind="stable"))
            order = np.argsort(cells * len(scores) + ranks[axis][rows], kind="stable")
            rows, ends = rows[order], np.cumsum(lengths[order])
            if depth < self._halvings:
                medians = np.arange(1, 2 ** (depth + 1), 2) << (BITS - depth - 1)
                pieces = np.searchsorted(ends, medians)
                inside = ends[pieces] != medians
                pieces = pieces[inside]
                rows, ends = np.insert(rows, pieces, rows[pieces]), np.insert(ends, pieces, medians[inside])
        self._rows, self._ends = rows, ends
        self._coordinates = [list(ranks).index(axis) for axis in axes]
        self.dimension = len(ranks)

    def rows(self, uniform: Floats) -> Ints:
        """The scenario at each of the (points, dimension) points of the cube."""
        rest = np.minimum(uniform.T, 1 - 2.0**-53)
        cells = np.zeros(len(uniform), np.int64)
        for coordinate in self._coordinates[:-1]:
            rest[coordinate], digit = np.modf(2 * rest[coordinate])
            cells = 2 * cells + digit.astype(np.int64)
        length = 2 ** (BITS - self._halvings)
        position = cells * length + (rest[self._coordinates[-1]] * length).astype(np.int64)
        return self._rows[np.searchsorted(self._ends, position, side="right")]


def _principal_scores(scenarios: Scenarios) -> Floats:
    """(scenarios, axes) of the standardised variables."""
    moments = scenarios.moments
    standard = (scenarios.values - moments.mean) / np.where(moments.std > 0, moments.std, 1)
    # Ties and equal eigenvalues would let rounding errors, and so the variables' units, decide the order.
    standard = np.ascontiguousarray(np.round(standard / GRID) * GRID + 0.0)
    axes = np.linalg.eigh((standard.T * scenarios.probabilities) @ standard)[1]
    # No more axes than this can be used.
    return standard @ axes[:, ::-1][:, : MOST_HALVINGS + 1]


def _widest(scores: Floats, weights: Floats, cells: Ints) -> int:
    """The axis with the most variance within the cells, which are sorted and equally likely."""
    starts = np.flatnonzero(np.diff(cells, prepend=-1))
    weighted = scores * weights[:, None]
    between = len(starts) * (np.add.reduceat(weighted, starts) ** 2).sum(axis=0)
    return int(np.argmax(np.einsum("ij,ij->j", weighted, scores) - between))
