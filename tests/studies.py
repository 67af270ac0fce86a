"""Running the workflow as a user does."""

import os
import re
import shutil
import signal
import subprocess
import sys
import time
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import yaml

from sceneval.config.models import ModelSource
from sceneval.model.interface import DataSummary
from sceneval.solvers.loading import prepare, program_of
from sceneval.solvers.problem import Settings

ROOT = Path(__file__).resolve().parents[1]
SNAKEMAKE = [sys.executable, "-m", "snakemake", "--snakefile", str(ROOT / "Snakefile")]


def example(name, /, **changes):
    return {**yaml.safe_load((ROOT / "config" / f"{name}.yaml").read_text()), **changes}


@dataclass
class Run:
    folder: Path
    code: int
    output: str

    def table(self, name):
        return pd.read_parquet(self.folder / f"{name}.parquet")

    @property
    def jobs(self):
        """How many jobs of each rule were started."""
        return Counter(re.findall(r"^(?:local)?rule (\w+):$", self.output, re.MULTILINE))


def run_study(directory, config, *flags, cores=2, fails=False, snakemake=SNAKEMAKE):
    """`config` is written to study.yaml in `directory`; None runs the default study."""
    directory.mkdir(parents=True, exist_ok=True)
    command = [*snakemake, "--directory", str(directory), "--cores", str(cores)]
    if config is not None:
        (directory / "study.yaml").write_text(yaml.safe_dump(config, sort_keys=False, allow_unicode=True))
        command += ["--configfile", str(directory / "study.yaml"), "--nocolor"]
    done = subprocess.run([*command, *flags], text=True, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
    assert bool(done.returncode) == fails, done.stdout[-5000:]
    name = "paper" if config is None else config.get("name", "study")
    return Run(directory / "results" / name, done.returncode, done.stdout)


NO_BASELINE = {"in_sample": np.nan, "out_of_sample": np.nan, "note": ""}
NO_EXTRAS = {"cross_test": False, "gap_intervals": False, "wasserstein": False, "information_value": False}


def run_example(directory, name, /, file="config.yaml", fails=False, **changes):
    """A copy of an example's folder, with some keys of its config changed."""
    shutil.copytree(ROOT / "config" / name, directory, dirs_exist_ok=True)
    return run_study(directory, {**yaml.safe_load((directory / file).read_text()), **changes}, fails=fails)


def example_program(name, /, names, options=None, periods=1, mean=1.0, **settings):
    source = ModelSource(file=str(ROOT / "config" / name / "model.py"), options=options or {})
    data = DataSummary.of(names, np.full(len(names), mean), np.ones(len(names)), periods)
    settings = Settings(**settings)
    return program_of(prepare(source, data, settings)[1], settings, lambda: (source, data))


def assert_same_results(folder, other):
    """Every table of two studies, bit for bit, but for the times."""
    names = sorted(path.name for path in folder.glob("*.parquet"))
    assert "verdict.parquet" in names
    assert names == sorted(path.name for path in other.glob("*.parquet"))
    for name in names:
        tables = [pd.read_parquet(place / name).filter(regex="^(?!.*seconds)") for place in (folder, other)]
        pd.testing.assert_frame_equal(*tables, check_exact=True, obj=name)
    for name in ("table1.md", "verdict.txt"):
        assert (folder / name).read_text() == (other / name).read_text()


def small_study(directory, kind):
    """Write a study's files, and return its config. It has a history, a local module and its own generator."""
    directory.mkdir(parents=True, exist_ok=True)
    shutil.copy(ROOT / "tests" / "stock_model.py", directory / "model.py")
    (directory / "prices.py").write_text("PRICE = 15\n")
    (directory / "own.py").write_text("def generate(truth, size, rng):\n    return truth.sample(size, rng)\n")
    demand = np.random.default_rng(0).gamma(9, 1, 60).round(2)
    pd.DataFrame({"date": pd.period_range("2001-01", periods=60, freq="M"), "demand": demand}).to_csv(
        directory / "demand.csv", index=False
    )
    common = {
        "name": "s",
        "seed": 1,
        "model": {"file": "model.py", "options": {"cost": 5}},
        "methods": {"own": {"generator": "python", "file": "own.py"}},
        "replications": 3,
        "batch_size": 2,
        "figures": {"formats": ["png"], "dpi": 50},
    }
    if kind == "two_stage":
        tests = {"gap_intervals": {"trees": 2, "size": 20}, "wasserstein": {"trees": 1}}
        return {
            **common,
            "data": {"history": "demand.csv"},
            "benchmark": {"method": "pca", "size": 300},
            "sizes": [8],
            "tests": tests,
        }
    tests = {"wasserstein": {"trees": 1}, "holdout": {"folds": 2, "trees": 1}}
    if kind == "sddp":
        data, solver = {"history": {"file": "demand.csv", "seasons": 12}}, {"engine": "sddp", "sddp_rounds": 4}
        return {
            **common,
            "data": data,
            "solver": solver,
            "benchmark": {"paths": 40},
            "branchings": ["3^3"],
            "tests": tests,
        }
    return {
        **common,
        "data": {"simulator": {"var": "demand.csv"}},
        "benchmark": {"branching": [6, 3]},
        "branchings": [[4, 3]],
        "tests": tests,
    }


def kill_and_resume(directory, config, after_jobs, delay):
    """Kill Snakemake and its jobs outright, `delay` seconds after so many jobs have ended; then resume."""
    (directory / "study.yaml").write_text(yaml.safe_dump(config, sort_keys=False))
    command = [*SNAKEMAKE, "-d", directory, "--configfile", directory / "study.yaml", "-c2"]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, start_new_session=True
    ) as run:
        for line in run.stdout:
            if line.startswith(f"{after_jobs} of "):
                break
        time.sleep(delay)
        os.killpg(run.pid, signal.SIGKILL)
    assert run.returncode == -signal.SIGKILL
    for path in directory.rglob("*.parquet"):
        pd.read_parquet(path)
    run_study(directory, config, "--unlock")
    return run_study(directory, config)
