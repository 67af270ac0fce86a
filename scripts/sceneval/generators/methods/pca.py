"""Independent, stratified principal components of the truth's scenarios, as in a `pca` benchmark."""

import numpy as np

from sceneval.distributions.pca import Calibration
from sceneval.distributions.scenarios import Scenarios
from sceneval.distributions.truth import Truth
from sceneval.errors import GeneratorError
from sceneval.generators.shared.preparation import check_counts, prepared

ATTEMPTS = 100


def generate(truth: Truth, size: int, rng: np.random.Generator, *, variance_share: float = 1.0) -> Scenarios:
    check(truth, size, variance_share=variance_share)
    moments = truth.scenarios.moments
    if not moments.std.any():
        return Scenarios.equally_likely(truth.names, np.tile(moments.mean, (size, 1)))
    calibration = prepared(Calibration.fit, truth.scenarios)
    allowed = 1e-8 * moments.std + 4 * np.spacing(np.abs(moments.mean))
    for _ in range(ATTEMPTS):
        scenarios = calibration.scenarios(size, rng, variance_share)
        # Tied data can give components that do not vary apart, and then they cannot be standardised.
        if (np.abs((scenarios.values - moments.mean).mean(axis=0)) <= allowed).all():
            return scenarios
    raise GeneratorError(
        f"the data have so many ties that {size} draws of their principal components do not vary. "
        "Use more scenarios, or `quantization`."
    )


def check(truth: Truth, size: int, *, variance_share: float = 1.0) -> None:
    check_counts(size)
    if not 0 < variance_share <= 1:
        raise GeneratorError(f"`variance_share` must be above 0 and at most 1, not {variance_share}")
    if truth.scenarios.moments.std.any():
        kept = prepared(Calibration.fit, truth.scenarios).components(variance_share)
        if size <= kept:
            raise GeneratorError(
                f"it needs more scenarios than its {kept} principal component(s). Use at least {kept + 1}, "
                "lower `variance_share`, or use `moment_optimization`."
            )
