import numpy as np
import pytest
from scipy import stats

from sceneval.distributions.factors import Factors, Margin
from sceneval.distributions.scenarios import Scenarios
from sceneval.distributions.truth import Truth
from sceneval.errors import GeneratorError
from sceneval.generators.methods.sobol import Sobol


def uniform(count):
    names, law = [f"x{at}" for at in range(count)], stats.uniform()
    source = Factors(names, [Margin((name,), law) for name in names])
    return Truth(names, source=lambda: source)


def test_every_dyadic_box_holds_one_point():
    values = Sobol().generate(uniform(2), 64, np.random.default_rng(0)).values
    for across in (1, 2, 4, 8, 16, 32, 64):
        assert (np.histogram2d(*values.T, bins=(across, 64 // across), range=[(0, 1)] * 2)[0] == 1).all()


def test_other_sizes_are_far_more_even_than_plain_draws():
    rng = np.random.default_rng(0)
    # The expected squared centred discrepancy of independent points.
    plain = ((5 / 4) ** 3 - (13 / 12) ** 3) / 100
    assert stats.qmc.discrepancy(Sobol().generate(uniform(3), 100, rng).values) < plain / 5


def test_finite_data_get_much_less_error_than_from_plain_draws():
    rng = np.random.default_rng(0)
    data = Scenarios.equally_likely("ab", rng.normal(size=(4000, 2)) @ np.array([[1, 0.5], [0, 1]]))
    trees = np.array([Sobol().generate(Truth.finite(data), 250, rng).values for _ in range(30)])
    for function, share in ((lambda x: x[..., 1], 0.01), (lambda x: x.prod(axis=-1), 0.3)):
        errors = function(trees).mean(axis=1) - function(data.values).mean()
        assert (errors**2).mean() < share * function(data.values).var() / 250


def test_more_dimensions_than_the_sequence_has_are_refused():
    with pytest.raises(GeneratorError, match="21,201"):
        Sobol().check(uniform(21_202), 4)
