"""Four moments of each margin, and the correlation matrix."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from sceneval.arrays import Bools, Floats
from sceneval.storage.tables import read_table, write_table


class WholeNumbers(NamedTuple):
    """Each is (variables,)."""

    # Those that vary, and take only whole values.
    whole: Bools
    # Of those, the ones whose values are no mere levels of a quantity.
    rounded: Bools


@dataclass(frozen=True, eq=False)
class Moments:
    """Probability-weighted moments, with no small-sample correction.

    Kurtosis is 3 for a normal variable. A constant has `std` 0, a normal's skewness and kurtosis
    as placeholders, and no correlation with anything else.
    """

    names: tuple[str, ...]
    mean: Floats
    std: Floats
    skewness: Floats
    kurtosis: Floats
    correlation: Floats

    @classmethod
    def of(cls, names: Sequence[str], values: Floats, probabilities: Floats) -> "Moments":
        """From (scenarios, variables) values and (scenarios,) probabilities."""
        # Measuring from the first scenario makes a constant exact, and keeps a large level from
        # drowning a small spread.
        centred = values - values[0]
        shift = probabilities @ centred
        centred -= shift
        std = np.sqrt(probabilities @ (centred * centred))
        varies = std > 0
        standard = centred / np.where(varies, std, 1)
        square = standard * standard
        correlation = (standard.T * probabilities) @ standard
        correlation = np.clip((correlation + correlation.T) / 2, -1, 1)
        np.fill_diagonal(correlation, 1)
        kurtosis = np.where(varies, probabilities @ (square * square), 3)
        return cls(
            tuple(names), values[0] + shift, std, probabilities @ (square * standard), kurtosis, correlation
        )

    @property
    def covariance(self) -> Floats:
        return self.correlation * np.outer(self.std, self.std)

    def errors(self, found: "Moments") -> tuple[float, float]:
        """The largest moment error and the largest correlation error of `found` against these targets.

        Errors of the mean and standard deviation are in units of the target's standard deviation.
        """
        varies = self.std > 0
        unit = np.where(varies, self.std, np.maximum(np.abs(self.mean), 1))
        differences = [
            (found.mean - self.mean) / unit,
            (found.std - self.std) / unit,
            (found.skewness - self.skewness) * varies,
            (found.kurtosis - self.kurtosis) * varies,
        ]
        correlation = (found.correlation - self.correlation) * np.outer(varies, varies)
        return float(np.abs(differences).max()), float(np.abs(correlation).max())

    def write(self, path: str | Path, support: Floats, whole: WholeNumbers) -> None:
        columns = {name: getattr(self, name) for name in _NUMBERS}
        limits = {"lower": support[0], "upper": support[1], **whole._asdict()}
        write_table(path, "targets", {"variable": self.names, **columns, **limits})

    @classmethod
    def read(cls, path: str | Path) -> "Moments":
        table = read_table(path, "targets")
        return cls(tuple(table["variable"]), *(table[name] for name in _NUMBERS))


_NUMBERS = ("mean", "std", "skewness", "kurtosis", "correlation")


def read_support(path: str | Path) -> tuple[Floats, WholeNumbers]:
    """The (2, variables) limits stored beside the targets, and which variables are whole numbers."""
    table = read_table(path, "targets")
    # Release 1.0.0 stored neither column, and rounded nothing.
    marks = (table.columns.get(name, np.zeros(len(table), bool)) for name in WholeNumbers._fields)
    return np.array([table["lower"], table["upper"]]), WholeNumbers(*marks)
