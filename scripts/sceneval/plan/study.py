"""Everything the rules need to know of a study, computed without reading any data."""

from typing import Any

from sceneval.branching import branching_of, outcomes_a_stage
from sceneval.config.horizon import DEFAULT_PATHS
from sceneval.config.methods import MethodSection
from sceneval.config.slices import (
    BaselineSlice,
    HoldoutSlice,
    MethodSlice,
    ReferenceSlice,
    ResamplesSlice,
)
from sceneval.config.study import Study
from sceneval.config.traits import Trait
from sceneval.generators.methods.monte_carlo import MonteCarlo
from sceneval.generators.neighbours import neighbouring_sizes
from sceneval.generators.protocol import UsersOwn
from sceneval.plan.black_box import evaluates_another_model, tests_ruled_out
from sceneval.plan.cells import Cell, batches, slug
from sceneval.plan.evaluation import evaluation_scopes
from sceneval.plan.limits import check_limits
from sceneval.plan.outputs import FIGURES
from sceneval.plan.records import TruthSize
from sceneval.plan.scopes import Scope, Tracked
from sceneval.plan.slicing import (
    benchmark_slice,
    benchmark_tree_slice,
    data_scope,
    data_slice,
    method_scope,
    model_scope,
    model_slice,
)
from sceneval.plan.time_limits import time_limit_scopes, time_limits
from sceneval.verdict.facts import Facts

# The sampled trees of the gap intervals are made and solved as one more method's. No label can be this.
GAP_TREES = " gap intervals"
# The search for rare bad trees begins with this many of a cell's own.
FIRST_ASKED = 25
# From a longer history, resamples of this length are solved, and their loss is scaled down.
MOST_RESAMPLED_ROWS = 1000
# Where the truth is not finite, SDDP's reference has so many outcomes a stage, and so many times any tree's.
LEAST_REFERENCE_SAMPLE, TIMES_THE_LARGEST = 500, 10
SEASONS_OF_A_YEAR = (4, 12, 26, 52, 53, 365, 366)


def _as_written(label: str, method: MethodSection) -> dict[str, Any]:
    options = method.model_dump(mode="json", exclude_defaults=True)
    return options if label == method.generator else {"generator": method.generator, **options}


class Plan:
    def __init__(self, study: Study, truth_size: TruthSize | None = None) -> None:
        check_limits(study)
        self.study, self.truth_size = study, truth_size
        self.out = f"results/{study.name}"
        self.is_multi_stage, self._has_short_shapes = study.branchings is not None, study.has_short_shapes
        history = study.data.history if study.data else None
        # Whether scenarios are traced back to a history's periods, and whether those are cut from series.
        self.finds_periods = bool(history) and study.periods == 1
        self.is_cut = bool(history and history.period)
        wanted, ruled_out = self._tests_that_apply(), tests_ruled_out(study)
        self.tests = [test for test in wanted if test not in ruled_out]
        self.left_out = [ruled_out[test] for test in wanted if test in ruled_out]
        # With a search these are only typical of the cells that it confirms, and no rule may ask for them.
        self.cells = [self.cell_of(label, *shape) for label in study.methods for shape in study.shapes]
        sampled = study.tests.gap_intervals
        self.gap_cell = Cell(GAP_TREES, (sampled.size,), sampled.trees)
        self._label_of = {slug(label): label for label in study.methods}

        self.horizon = study.tests.rolling.horizon if self.is_multi_stage else None
        self.data, self.model = data_slice(study), model_slice(study)
        self.benchmark, self.benchmark_tree = benchmark_slice(study), benchmark_tree_slice(study)
        # By label.
        self.methods = {
            label: MethodSlice(
                label, study.seed, section.model_copy(update={"replications": None}), study.by_sddp
            )
            for label, section in {**study.methods, GAP_TREES: MonteCarlo.model_construct()}.items()
        }
        is_listed = study.has_benchmark or study.kind == "seasons"
        is_finite = is_listed and study.benchmark.method in ("history", "enumerate")
        self.baseline = BaselineSlice(self.horizon, is_finite, "out_of_sample" in self.tests)
        self.reference_policy = self._reference_slice()
        # Historical paths carry their own error, and a VAR's is not estimated.
        self.resamples_history = "holdout" in self.tests and study.kind in ("history", "seasons")
        self.holdout, self.resamples = self._history_slices()
        self.scopes = self._scopes()

    def _scopes(self) -> dict[str, Scope]:
        study, tests = self.study, self.study.tests
        searched = [study.search, self.replications] if study.search else []
        design = [[cell.label, cell.shape, cell.replications] for cell in self.cells], self.tests, *searched
        summaries = tests.wasserstein.lipschitz, tests.wasserstein.trees, tests.cross_test.trees
        history = {"holdout": Scope(self.holdout), "resamples": Scope(self.resamples)}
        return {
            "data": data_scope(self.data),
            "benchmark": Scope(self.benchmark),
            "model": model_scope(self.model, study.model.inputs),
            **{f"method.{slug(label)}": method_scope(method) for label, method in self.methods.items()},
            "reference_tree": Scope(self.benchmark_tree),
            "rolling": Scope(self.horizon),
            "baseline": Scope(self.baseline),
            "rare_trees": Scope(tests.rare_trees.trees),
            **(history if "holdout" in self.tests else {}),
            "reference": Scope(["reference" in self.tests, self.is_multi_stage, self.reference_policy]),
            "gap_intervals": Scope([tests.gap_intervals.trees, tests.gap_intervals.size]),
            "wasserstein": Scope([tests.wasserstein.points, study.seed], code=("evaluation/wasserstein.py",)),
            **evaluation_scopes(study),
            **time_limit_scopes(study),
            "design": Scope(design, code=("verdict/*.py", "report/*.py")),
            "verdict": Scope([study.verdict, summaries]),
            "facts": Scope(self.facts),
            "figures": Scope(study.figures, code=("report/figures/*.py",)),
            "provenance": Scope(study, code=("report/page.*", "report/captions/*")),
        }

    def reads_folder(self, scope: str) -> str | None:
        """Where the scope's jobs record what a user's code read, if it has such code."""
        found = self.scopes[scope]
        return (
            f"{self.out}/work/reads/{scope}/{found.first_digest}/{found.revision}" if found.user_code else None
        )

    def tracked(self, scope: str) -> Tracked:
        found = self.scopes[scope]
        return Tracked(found.settings, found.contents, found.user_code, self.reads_folder(scope))

    def stamp(self, scope: str) -> str:
        return f"{self.out}/work/stamps/{scope}/{self.scopes[scope].digest}"

    @property
    def verdict_rests_on(self) -> dict[str, str]:
        """The digests of the scopes that a tree's pass depends on, whichever other sizes are tested."""
        scopes = ["data", "benchmark", "model", "reference_tree", "rolling", "verdict"]
        return {s: self.scopes[s].digest for s in [*scopes, *(f"method.{cell.method}" for cell in self.cells)]}

    def cell(self, method: str, shape: str) -> Cell:
        """By the wildcards of its files."""
        if method == self.gap_cell.method:
            return self.gap_cell
        return self.cell_of(self._label_of[method], *branching_of(shape))

    def batches(self, cell: Cell, most: int | None = None) -> list[str]:
        """The cell's batches; or only those that hold its first `most` replications."""
        return [
            b
            for b in batches(cell.replications, self.study.batch_size, cell.skipped)
            if int(b.split("-")[0]) <= cell.skipped + (most or cell.replications)
        ]

    def _tests_that_apply(self) -> list[str]:
        tests, has_truth = self.study.tests, self.study.kind != "moments"
        two_stage = has_truth and not self.is_multi_stage
        is_evaluated, benchmark = (
            has_truth and (tests.rolling.enabled or not self.is_multi_stage),
            self.study.benchmark,
        )
        # On sampled paths, the whole tree's optimum would foresee each path.
        has_tree = self.study.periods == 1 or not (benchmark.paths or self.study.kind == "paths")
        is_nested = self.study.periods > 1 and (has_tree or self.study.by_sddp) and has_truth
        data = self.study.data
        has_history = bool(data and (data.timed if self.study.periods > 1 else data.history))
        applies = {
            "out_of_sample": is_evaluated,
            "unseen_outcomes": is_evaluated and bool(benchmark.size or benchmark.paths or benchmark.branching),
            "rare_trees": tests.rare_trees.enabled,
            "holdout": is_evaluated and has_history and tests.holdout.enabled,
            "reference": has_truth and tests.reference.enabled and (has_tree or self.study.may_be_independent),
            "cross_test": tests.cross_test.enabled,
            "gap_intervals": two_stage and tests.gap_intervals.enabled,
            "wasserstein": (two_stage or is_nested) and tests.wasserstein.enabled,
            "information_value": two_stage and tests.reference.enabled and tests.information_value.enabled,
        }
        return [name for name, runs in applies.items() if runs]

    @property
    def figures(self) -> list[str]:
        left_out = {
            "gap": "out_of_sample" not in self.tests,
            "ranking": "out_of_sample" not in self.tests,
            "cross_test": "cross_test" not in self.tests,
            # The duration curves take its place: a single step's margin says little.
            "margins": self.is_cut or not (self.study.has_benchmark or "out_of_sample" in self.tests),
            "tree": self.study.periods == 1 or self.study.by_sddp,
            "convergence": not self.study.by_sddp,
            "states": not (self.study.by_sddp and "out_of_sample" in self.tests),
            "profiles": not (self.is_cut and self.finds_periods),
            "calendar": not (self.is_cut and self.finds_periods),
            "duration": not self.is_cut,
        }
        return [name for name in FIGURES if not left_out.get(name.removesuffix("_time"))]

    @property
    def replications(self) -> dict[str, int]:
        """By label. A deterministic method has fewer where a size has fewer neighbours."""
        return {label: m.replications or self.study.replications for label, m in self.study.methods.items()}

    def methods_with(self, trait: Trait) -> list[str]:
        return [label for label, method in self.study.methods.items() if method.has(trait)]

    @property
    def users_own(self) -> list[str]:
        """The methods whose code is the user's, and which can be declared deterministic."""
        return [label for label, method in self.study.methods.items() if isinstance(method, UsersOwn)]

    @property
    def modules(self) -> list[str]:
        """What making this study's trees imports, for a process that would load it ahead."""
        sections = [method.section for method in self.methods.values()]
        modules = [name for section in sections for name in (type(section).__module__, *section.imports)]
        margins = ["scipy.stats", "sceneval.distributions.margins"] if self.data.distribution else []
        return list(dict.fromkeys([*modules, *margins]))

    @property
    def facts(self) -> Facts:
        study = self.study
        sizes = study.benchmark.model_dump(include={"paths", "branching"}, exclude_none=True)
        chosen = study.choice.values if study.choice else {}
        return Facts(
            relative=study.verdict.relative,
            absolute=study.verdict.absolute,
            violation_tolerance=study.verdict.violation_tolerance,
            confidence=study.verdict.confidence,
            traits={label: method.traits for label, method in study.methods.items()},
            methods={label: _as_written(label, method) for label, method in study.methods.items()},
            benchmark_size=sizes or study.benchmark.model_dump(include={"size"}, exclude_none=True),
            is_multi_stage=self.is_multi_stage,
            periods=study.periods,
            sddp=study.solver.model_dump(include={"sddp_gap", "sddp_rounds"}),
            is_stagewise=study.by_sddp,
            rolling_notes=study.rolling_notes,
            reads_stand_in=bool(self.data.simulator and self.data.simulator.file),
            is_black_box=study.model.black_box is not None,
            evaluates_another_model=evaluates_another_model(study),
            left_out=self.left_out,
            budget=study.budget,
            given_up=study.choice.given_up if study.choice else [],
            budgets_limits=[key.split(".")[1] for key in chosen if key.endswith(".time_limit")],
            time_limit=study.solver.time_limit,
            time_limits=time_limits(study),
            could_shed_load=bool(study.model.pypsa and not study.model.options),
            search=study.search.model_dump(exclude_defaults=True) if study.search else {},
            observations=self._observations,
        )

    @property
    def _observations(self) -> str:
        history = self.data.history
        if history and self.data.kind != "history":
            return "paths" if history.paths else "years" if history.seasons in SEASONS_OF_A_YEAR else "cycles"
        period = history and history.period
        return f"{period}s" if isinstance(period, str) else "periods" if period else "rows"

    def _reference_slice(self) -> ReferenceSlice | None:
        """Where the optimum is SDDP's."""
        study = self.study
        if not ("reference" in self.tests and study.periods > 1 and (study.by_sddp or study.benchmark.paths)):
            return None
        size = max(LEAST_REFERENCE_SAMPLE, TIMES_THE_LARGEST * max(map(max, study.shapes)) * study.by_sddp)
        return ReferenceSlice(study.seed, size, study.by_sddp)

    def _history_slices(self) -> tuple[HoldoutSlice, ResamplesSlice]:
        study, test = self.study, self.study.tests.holdout
        trial = study.seed, self.horizon, study.benchmark.paths or DEFAULT_PATHS
        # A resample is no larger than what the study solves anyway.
        largest = self.cells[-1].branching
        most = max(outcomes_a_stage([children for children in largest if children > 1] or [1]), 2)
        if study.periods == 1 and "reference" in self.tests:
            most = MOST_RESAMPLED_ROWS
        # With several periods, its trees branch where the study's own do.
        stages = (max(largest[0], 2), *largest[1:]) * (study.periods > 1)
        resamples = ResamplesSlice(*trial, test.resamples, most, stages, study.by_sddp)
        return HoldoutSlice(*trial, test.folds, test.trees), resamples

    def cell_of(self, label: str, *branching: int) -> Cell:
        count = self.replications[label]
        if self.study.methods[label].has("deterministic"):
            count = min(count, len(neighbouring_sizes(branching[0], self.study.methods[label].least_size)))
        return Cell(label, branching, count, 0, self._has_short_shapes, self.study.by_sddp)
