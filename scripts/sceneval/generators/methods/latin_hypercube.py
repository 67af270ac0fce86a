"""One value from each of `size` equally likely strata of every margin, paired as a plain sample's ranks."""

import numpy as np

from sceneval.distributions.factors import Factors
from sceneval.distributions.scenarios import Scenarios
from sceneval.distributions.truth import Truth
from sceneval.generators.shared.cube import formula_cube
from sceneval.generators.shared.preparation import check_counts, prepared
from sceneval.generators.shared.strata import draw_rows, finite_margins, stratified, stratified_rows


def generate(truth: Truth, size: int, rng: np.random.Generator) -> Scenarios:
    check_counts(size)
    source = truth.source
    if isinstance(source, Factors):
        # Without a copula the levels are independent, and this is the classic design.
        values = source.at(stratified(*map(source.levels, rng.random((2, size, source.dimension)))))
    elif cube := formula_cube(source):
        values = cube.from_uniform(stratified(*rng.random((2, size, cube.dimension))))
    else:
        data = truth.scenarios
        values = stratified_rows(data, prepared(finite_margins, data), draw_rows(data, size, rng), rng)
    return Scenarios.equally_likely(truth.names, values)
