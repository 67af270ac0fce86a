"""The field's test problems: evaluation speed, exact optima, and Latin hypercube bounds."""

import sys
from concurrent.futures import ProcessPoolExecutor
from itertools import product

import highspy
import numpy as np
from scipy import stats

import common
from sceneval import ScenarioTree
from sceneval.distributions.smps import smps_distribution
from sceneval.distributions.truth import Truth
from sceneval.generators.methods.latin_hypercube import LatinHypercube
from sceneval.model.sources.smps import smps_template
from sceneval.seeds import stream
from sceneval.solvers.problem import Settings
from sceneval.solvers.program import CompiledProgram

# Linderoth, Shapiro and Wright (2006), Table 4: Latin hypercube samples of 5,000, 95% intervals.
PUBLISHED = {
    "20term": ("254298.57 ± 38.74", "254311.55 ± 5.56"),
    "ssn": ("9.84 ± 0.10", "9.913 ± 0.022"),
    "storm": ("15498657.8 ± 73.9", "15498739.41 ± 19.11"),
}
SIZE, TREES, EVALUATED_ON = 1000, 6, 5000


def problem(name):
    stem = common.SHARED / "smps" / name / name
    return CompiledProgram(smps_template(stem), Settings()), smps_distribution(stem)


def bare_loop(template, fan, x):
    """The second stage in highspy with its defaults, changing only the random rows. Set-up is not timed."""
    root, block = template.blocks
    results, matrix, is_recourse = (
        block.evaluate(template.inputs(fan, fan.lineage(1))),
        block.matrix,
        block.matrix.second >= len(x),
    )
    shift = np.bincount(
        matrix.first[~is_recourse], matrix.value[~is_recourse] * x[matrix.second[~is_recourse]], len(block.rows)
    )
    lower, upper = (terms.values(results, fan.size) - shift for terms in (block.row_lower, block.row_upper))
    highs, width = highspy.Highs(), len(block.columns)
    highs.silent()
    highs.setOptionValue("threads", 1)
    highs.addVars(width, block.lower.value, block.upper.value)
    highs.changeColsCost(len(block.objective), block.objective.first - len(x), block.objective.value)
    starts = np.searchsorted(matrix.first[is_recourse], np.arange(len(block.rows)))
    highs.addRows(
        len(starts),
        lower[0],
        upper[0],
        is_recourse.sum(),
        starts,
        matrix.second[is_recourse] - len(x),
        matrix.value[is_recourse],
    )
    rows = np.union1d(block.row_lower.random, block.row_upper.random).astype(np.int32)
    lower, upper, first = (
        lower[:, rows].copy(),
        upper[:, rows].copy(),
        root.objective.value @ x[root.objective.first],
    )

    def run():
        costs = np.empty(fan.size)
        for scenario in range(fan.size):
            highs.changeRowsBounds(len(rows), rows, lower[scenario], upper[scenario])
            highs.run()
            costs[scenario] = highs.getObjectiveValue()
        return costs + first

    return run


def evaluation_row(name, count=3000):
    program, truth = problem(name)
    small, fan = (ScenarioTree.fan(truth.names, truth.sample(n, np.random.default_rng(n))) for n in (20, count))
    x = program.solve(small).root
    runs = [
        (common.timed(lambda: program.evaluator(fan)(x)), common.timed(bare_loop(program.template, fan, x)))
        for _ in range(5)
    ]
    (ours, costs), (theirs, expected) = (min(side, key=lambda run: run[0]) for side in zip(*runs, strict=True))
    assert np.allclose(costs, expected, rtol=1e-7, atol=1e-6)
    return [name, common.seconds(ours / count), common.seconds(theirs / count), common.ratio(theirs / ours)]


def exact(name):
    def solve():
        program, truth = problem(name)
        whole = truth.enumerated().tree()
        return whole.size, program.solve(whole).cost

    taken, (size, cost) = common.timed(solve)
    print(f"{size:,} {cost:.6f} {taken:.1f} {common.peak_megabytes():.0f}")


def sample(truth, size, *purpose):
    return LatinHypercube().generate(Truth(truth.names, source=lambda: truth), size, stream(0, *purpose)).tree()


def solved(name, number):
    program, truth = problem(name)
    taken, solution = common.timed(lambda: program.solve(sample(truth, SIZE, "lower", number)))
    assert solution.status == "optimal"
    return solution.cost, solution.root, taken


def evaluated(name, number, root):
    program, truth = problem(name)
    return program.evaluator(sample(truth, EVALUATED_ON, "upper", number))(root).mean()


def interval(values):
    digits = 3 if np.mean(values) < 100 else 1
    return (
        f"{np.mean(values):.{digits}f} ± {stats.t.ppf(0.975, len(values) - 1) * stats.sem(values):.{digits}f}"
    )


def bounds_rows(pool):
    for name, published in PUBLISHED.items():
        costs, roots, times = zip(
            *pool.map(solved, *zip(*product([name], range(TREES)), strict=True)), strict=True
        )
        # The mean of the solutions is feasible, and is evaluated on samples that none of them saw.
        upper = list(pool.map(evaluated, [name] * TREES, range(TREES), [np.mean(roots, axis=0)] * TREES))
        yield [
            name,
            interval(costs),
            published[0],
            interval(upper),
            published[1],
            common.seconds(np.mean(times)),
        ]


if __name__ == "__main__":
    if sys.argv[1:]:
        exact(sys.argv[1])
    elif not common.SHARED.is_dir():
        print(f"The SMPS benchmarks are skipped: {common.SHARED} is not there.\n")
    else:
        header = ["problem", "sceneval", "bare highspy loop", "ratio"]
        common.show("Evaluation, a scenario (target: no slower)", header, map(evaluation_row, PUBLISHED))
        rows = [[name, *common.in_new_process(__file__, name)] for name in ("lands3", "gbd")]
        common.show(
            "Exact optima (target: about a minute, 2 GB)", ["problem", "scenarios", "optimum", "s", "MB"], rows
        )
        with ProcessPoolExecutor(2) as pool:
            caption = (
                f"95% bounds from {TREES} Latin hypercubes of {SIZE:,} (lower) and of {EVALUATED_ON:,} (upper)"
            )
            common.show(
                caption, ["problem", "lower", "published", "upper", "published", "a solve"], bounds_rows(pool)
            )
