"""What a method must keep within the tolerance at one size, each with its upper confidence limit."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from sceneval.arrays import Floats
from sceneval.evaluation.cross_test import loss_by_tree
from sceneval.evaluation.intervals import gap_std_upper, mean_error, mean_upper, std_upper, t_quantile, usable
from sceneval.evaluation.progress import lacks_intervals
from sceneval.evaluation.runs import by_cell, repeats_one_tree, solved
from sceneval.evaluation.sampling_error import error_of_spread, standard_error, without_noise
from sceneval.evaluation.stability import mean_of, std_of
from sceneval.verdict.evidence import Evidence, Sample, paired_error
from sceneval.verdict.facts import Facts
from sceneval.verdict.failures import Failures, failures_of
from sceneval.verdict.hazards import Hazard, hazards_of, overlooked_miss
from sceneval.verdict.history import FLATTERY, HistoryLoss
from sceneval.verdict.misses import Levels
from sceneval.verdict.reservations import FAR_BEYOND_ERROR, OF_THE_SUBSAMPLE, reservation_of
from sceneval.verdict.stakes import Stakes, above_bound, baseline_of, contenders_of

# The criteria of each question.
VIOLATION = "violation"
DECISIONS = ("out_of_sample_std", "cross_loss", "gap", "gap_limit", VIOLATION)
VALUE = ("in_sample_std", "bias", VIOLATION)
JOINT = ("in_sample_std", *DECISIONS)
STABILITY = ("in_sample_std", "out_of_sample_std", "cross_loss")

# What gaps are measured from, as the column `gap_basis` spells it.
OPTIMUM, BOUND, INTERVAL, BEST, NONE = "reference", "bound", "interval", "best", "none"

# Some gaps pass their confidence limits by chance; one this many times its limit discredits the intervals.
FAR_BEYOND_LIMIT = 2
# The confidence of a limit that lies one standard error above its estimate.
ONE_STANDARD_ERROR = 0.84


@dataclass(frozen=True)
class Criterion:
    """Its upper limit is `trees_upper`, from the trees alone, and what each further doubt adds to that.

    `log_error` is the standard error of the estimate's logarithm. Up to `excused` of the estimate may come from
    policies that SDDP has not converged, and not from the trees.
    """

    name: str
    tolerance: float
    count: int
    estimate: float
    trees_upper: float
    log_error: float
    for_benchmark: float = 0.0
    for_unseen: float = 0.0
    for_history: float = 0.0
    for_rare_trees: float = 0.0
    for_subsample: float = 0.0
    for_convergence: float = 0.0
    excused: float = 0.0

    @property
    def upper(self) -> float:
        upper = self.trees_upper + self.for_benchmark + self.for_unseen + self.for_history + self.for_rare_trees
        return upper + self.for_subsample + self.for_convergence

    @property
    def unconverged(self) -> float:
        return self.for_convergence + self.excused

    @property
    def holds(self) -> bool:
        return self.upper <= self.tolerance


@dataclass(frozen=True, eq=False)
class Cell:
    """One method at one size. `is_useless` says that the mean scenario is better, where nothing is gained."""

    sample: Sample
    criteria: list[Criterion]
    failures: Failures
    hazard: Hazard | None
    resolution: float
    is_useless: bool
    repeats_one_tree: bool
    reservation: str

    @property
    def method(self) -> str:
        return self.sample.name.method

    @property
    def size(self) -> int:
        return self.sample.name.size

    @property
    def shape(self) -> str:
        return self.sample.name.branching

    def of(self, names: Collection[str]) -> list[Criterion]:
        return [criterion for criterion in self.criteria if criterion.name in names]

    @property
    def gap(self) -> Criterion | None:
        return next(iter(self.of(["gap"])), None)

    @property
    def violation(self) -> Criterion | None:
        return next(iter(self.of([VIOLATION])), None)

    @property
    def keeps_limits(self) -> bool:
        return self.violation is None or self.violation.holds

    def passes(self, names: Collection[str]) -> bool:
        """Every limit must hold, so the claim has the confidence of each (an intersection-union test)."""
        chosen = self.of(names)
        if self.failures or self.reservation or not chosen or (self.is_useless and "gap" in names):
            return False
        # One tree, repeated, has no spread. Only a gap or a bias can speak for it.
        if self.repeats_one_tree and not any(c.name in ("gap", "bias") for c in chosen):
            return False
        return all(criterion.holds for criterion in chosen)

    @property
    def fails_by_subsample(self) -> bool:
        """Whether its decisions would pass but for that doubt."""
        criteria = [replace(criterion, for_subsample=0.0) for criterion in self.criteria]
        reservation = "" if self.reservation in OF_THE_SUBSAMPLE else self.reservation
        without = replace(self, criteria=criteria, reservation=reservation)
        return without.passes(DECISIONS) and not self.passes(DECISIONS)

    @property
    def is_unresolved(self) -> bool:
        """Whether the gap is below what the benchmark's own sampling error can resolve."""
        if self.gap is None:
            return False
        return bool(abs(self.gap.estimate) + mean_of(self.sample.charges) < self.resolution)


class Judge:
    """Turns each cell's numbers into criteria."""

    def __init__(self, evidence: Evidence, facts: Facts, stakes: Stakes, history: HistoryLoss) -> None:
        self._evidence, self._facts, self._stakes, self._history = evidence, facts, stakes, history
        self._confidence, self._tolerance = facts.confidence, stakes.decision_tolerance.size
        self._pairs, self._quality = by_cell(evidence.cross_test), by_cell(evidence.tree_quality)
        self._hazards = hazards_of(evidence.rare_trees, facts.confidence)
        self._best = stakes.yardsticks[0].cost if stakes.yardsticks else np.nan
        self._rivals = [*stakes.yardsticks, *contenders_of(evidence)]
        blocks = max(evidence.blocks["blocks"].shape[1], evidence.cost_blocks.shape[1])
        self._block_t = t_quantile(facts.confidence, max(blocks - 1, 1))
        self._limits, self._above_bound = self._interval_limits(), above_bound(evidence, self._tolerance)
        self.intervals_missed = self._intervals_missed()
        self.basis = self._basis()

    def _interval_limits(self) -> dict[tuple[str, str], Floats]:
        """Each solution's limit by multiple replications; where its sample had no spread, the estimate."""
        if not (table := self._evidence.gap_intervals) or self._evidence.limits or lacks_intervals(table):
            return {}
        cells = by_cell(table.where(table["procedure"] == "mrp"))
        return {
            key: np.where(np.isnan(rows["upper"]), rows["estimate"], rows["upper"])
            for key, rows in cells.items()
        }

    def _intervals_missed(self) -> bool:
        """Whether a solution is further behind than the intervals allow: their trees lack something."""
        for sample in self._evidence.samples if self._limits else ():
            behind = self._evidence.sign * sample.runs["out_of_sample"] - self._best
            behind -= FAR_BEYOND_ERROR * sample.runs.columns.get("out_of_sample_error", 0)
            with np.errstate(invalid="ignore"):
                allowed = FAR_BEYOND_LIMIT * self._limits[sample.key] + self._tolerance
                beyond = np.isfinite(behind) & (behind > allowed)
            if beyond.any():
                return True
        return False

    def _basis(self) -> str:
        if not self._evidence.is_evaluated:
            return NONE
        if np.isfinite(self._evidence.optimum_value):
            return OPTIMUM
        if self._above_bound is not None:
            return BOUND
        is_sound = self._limits and not (self._evidence.unsolved_samples or self.intervals_missed)
        return INTERVAL if is_sound else BEST

    def _spread(self, name: str, values: Floats, tolerance: float) -> Criterion:
        limit = std_upper if name == "in_sample_std" else gap_std_upper
        estimate = std_of(values)
        log_error = float(np.log(std_upper(values, ONE_STANDARD_ERROR) / estimate)) if estimate > 0 else np.nan
        return Criterion(name, tolerance, len(values), estimate, limit(values, self._confidence), log_error)

    def _mean(self, name: str, values: Floats) -> Criterion:
        estimate, upper = mean_of(values), mean_upper(values, self._confidence)
        log_error = mean_error(values) / estimate if estimate > 0 else np.nan
        return Criterion(name, self._tolerance, len(values), estimate, upper, log_error)

    def _gap(self, sample: Sample) -> Criterion:
        """Without an optimum, it must be near every yardstick: on a sample, any could really be the best."""
        gaps = sample.costs - self._best + (self._above_bound or self._evidence.optimum_slack)
        if not np.isfinite((gap := self._mean("gap", gaps)).trees_upper):
            return gap
        if sample.noise.any():
            # A gap that noise makes negative must not hide that gaps are skewed.
            floored = self._mean("gap", np.maximum(gaps, 0))
            gap = replace(
                gap, trees_upper=max(gap.trees_upper, gap.estimate + floored.trees_upper - floored.estimate)
            )
        for_trees, evidence = gap.trees_upper - gap.estimate, self._evidence
        of_limits = 0.0 if evidence.blocks_price_the_limits else evidence.error_from_limits(sample)
        errors = [np.hypot(paired_error(sample.mean_blocks, other.blocks), of_limits) for other in self._rivals]
        widest = max(
            self._best - other.cost + np.hypot(for_trees, self._block_t * error)
            for other, error in zip(self._rivals, errors, strict=True)
        )
        # A history that overstates a level makes its solutions pay for room that they do not need.
        for_history = self._history.upper + evidence.price * self._history.level_upper
        gap = replace(
            gap, for_benchmark=widest - for_trees, for_unseen=sample.avoidable, for_history=for_history
        )
        # Without a reference, policies that are all far from their bounds would only be as good as each other.
        unconverged = evidence.optimum_unconverged if self.basis == OPTIMUM else sample.unconverged
        gap = replace(gap, for_convergence=unconverged)
        return self._with_subsample_apart(gap, sample, max(errors))

    def _with_subsample_apart(self, criterion: Criterion, sample: Sample, error: float) -> Criterion:
        """The block means' `error` holds the subsample's, which a larger benchmark would not cure."""
        if self._evidence.blocks.about["independent"]:
            share = min(sample.subsample_error / error, 1) ** 2 if error > 0 else 0.0
        else:
            share = float(self._evidence.is_subsampled)
        moved = share * criterion.for_benchmark if share else 0.0
        return replace(
            criterion, for_benchmark=criterion.for_benchmark - moved, for_subsample=moved + sample.overlooked
        )

    def _spread_beside_noise(self, spread: Criterion, sample: Sample) -> Criterion:
        """The limit keeps all that was seen and allows for more, but the noise is not the trees' fault."""
        if not (sample.noise.any() and spread.estimate > 0):
            return spread
        # The limit for gaps' spread rests on their mean too, so it has that error in proportion.
        of_mean = sample.subsample_error * spread.estimate / max(sample.mean - self._best, spread.estimate)
        error = max(error_of_spread(sample.costs, sample.noise), of_mean)
        estimate = without_noise(spread.estimate, sample.noise)
        margin = max(spread.trees_upper - spread.estimate, 0)
        upper = spread.trees_upper - margin + np.hypot(margin, self._block_t * error)
        of_trees = spread.trees_upper * estimate / spread.estimate
        return replace(spread, estimate=estimate, trees_upper=of_trees, for_subsample=upper - of_trees)

    def _at_worst(self, levels: Levels) -> tuple[float, float]:
        """The mean violation if the benchmark flatters each level as far as is likely; and a history too."""
        of_benchmark = self._block_t * levels.error
        of_both = np.hypot(of_benchmark, self._history.level_upper)
        return levels.violations(of_benchmark).mean(), levels.violations(of_both).mean()

    def keeps_limits(self, solution: Levels) -> bool:
        return bool(self._at_worst(solution)[1] <= self._stakes.violation_tolerance)

    def _rare_miss(self, sample: Sample) -> Hazard | None:
        """A tree that lacks what makes the mean scenario's solution miss a limit can miss it as far."""
        levels, method = self._evidence.baseline_levels, sample.name.method
        # Only plain and stratified samples have both traits. Other methods may seek a rare event out.
        if levels and self._facts.has(method, "equivariant") and self._facts.has(method, "converges"):
            return overlooked_miss(levels, sample.name.size, len(sample.costs), self._confidence)
        return None

    def _violation(self, sample: Sample, levels: Levels, hazard: Hazard | None) -> Criterion:
        if self.basis == NONE:
            # Only the first trees take part in the cross test.
            levels = levels.where(np.isfinite(levels.violations()))
        found = replace(self._mean(VIOLATION, levels.violations()), tolerance=self._stakes.violation_tolerance)
        if not np.isfinite(found.trees_upper):
            return found
        for_trees = found.trees_upper - found.estimate
        with_benchmark, with_history = np.hypot(for_trees, np.subtract(self._at_worst(levels), found.estimate))
        return replace(
            found,
            for_benchmark=with_benchmark - for_trees,
            for_unseen=sample.unseen_violation,
            for_history=with_history - with_benchmark,
            # Where the replications show such misses, they are counted already.
            for_rare_trees=max(hazard.mean - found.trees_upper, 0.0) if hazard else 0.0,
        )

    def _bias(self, sample: Sample) -> Criterion:
        """How far the reported objective is from what the solution is really worth, on average."""
        optimism = sample.uncharged - self._evidence.sign * solved(sample.runs)["in_sample"]
        estimate, error = abs(mean_of(optimism)), mean_error(optimism)
        tolerance = self._stakes.value_tolerance.size
        if not usable(optimism):
            return Criterion("bias", tolerance, len(optimism), estimate, np.inf, np.nan)
        for_trees = t_quantile(self._confidence, len(optimism) - 1) * error
        of_blocks = float(standard_error(sample.mean_blocks))
        with_benchmark = np.hypot(for_trees, self._block_t * of_blocks)
        history_t = t_quantile(self._confidence, max(len(self._evidence.resamples or ()) - 1, 1))
        with_history = np.hypot(with_benchmark, history_t * self._history.value_error)
        bias = Criterion(
            *(
                "bias",
                tolerance,
                len(optimism),
                estimate,
                estimate + for_trees,
                error / estimate if estimate else np.nan,
            ),
            for_benchmark=with_benchmark - for_trees,
            for_unseen=sample.unseen,
            for_history=with_history - with_benchmark + FLATTERY * self._history.mean,
        )
        return self._with_subsample_apart(bias, sample, of_blocks)

    def _decision_criteria(self, sample: Sample) -> list[Criterion]:
        if self.basis == NONE:
            pairs = self._pairs.get(sample.key)
            losses = [self._mean("cross_loss", loss_by_tree(pairs))] if pairs else []
            # They are differences of bounds, and cuts that have not converged can make all roots look alike.
            return [replace(loss, for_convergence=sample.unconverged) for loss in losses]
        behind = sample.uncharged - np.nan_to_num(self._best)
        spread = self._spread("out_of_sample_std", behind, self._tolerance)
        if (hazard := self._hazards.get(sample.key)) and usable(behind):
            # Those solutions would count twice.
            others = gap_std_upper(behind[~hazard.accounts_for(behind)], self._confidence)
            spread = replace(spread, trees_upper=min(others, spread.trees_upper))
        criteria = [self._spread_beside_noise(spread, sample), self._gap(sample)]
        if self.basis == INTERVAL:
            limits = self._limits[sample.key][np.isfinite(sample.runs["in_sample"])]
            criteria.append(replace(self._mean("gap_limit", limits), for_history=self._history.upper))
        return criteria

    def _resolution(self, sample: Sample) -> float:
        """The least gap of one solution that the benchmark can tell from its own sampling error."""
        blocks = sample.blocks[np.isfinite(sample.blocks).all(axis=1)]
        if not len(blocks) or not self._stakes.yardsticks:
            return np.nan if sample.blocks.shape[1] else 0.0
        errors = [paired_error(solution, self._stakes.yardsticks[0].blocks) for solution in blocks]
        return self._block_t * float(np.linalg.norm(errors) / np.sqrt(len(errors)))

    def _is_useless(self, sample: Sample) -> bool:
        """With no gain to take a share of, a tree must at least not lose to the mean scenario."""
        if not (self._facts.is_default_tolerance and self._stakes.has_no_gain and usable(sample.costs)):
            return False
        baseline = baseline_of(self._evidence)
        error = np.hypot(mean_error(sample.costs), paired_error(sample.mean_blocks, baseline.blocks))
        margin = t_quantile(self._confidence, len(sample.costs) - 1) * error + self._evidence.rounding
        return bool(sample.mean - baseline.cost > margin + sample.unconverged)

    def cell(self, sample: Sample) -> Cell:
        hazard, quality = self._hazards.get(sample.key), self._quality.get(sample.key)
        decisions = [_with_hazard(criterion, hazard) for criterion in self._decision_criteria(sample)]
        in_sample = solved(sample.runs)["in_sample"]
        criteria = [self._spread("in_sample_std", in_sample, self._stakes.value_tolerance.size), *decisions]
        criteria += [_with_hazard(self._bias(sample), hazard)] if self.basis != NONE else []
        # A look-ahead's objective leaves out the later periods.
        criteria = decisions if self._facts.looks_ahead(sample.name.branching) else criteria
        criteria = [replace(criterion, excused=sample.unconverged) for criterion in criteria]
        if sample.levels:
            hazard = self._rare_miss(sample)
            criteria.append(self._violation(sample, sample.levels, hazard))
        return Cell(
            sample,
            criteria,
            failures_of(sample, quality, self._evidence),
            hazard,
            self._resolution(sample),
            self._is_useless(sample),
            quality is not None and repeats_one_tree(quality),
            reservation_of(sample, self._evidence),
        )


def _with_hazard(criterion: Criterion, hazard: Hazard | None) -> Criterion:
    if hazard is None or not np.isfinite(criterion.trees_upper):
        return criterion
    if criterion.name == "out_of_sample_std":
        together = np.hypot(hazard.spread, criterion.trees_upper)
        return replace(criterion, for_rare_trees=together - criterion.trees_upper)
    return replace(criterion, for_rare_trees=hazard.mean)
