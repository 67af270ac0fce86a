"""What any method's scenarios can be put through afterwards: a correction of moments, and bounds."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from sceneval.arrays import Floats
from sceneval.config.methods import Bounds
from sceneval.distributions.moments import Moments
from sceneval.distributions.scenarios import Scenarios
from sceneval.errors import GeneratorError, suggestion

# In standardised units, a variance or a move below this is rounding.
NEGLIGIBLE = 1e-10
# A correction and bounds that cannot both hold would alternate for ever.
MOST_ROUNDS = 200


def limits_of(
    bounds: Bounds | Literal["support"] | None, names: Sequence[str], support: Floats | None
) -> Floats | None:
    """(2, variables) from the option `bounds`: "support", or [lower, upper] by name."""
    if not isinstance(bounds, dict):
        return support if bounds else None
    limits = np.array([np.full(len(names), -np.inf), np.full(len(names), np.inf)])
    for name, pair in bounds.items():
        if name not in names:
            raise GeneratorError(
                f"`bounds` names '{name}', which is not in the data. {suggestion(name, names)}"
            )
        for side, limit in enumerate(pair):
            limits[side, names.index(name)] = limits[side, names.index(name)] if limit is None else limit
    return limits


def _principal(targets: Moments) -> tuple[Floats, Floats]:
    varies = targets.std > 0
    variances, axes = np.linalg.eigh(targets.correlation * np.outer(varies, varies))
    return np.sqrt(variances[variances > NEGLIGIBLE]), axes[:, variances > NEGLIGIBLE]


def check_correction(correct: str | None, targets: Moments, size: int) -> None:
    if correct == "covariance" and size <= (rank := len(_principal(targets)[0])):
        raise GeneratorError(f"`correct: covariance` needs at least {rank + 1} scenarios, not {size}")


def _corrected(scenarios: Scenarios, targets: Moments, correct: str) -> Floats:
    weights = scenarios.probabilities
    centred = scenarios.values - weights @ scenarios.values
    if correct == "mean":
        return targets.mean + centred
    # In the truth's whitened coordinates, the nearest points with the identity as their covariance.
    spread, axes = _principal(targets)
    white = centred / np.where(targets.std > 0, targets.std, 1) @ axes / spread
    variances, directions = np.linalg.eigh((white.T * weights) @ white)
    if len(variances) and variances[0] < NEGLIGIBLE:
        raise GeneratorError(
            f"its {len(scenarios)} scenarios span too few directions for `correct: covariance`. Use more, or "
            "`correct: mean`."
        )
    white = white @ (directions / np.sqrt(variances)) @ directions.T
    return targets.mean + white @ (axes * spread).T * targets.std


def adjusted(scenarios: Scenarios, targets: Moments, correct: str, limits: Floats | None) -> Scenarios:
    """Correcting and clipping alternate until both hold. The bounds have the last word."""
    for _ in range(MOST_ROUNDS):
        values = _corrected(scenarios, targets, correct)
        scenarios = replace(scenarios, values=values if limits is None else np.clip(values, *limits))
        if (np.abs(scenarios.values - values) <= NEGLIGIBLE * targets.std).all():
            break
    return scenarios
