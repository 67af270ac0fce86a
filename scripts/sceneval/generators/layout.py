"""The options `keep` and `stratify`: the scenarios that are kept, and the parts into which the others fall."""

import re
from dataclasses import dataclass

import numpy as np

from sceneval.arrays import Bools, Floats, Ints
from sceneval.config.methods import STRATA, Extreme, Stratify
from sceneval.distributions.scenarios import Scenarios
from sceneval.distributions.truth import Truth
from sceneval.errors import GeneratorError, suggestion
from sceneval.generators.protocol import Layout

# Shares that agree to this many decimals tie, so that rounding errors give out no scenario.
SHARE_DECIMALS = 9


@dataclass(frozen=True, eq=False)
class Part:
    name: str
    truth: Truth
    probability: float


@dataclass(frozen=True, eq=False)
class Division:
    layout: Layout
    # The distribution given that no kept scenario occurs; None if all are kept.
    rest: Scenarios | None
    # That rest, by stratum.
    parts: list[Part]
    # Extremes that share a scenario here need not do so in a hold-out fold, so each has a place.
    least_size: int

    def sizes(self, size: int) -> list[int]:
        """Each part's number of scenarios."""
        if size < self.least_size:
            needs = [] if self.layout.strata is None else [f"one for each of the {len(self.parts)} strata"]
            if len(self.layout.kept):
                needs = ["one for each extreme of `keep`", *(needs or ["one for the rest"])]
            option = "keep" if self.layout.strata is None else "stratify"
            raise GeneratorError(
                f"`{option}` needs at least {self.least_size} scenarios, not {size}: {', and '.join(needs)}"
            )
        shares = np.array([part.probability for part in self.parts])
        return apportioned(shares, size - len(self.layout.kept)).tolist() if self.parts else []


def apportioned(shares: Floats, size: int) -> Ints:
    """Whole numbers in proportion to `shares`, by largest remainders. Each is at least 1."""
    quotas = (size * shares / shares.sum()).round(SHARE_DECIMALS)
    counts = np.maximum(quotas.astype(np.int64), 1)
    while counts.sum() < size:
        counts[np.argmax(quotas - counts)] += 1
    while counts.sum() > size:
        counts[np.argmin(np.where(counts > 1, quotas - counts, np.inf))] -= 1
    return counts


def _columns(names: tuple[str, ...], name: str) -> list[int]:
    """Those of the variable, or else of the series `name_0`, `name_1`, ..."""
    if name in names:
        return [names.index(name)]
    series = [re.sub(r"_\d+$", "", variable) for variable in names]
    if name not in series:
        raise GeneratorError(
            f"`keep` names '{name}', which is no variable or series of the data. "
            + suggestion(name, list(dict.fromkeys(series)))
        )
    return [column for column, found in enumerate(series) if found == name]


def _extreme_row(data: Scenarios, kind: str, name: str) -> int:
    """Of several that tie, the first."""
    values = data.values[:, _columns(data.names, name)] * (1 if kind.startswith("highest") else -1)
    return int(np.argmax(values.sum(axis=1) if kind.endswith("_sum") else values.max(axis=1)))


def _strata(data: Scenarios, stratify: Stratify) -> Ints:
    if data.calendar is None or data.calendar.starts is None:
        raise GeneratorError(
            f"`stratify: {stratify}` needs each scenario's date: `data.history` with a column of dates, and "
            "`benchmark.method: history`"
        )
    months = data.calendar.starts.astype("datetime64[M]").astype(np.int64) % 12
    return months if stratify == "month" else (months + 1) % 12 // 3


def divided(data: Scenarios, extremes: tuple[Extreme, ...], stratify: Stratify | None) -> Division:
    kept = np.unique(np.array([_extreme_row(data, *extreme) for extreme in extremes], np.int64))
    layout = Layout(kept, _strata(data, stratify) if stratify else None)
    others = np.delete(np.arange(len(data)), kept)
    groups = {"what `keep` leaves": others}
    if stratify and layout.strata is not None:
        groups = {name: others[layout.strata[others] == number] for number, name in enumerate(STRATA[stratify])}
    parts = [
        Part(name, Truth.finite(data.given(rows)), float(data.probabilities[rows].sum()))
        for name, rows in groups.items()
        if len(rows)
    ]
    rest = data.given(others) if len(others) else None
    return Division(layout, rest, parts, min(len(extremes) + len(parts), len(data)))


def joined(data: Scenarios, division: Division, fans: list[Scenarios]) -> Scenarios:
    """The kept scenarios, and then each part's."""
    kept = division.layout.kept
    weights = [part.probability * fan.probabilities for part, fan in zip(division.parts, fans, strict=True)]
    return Scenarios(
        data.names,
        np.vstack([data.values[kept], *(fan.values for fan in fans)]),
        np.concatenate([data.probabilities[kept], *weights]),
    )


def are_kept(scenarios: Scenarios, kept: Floats) -> Bools:
    """For each row of `kept`, the first of the scenarios that equals it."""
    found = np.zeros(len(scenarios), bool)
    for values in kept:
        found[np.flatnonzero((scenarios.values == values).all(axis=1) & ~found)[:1]] = True
    return found
