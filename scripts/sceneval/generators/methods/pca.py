"""Independent, stratified principal components of the truth's scenarios, as in a `pca` benchmark."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal

from sceneval.config.base import Share
from sceneval.errors import GeneratorError
from sceneval.generators.protocol import Generator

if TYPE_CHECKING:
    from numpy.random import Generator as Rng

    from sceneval.distributions.scenarios import Scenarios
    from sceneval.distributions.truth import Truth

# Tied data spoil some draws by chance; if they spoil this many, the size is too small.
ATTEMPTS = 100
# A sound draw has the exact mean, up to rounding of this many standard deviations.
MEAN_SLACK = 1e-8
# A large level adds rounding of a few of its own floating-point steps.
MEAN_SPACINGS = 4


class Pca(Generator):
    """Stratified principal components, paired at random."""

    imports = ("sceneval.distributions.pca", "sceneval.generators.shared.preparation")

    generator: Literal["pca"] = "pca"
    variance_share: Share = 1.0
    """Keep only the components needed for this share of the variance."""

    def generate(self, truth: Truth, size: int, rng: Rng) -> Scenarios:
        import numpy as np

        from sceneval.distributions.pca import Calibration
        from sceneval.distributions.scenarios import Scenarios
        from sceneval.generators.shared.preparation import prepared

        self.check(truth, size)
        moments = truth.scenarios.moments
        if not moments.std.any():
            return Scenarios.equally_likely(truth.names, np.tile(moments.mean, (size, 1)))
        calibration = prepared(Calibration.fit, truth.scenarios)
        allowed = MEAN_SLACK * moments.std + MEAN_SPACINGS * np.spacing(np.abs(moments.mean))
        for _ in range(ATTEMPTS):
            scenarios = calibration.scenarios(size, rng, self.variance_share)
            # Tied data can give components that do not vary apart, and then they cannot be standardised.
            if (np.abs((scenarios.values - moments.mean).mean(axis=0)) <= allowed).all():
                return scenarios
        raise GeneratorError(
            f"the data have so many ties that {size} draws of their principal components do not vary. "
            "Use more scenarios, or `quantization`."
        )

    def check(self, truth: Truth, size: int) -> None:
        from sceneval.distributions.pca import Calibration
        from sceneval.generators.shared.preparation import prepared

        if truth.scenarios.moments.std.any():
            kept = prepared(Calibration.fit, truth.scenarios).components(self.variance_share)
            if size <= kept:
                raise GeneratorError(
                    f"it needs more scenarios than its {kept} principal component(s). Use at least {kept + 1}, "
                    "lower `variance_share`, or use `moment_optimization`."
                )
