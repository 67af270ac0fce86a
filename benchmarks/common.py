"""Timing side by side on one core, and printing the result as a Markdown table. Import this first."""

import os

for _name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[_name] = "1"
# An installed package has its bytecode, so no job should compile the library anew.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)

import subprocess
import sys
import time
from pathlib import Path

import yaml

from sceneval.distributions.process import no_path
from sceneval.memory import peak_megabytes as peak_megabytes
from sceneval.plan.preflight import load_model, load_truth
from sceneval.plan.startup import plan_study
from sceneval.report.grid import Grid

ROOT = Path(__file__).resolve().parents[1]
SHARED = ROOT.parent / "shared" / "data"
SNAKEMAKE = [sys.executable, "-m", "snakemake", "--snakefile", str(ROOT / "Snakefile")]


def study(config, **changes):
    """An example's plan, truth and program, in memory."""
    plan = plan_study([ROOT / "config" / config], changes, absolute=True)
    process, targets = load_truth(plan)
    return plan, process, load_model(plan, targets)


def timed(work, repeats=1):
    """The least of several wall times, and the result."""
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - started)
    return min(times), result


def in_new_process(script, *arguments):
    """What a benchmark script prints when run by itself, so that its peak memory is its own."""
    command = [sys.executable, script, *map(str, arguments)]
    return subprocess.run(command, check=True, text=True, stdout=subprocess.PIPE).stdout.split()


def seconds(value):
    for unit, size in (("s", 1), ("ms", 1e-3), ("µs", 1e-6)):
        if value >= size or unit == "µs":
            return f"{value / size:.0f} {unit}" if value >= 100 * size else f"{value / size:.3g} {unit}"


def ratio(value):
    return f"{value:,.0f}×" if value >= 20 else f"{value:.3g}×"


def show(caption, header, rows, labels=1):
    print(Grid(header, [list(map(str, row)) for row in rows], labels, caption).markdown(), flush=True)


def snakemake(folder, config, *flags, command=SNAKEMAKE):
    """The wall time of a whole run on two cores, and what it printed. `config` is a dict."""
    (folder / "study.yaml").write_text(yaml.safe_dump(config))
    command = [*command, "-d", folder, "--configfile", folder / "study.yaml", "-c2", *flags]
    return timed(lambda: subprocess.run(command, check=True, capture_output=True, text=True).stdout)


def example(config, **changes):
    content = yaml.safe_load((ROOT / "config" / config).read_text())
    if "file" in content["model"]:
        content["model"]["file"] = str((ROOT / "config" / config).parent / content["model"]["file"])
    return {**content, **changes}


def first_period(process):
    return process.conditional(no_path(process))


NO_EXTRAS = dict.fromkeys(["cross_test", "gap_intervals", "wasserstein", "information_value"], False)
