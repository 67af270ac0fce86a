"""problem_driven from costs alone, against the other methods at 10 scenarios. It needs ../shared.

The SMPS files list a few draws, so methods are given the distribution that those were drawn from. Solutions are
judged on further draws, against the best decision known there. One small case: sslp_5_25_50 --trees 2.
"""

import argparse
import itertools
import re
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import yaml

import common
from sceneval.config.methods import generator_names
from sceneval.distributions.process import Independent
from sceneval.distributions.scenarios import Scenarios
from sceneval.distributions.support import signs_of, whole_in
from sceneval.distributions.truth import Truth
from sceneval.errors import GeneratorError
from sceneval.evaluation.oracle import ModelOracle
from sceneval.generators.building import replicate
from sceneval.generators.method import Method
from sceneval.report.numbers import short

SIZE = 10
OURS = "problem_driven"
RIVALS = sorted(set(generator_names()) - {"python", "command", "folder", "tsam", OURS})
# What the methods that read scenarios are given.
SAMPLE = 5000
# Model -> the unseen scenarios.
UNSEEN = {"facility": 5000, "sslp_5_25_50": 2000, "sslp_10_50_500": 1000, "dcap233_200": 20_000}


class CountingOracle(ModelOracle):
    solves = evaluations = 0

    def solve(self, scenarios):
        self.solves += 1
        return super().solve(scenarios)

    def costs_in(self, sample):
        costs = super().costs_in(sample)

        def counted(x, rows):
            self.evaluations += len(rows)
            return costs(x, rows)

        return counted


@dataclass
class Clients:
    """sslp's: each is present with probability one half."""

    names: tuple

    def sample(self, size, rng):
        return rng.integers(0, 2, (size, len(self.names))).astype(float)


@dataclass
class Tasks:
    """dcap's: each needs between 0.5 and 1.5 in a period, of whichever resource it gets."""

    names: tuple

    def __post_init__(self):
        pairs = (re.search(r"y_\d_(\d)_(\d)", name).groups() for name in self.names)
        self.cells = [3 * (int(period) - 1) + int(task) - 1 for task, period in pairs]

    def sample(self, size, rng):
        return rng.uniform(0.5, 1.5, (size, 9))[:, self.cells]


class Judge:
    """Mean costs on the unseen scenarios."""

    def __init__(self, program, unseen):
        self.program, self.unseen, self.known = program, unseen, {}
        self.costs = program.evaluator(unseen.tree())

    def __call__(self, root):
        if (key := root.tobytes()) not in self.known:
            self.known[key] = root, self.costs(root).mean()
        return self.known[key][1]

    def best(self):
        """Of all methods' decisions, and of every binary one that adds, drops or moves one site of the best."""
        root, value = min(self.known.values(), key=lambda entry: entry[1])
        first, steps = self.unseen.given(np.arange(40)).tree(), np.vstack([np.eye(len(root)), 0 * root])
        moves = {tuple(root + up - down) for up, down in itertools.product(steps, steps)}
        roughly = self.program.evaluator(first)
        here = roughly(root)
        for other in map(np.array, sorted(move for move in moves if set(move) <= {0, 1})):
            regrets = roughly(other) - here
            if regrets.mean() < 2 * regrets.std() / np.sqrt(first.size):
                value = min(value, self(other))
        return value


class AssignmentJudge(Judge):
    """For dcap, by listing each period's 27 assignments, which is a thousand times quicker than solving."""

    def __init__(self, program, unseen, tasks):
        self.known, blocks = {}, program.template.blocks
        price = {}
        for block, start in zip(blocks, program.template.starts, strict=False):
            terms = block.objective
            linear = (terms.first >= start) & (terms.first < start + len(block.columns))
            price |= {
                block.columns[k - start]: v
                for k, v in zip(terms.first[linear], terms.value[linear], strict=True)
            }
        self.names = program.outline.root_names
        self.prices = np.array([price[name] for name in self.names])
        self.added = np.array([[self.names.index(f"x_{i}_{t}") for t in (1, 2, 3)] for i in (1, 2)])
        ways = np.array(list(itertools.product((0, 1, 2), repeat=3)))
        self.way_costs = np.array(
            [
                [
                    sum(price[f"y_{i}_{j}_{t}" if i else f"z_{j}_{t}"] for j, i in enumerate(way, 1))
                    for way in ways
                ]
                for t in (1, 2, 3)
            ]
        )
        needs = unseen.values[:, [tasks.cells.index(cell) for cell in range(9)]].reshape(-1, 3, 3)
        self.loads = [needs @ (ways == resource).T for resource in (1, 2)]
        some = unseen.given(np.arange(20)).tree()
        root = program.solve(unseen.given(np.arange(20, 30)).tree()).root
        np.testing.assert_allclose(self.costs(root)[:20], program.evaluator(some)(root), rtol=1e-6)

    def costs(self, root):
        first, second = root[self.added].cumsum(axis=1)[:, :, None] + 1e-6
        fits = (self.loads[0] <= first) & (self.loads[1] <= second)
        return self.prices @ root + np.where(fits, self.way_costs, np.inf).min(axis=2).sum(axis=1)

    def best(self):
        """A search along each capacity in turn, on the unseen scenarios themselves."""
        root, value = min(self.known.values(), key=lambda entry: entry[1])
        before = np.inf
        while value < before:
            before = value
            for column, amount in itertools.product(self.added.ravel(), np.linspace(0, 1, 51)):
                other = root.copy()
                other[[column, self.names.index(f"u{self.names[column][1:]}")]] = amount, amount > 0
                if self(other) < value:
                    root, value = other, self(other)
        return value


def loaded(name):
    """The plan, the program and the distribution."""
    changes = {"methods": [*RIVALS, OURS], "sizes": [SIZE], "benchmark": {"size": 100}}
    if name == "facility":
        case = common.SHARED.parent / "cases" / "models" / "facility" / "config.yaml"
        plan, process, program = common.study(case, **changes)
        return plan, program, common.first_period(process).source
    with tempfile.TemporaryDirectory() as folder:
        config = Path(folder, "config.yaml")
        config.write_text(
            yaml.safe_dump({"model": {"smps": str(common.SHARED / "smps" / name / name)}, **changes})
        )
        plan, process, program = common.study(config)
    listed = common.first_period(process).source
    source = (Tasks if name.startswith("dcap") else Clients)(listed.names)
    drawn = source.sample(SAMPLE, np.random.default_rng(0))
    # The file must look like draws of this distribution.
    assert abs(listed.values.mean() - drawn.mean()) < 4 * drawn.mean(axis=1).std() / np.sqrt(len(listed))
    assert abs(listed.values.std() / drawn.std() - 1) < 0.05
    return plan, program, source


def rows(name, trees, unseen):
    plan, program, source = loaded(name)
    sample, judged = (
        Scenarios.equally_likely(source.names, source.sample(count, np.random.default_rng(seed)))
        for seed, count in enumerate((SAMPLE, unseen or UNSEEN[name]), 1)
    )
    process = Independent(Truth(source.names, scenarios=lambda: sample, source=lambda: source))
    judge = AssignmentJudge(program, judged, source) if isinstance(source, Tasks) else Judge(program, judged)
    oracle, found = CountingOracle(program), {}
    for label in [OURS, *RIVALS]:
        method = Method(plan.methods[label], signs_of(sample.values), whole_in(sample.values), oracle)
        numbers, started = range(1, 2 if method.has("deterministic") else trees + 1), time.process_time()
        try:
            made = [tree for tree, _ in replicate(method, process, str(SIZE), numbers)]
        except GeneratorError:  # Ten scenarios are too few for it.
            continue
        seconds = (time.process_time() - started) / len(made)
        # A rival's tree may have no solution, as with a negative demand. That is not held against it.
        solutions = [solution for solution in map(program.solve, made) if solution.root is not None]
        assert label != OURS or len(solutions) == len(made)
        if not solutions:
            continue
        values = np.array([judge(solution.root) for solution in solutions])
        found[label] = values, np.abs([solution.cost for solution in solutions] / values - 1).mean(), seconds
    best = judge.best()
    ours = (found[OURS][0] - best).mean()
    print(
        f"{name}: the best known cost on {len(judged):,} unseen scenarios is {best:.6g}. A tree of {OURS} took "
        f"{oracle.solves / trees:.1f} solves and {oracle.evaluations / trees:,.0f} evaluations of a scenario; "
        f"foretold: {plan.methods[OURS].section.effort(oracle, SIZE)}.\n"
    )
    for label, (values, error, seconds) in sorted(found.items(), key=lambda entry: entry[1][0].mean()):
        gap = (values - best).mean()
        ratio = "" if label == OURS else common.ratio(gap / ours) if ours else "∞" if gap else "both 0"
        spread = short((values - best).std(ddof=1) / np.sqrt(len(values))) if len(values) > 1 else ""
        yield [label, short(gap), spread, ratio, f"{error:.1%}", common.seconds(seconds)]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="*", default=list(UNSEEN), help=", ".join(UNSEEN))
    parser.add_argument("--trees", type=int, default=10)
    parser.add_argument("--unseen", type=int)
    arguments = parser.parse_args()
    header = ["method", "mean gap", "its standard error", f"times {OURS}'s", "value error", "CPU time a tree"]
    for model in arguments.models:
        caption = f"{model}, {arguments.trees} trees of {SIZE} (target: 5× or a gap of 0)"
        common.show(caption, header, list(rows(model, arguments.trees, arguments.unseen)))
