import hashlib
import json
import subprocess

import pandas as pd
import pytest

from sceneval.storage import tables
from studies import SNAKEMAKE, assert_same_results, kill_and_resume, run_study, small_study

pytestmark = pytest.mark.slow


def closing_lines(run):
    assert "Traceback" not in run.output
    return "\n".join(run.output.splitlines()[-12:])


@pytest.mark.parametrize(("kind", "after_jobs"), [("two_stage", 14), ("multi_stage", 19)])
def test_a_killed_run_resumes_to_the_same_results(tmp_path, kind, after_jobs):
    calm = run_study(tmp_path / "calm", small_study(tmp_path / "calm", kind))
    resumed = kill_and_resume(tmp_path / "killed", small_study(tmp_path / "killed", kind), after_jobs, 0.3)
    assert_same_results(calm.folder, resumed.folder)
    assert 0 < resumed.jobs.total() <= calm.jobs.total() - after_jobs


def test_damaged_foreign_and_newer_files_are_named(tmp_path, monkeypatch):
    config = small_study(tmp_path, "two_stage")
    folder = run_study(tmp_path, config).folder
    record = json.loads((folder / "provenance.json").read_text())
    assert record["inputs_sha256"]["prices.py"] == hashlib.sha256(b"PRICE = 15\n").hexdigest()
    assert record["config"]["solver"]["time_limit"] == 600
    assert record["packages"]["pandas"] == pd.__version__

    trees = folder / "work" / "trees" / "own" / "8" / "3-3.parquet"
    trees.write_bytes(trees.read_bytes()[:500])
    assert "trees/own/8/3-3.parquet is truncated" in closing_lines(run_study(tmp_path, config, fails=True))
    trees.unlink()
    assert (
        run_study(tmp_path, {**config, "model": {"file": "model.py", "options": {"cost": 4}}}).jobs["trees"]
        == 1
    )

    pd.DataFrame({"x": [1]}).to_parquet(folder / "benchmark.parquet")
    run = run_study(tmp_path, config, fails=True)
    assert "benchmark.parquet is a Parquet file that sceneval did not write" in closing_lines(run)
    monkeypatch.setattr(tables, "FORMAT_VERSION", 2)
    tables.write_table(folder / "benchmark.parquet", "benchmark", {"x": [1]})
    run = run_study(tmp_path, {**config, "seed": 5}, fails=True)
    assert "benchmark.parquet has format version 2" in closing_lines(run)
    assert not run.jobs


def test_faults_in_users_code_name_the_line_and_keep_finished_work(tmp_path):
    config = small_study(tmp_path, "two_stage")
    config["methods"]["monte_carlo"] = {}
    sound = (tmp_path / "own.py").read_text()
    (tmp_path / "own.py").write_text(sound.replace("truth.sample", "truth.sampel"))
    assert "own.py, line 2: AttributeError" in closing_lines(run_study(tmp_path, config, fails=True))
    (tmp_path / "own.py").write_text(sound)
    assert run_study(tmp_path, config).jobs["solve"] == 2

    (tmp_path / "prices.py").write_text("PRICE = 15 / 0\n")
    assert "prices.py, line 1: ZeroDivisionError" in closing_lines(run_study(tmp_path, config, fails=True))
    (tmp_path / "prices.py").write_text("PRICE = 15\n")
    assert not run_study(tmp_path, config).jobs


def test_a_file_with_a_computed_name_is_recorded_and_identical_trees_are_warned_of(tmp_path):
    config = small_study(tmp_path, "multi_stage")
    (tmp_path / "price_1.txt").write_text("15")
    (tmp_path / "prices.py").write_text("PRICE = float(open(f'price_{1}' + '.txt').read())\n")
    (tmp_path / "own.py").write_text("def generate(truth, size, rng):\n    return list(range(size))\n")
    run = run_study(tmp_path, config)
    output = " ".join(run.output.split())
    assert "price_1.txt" not in output
    assert "price_1.txt" in json.loads((run.folder / "provenance.json").read_text())["inputs_sha256"]
    assert "gave the same tree in every replication" in output


def test_an_edit_during_the_run_is_refused(tmp_path):
    config = small_study(tmp_path, "multi_stage")
    code = "def generate(truth, size, rng):\n"
    code += "    open(__file__, 'a').write('x = 1\\n')\n    return truth.sample(size, rng)\n"
    (tmp_path / "own.py").write_text(code)
    assert "own.py was changed while the study ran" in closing_lines(run_study(tmp_path, config, fails=True))


def test_a_full_disk(tmp_path):
    config, disk = {**small_study(tmp_path, "two_stage"), "sizes": [8, 20_000]}, tmp_path / "results"
    disk.mkdir()
    if subprocess.run(["mount", "-t", "tmpfs", "-o", "size=1m", "tmpfs", disk], capture_output=True).returncode:
        pytest.skip("a small disk cannot be mounted without root")
    try:
        run = run_study(tmp_path, config, fails=True)
        assert "cannot write results/s/work/trees/own/20000/1-2.parquet: No space left" in run.output
        assert "the disk that holds results/s is full" in closing_lines(run)
        assert not list(disk.rglob("*.part"))
        for path in disk.rglob("*.parquet"):
            tables.read_table(path)
        subprocess.run(["mount", "-o", "remount,size=100m", disk], check=True)
        assert "benchmark_tree" not in run_study(tmp_path, config).jobs
    finally:
        subprocess.run(["umount", disk], check=True)


def test_the_linear_algebra_follows_the_rules_threads(tmp_path):
    config = {**small_study(tmp_path, "two_stage"), "solver": {"threads": 2}}
    run = run_study(tmp_path, config, "--until", "solve")
    assert "with 2 thread(s)" in (run.folder / "logs" / "solve" / "own" / "8" / "1-2.log").read_text()
    assert "with 1 thread(s)" in (run.folder / "logs" / "trees" / "own" / "8" / "1-2.log").read_text()


def test_a_flag_overrides_the_papers_study(tmp_path):
    command = [*SNAKEMAKE, "-d", tmp_path, "-n", "--config", "replications=5", "sizes=[40]"]
    output = subprocess.run(command, text=True, capture_output=True, check=True).stdout
    assert "results/paper/work/trees/moment_matching/40/1-5.parquet" in output
    assert "monte_carlo/50/" not in output
