import numpy as np
import pytest
from sklearn.decomposition import PCA

from sceneval.distributions.scenarios import Scenarios
from sceneval.distributions.truth import Truth
from sceneval.errors import GeneratorError
from sceneval.generators.methods.pca import Pca

VALUES = np.random.default_rng(0).gamma(2, size=(200, 3)) @ np.array([[3, 1, 0], [0, 2, 1], [0, 0, 0.1]])
TRUTH = Truth.finite(Scenarios.equally_likely("abc", VALUES))


@pytest.mark.parametrize(("share", "components"), [(1.0, 3), (0.95, 2)])
def test_the_covariance_is_that_of_the_components_kept(share, components):
    found = Pca(variance_share=share).generate(TRUTH, 10, np.random.default_rng(0)).values
    fit = PCA(components).fit(VALUES)
    projected = fit.inverse_transform(fit.transform(VALUES))
    assert np.cov(found.T, ddof=0) == pytest.approx(np.cov(projected.T, ddof=0))
    assert found.mean(axis=0) == pytest.approx(VALUES.mean(axis=0))


def test_too_few_scenarios_are_refused():
    with pytest.raises(GeneratorError, match="at least 4"):
        Pca().check(TRUTH, 3)


def test_draws_that_are_all_tied_do_not_spoil_the_moments():
    values = (np.arange(100) >= 90).astype(float)[:, None]
    truth, rng = Truth.finite(Scenarios.equally_likely(["a"], values)), np.random.default_rng(0)
    for _ in range(20):
        found = Pca().generate(truth, 2, rng).values
        assert (found.mean(), found.std()) == pytest.approx((0.1, 0.3))
