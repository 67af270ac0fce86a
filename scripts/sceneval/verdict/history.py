"""What a history's shortness costs, and the methods' ranking on rows that they have not seen."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import permutations

import numpy as np
from scipy import special

from sceneval.arrays import Floats
from sceneval.evaluation.intervals import mean_error, std_upper, t_quantile, unseen_share
from sceneval.evaluation.progress import is_cut_short
from sceneval.evaluation.stability import mean_of, std_of
from sceneval.storage.tables import Table
from sceneval.verdict.evidence import Evidence
from sceneval.verdict.records import CellName, named_cells

# A tree that hugs a history gains on it about what it loses on the process, so the loss counts twice.
FLATTERY = 2
TOO_FEW_BLOCKS = "fewer than two blocks were done within `tests.holdout.time_limit`"


@dataclass(frozen=True)
class HistoryLoss:
    """Deciding on `rows` rows loses `mean` on average, and up to `upper` at the verdict's confidence.

    `value_error` is the standard error of the optimum that such a history reports.
    """

    rows: int = 0
    mean: float = 0.0
    upper: float = 0.0
    value_error: float = 0.0
    # The number of years, where they are too few to show a difference and are taken to have none.
    alike_years: int = 0
    # The upper limit on the share by which such a history misjudges a limit's level.
    level_upper: float = 0.0

    def __bool__(self) -> bool:
        return self.rows > 0

    @property
    def is_unknown(self) -> bool:
        """The time limit left too few resamples, so nothing bounds the loss."""
        return self.mean == 0 and self.upper == np.inf


def history_loss(evidence: Evidence, confidence: float) -> HistoryLoss:
    """Nothing, where there is no history to hold out or too few of its resamples could be solved."""
    if evidence.resamples is not None and is_cut_short(evidence.resamples) and not len(evidence.resamples):
        return HistoryLoss(evidence.resamples.about["rows"], upper=np.inf, value_error=np.inf)
    if evidence.resamples is None or len(losses := evidence.resamples["loss"]) < 2:
        return HistoryLoss()
    mean = upper = mean_of(losses)
    if np.isfinite(mean) and (spread := std_of(losses)) > evidence.rounding:
        # The user has one history, not the average one: a quantile, of the gamma law with these moments.
        shape = (mean / spread) ** 2
        upper = max(special.gammaincinv(shape, confidence) * mean / shape, mean + std_upper(losses, confidence))
    years, are_alike = (
        int(evidence.resamples.columns.get("years", [0])[0]),
        "alike" in evidence.resamples.columns,
    )
    if years and not are_alike and np.isfinite(mean):
        # The mean is itself known only from so many years, so its ratio to the real loss has an F law. Few
        # years cannot show that the loss varies little.
        freedom = min(2 * (mean / spread) ** 2 if spread > evidence.rounding else np.inf, years)
        upper = max(upper, mean * special.fdtri(freedom, freedom * (years - 1), confidence))
    value_error = std_of(evidence.resamples["error"])
    level_upper = 0.0
    if len(misses := evidence.resamples.columns.get("violation", np.empty(0))):
        # Half of the errors leave room and show as no miss, so the rest hold half of the variance.
        freedom = min(len(misses) / 2, years - 1 if years and not are_alike else np.inf)
        level_upper = t_quantile(confidence, freedom) * np.sqrt(2 * np.mean(np.nan_to_num(misses) ** 2))
    rows = evidence.resamples.about["rows"]
    return HistoryLoss(rows, mean, upper, value_error, years * are_alike, level_upper)


@dataclass(frozen=True, eq=False)
class HeldOut:
    """One cell's costs on each block of the history, from trees that were made without that block.

    Only `values` are as measured: `costs` count twice what a missed limit has saved. They are of all the
    history's `blocks`, unless a time limit came first.
    """

    name: CellName
    values: Floats
    violations: Floats
    costs: Floats
    weights: Floats
    note: str
    blocks: int

    @property
    def mean(self) -> float:
        return mean_of(self.costs * self.weights)

    @property
    def violation(self) -> float:
        return mean_of(self.violations * self.weights)

    def place(self, tolerance: float) -> tuple[bool, float, float]:
        """In a ranking. Those that miss the limits by more than the tolerance come last."""
        miss = self.violation if self.violation > tolerance else 0.0
        return bool(np.isnan(self.mean)), miss, np.nan_to_num(self.mean, posinf=np.inf)

    def behind(self, other: "HeldOut", confidence: float, evidence: Evidence) -> tuple[float, float]:
        """How much more it costs, and the half-width of the paired interval.

        Any two folds' trees share most of their rows, so the variance has Nadeau and Bengio's correction.
        """
        if not np.isfinite([self.mean, other.mean]).all():
            with np.errstate(invalid="ignore"):
                return self.mean - other.mean, np.nan
        count, difference = len(self.costs), self.mean - other.mean
        error = mean_error((self.costs - other.costs) * self.weights) * np.sqrt(1 + count / (self.blocks - 1))
        if error <= evidence.rounding:
            return difference, unseen_share(count, confidence) * evidence.value_range
        unconverged = evidence.unconverged_of(self.name.key, other.name.key)
        return difference, t_quantile((1 + confidence) / 2, count - 1) * error + unconverged


def _on_common_blocks(folds: Table) -> Iterator[tuple[CellName, Table, int]]:
    """Each cell's rows and number of blocks. Blocks differ far more than methods, so all get the same ones."""
    cells = named_cells(folds)
    done = [~rows.columns.get("cut_short", np.zeros(len(rows), bool)) for _, rows in cells]
    common = np.all([of_cell for of_cell in done if of_cell.sum() > 1], axis=0)
    for (name, rows), of_cell in zip(cells, done, strict=True):
        if of_cell.sum() > 1:
            yield name, rows.where(common), len(rows)
        else:
            unknown = {
                "held_out": np.full(len(rows), np.nan),
                "note": np.full(len(rows), TOO_FEW_BLOCKS, object),
            }
            yield name, Table(rows.columns | unknown), len(rows)


def held_out_of(evidence: Evidence) -> dict[tuple[str, str], HeldOut]:
    found = {}
    for name, folds, blocks in _on_common_blocks(evidence.folds) if evidence.folds else ():
        values, violations = folds["held_out"], folds.columns.get("violation", np.full(len(folds), np.nan))
        costs = evidence.sign * values + 2 * evidence.price * np.nan_to_num(violations)
        weights, note = folds["rows"] / folds["rows"].mean(), next(filter(None, folds["note"]), "")
        found[name.key] = HeldOut(name, values, violations, costs, weights, note, blocks)
    return found


@dataclass(frozen=True)
class HeldOutRank:
    """`behind` is from the first of that size, and `low` and `high` are its paired interval.

    `beaten_by` counts the methods that are better with all the study's comparisons allowed for.
    """

    method: str
    size: int
    branching: str
    rank: int
    held_out: float
    behind: float
    low: float
    high: float
    beaten_by: int
    history_loss: float
    note: str
    violation: float
    blocks: int


def holdout_ranking(
    evidence: Evidence, confidence: float, violation_tolerance: float = np.inf
) -> Iterator[HeldOutRank]:
    """By size and rank."""
    cells, loss = list(held_out_of(evidence).values()), history_loss(evidence, confidence)
    pairs = sum(a.name.branching == b.name.branching for a, b in permutations(cells, 2)) // 2
    overall = 1 - (1 - confidence) / max(pairs, 1)
    for shape in dict.fromkeys(cell.name.branching for cell in cells):
        ranked = [cell for cell in cells if cell.name.branching == shape]
        ranked.sort(key=lambda cell: cell.place(violation_tolerance))
        for rank, cell in enumerate(ranked, 1):
            behind, half_width = cell.behind(ranked[0], confidence, evidence) if rank > 1 else (0.0, np.nan)
            margins = [cell.behind(other, overall, evidence) for other in ranked[: rank - 1]]
            yield HeldOutRank(
                *cell.name,
                rank=rank,
                held_out=mean_of(cell.values * cell.weights),
                behind=behind if np.isfinite(ranked[0].mean) else np.nan,
                low=behind - half_width,
                high=behind + half_width,
                beaten_by=sum(bool(margin > width) for margin, width in margins),
                history_loss=loss.mean if loss and not loss.is_unknown else np.nan,
                note=cell.note,
                violation=cell.violation,
                blocks=int((~np.isnan(cell.values)).sum()),
            )
