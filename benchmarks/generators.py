"""Moment matching's speed; and problem_driven against the other methods, also after the model changes."""

import numpy as np

import common
from sceneval.config.methods import generator_names
from sceneval.distributions.benchmark import make_benchmark
from sceneval.distributions.scenarios import Scenarios
from sceneval.distributions.sources import read_source
from sceneval.distributions.truth import Truth
from sceneval.evaluation.oracle import ModelOracle
from sceneval.evaluation.out_of_sample import FixedRoot
from sceneval.generators.building import replicate
from sceneval.generators.method import Method
from sceneval.generators.methods.moment_matching import MomentMatching
from sceneval.report.numbers import short

TREES = 10
RIVALS = sorted(set(generator_names()) - {"python", "command", "folder", "problem_driven", "tsam"})


def speed_row(name, truth):
    rng, shape = np.random.default_rng(0), (5000, len(truth.names))
    ours = np.median([common.timed(lambda: MomentMatching().generate(truth, 5000, rng))[0] for _ in range(9)])
    draw = np.median([common.timed(lambda: rng.standard_normal(shape))[0] for _ in range(25)])
    return [name, shape[1], common.seconds(ours), common.seconds(draw), common.ratio(ours / draw)]


def heavy_tailed(count):
    rng = np.random.default_rng(count)
    values = rng.standard_t(8, (5000, 4)) @ rng.normal(size=(4, count)) + rng.gamma(6, size=(5000, count))
    return Truth.finite(Scenarios.equally_likely([f"v{number}" for number in range(count)], values))


class Bench:
    def __init__(self, config, **changes):
        self.plan, self.process, self.program = common.study(config, **changes)
        data, made_by = self.plan.data, self.plan.benchmark
        benchmark = make_benchmark(read_source(data, made_by.method), made_by).tree()
        self._optimum, self._fixed = self.program.solve(benchmark).cost, FixedRoot(self.program, benchmark)

    def trees(self, label, size):
        """The trees that the workflow would make, and the mean time of one."""
        oracle = ModelOracle(self.program) if label == "problem_driven" else None
        method = Method(self.plan.methods[label], oracle=oracle)
        count = min(TREES, 5) if method.has("deterministic") else TREES
        trees, rows = zip(*replicate(method, self.process, str(size), range(1, count + 1)), strict=True)
        return trees, np.mean([row["generate_seconds"] for row in rows])

    def gap(self, trees):
        return (
            np.mean([self._fixed.costs(self.program.solve(tree).root)[0].mean() for tree in trees])
            - self._optimum
        )


def rival_rows(name, config, sizes, rivals):
    bench = Bench(config, methods=[*rivals, "problem_driven"])
    for size in sizes:
        gaps = {label: bench.gap(bench.trees(label, size)[0]) for label in rivals}
        best, (trees, seconds) = min(gaps, key=gaps.get), bench.trees("problem_driven", size)
        our_gap = bench.gap(trees)
        yield [
            name,
            size,
            best,
            short(gaps[best]),
            short(our_gap),
            common.ratio(gaps[best] / our_gap),
            common.seconds(seconds),
        ]


def changed_option_rows():
    labels = ["problem_driven", "moment_matching"]
    paper = Bench("config.yaml", methods=labels)
    trees = [paper.trees(label, 50)[0] for label in labels]
    for options in ({}, {"beta": 20}, {"alpha": 1.2}, {"alpha": 0.5}, {"alpha": 3}, {"target": 0.005}):
        changed = Bench("config.yaml", model={"options": options})
        yield [
            ", ".join(f"{key} {value}" for key, value in options.items()) or "unchanged",
            *(short(changed.gap(of_method)) for of_method in trees),
        ]


rows = [speed_row("the paper's", common.first_period(common.study("config.yaml")[1]))]
rows += [speed_row("made up, heavy tails", heavy_tailed(count)) for count in (15, 50, 150)]
common.show(
    "Moment matching, 5,000 scenarios (target: 25× at 15)",
    ["targets", "variables", "a tree", "normal draws", "ratio"],
    rows,
)

rows = [
    *rival_rows("farmer", "farmer/continuous.yaml", (10, 20), RIVALS),
    *rival_rows("CVaR", "cvar_portfolio/config.yaml", (10, 25), RIVALS),
]
header = ["model", "size", "best other method", "its gap", "problem_driven", "ratio", "a tree"]
common.show(f"Mean gaps of {TREES} trees", header, rows, 3)
header = ["the paper's model with", "problem_driven", "moment_matching"]
common.show("Mean gaps of trees of 50, made for the unchanged model", header, changed_option_rows())
