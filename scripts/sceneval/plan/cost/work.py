"""The seconds of one job of each rule, from the solves and evaluations that it makes."""

from math import ceil

from sceneval.config.black_box import MOST_FORESIGHT_SOLVES
from sceneval.config.tests import MOST_NESTED_PROBLEMS
from sceneval.plan.cells import Cell
from sceneval.plan.cost.rates import (
    BUILD,
    EVALUATE,
    FINISH,
    FOLLOW,
    FORESEE,
    GENERATE,
    PREPARE,
    REFERENCE,
    ROLL,
    SOLVE,
    Rates,
    of_method,
)
from sceneval.plan.evaluation import anchor_parts, evaluation_of, predicted_scenarios
from sceneval.plan.study import Plan

# On a costly model, EVPI's interval is narrow after about so many scenarios,
FORESEEN_IF_COSTLY = 800
# and the costliest outcomes are found after so many.
TAIL_IF_COSTLY = 700
# The search for rare trees solves a tree for each poor solution, smaller by these factors.
POOR_TREES = (1, 3, 9, 27, 81)
# Where roots repeat, each takes this many attempts to find a new one.
POOR_ATTEMPTS = 2
# The solutions that it tries on a cell's own trees, and on the further ones that it draws.
RIVALS, RIVALS_IN_DOUBT = 6, 4
# The share of the further trees that it usually draws: where roots repeat, where they do not, and with several
# periods, where no heavy tail is looked for.
DRAWN_IF_REPEATING, DRAWN_IF_SMOOTH, DRAWN_IF_ROLLED = 0.9, 0.1, 0.01
# The outcomes beyond the benchmark number a quarter of its own, within these bounds.
FAR_SHARE, FEWEST_FAR, MOST_FAR = 0.25, 24, 500
# Drawing and weighing those, for each of the benchmark's scenarios.
FAR_SECONDS = 1e-5
# A transport problem's seconds for a pair of scenarios.
PAIR_SECONDS = 2e-7
# With no solution to try, a scenario is guessed to take this share of a solve of one.
UNTIMED_EVALUATION = 0.05
# Valuing a rolled policy at a node of the benchmark.
POLICY_NODE_SECONDS = 5e-6
# Trying other roots on a tree, from SDDP's cuts for it, takes this share of the first training.
RETRAINED_SHARE = 0.3
# One of a nested distance's small transport problems.
NESTED_PROBLEM_SECONDS = 1e-4


class Work:
    """A method is named as its rule. Those of a cell's jobs take the cell, and the replications in the job."""

    def __init__(self, plan: Plan, rates: Rates, solutions: int) -> None:
        """`solutions` are all that the study evaluates."""
        self._plan, self._study, self._rates = plan, plan.study, rates
        self._is_rolled = plan.study.periods > 1
        self.distinct_share = rates.distinct(solutions) / max(solutions, 1)
        self.scenarios, self._inner_nodes = plan.benchmark.size or rates.scenarios, rates.inner_nodes
        if branching := plan.benchmark_tree.branching:
            whole = Cell("", tuple(branching), 1)
            self.scenarios, self._inner_nodes = whole.size, whole.nodes - whole.size - 1

    @property
    def benchmark_nodes(self) -> float:
        return self.scenarios + self._inner_nodes

    def _solve(self, nodes: float) -> float:
        return min(self._rates.seconds(SOLVE, max(nodes, 1)), self._study.solver.time_limit)

    def _generate(self, cell: Cell) -> float:
        kind = of_method(GENERATE, cell.label)
        if self._plan.methods[cell.label].section.shares_work and kind in self._rates.curves:
            return max(self._rates.curves[kind].seconds)
        seconds = self._rates.seconds(kind, cell.nodes - 1)
        if not (effort := self._rates.efforts.get(cell.label)):
            return seconds
        pilots, pilot, trees, scenarios = effort
        return max(
            seconds, pilots * self._solve(pilot) + trees * self._solve(cell.size) + self._evaluate(1, scenarios)
        )

    def _evaluate(self, roots: float, scenarios: float) -> float:
        rates, box = self._rates, self._study.model.black_box
        if box and isinstance(box.evaluate, list) and (pairs := roots * scenarios):
            # A command takes many roots in one call.
            calls = ceil(pairs / box.pairs_per_call)
            return calls * rates.seconds(EVALUATE, pairs / calls)
        if rates.untimed and EVALUATE not in rates.curves:
            return roots * scenarios * UNTIMED_EVALUATION * rates.seconds(SOLVE, 1)
        return rates.seconds(PREPARE, scenarios) + roots * rates.seconds(EVALUATE, scenarios)

    def _on_trees(self, roots: float, trees: float, cell: Cell) -> float:
        """Each root, on so many of the cell's trees."""
        if self._is_rolled:
            nodes = cell.nodes - 1
            return roots * trees * (self._rates.seconds(FINISH, nodes) or self._solve(nodes))
        if self._rates.is_tied:
            return trees * self._evaluate(roots, cell.size)
        scenarios = trees * cell.size
        if self._rates.is_costly and self._plan.baseline.is_finite:
            scenarios = min(scenarios, self.scenarios)
        return self._evaluate(roots, scenarios)

    def _on_paths(self, cell: Cell, paths: float) -> float:
        """One of the cell's solutions, on so many scenarios or paths."""
        if not self._is_rolled:
            return self._evaluate(1, paths)
        if cell.is_stagewise:
            return self._rates.seconds(FOLLOW, paths * self._study.periods)
        return self._roll(cell, paths * (self._study.periods - 1))

    def _roll(self, cell: Cell, nodes: float) -> float:
        # Each policy first makes its trees and finds its bases, along one path.
        each = self._rates.seconds(of_method(ROLL, cell.label), cell.nodes - 1)
        return self._generate(cell) + (nodes + self._study.periods - 1) * each

    def benchmark_tree(self) -> float:
        return self._rates.reading * min(self.scenarios / max(self._rates.scenarios, 1), 1)

    def reference_tree(self) -> float:
        return self._rates.reading

    def compile_model(self) -> float:
        return self._rates.compiling + self._rates.seconds(BUILD, self.scenarios)

    def trees(self, cell: Cell, count: int) -> float:
        return (1 if self._plan.methods[cell.label].section.shares_work else count) * self._generate(cell)

    def solve(self, cell: Cell, count: int) -> float:
        return count * self._solve(cell.nodes - 1)

    def optimum(self) -> float:
        """The search alone, if nothing stops it."""
        if self._plan.reference_policy:
            return self._rates.seconds(REFERENCE, 1)
        return self._rates.seconds(SOLVE, self.benchmark_nodes)

    def reference(self, time_limit: float) -> float:
        if "reference" not in self._plan.tests:
            return 0.0
        tried = self.simulate(self._plan.cells[0], 2) if self._is_rolled else self._evaluate(1, self.scenarios)
        return min(self.optimum(), time_limit) + tried

    def anchors(self) -> float:
        workload = evaluation_of(self._plan).workload
        return sum(map(self._solve, [1, *(workload.anchor_trees if workload else ())]))

    def anchor_costs(self) -> float:
        anchors = predicted_scenarios(evaluation_of(self._plan))[0] / max(self.scenarios, 1)
        return self._evaluate(anchors, self.scenarios / len(anchor_parts(self._plan)))

    def baseline(self) -> float:
        if "out_of_sample" not in self._plan.tests or evaluation_of(self._plan).is_subsampled:
            return self._solve(1)
        first = self._plan.cells[0]
        if first.is_stagewise:
            return self._solve(first.nodes - 1) / 2 + self.simulate(first, 1)
        if self._is_rolled:
            # The mean path reaches the model's end, which a look-ahead need not.
            longer = max(self._study.periods / (first.nodes - 1), 1) if self._study.depths else 1
            return longer * self._roll(first, self._inner_nodes) / 2
        return self._solve(1) + self._evaluate(1, self.scenarios)

    def evaluate(self, cell: Cell, count: int) -> float:
        settings = evaluation_of(self._plan)
        scenarios = predicted_scenarios(settings)[1] if settings.workload else self.scenarios
        return self._evaluate(count * self.distinct_share, scenarios)

    evaluate_part = evaluate

    def roll(self, cell: Cell, count: int) -> float:
        return count * self._roll(cell, self._inner_nodes / self._study.tests.rolling.jobs)

    def evaluate_policy(self, cell: Cell, count: int) -> float:
        return count * self.benchmark_nodes * POLICY_NODE_SECONDS

    def simulate(self, cell: Cell, count: int) -> float:
        return count * self._rates.seconds(FOLLOW, self.benchmark_nodes)

    def cross_evaluate(self, cell: Cell, count: int) -> float:
        if cell.is_stagewise:
            return count * RETRAINED_SHARE * self._solve(cell.nodes - 1)
        return self._on_trees(self._rates.distinct(count), count, cell)

    def gap_evaluate(self, cell: Cell, count: int) -> float:
        sampled = self._plan.gap_cell
        if self._rates.has_limits:
            return 0.0
        return self._evaluate(self._rates.distinct(count), sampled.replications * sampled.size)

    def distances(self, cell: Cell, count: int) -> float:
        points = self._study.tests.wasserstein.points
        if cell.is_stagewise:
            return count * (cell.nodes - 1) * points * PAIR_SECONDS
        if self._is_rolled:
            problems = (cell.nodes - cell.size) * (self._inner_nodes + 1)
            return count * min(problems, MOST_NESTED_PROBLEMS) * NESTED_PROBLEM_SECONDS
        pairs = min(cell.size * self.scenarios, min(cell.size, points) * points)
        return count * pairs * PAIR_SECONDS

    def information_value(self) -> float:
        if self._study.model.black_box:
            return self.scenarios * self._solve(1) * (self.scenarios <= MOST_FORESIGHT_SOLVES)
        if not self._rates.is_foresight_costly:
            return self._rates.seconds(FORESEE, self.scenarios)
        scenarios = min(self.scenarios, FORESEEN_IF_COSTLY)
        return self._rates.seconds(FORESEE, scenarios) + self._evaluate(1, scenarios)

    def rare_trees(self, cell: Cell, count: int) -> float:
        if self._rates.has_limits or count < 2:
            return 0.0
        repeats, method = self._rates.variety is not None, self._study.methods[cell.label]
        poor = sum(self._solve((cell.nodes - 1) / smaller) for smaller in POOR_TREES)
        tail = min(self.scenarios, TAIL_IF_COSTLY) if self._rates.is_costly else self.scenarios
        further = max(self._study.tests.rare_trees.trees - count, 0)
        further *= not {"deterministic", "stored", "looks_at_model"} & {*method.traits}
        smooth = DRAWN_IF_ROLLED if self._is_rolled else DRAWN_IF_SMOOTH
        drawn = further * (DRAWN_IF_REPEATING if repeats else smooth)
        return (
            poor * (POOR_ATTEMPTS if repeats else 1)
            + (0 if self._is_rolled else self._evaluate(1, tail))
            + self._on_trees(RIVALS, count, cell)
            + drawn * self._generate(cell)
            + self._on_trees(RIVALS_IN_DOUBT, drawn, cell)
        )

    def unseen_outcomes(self) -> float:
        far, cells = min(max(FAR_SHARE * self.scenarios, FEWEST_FAR), MOST_FAR), self._plan.cells
        if self._is_rolled:
            return sum(self._on_paths(cell, far) for cell in cells) + self._rates.reading
        scenarios = far + self.scenarios * self._rates.has_limits
        return FAR_SECONDS * self.scenarios + self._evaluate(self._rates.distinct(len(cells)) + 1, scenarios)

    def hold_out(self, cell: Cell, count: int) -> float:
        settings, rates = self._plan.holdout, self._rates
        folds = min(settings.folds, rates.years or settings.folds)
        trees = 1 if self._study.methods[cell.label].has("deterministic") else settings.trees
        tried = rates.rows / (1 if rates.is_tied else folds)
        if self._is_rolled:
            tried = min(settings.paths, rates.rows / self._study.periods) / folds
        # A VAR starts each path from its own row, with a solve and a warming up of its own.
        solves = max(tried, 1) if self._study.kind == "simulator" else 1
        each = solves * self._solve(cell.nodes - 1) + self._on_paths(cell, tried + solves - 1)
        return folds * trees * (self._generate(cell) + each)

    def resample_history(self) -> float:
        settings, rates = self._plan.resamples, self._rates
        rows, count = min(rates.rows, settings.most_rows), settings.resamples
        if self._is_rolled:
            largest = self._plan.cells[-1]
            return (count + 1) * (self._solve(largest.nodes - 1) + self._on_paths(largest, settings.paths))
        if rates.years:
            # Fewer sets of whole years are solved, and as many runs again where the years are few.
            count = min(count, max(rates.years, count // 2))
        return (count + 1) * (self._solve(round(rows)) + self._evaluate(1, rates.rows))
