"""How often the verdict is wrong, on models whose truth is known: `calibration.py [seeds] [model ...]`.

Each seed is a whole study, run in this process. Its evidence does not depend on the tolerance, so it is judged
at several: those at which each method and size only just deserves to fail, and clearly deserves to pass.
"""

from common import show  # isort: skip

import sys
import tempfile
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from pathlib import Path

import numpy as np

import known_models
from in_process import Study
from known_models import MODELS

# So many studies measure an error rate of 5% with a standard error of 1.5 points.
SEEDS = 200
# The real gap and spread are taken over this many trees, solved by formula.
REAL_TREES = 200_000
# The squared error needs every draw's quantile, where the others need one a tree, so it gets fewer trees.
FEWER_FOR_SQUARES = 10
# One history has its own real gap in every study, so it gets far fewer trees.
TREES_OF_ONE_HISTORY = 2000
# Over all histories, the real gap varies most between them, so many are drawn.
HISTORIES = 200
# Each of those histories then needs only a few trees.
TREES_A_HISTORY = 50
# A tolerance at this share of the real gap is about the hardest to fail rightly.
JUST_BELOW = 0.9
# At this many times the real gap, a method deserves to pass.
CLEARLY_ABOVE = 3.0
# A method whose real gap is below this share of the study's largest is never wrong.
NEVER_WRONG = 1e-6
# Such a method must pass at a tolerance set from this share of the largest gap, as zero is none.
STRICT = 1e-3
NO_EXTRAS = dict.fromkeys(["cross_test", "gap_intervals", "wasserstein", "information_value"], False)


def run(name, seed, **changes):
    """A study, and the history that it was given if the model has one."""
    known, history = MODELS[name], None
    names = [f"x{number:02}" for number in range(known.variables)]
    config = {
        "seed": seed,
        "model": {"file": known_models.__file__, "options": known.options},
        "data": {"distribution": {"margins": dict.fromkeys(names, known.margin)}},
        "benchmark": known.benchmark,
        "methods": known.methods,
        "tests": NO_EXTRAS,
    }
    config["branchings" if isinstance(known.shapes[0], list) else "sizes"] = known.shapes
    with tempfile.TemporaryDirectory() as folder:
        if known.history:
            history = known.distribution.rvs((known.history, known.variables), random_state=seed)
            np.savetxt(Path(folder, "rows.csv"), history, delimiter=",", header=",".join(names), comments="")
            config["data"] = {"history": "rows.csv"}
        return Study({**config, **changes}, folder), history


def _real_gaps(known, is_stratified, shape, history, count):
    """Of trees drawn here and solved by formula. The variables and the periods add up, each by itself."""
    rng, gaps = np.random.default_rng(0), 0
    for size in map(int, shape.split("x")):
        for variable in range(known.variables):
            levels = rng.random((count, size))
            levels = (levels + np.arange(size)) / size if is_stratified else levels
            # A quantile of the draws is the draw at that quantile of the levels.
            levels = levels if known.options["way"] == "square" else known.decide(levels)[:, None]
            if history is None:
                draws = known.distribution.ppf(levels)
            else:
                draws = np.sort(history[:, variable])[(levels * len(history)).astype(int)]
            gaps = gaps + known.gap(known.decide(draws)[:, None])
    return gaps


@cache
def _on_average(name, is_stratified, shape):
    known = MODELS[name]
    if known.history:
        histories = known.distribution.rvs((HISTORIES, known.history, known.variables), random_state=10**6)
        gaps = np.concatenate(
            [_real_gaps(known, is_stratified, shape, history, TREES_A_HISTORY) for history in histories]
        )
    else:
        count = REAL_TREES // known.variables // (FEWER_FOR_SQUARES if known.options["way"] == "square" else 1)
        gaps = _real_gaps(known, is_stratified, shape, None, count)
    return gaps.mean(), gaps.std()


def real(name, cell, history=None):
    """The mean gap and the spread that a cell's trees really have: from this history, or from any."""
    is_stratified = cell.method == "latin_hypercube"
    if history is None:
        return _on_average(name, is_stratified, cell.shape)
    gaps = _real_gaps(MODELS[name], is_stratified, cell.shape, history, TREES_OF_ONE_HISTORY)
    return gaps.mean(), gaps.std()


def counts(name, seed):
    """For one study: how many claims of each kind were tried, and how many were made."""
    study, history = run(name, seed)
    default, found = study.verdict(), Counter()
    truth = {cell.sample.key: real(name, cell, history) for cell in default.cells}

    def count(kind, happened):
        found[kind, "of"] += 1
        found[kind] += bool(happened)

    def misleads(verdict):
        return verdict.recommended and max(truth[verdict.recommended.sample.key]) > verdict.tolerance

    def passes(key, tolerance):
        verdict = study.verdict(absolute=tolerance)
        return verdict, any(cell.sample.key == key for cell in verdict.of(key[0]).decisions.trusted)

    count("default", misleads(default))
    largest = max(map(max, truth.values()))
    for cell in (cell for cell in default.cells if cell.method != "twin"):
        edge = max(truth[key := cell.sample.key])
        # A method that is never wrong cannot pass falsely, and must pass a strict tolerance.
        if edge > NEVER_WRONG * largest:
            verdict, passed = passes(key, JUST_BELOW * edge)
            count("false pass", passed)
            count(("false pass", *key), passed)
            count("headline", misleads(verdict))
        # That a history was a lucky one cannot be told from it, so this asks of the method on any.
        count("pass", passed := passes(key, CLEARLY_ABOVE * max(*real(name, cell), STRICT * largest))[1])
        count(("pass", *key), passed)

    claims = [pair for pair in default.comparison.pairs if pair.holds_overall]
    gaps = [[truth[method, pair.branching][0] for method in (pair.method, pair.other)] for pair in claims]
    count("better", any(one >= other for one, other in gaps))
    if history is not None:
        found["estimated loss"] = default.history.mean
        found["real loss"] = MODELS[name].gap(MODELS[name].decide(history.T))
    return found


def totals(name, seeds, apply=map):
    found = Counter()
    for counted in apply(partial(counts, name), seeds):
        found.update(counted)
    return found


def table_row(name, found):
    def rate(kind):
        return f"{100 * found[kind] / found[kind, 'of']:.1f}%"

    def of_cells(kind, choose):
        cells = [key for key in found if key[0] == kind and len(key) == 3]
        return f"{rate(kind)} ({rate(choose(cells, key=found.__getitem__))})"

    wrong = [rate(kind) for kind in ("headline", "default", "better")]
    return [name, of_cells("false pass", max), *wrong, of_cells("pass", min)]


def main(seeds, names):
    with ProcessPoolExecutor() as pool:
        found = {name: totals(name, range(seeds), pool.map) for name in names}
    header = ["model", "false pass", "false headline", "the same, by default", "false 'better'", "true pass"]
    caption = f"{seeds} studies each. In brackets: the worst method and size."
    show(caption, header, [table_row(*pair) for pair in found.items()])
    for name, counted in found.items():
        if counted["real loss"]:
            estimated, real_loss = (counted[f"{kind} loss"] / seeds for kind in ("estimated", "real"))
            print(f"{name}: its loss was put at {estimated:.3g} on average, and really was {real_loss:.3g}.")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else SEEDS, sys.argv[2:] or list(MODELS))
