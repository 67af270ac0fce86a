"""The first points of a scrambled Sobol' sequence, mapped from the unit cube to the truth."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal

from sceneval.errors import GeneratorError
from sceneval.generators.protocol import Generator

if TYPE_CHECKING:
    from numpy.random import Generator as Rng

    from sceneval.arrays import Floats
    from sceneval.distributions.scenarios import Scenarios
    from sceneval.distributions.truth import Truth

# As far as scipy's direction numbers go.
MOST_DIMENSIONS = 21_201
# scipy's default, which allows far more points than a tree may have.
BITS = 30


class Sobol(Generator):
    """A scrambled Sobol sequence."""

    fixed_traits = ("equivariant", "converges")
    imports = ("scipy.stats", "sceneval.generators.shared.cube", "sceneval.generators.shared.strata")

    generator: Literal["sobol"] = "sobol"

    def generate(self, truth: Truth, size: int, rng: Rng) -> Scenarios:
        from sceneval.distributions.scenarios import Scenarios
        from sceneval.generators.shared.cube import Halves, formula_cube
        from sceneval.generators.shared.preparation import prepared
        from sceneval.generators.shared.strata import finite_margins, stratified_rows

        self.check(truth, size)
        if cube := formula_cube(truth.source):
            values = cube.from_uniform(_points(size, cube.dimension, rng))
        else:
            data = truth.scenarios
            halves = prepared(Halves, data)
            rows = halves.rows(_points(size, halves.dimension, rng))
            # The halves even out the leading axes only, which leaves most of the error in the means.
            values = stratified_rows(data, prepared(finite_margins, data), rows, rng)
        return Scenarios.equally_likely(truth.names, values)

    def check(self, truth: Truth, size: int) -> None:
        from sceneval.generators.shared.cube import formula_cube

        if (cube := formula_cube(truth.source)) and cube.dimension > MOST_DIMENSIONS:
            raise GeneratorError(
                f"the Sobol' sequence has {MOST_DIMENSIONS:,} dimensions, and the data need "
                f"{cube.dimension:,}. Use `latin_hypercube`."
            )


def _points(size: int, dimension: int, rng: Rng) -> Floats:
    from scipy.stats import qmc

    # Given a generator, scipy spawns from its seed and ignores its state.
    sequence = qmc.Sobol(dimension, bits=BITS, rng=int(rng.integers(2**63)))
    points = sequence.random_base2(int(size - 1).bit_length())[:size]
    # Random last digits keep a point off 0, where an unbounded quantile is extreme.
    return points + rng.random(points.shape) * 2.0**-BITS
