"""A large scenario set from the principal components of a history, after Topaloglou, Vladimirou and Zenios.

docs/data.md gives the choices made here, and the method's limit.
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from sceneval.arrays import Floats
from sceneval.distributions.scenarios import Scenarios
from sceneval.errors import DataError
from sceneval.storage.tables import read_table, write_table

# Coarse, so that a calibration can be shared where its history cannot; finer in the tails, which matter most.
LEVELS = (0, 0.01, 0.025, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.975, 0.99, 1)
# A component with less than this share of the largest variance is rounding.
NEGLIGIBLE = 1e-12
# Loadings are compared to so many decimals, so that rounding does not choose among equal ones.
SIGN_DECIMALS = 9


@dataclass(frozen=True, eq=False)
class Calibration:
    """variables = mean + components @ loadings, each component having mean 0 and variance 1.

    Attributes:
        share: (components,) of the total variance, largest first.
        loadings: (components, variables).
        quantiles: (components, levels).
    """

    names: tuple[str, ...]
    mean: Floats
    share: Floats
    loadings: Floats
    levels: Floats
    quantiles: Floats

    @classmethod
    def fit(cls, history: Scenarios) -> "Calibration":
        moments = history.moments
        varies = moments.std > 0
        if not varies.any():
            raise DataError("every variable is constant, so there are no principal components")
        # The rank and the whitening come from the correlations, so that a variable on a tiny scale is
        # not lost in rounding; the rotation then makes these the components of the covariance matrix.
        variances, axes = np.linalg.eigh(moments.correlation * np.outer(varies, varies))
        kept = variances > NEGLIGIBLE * variances[-1]
        spread, axes = np.sqrt(variances[kept]), axes[:, kept]
        white = (history.values - moments.mean) / np.where(varies, moments.std, 1) @ axes / spread
        back = (axes * spread).T * moments.std
        rotation, sizes, directions = np.linalg.svd(back, full_matrices=False)
        # A component's sign is arbitrary; fixing it makes the fit the same on every machine.
        leading = np.argmax(np.round(np.abs(directions), SIGN_DECIMALS), axis=1)
        rotation = rotation * np.sign(directions[np.arange(len(sizes)), leading])
        quantiles = np.array([_quantiles(score, history.probabilities) for score in (white @ rotation).T])
        share = sizes**2 / (sizes**2).sum()
        return cls(history.names, moments.mean, share, rotation.T @ back, np.array(LEVELS), quantiles)

    def scenarios(self, size: int, rng: np.random.Generator, variance_share: float = 1.0) -> Scenarios:
        """Equally likely scenarios with exactly the mean, and the covariance of the components kept."""
        kept = self.components(variance_share)
        if size <= kept:
            raise DataError(f"{kept} principal components need at least {kept + 1} scenarios, not {size}")
        strata = [(rng.permutation(size) + rng.random(size)) / size for _ in range(kept)]
        scores = np.column_stack(
            [np.interp(u, self.levels, self.quantiles[component]) for component, u in enumerate(strata)]
        )
        return Scenarios.equally_likely(self.names, self.mean + _whitened(scores) @ self.loadings[:kept])

    def components(self, variance_share: float) -> int:
        """How many components it takes to reach a share of the variance."""
        if variance_share >= 1:
            return len(self.share)
        return min(int(np.searchsorted(np.cumsum(self.share), variance_share)) + 1, len(self.share))

    def write(self, path: str | Path, credit: str = "") -> None:
        about = {
            "names": self.names,
            "mean": self.mean.tolist(),
            "levels": self.levels.tolist(),
            "credit": credit,
        }
        columns = {"share": self.share, "loadings": self.loadings, "quantiles": self.quantiles}
        write_table(path, "calibration", {"component": np.arange(len(self.share)) + 1, **columns}, about)

    @classmethod
    def read(cls, path: str | Path) -> "Calibration":
        table = read_table(path, "calibration")
        names, mean, levels = (table.about[key] for key in ("names", "mean", "levels"))
        return cls(
            tuple(names),
            np.array(mean),
            table["share"],
            table["loadings"],
            np.array(levels),
            table["quantiles"],
        )


def _quantiles(score: Floats, probabilities: Floats) -> Floats:
    order = np.argsort(score, kind="stable")
    middles = np.cumsum(probabilities[order]) - probabilities[order] / 2
    return np.interp(LEVELS, middles, score[order])


def _whitened(scores: Floats) -> Floats:
    """The nearest scores with mean 0 and the identity as covariance."""
    left, _, right = np.linalg.svd(scores - scores.mean(axis=0), full_matrices=False)
    return left @ right * np.sqrt(len(scores))
