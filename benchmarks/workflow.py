"""Whole runs on two cores: the paper's study against jobs that do nothing, and the farmer against stochlift."""

import runpy
import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import common

IDLE_STEP = """import numpy, pyarrow.parquet
for path in snakemake.output:
    open(path, "w").close()
"""
CROPS = ["beets", "corn", "wheat"]


def idle_workflow(folder):
    shutil.copytree(common.ROOT, folder, ignore=shutil.ignore_patterns(".*", "results"))
    for step in (folder / "scripts" / "steps").glob("*.py"):
        step.write_text(IDLE_STEP)
    (folder / "scripts" / "sceneval" / "plan" / "preflight.py").write_text("def preflight(plan): pass\n")
    return [sys.executable, "-m", "snakemake", "--no-hooks", "--snakefile", folder / "Snakefile"]


def paper_row(scratch):
    config, idle = common.example("config.yaml"), idle_workflow(scratch / "workflow")
    times = [
        [
            common.snakemake(Path(tempfile.mkdtemp(dir=scratch)), config, command=c)[0]
            for c in (common.SNAKEMAKE, idle)
        ]
        for _ in range(3)
    ]
    ours, floor = np.median(times, axis=0)
    return [
        "the paper's study, every test",
        "the same jobs, idle",
        ours,
        floor,
        f"{ours / floor:.1f}× the time",
        "within 3×",
    ]


def run_stochlift(results):
    """Its stability study on our trees and our benchmark. The numbers go to a file, to be compared."""
    import stochlift

    farmer = runpy.run_path(str(common.ROOT / "config" / "farmer" / "model.py"))["build"]

    def build_model(data):
        m = farmer({}, None).pyomo
        m.tons_an_acre.store_values(data["yield"])
        return m

    data = {"yield": dict(zip(CROPS, (20.0, 3.0, 2.5), strict=True))}
    scenarios = {
        "method": "distribution",
        "n": 3,
        "n_test": 3,
        "distributions": {"yield": {"dist": "uniform", "spread": 0.2}},
    }
    study = stochlift.lift(
        build_model, data, spec={"first_stage": ["acres*"], "scenarios": scenarios}, n_jobs=2
    )
    order = [path[-1] for path in study.paths]
    study.test = pd.read_parquet(results / "benchmark.parquet")[order].to_numpy()
    runs = pd.read_parquet(results / "runs.parquet")
    files = [
        next((results / "work" / "trees" / "monte_carlo" / str(size)).glob("*"))
        for size in runs["size"].unique()
    ]
    trees = (
        tree[order].to_numpy()[1:] for file in files for _, tree in pd.read_parquet(file).groupby("replication")
    )
    study._draw = lambda *_: next(trees)
    pd.DataFrame(study.stability(runs["size"].unique(), runs.replication.max())).to_csv(
        results / "stochlift.csv"
    )


def farmer_row(scratch, sizes, replications, test_set, target):
    folder, benchmark = Path(tempfile.mkdtemp(dir=scratch)), {"method": "sample", "size": test_set}
    changes = {"methods": ["monte_carlo"], "sizes": sizes, "replications": replications, "benchmark": benchmark}
    ours = common.snakemake(
        folder, common.example("farmer/continuous.yaml", tests=common.NO_EXTRAS, **changes)
    )[0]
    results = folder / "results" / "farmer_continuous"
    theirs = common.timed(lambda: common.in_new_process(__file__, results))[0]
    runs, other = pd.read_parquet(results / "runs.parquet"), pd.read_csv(results / "stochlift.csv")
    assert np.allclose(runs[["in_sample", "out_of_sample"]], other[["in_sample", "holdout"]], rtol=1e-7)
    work = f"farmer: sizes {sizes}, {replications} trees each, {test_set:,} to test on"
    return [work, "stochlift 0.3", ours, theirs, f"{common.ratio(theirs / ours)} as fast", target]


if __name__ == "__main__":
    if sys.argv[1:]:
        run_stochlift(Path(sys.argv[1]))
    else:
        with tempfile.TemporaryDirectory() as name:
            scratch = Path(name)
            # stochlift's own defaults, and the example study.
            rows = [
                paper_row(scratch),
                farmer_row(scratch, [5, 10, 20, 50], 10, 500, "none"),
                farmer_row(scratch, [10, 50, 250], 25, 20_000, "20×"),
            ]
        rows = [[*row[:2], *map(common.seconds, row[2:4]), *row[4:]] for row in rows]
        common.show(
            "Whole processes on two cores", ["work", "against", "sceneval", "other", "ratio", "target"], rows, 2
        )
