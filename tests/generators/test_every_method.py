"""What all built-in methods promise, on awkward data and on each kind of truth."""

import gc
import weakref

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from sceneval.config.methods import generator_class
from sceneval.distributions.autoregression import Noise
from sceneval.distributions.factors import Factors, Margin, Outcomes
from sceneval.distributions.margins import Elliptical, matrix_root
from sceneval.distributions.process import Rescaled, sampled_truth
from sceneval.distributions.sampler import Sampler
from sceneval.distributions.scenarios import Scenarios
from sceneval.distributions.truth import Truth

pytestmark = pytest.mark.filterwarnings("error")

SAMPLING = ["antithetic", "latin_hypercube", "sobol"]
EQUIVARIANT = [*SAMPLING, "copula", "moment_optimization"]
REDUCING = ["quantization", "k_medoids", "fast_forward"]
METHODS = [*EQUIVARIANT, *REDUCING, "pca"]
NAMES = ("a", "b", "c")
CORRELATION = np.array([[1, 0.7, -0.5], [0.7, 1, 0], [-0.5, 0, 1]])
SHIFT, SCALE = np.array([100, -3, 0.1]), np.array([7, 0.01, 1300])


def run(method, truth, size, seed=0):
    return generator_class(method)().generate(truth, size, np.random.default_rng(seed))


def finite(values, probabilities):
    names = tuple(f"x{at}" for at in range(values.shape[1]))
    return Truth.finite(Scenarios(names, values, probabilities))


def awkward(seed):
    """Weighted and often tied; the last three columns are a constant, and the first doubled and reversed."""
    rng = np.random.default_rng(seed)
    values = rng.lognormal(size=(rng.choice([1, 2, 3, 8, 40]), rng.integers(1, 4))).round(rng.choice([0, 9]))
    values = np.column_stack([values, np.full(len(values), 0.1), 2 * values[:, 0], 5 - values[:, 0]])
    return values, rng.dirichlet(np.full(len(values), rng.choice([0.5, 100])))


def truth_of(kind, shift=0 * SHIFT, scale=SCALE**0):
    root = matrix_root(CORRELATION)
    noise = Noise(NAMES, 0.3 * root, exponential=True)
    rng = np.random.default_rng(1)
    if kind == "weighted":
        values = noise.sample(500, rng)
        return finite(shift + scale * values, values[:, 0] / values[:, 0].sum())
    if kind == "grid":
        return finite(shift + scale * np.indices((3, 3, 3)).reshape(3, -1).T, np.full(27, 1 / 27))
    margins = [Margin((name,), stats.gamma(4, shift[at], scale[at])) for at, name in enumerate(NAMES)]
    table = shift[:2] + scale[:2] * np.array([[0, 5.0], [1, 1], [2, 2], [3, 0]])
    block = Outcomes(Scenarios(NAMES[:2], table, np.array([0.1, 0.2, 0.3, 0.4])))
    source = {
        "blocks": Factors(NAMES, [block, margins[2]]),
        "t copula": Factors(NAMES, margins, Elliptical([0, 1, 2], root, 5)),
        "sampler": Sampler(lambda size, rng: shift + scale * noise.sample(size, rng), NAMES, "a function"),
        "var": Rescaled(noise, shift, scale),
    }[kind]
    return sampled_truth(source, 4000, 0, 0)


KINDS = ["weighted", "grid", "blocks", "t copula", "sampler", "var"]


@pytest.mark.parametrize("method", METHODS)
@settings(max_examples=25)
@given(seed=st.integers(0, 10**6), size=st.integers(1, 12))
def test_awkward_data_give_a_distribution_with_their_constants_and_identities(method, seed, size):
    values, probabilities = awkward(seed)
    if method == "pca":
        size += 3
    found = run(method, finite(values, probabilities), size, seed)
    expected = min(size, len(np.unique(values, axis=0))) if method in REDUCING else size
    assert found.values.shape == (expected, values.shape[1])
    assert (found.probabilities > 0).all()
    assert found.probabilities.sum() == pytest.approx(1, abs=1e-12)
    assert (found.values[:, -3] == 0.1).all()
    assert found.values[:, -2] == pytest.approx(2 * found.values[:, 0], abs=1e-7)
    assert found.values[:, -1] == pytest.approx(5 - found.values[:, 0], abs=1e-7)
    if method not in ("moment_optimization", "pca"):
        assert ((values.min(axis=0) <= found.values) & (found.values <= values.max(axis=0))).all()
    if method in ("copula", "moment_optimization", "quantization", "pca"):
        assert found.moments.mean == pytest.approx(probabilities @ values, abs=1e-9)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("columns", [1, 3])
def test_earlier_calls_change_nothing_and_keep_nothing_alive(method, columns):
    values = np.random.default_rng(0).normal(size=(60, columns))
    used, fresh = (finite(values.copy(), np.full(60, 1 / 60)) for _ in range(2))
    for size in (4, 7, 70, 20):
        run(method, used, size, seed=size).values[:] = np.nan
    for size in (7, 70):
        first, second = run(method, used, size), run(method, fresh, size)
        assert np.array_equal(first.values, second.values)
        assert np.array_equal(first.probabilities, second.probabilities)
    gc.disable()
    try:
        data = weakref.ref(used.scenarios)
        del used
        assert data() is None
    finally:
        gc.enable()


@pytest.mark.parametrize("method", EQUIVARIANT)
@pytest.mark.parametrize("kind", KINDS)
def test_shifting_and_scaling_the_truth_does_the_same_to_the_scenarios(method, kind):
    truths = truth_of(kind), truth_of(kind, SHIFT, SCALE)
    for size in (3, 18):
        plain, moved = (run(method, truth, size) for truth in truths)
        assert (moved.values - SHIFT) / SCALE == pytest.approx(plain.values, abs=1e-8)
        assert moved.probabilities == pytest.approx(plain.probabilities)


@pytest.mark.parametrize("method", [*SAMPLING, "copula"])
@pytest.mark.parametrize("kind", KINDS)
def test_margins_and_dependence_are_those_of_plain_draws(method, kind):
    truth = truth_of(kind)
    plain = truth.sample(20_000, np.random.default_rng(5))
    found = run(method, truth, 500 if method == "copula" else 4001).values
    assert np.corrcoef(found.T) == pytest.approx(np.corrcoef(plain.T), abs=0.08)
    assert found.mean(axis=0) == pytest.approx(plain.mean(axis=0), rel=0.05)
    assert found.std(axis=0) == pytest.approx(plain.std(axis=0), rel=0.08)


@pytest.mark.parametrize("method", SAMPLING)
def test_joint_outcomes_stay_whole(method):
    found = run(method, truth_of("blocks"), 37).values[:, :2]
    assert set(map(tuple, found)) <= {(0, 5), (1, 1), (2, 2), (3, 0)}


@pytest.mark.parametrize("method", REDUCING)
def test_reduction_to_as_many_as_there_are_only_merges_repeats(method):
    truth = finite(np.array([[2.0], [0.0], [2.0], [-0.0]]), np.array([0.1, 0.2, 0.3, 0.4]))
    for size in (2, 3):
        found = run(method, truth, size)
        assert found.values.tolist() == [[0], [2]]
        assert found.probabilities == pytest.approx([0.6, 0.4])


@pytest.mark.parametrize("method", REDUCING)
def test_with_scale_the_units_do_not_matter(method):
    generate = generator_class(method)(scale=True).generate
    plain, moved = (
        generate(truth, 6, np.random.default_rng(0))
        for truth in (truth_of("weighted"), truth_of("weighted", SHIFT, SCALE))
    )
    assert (moved.values - SHIFT) / SCALE == pytest.approx(plain.values)
