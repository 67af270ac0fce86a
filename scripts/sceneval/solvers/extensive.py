"""The extensive form: one copy of each block for each node of its stage, built without a loop over nodes."""

from dataclasses import replace

import numpy as np

from sceneval.arrays import Floats, Ints
from sceneval.model.template import Past, Template, term_values
from sceneval.solvers.problem import Problem, Products
from sceneval.tree import ScenarioTree


class ExtensiveForm:
    """The indices for one shape of tree, which serve for any numbers on that shape.

    The tree's root is at `first_stage` of the model. Earlier decisions lead the columns, fixed. Stages beyond
    the tree's leaves are left out.
    """

    def __init__(self, template: Template, tree: ScenarioTree, first_stage: int = 0) -> None:
        self.template, self.parent = template, tree.parent
        self.blocks = template.blocks[first_stage : first_stage + tree.periods + 1]
        self.lineages = [tree.lineage(level) for level in range(len(self.blocks))]
        earlier = template.starts[first_stage]
        self.root = slice(earlier, template.starts[first_stage + 1])

        # paths[level][node] holds the problem's columns for all the template's columns so far.
        self.paths: list[Ints] = []
        path, used = np.arange(earlier)[None, :], earlier
        for level, block in enumerate(self.blocks):
            count, width = tree.count(level), len(block.columns)
            if level:
                path = path[tree.parent[tree.nodes(level)] - tree.nodes(level - 1).start]
            path = np.hstack([path, used + np.arange(count * width).reshape(count, width)])
            self.paths.append(path)
            used += count * width
        self.width = used

        pairs = list(zip(self.blocks, self.paths, strict=True))
        self.index = np.concatenate([path[:, block.matrix.second].ravel() for block, path in pairs])
        lengths = [np.tile(np.bincount(b.matrix.first, minlength=len(b.rows)), len(path)) for b, path in pairs]
        self.start = np.concatenate([[0], np.cumsum(np.concatenate(lengths))])
        integer_copies = [np.tile(block.integer, len(path)) for block, path in pairs]
        self.integer = np.concatenate([np.zeros(earlier, bool), *integer_copies])
        self.declared_integer = np.concatenate([template.integer_before(first_stage), *integer_copies])

        # Objective terms without a column point one past the last, where the constant gathers.
        padded = [np.column_stack([path, np.full(len(path), used)]) for path in self.paths]
        terms = [(block.objective, path) for block, path in zip(self.blocks, padded, strict=True)]
        first = np.concatenate([path[:, objective.first].ravel() for objective, path in terms])
        second = np.concatenate([path[:, objective.second].ravel() for objective, path in terms])
        self._is_product = second != used
        self._linear = first[~self._is_product]
        self._pairs = first[self._is_product], second[self._is_product]

    def fits(self, tree: ScenarioTree) -> bool:
        return tree.parent is self.parent or np.array_equal(tree.parent, self.parent)

    def _results(self, tree: ScenarioTree, past: Past | None) -> list[list[Floats]]:
        return [
            block.evaluate(self.template.inputs(tree, lineage, past))
            for block, lineage in zip(self.blocks, self.lineages, strict=True)
        ]

    def problem(self, tree: ScenarioTree, past: Past | None = None, fixed: Floats | None = None) -> Problem:
        """`fixed` holds a value for each root variable, or NaN for those left free."""
        results = self._results(tree, past)

        def part(name: str) -> list[Floats]:
            return [
                getattr(block, name).values(result, len(path))
                for block, result, path in zip(self.blocks, results, self.paths, strict=True)
            ]

        def joined(arrays: list[Floats]) -> Floats:
            return np.concatenate([array.ravel() for array in arrays])

        weighted = joined(
            [terms * tree.probability[tree.nodes(level), None] for level, terms in enumerate(part("objective"))]
        )
        cost = np.bincount(self._linear, weighted[~self._is_product], self.width + 1).astype(float)
        decided = past.decisions if past else np.empty(0)
        problem = Problem(
            cost=cost[:-1],
            lower=joined([decided, *part("lower")]),
            upper=joined([decided, *part("upper")]),
            row_lower=joined(part("row_lower")),
            row_upper=joined(part("row_upper")),
            start=self.start,
            index=self.index,
            value=joined(part("matrix")),
            integer=self.integer,
            products=Products(*self._pairs, weighted[self._is_product]),
            offset=float(cost[-1]),
        )
        if fixed is not None:
            self._fix_root(problem, fixed)
        return self._with_limits_averaged(problem, tree) if self.template.limits else problem

    def _with_limits_averaged(self, problem: Problem, tree: ScenarioTree) -> Problem:
        """The copies of each row that holds in expectation become one row, and those rows come last."""
        root, block = self.blocks
        copies = len(root.rows) + len(block.rows) * np.arange(tree.size)[:, None] + block.expected
        limit, weight = np.full(len(problem.row_lower), -1), np.zeros(len(problem.row_lower))
        limit[copies], weight[copies] = np.arange(len(block.expected)), tree.probability[1:, None]
        lengths = np.diff(problem.start)
        row = np.repeat(np.arange(len(lengths)), lengths)
        stays, moves = limit < 0, limit[row] >= 0
        # A root variable is in every copy, and a solver takes one entry for it.
        cells, cell = np.unique(limit[row[moves]] * self.width + problem.index[moves], return_inverse=True)
        means = np.bincount(cell, problem.value[moves] * weight[row[moves]], len(cells))
        lengths = np.append(lengths[stays], np.bincount(cells // self.width, minlength=len(block.expected)))
        lower, upper = (
            np.append(side[stays], tree.probability[1:] @ side[copies])
            for side in (problem.row_lower, problem.row_upper)
        )
        return replace(
            problem,
            row_lower=lower,
            row_upper=upper,
            start=np.append(0, np.cumsum(lengths)),
            index=np.append(problem.index[~moves], cells % self.width),
            value=np.append(problem.value[~moves], means),
        )

    def _fix_root(self, problem: Problem, fixed: Floats) -> None:
        is_fixed = ~np.isnan(fixed)
        problem.lower[self.root][is_fixed] = problem.upper[self.root][is_fixed] = fixed[is_fixed]
        problem.integer = problem.integer.copy()
        problem.integer[self.root][is_fixed] = False
        settled = settled_rows(self.template, is_fixed)
        problem.row_lower[settled], problem.row_upper[settled] = -np.inf, np.inf

    def scenario_costs(self, tree: ScenarioTree, x: Floats) -> Floats:
        """(leaves,) the cost of the solution `x` along each path."""
        costs = np.zeros(len(tree.parent))
        for level, (block, result) in enumerate(zip(self.blocks, self._results(tree, None), strict=True)):
            path = self.paths[level]
            costs[tree.nodes(level)] = term_values(
                block.objective, block.objective.values(result, len(path)), x[path]
            )
        return np.sum([costs[nodes] for nodes in self.lineages[-1]], axis=0)


def settled_rows(template: Template, is_fixed: np.ndarray) -> Ints:
    """Root rows with no free variable. They held when the root was solved; rounding must not break them."""
    root = template.blocks[0]
    return np.setdiff1d(np.arange(len(root.rows)), root.matrix.first[~is_fixed[root.matrix.second]])
