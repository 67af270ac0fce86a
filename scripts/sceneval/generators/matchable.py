"""Whether moment matching suits the data, which decides whether it is offered."""

from collections.abc import Iterable

import numpy as np

from sceneval.distributions.factors import Margin
from sceneval.distributions.truth import Truth
from sceneval.errors import GeneratorError, ScenevalError
from sceneval.generators.methods.moment_matching import MomentMatching


def check_moments_exist(truth: Truth) -> None:
    """A benchmark always has four moments, even where they are only the luck of its draw."""
    for factor in getattr(truth.source, "factors", ()):
        if isinstance(factor, Margin) and not np.isfinite(factor.distribution.stats("k")):
            raise GeneratorError(
                f"'{factor.names[0]}' has no finite kurtosis, so there are no four moments to match"
            )


def can_match_moments(truth: Truth, sizes: Iterable[int], has_margins: bool) -> bool:
    try:
        if has_margins:
            check_moments_exist(truth)
        for size in sizes:
            MomentMatching.model_construct().check(truth, size)
    except ScenevalError:
        return False
    return True
