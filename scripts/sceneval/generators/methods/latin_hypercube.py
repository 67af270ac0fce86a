"""One value from each of `size` equally likely strata of every margin, paired as a plain sample's ranks."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal

from sceneval.generators.protocol import Generator

if TYPE_CHECKING:
    from numpy.random import Generator as Rng

    from sceneval.distributions.scenarios import Scenarios
    from sceneval.distributions.truth import Truth


class LatinHypercube(Generator):
    """One draw from each stratum of each margin."""

    fixed_traits = ("equivariant", "converges")
    imports = ("sceneval.generators.shared.cube", "sceneval.generators.shared.strata")

    generator: Literal["latin_hypercube"] = "latin_hypercube"

    def generate(self, truth: Truth, size: int, rng: Rng) -> Scenarios:
        from sceneval.distributions.factors import Factors
        from sceneval.distributions.scenarios import Scenarios
        from sceneval.generators.shared.cube import formula_cube
        from sceneval.generators.shared.preparation import prepared
        from sceneval.generators.shared.strata import draw_rows, finite_margins, stratified, stratified_rows

        source = truth.source
        if isinstance(source, Factors):
            # Without a copula the levels are independent, and this is the classic design.
            values = source.quantiles(stratified(*map(source.levels, rng.random((2, size, source.dimension)))))
        elif cube := formula_cube(source):
            values = cube.from_uniform(stratified(*rng.random((2, size, cube.dimension))))
        else:
            data = truth.scenarios
            values = stratified_rows(data, prepared(finite_margins, data), draw_rows(data, size, rng), rng)
        return Scenarios.equally_likely(truth.names, values)
