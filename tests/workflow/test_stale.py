"""No old result passes for a current one: not after a change that only the code sees, nor after --touch."""

import hashlib
import json
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest

from sceneval.plan.reads import changed_reads
from studies import NO_EXTRAS, run_study, small_study

pytestmark = pytest.mark.slow


def tiny_study(directory):
    return {**small_study(directory, "two_stage"), "tests": NO_EXTRAS, "replications": 2}


def command(directory, *flags):
    done = subprocess.run(
        [sys.executable, "-m", "sceneval", "run", "study.yaml", "--cores", "2", *flags],
        cwd=directory,
        text=True,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
    )
    assert done.returncode == 0, done.stdout
    return done.stdout


def test_what_the_code_reads_runs_again_what_depends_on_it(tmp_path, monkeypatch):
    def set_price(price):
        with closing(sqlite3.connect(tmp_path / "prices.db")) as connection:
            connection.executescript(f"drop table if exists t; create table t as select {price}")

    def state():
        return {path: path.stat().st_mtime_ns for path in (tmp_path / "results").rglob("*")}

    config = tiny_study(tmp_path)
    set_price(15)
    (tmp_path / "prices.py").write_text(
        "import sqlite3\nPRICE = sqlite3.connect('prices.db').execute('select * from t').fetchone()[0]\n"
    )
    # Snakemake sets OMP_NUM_THREADS for each job.
    (tmp_path / "own.py").write_text(
        "import os\ndef generate(truth, size, rng):\n    os.environ['OMP_NUM_THREADS']\n"
        "    return float(os.getenv('FACTOR', 1)) * truth.sample(size, rng)\n"
    )
    first = run_study(tmp_path, config)
    objective = first.table("reference")["objective"][0]
    hashes = json.loads((first.folder / "provenance.json").read_text())["inputs_sha256"]
    assert set(hashes) == {"demand.csv", "model.py", "own.py", "prices.py", "prices.db"}
    assert hashes["prices.db"] == hashlib.sha256((tmp_path / "prices.db").read_bytes()).hexdigest()
    assert "Nothing to be done" in run_study(tmp_path, config).output

    set_price(20)
    assert changed_reads(first.folder) == ["prices.db"]
    before, dry = state(), run_study(tmp_path, config, "-n")
    assert "sceneval: note: the code of the model reads" in dry.output
    assert state() == before
    run = run_study(tmp_path, config)
    assert run.jobs == dry.jobs
    assert (run.jobs["solve"], run.jobs["trees"]) == (1, 0)
    assert run.table("reference")["objective"][0] > objective

    # A run that ends after the new stamp must not make the next one forget the change.
    monkeypatch.setenv("FACTOR", "1.1")
    assert changed_reads(first.folder) == ["$FACTOR"]
    run_study(tmp_path, config, "--until", "stamp")
    run = run_study(tmp_path, config)
    assert (run.jobs["trees"], run.jobs["compile_model"]) == (1, 0)
    assert "Verdict:" in run.output
    assert "Nothing to be done" in run_study(tmp_path, config).output


def test_touch_never_makes_an_old_verdict_current(tmp_path):
    def is_withheld(output):
        return "Verdict:" not in output and output.count("are older than the config") == 1

    config = tiny_study(tmp_path)
    run_study(tmp_path, config)
    assert "Verdict:" in command(tmp_path, "--touch", "--forceall")

    (tmp_path / "prices.py").write_text("PRICE = 20\n")
    assert is_withheld(command(tmp_path, "--touch"))
    assert is_withheld(command(tmp_path, "benchmark_tree"))

    # As after a kill: the stamps are new, and the results old.
    run_study(tmp_path, config, "--until", "compile_model")
    assert is_withheld(run_study(tmp_path, config, "--touch").output)
    run = run_study(tmp_path, config)
    assert run.jobs["solve"] == 1
    assert "Verdict:" in run.output

    (tmp_path / "prices.py").write_text("PRICE = 25\n")
    run_study(tmp_path, config, "--until", "compile_model")
    command(tmp_path, "--touch", "--no-hooks")
    assert is_withheld(command(tmp_path))


def test_a_setting_that_reruns_no_test_still_renews_the_verdict(tmp_path):
    config = {**small_study(tmp_path, "multi_stage"), "tests": {"rolling": False, "rare_trees": False}}
    for paths in (50, 60):
        run = run_study(tmp_path, {**config, "benchmark": {"paths": paths}})
    assert (run.jobs["verdict"], run.jobs["solve"]) == (1, 0)
    command = ["export", "study.yaml", "--method", "own", "--size", "4x3"]
    subprocess.run([sys.executable, "-m", "sceneval", *command], cwd=tmp_path, check=True)
