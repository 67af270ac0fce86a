"""The config's `data.distribution`: scipy.stats margins, independent or with a Gaussian or t copula."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sceneval.arrays import Floats
from sceneval.config import data as config
from sceneval.distributions.columns import as_probabilities, possible
from sceneval.distributions.factors import Factor, Factors, Margin, Outcomes
from sceneval.distributions.feasibility import check_moments
from sceneval.distributions.moments import Moments
from sceneval.errors import DataError, listing, suggestion
from sceneval.storage.trees import check_names

# An eigenvalue of a correlation matrix below this is rounding, which its root would magnify.
NEGLIGIBLE = 1e-13


@dataclass(frozen=True, eq=False)
class Elliptical:
    """A Gaussian copula, or with `df` a t copula, on the factors `joined`."""

    joined: list[int]
    root: Floats
    df: float | None

    @property
    def extra_inputs(self) -> int:
        return int(self.df is not None)

    def dependent(self, uniform: Floats) -> Floats:
        from scipy import special

        levels = uniform[:, : uniform.shape[1] - self.extra_inputs].copy()
        normal = special.ndtri(levels[:, self.joined]) @ self.root.T
        if self.df is None:
            levels[:, self.joined] = special.ndtr(normal)
        else:
            mixing = np.sqrt(special.chdtri(self.df, uniform[:, -1:]) / self.df)
            levels[:, self.joined] = special.stdtr(self.df, normal / mixing)
        return levels


def matrix_root(covariance: Floats) -> Floats:
    """R with R Rᵀ = `covariance`, also where that is singular.

    The largest direction comes first, where quasi-random points are most even.
    """
    unit = np.sqrt(np.diag(covariance))
    divisor = np.where(unit > 0, unit, 1)
    variances, axes = np.linalg.eigh(covariance / np.outer(divisor, divisor))
    return unit[:, None] * (axes * np.sqrt(np.where(variances > NEGLIGIBLE, variances, 0)))[:, ::-1]


def correlation_matrix(given: float | Sequence[Sequence[float]], count: int) -> Floats:
    """One number stands for every pair."""
    if isinstance(given, int | float):
        return np.where(np.eye(count, dtype=bool), 1.0, given)
    return np.array(given, float)


def given_distribution(source: config.Distribution) -> Factors:
    names = list(source.margins)
    check_names(names, "data.distribution")
    factors = [_factor(name, margin) for name, margin in source.margins.items()]
    if (copula := source.copula) is None:
        return Factors(names, factors)
    joined = tuple(copula.names or names)
    correlation, zero = correlation_matrix(copula.correlation, len(joined)), np.zeros(len(joined))
    check_moments(Moments(joined, zero, zero + 1, zero, zero + 3, correlation))
    return Factors(
        names, factors, Elliptical(list(map(names.index, joined)), matrix_root(correlation), copula.df)
    )


def _factor(name: str, margin: Mapping[str, Any]) -> Factor:
    parameters, where = dict(margin), f"data.distribution.margins.{name}"
    family = parameters.pop("family")
    if family != "discrete":
        return Margin((name,), frozen_distribution(family, parameters, where))
    values = np.array(parameters["values"], float)
    weights = parameters.get("probabilities", np.full(len(values), 1 / len(values)))
    return Outcomes(possible([name], values[:, None], as_probabilities(weights, len(values), where)))


def frozen_distribution(family: str, parameters: Mapping[str, Any], where: str) -> Any:
    from scipy import stats

    kinds = stats.rv_continuous | stats.rv_discrete
    if not isinstance(kind := getattr(stats, family, None), kinds):
        known = [name for name, value in vars(stats).items() if isinstance(value, kinds)]
        raise DataError(f"{where}: scipy.stats has no distribution '{family}'. {suggestion(family, known)}")
    shapes = kind.shapes.split(", ") if kind.shapes else []
    allowed = [*shapes, "loc", *(["scale"] if isinstance(kind, stats.rv_continuous) else [])]
    if set(parameters) - set(allowed) or set(shapes) - set(parameters):
        raise DataError(
            f"{where}: {family} takes {listing(allowed)}, and is given {listing(parameters) or 'nothing'}"
        )
    distribution = kind(**parameters)
    with np.errstate(all="ignore"):
        median = distribution.ppf(0.5)
    if np.ndim(median) or not np.isfinite(median):
        raise DataError(f"{where}: {family} is not defined for {dict(parameters)}")
    return distribution
