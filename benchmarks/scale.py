"""The paper's study with ten times the benchmark, replications or variables; and a very large dry run."""

import re
import tempfile
from collections import defaultdict
from pathlib import Path

import numpy as np
import pandas as pd

import common

PAPER = common.example("config.yaml")
RULES = ("benchmark_tree", "trees", "solve", "evaluate", "reference")
# Moment matching needs more scenarios than variables, so every variant uses these sizes.
BASE = {**PAPER, "sizes": [250, 5000], "tests": common.NO_EXTRAS}


def many_assets(folder, count):
    """Made-up returns with a few common factors, about as volatile as the market series."""
    rng, names = np.random.default_rng(0), [f"asset{number}" for number in range(count)]
    common_part = rng.standard_t(6, (1000, 4)) @ rng.normal(0, 0.01, (4, count))
    returns = 0.006 + common_part + rng.standard_t(6, (1000, count)) * rng.uniform(0.005, 0.04, count)
    pd.DataFrame(returns, columns=names).to_csv(folder / "returns.csv", index=False)
    return {"data": {"history": "returns.csv"}, "model": {"builtin": "portfolio", "options": {"assets": names}}}


def measured(changes):
    """For each rule, the seconds of work in all its jobs and the peak memory of any, from their logs."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        common.snakemake(folder, {**BASE, **changes(folder)})
        work = defaultdict(lambda: [0.0, 0.0])
        for log in (logs := folder / "results" / "paper" / "logs").rglob("*.log"):
            if found := re.search(r"finished in ([\d.]+) s; peak memory (\d+)", log.read_text()):
                totals = work[log.relative_to(logs).parts[0].removesuffix(".log")]
                totals[:] = totals[0] + float(found[1]), max(totals[1], float(found[2]))
    return work


variants = {
    "the paper's": lambda _: {},
    "benchmark 200,000": lambda _: {"benchmark": {"method": "pca", "size": 200_000}},
    "250 replications": lambda _: {"replications": 250},
    "15 made-up variables": lambda folder: many_assets(folder, 15),
    "150 made-up variables": lambda folder: many_assets(folder, 150),
}
rows = []
for name, changes in variants.items():
    work = measured(changes)
    rows.append([name, *(f"{work[rule][0]:.2f} s, {work[rule][1]:.0f} MB" for rule in RULES)])
common.show("Work in all of a rule's jobs, and the peak memory of one", ["study", *RULES], rows)

with tempfile.TemporaryDirectory() as scratch:
    methods = {f"method{number}": {"generator": "monte_carlo"} for number in range(10)}
    large = {**PAPER, "methods": methods, "sizes": list(range(100, 1100, 100)), "replications": 1000}
    rows = []
    for name, config in (("the paper's study", PAPER), ("10 methods, 10 sizes, 1,000 replications", large)):
        taken, printed = common.snakemake(Path(scratch), config, "-n")
        rows.append([name, re.findall(r"total +(\d+)", printed)[-1], common.seconds(taken)])
    common.show("A dry run", ["study", "jobs", "time"], rows)
