"""SDDP: on the Brazilian hydro system, which needs ../shared, and its verdicts on a stock with a known truth.

python benchmarks/sddp.py [bound horizons study calibration] [--studies 40]
"""

import argparse
import tempfile
import time
import warnings
from collections import Counter
from itertools import islice
from pathlib import Path

import numpy as np

import brazil
import common
import plain_sddp
import stock_chain
from in_process import Study
from sceneval.config.loading import check_config
from sceneval.evaluation.reference_policy import truth_as_tree
from sceneval.plan.preflight import load_model, load_truth
from sceneval.plan.study import Plan
from sceneval.verdict.comparison import value_intervals

FOLDER = common.SHARED / "hydro"
GOAL, PATHS, ROUNDS = 20.5e6, 4000, 40
# No sample of paths shows what the least likely ones add to the optimum, which here is 2e-7 of it.
UNSEEN = 1e-6
HORIZONS = (12, 30, 60, 120)
STUDY = {
    "methods": ["monte_carlo", "latin_hypercube", "quantization"],
    "branchings": ["5^11", "20^11"],
    "replications": 5,
}


def on_the_whole_truth(stages):
    """The tree of all years, and a training that has not begun."""
    given = brazil.config(FOLDER, branchings=[f"82^{stages - 1}"])
    plan = Plan(check_config(given, ["config.yaml"], absolute=True))
    with warnings.catch_warnings(action="ignore"):
        process, targets = load_truth(plan)
    tree = truth_as_tree(process, stages - 1, plan.reference_policy)[0]
    return tree, load_model(plan, targets).training(tree)


def bounds_of(training):
    while True:
        yield (root := training.root()).values[0]
        training.round(root.states)


def until_the_goal(bounds):
    started = time.process_time()
    rounds = next(number for number, bound in enumerate(bounds) if bound >= GOAL)
    return rounds, time.process_time() - started


def bound():
    tree, training = on_the_whole_truth(12)
    rounds, ours = until_the_goal(bounds_of(training))
    root = training.root()
    replay = training.replay(np.repeat(root.states, PATHS, axis=0), training.draw(PATHS))
    by_mean = replay.costs + root.costs[0] - root.values[0]
    above = [
        f"{x.mean() / root.values[0]:.2%} ± {2 * x.std() / PATHS**0.5 / root.values[0]:.2%}"
        for x in (replay.excess, by_mean)
    ]
    inflows = tree.values[1:].reshape(11, -1, 4)
    plain_rounds, theirs = until_the_goal(plain_sddp.bounds(FOLDER, inflows, np.random.default_rng(0)))
    rows = [
        ["sceneval", rounds, common.seconds(ours), common.ratio(theirs / ours), *above],
        ["the plain loop", plain_rounds, common.seconds(theirs), "", "", ""],
    ]
    header = [
        "",
        "rounds",
        "CPU time",
        "as fast (target 4×)",
        "policy above the bound (2%)",
        "by the plain mean",
    ]
    common.show(f"Twelve months, until the bound is {GOAL:,.0f}; the policy on {PATHS:,} paths", header, rows)


def time_of_a_round(stages):
    bounds = bounds_of(on_the_whole_truth(stages)[1])
    started = time.process_time()
    list(islice(bounds, ROUNDS + 1))
    print((time.process_time() - started) / ROUNDS, common.peak_megabytes())


def horizons():
    rows = []
    for stages in HORIZONS:
        seconds, megabytes = map(float, common.in_new_process(__file__, "--stages", stages))
        rows.append(
            [stages, common.seconds(seconds), common.seconds(seconds / (stages - 1)), f"{megabytes:.0f} MB"]
        )
    common.show(f"The first {ROUNDS} rounds", ["stages", "a round", "a round and period", "peak memory"], rows)


def study():
    with tempfile.TemporaryDirectory() as folder:
        seconds, printed = common.snakemake(Path(folder), brazil.config(FOLDER, **STUDY))
        held_out = Path(folder, "results", "brazil", "holdout.csv").read_text()
    print(
        printed,
        held_out,
        f"The study took {common.seconds(seconds)} on two cores (target: about 600 s).",
        sep="\n",
    )


def claims(seed, rounds, periods=6, outcomes=6):
    """Whether each claim of one study is true. Its two methods are one, so neither is better."""
    methods = {"monte_carlo": {}, "twin": {"generator": "monte_carlo"}}
    changes = {"methods": methods, "replications": 6, "benchmark": {"paths": 200}, "seed": seed}
    found = Study(
        stock_chain.config(branchings=[f"{outcomes}^{periods}"], solver={"sddp_rounds": rounds}, **changes)
    )
    verdict, intervals = found.verdict(), value_intervals(found.evidence, 0.95)
    best, real = (
        stock_chain.dynamic_program([stock_chain.TRUTH] * periods),
        stock_chain.mean_gap(periods, outcomes),
    )
    bound, unconverged = (found.evidence.optimum[column][0] for column in ("bound", "unconverged"))
    yield "optimum", bound - 1e-6 <= best <= bound * (1 + UNSEEN) + unconverged
    yield from (("gap", cell.gap.upper >= real) for cell in verdict.cells)
    yield from (("better", not pair.better) for pair in verdict.comparison.pairs)
    every_path = stock_chain.whole_tree(periods)
    for row, (name, planes) in enumerate(islice(found.planes.items(), 2)):
        root = found.made(found.plan.cells[0])[2]["root"][name[2] - 1]
        value = stock_chain.value_of(found.program.policy(every_path, planes), root)
        yield "value", intervals["low"][row] - 1e-6 <= value <= intervals["high"][row] + 1e-6


def calibration(studies):
    rows, kinds = [], ("optimum", "gap", "value", "better")
    for rounds in (60, 2):
        counts = Counter(claim for seed in range(studies) for claim in claims(seed, rounds))
        rows.append([rounds, *(f"{counts[k, True]} of {counts[k, True] + counts[k, False]}" for k in kinds)])
    header = [
        "rounds allowed",
        "optimum in its range",
        "mean gap below its limit",
        "true value in its interval",
    ]
    common.show(f"Claims at 95% that held, in {studies} studies", [*header, "no false winner"], rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("names", nargs="*", default=["bound", "horizons", "study", "calibration"])
    parser.add_argument("--studies", type=int, default=40)
    parser.add_argument("--stages", type=int, help="only print a round's seconds and the peak memory")
    options = parser.parse_args()
    parts = {
        "bound": bound,
        "horizons": horizons,
        "study": study,
        "calibration": lambda: calibration(options.studies),
    }
    if options.stages:
        time_of_a_round(options.stages)
    for name in options.names * (not options.stages):
        parts[name]()
