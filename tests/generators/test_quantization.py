import numpy as np
import ot
import pytest
from scipy import stats

from sceneval.distributions.scenarios import Scenarios
from sceneval.distributions.truth import Truth
from sceneval.generators.methods.quantization import Quantization


def test_a_normal_density_as_weights_gives_the_lloyd_max_quantizer():
    grid = np.linspace(-6, 6, 2001)
    data = Scenarios(("a",), grid[:, None], stats.norm.pdf(grid) / stats.norm.pdf(grid).sum())
    found = Quantization(restarts=3).generate(Truth.finite(data), 4, np.random.default_rng(0))
    assert np.sort(found.values[:, 0]) == pytest.approx([-1.510, -0.4528, 0.4528, 1.510], abs=0.05)


def test_the_transport_cost_is_the_variance_lost():
    rng = np.random.default_rng(0)
    data = Scenarios(("a", "b"), rng.normal(size=(150, 2)), rng.dirichlet(np.ones(150)))
    found = Quantization().generate(Truth.finite(data), 7, rng)
    cost = ot.emd2(data.probabilities, found.probabilities, ot.dist(data.values, found.values))
    assert cost == pytest.approx((data.moments.std**2 - found.moments.std**2).sum(), rel=1e-3)


@pytest.mark.filterwarnings("error")
def test_points_too_close_to_tell_apart_leave_no_cluster_empty():
    data = Scenarios.equally_likely(["a"], np.r_[np.arange(8) * 1e-14, 1e6][:, None])
    found = Quantization().generate(Truth.finite(data), 6, np.random.default_rng(0))
    assert len(found) == 6
    assert (found.probabilities > 0).all()
