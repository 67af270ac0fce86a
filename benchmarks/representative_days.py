"""problem_driven beside tsam, on a capacity expansion with ten years of hourly weather. It needs ../shared."""

import tempfile
from pathlib import Path

import numpy as np

import common
from sceneval.evaluation.oracle import ModelOracle
from sceneval.generators.building import replicate
from sceneval.generators.method import Method

CASE = common.SHARED.parent / "cases" / "models" / "expansion"
TREES = 10
CAPITAL_COSTS = ("wind", "solar", "gas", "power", "energy")
MOVE = 0.3


class CountingOracle(ModelOracle):
    largest = 0

    def solve(self, scenarios):
        self.largest = max(self.largest, len(scenarios))
        return super().solve(scenarios)


class Expansion:
    """The whole problem, solved."""

    def __init__(self, period="day", model=CASE / "model.py", **years):
        self.plan, self.process, self.program = common.study(
            CASE / "config.yaml",
            model={"file": str(model), "options": {"hours": {"day": 24, "week": 168}[period]}},
            data={"history": {"file": str(common.SHARED / "energy" / "hourly.csv"), "period": period, **years}},
            methods=["problem_driven", "tsam"],
        )
        whole = common.first_period(self.process).scenarios.tree()
        self.seconds, self.optimum = common.timed(lambda: self.program.solve(whole))
        self.size, self._costs = whole.size, self.program.evaluator(whole)

    def trees(self, label, size):
        """The trees, the mean time of one, and the most scenarios that were solved to make one."""
        oracle = CountingOracle(self.program)
        method = Method(self.plan.methods[label], oracle=oracle)
        numbers = range(1, 2 if method.has("deterministic") else TREES + 1)
        trees, rows = zip(*replicate(method, self.process, str(size), numbers), strict=True)
        assert {tree.size for tree in trees} == {size}
        return trees, np.mean([row["generate_seconds"] for row in rows]), oracle.largest

    def gap(self, root):
        return self._costs(root).mean() / self.optimum.cost - 1

    def errors(self, trees):
        """The mean gap, and the worst error of a tree's own objective value."""
        solutions = list(map(self.program.solve, trees))
        values = [solution.cost / self.optimum.cost - 1 for solution in solutions]
        return np.mean([self.gap(solution.root) for solution in solutions]), max(values, key=abs)


def percent(share):
    return f"{100 * share:.2g}%"


def compare(caption, problem, cells):
    made = {cell: problem.trees(*cell) for cell in cells}
    rows = [
        [*cell, *map(percent, problem.errors(trees)), common.seconds(seconds), largest or ""]
        for cell, (trees, seconds, largest) in made.items()
    ]
    rows.append(["the whole problem", problem.size, "", "", common.seconds(problem.seconds), problem.size])
    common.show(caption, ["method", "periods", "gap", "worst value error", "time", "largest solve"], rows)
    return {cell: trees for cell, (trees, *_) in made.items()}


def held_out_rows(cells):
    known, unseen = Expansion(end="2005"), Expansion(start="2006")
    for cell in cells:
        yield [*cell, percent(unseen.errors(known.trees(*cell)[0])[0])]
    yield ["the whole problem", known.size, percent(unseen.gap(known.optimum.root))]


def moved_cost_rows(made):
    gaps = []
    with tempfile.TemporaryDirectory() as folder:
        for name in CAPITAL_COSTS:
            for factor in (1 - MOVE, 1 + MOVE):
                model = Path(folder, f"{name}_{len(gaps)}.py")
                model.write_text(f"{(CASE / 'model.py').read_text()}\nCAPEX['{name}'] *= {factor}\n")
                problem = Expansion(model=model)
                gaps.append([problem.errors(trees[:3])[0] for trees in made.values()])
    for cell, of_cell in zip(made, np.transpose(gaps), strict=True):
        yield [*cell, percent(of_cell.mean()), percent(of_cell.max())]


if __name__ == "__main__":
    days = [("problem_driven", 12), ("problem_driven", 24), ("tsam", 12), ("tsam", 24), ("tsam", 48)]
    made = compare("Days (targets at 12: gap 0.1%, value 0.5%, solves of 50, quicker)", Expansion(), days)
    common.show("Days of 2001 to 2005, on 2006 to 2010", ["method", "days", "gap"], held_out_rows(days))
    header = ["method", "days", "mean gap", "worst gap"]
    common.show(
        f"The same days, with each capital cost in turn moved by ±{MOVE:.0%}", header, moved_cost_rows(made)
    )
    weeks = [("problem_driven", 8), ("tsam", 8), ("tsam", 32)]
    compare("Weeks (target: 8 beat tsam's 32)", Expansion("week"), weeks)
