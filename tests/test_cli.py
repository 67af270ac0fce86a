import os
import re
import subprocess
import sys
import warnings
import zipfile

import pandas as pd
import pytest
import yaml

from sceneval import ScenevalError
from sceneval.cli.check import Check
from sceneval.cli.init import examples, write_study
from sceneval.cli.run import snakemake_command
from sceneval.errors import ScenevalWarning
from sceneval.plan.startup import plan_study, typed
from studies import NO_EXTRAS, ROOT, SNAKEMAKE


def sceneval(folder, *arguments, fails=False, program=(sys.executable, "-m", "sceneval")):
    environment = {
        name: value for name, value in os.environ.items() if len(program) > 1 or name != "PYTHONPATH"
    }
    done = subprocess.run(
        [*program, *arguments],
        cwd=folder,
        env=environment,
        text=True,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
    )
    assert bool(done.returncode) == fails, done.stdout[-3000:]
    assert "Traceback" not in done.stdout
    return done.stdout


def edit(folder, **changes):
    config = {**yaml.safe_load((folder / "config.yaml").read_text()), **changes}
    (folder / "config.yaml").write_text(yaml.safe_dump(config))


def test_init_overwrites_nothing(tmp_path):
    sceneval(tmp_path, "init", "a study")
    assert (
        (tmp_path / "a study" / "config.yaml")
        .read_text()
        .startswith("# yaml-language-server: $schema=schema.json")
    )
    (tmp_path / "a study" / "config.yaml").unlink()
    (tmp_path / "a study" / "model.py").write_text("mine")
    assert "nothing was written" in sceneval(tmp_path, "init", "a study", fails=True)
    assert not (tmp_path / "a study" / "config.yaml").exists()
    assert (tmp_path / "a study" / "model.py").read_text() == "mine"
    assert "Did you mean 'farmer'" in sceneval(tmp_path, "init", "b", "--example", "framer", fails=True)


# The others have the rules of one of these.
COUNTED = (
    "starter",
    "paper",
    "mathprog",
    "representative_days",
    "financial_planning",
    "hydro_thermal",
    "reservoirs",
)


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[pytest.mark.slow] * (name != "starter")) for name in examples()]
)
def test_each_example_checks_and_its_jobs_are_counted_right(tmp_path, monkeypatch, capsys, name, need):
    if name == "mathprog":
        need("glpsol")
    monkeypatch.chdir(tmp_path)
    write_study(tmp_path, name)
    if name == "starter":
        assert "A typical search" in sceneval(tmp_path, "check", "--wait", "15s")
        # A dry run of a search ends at its first round, so the jobs are counted for listed sizes.
        edit(tmp_path, sizes=[20, 100])
    with warnings.catch_warnings(action="error", category=ScenevalWarning):
        (check := Check(plan_study([tmp_path / "config.yaml"], {}), 2, 8)).run()
    printed = capsys.readouterr().out
    assert ("solves to" in printed or "has the bound" in printed) and not check.plan.study.notes
    if name in COUNTED:
        counts = dict(re.findall(r"^(\w+) +(\d+)$", sceneval(tmp_path, "run", "-n"), re.MULTILINE))
        assert f"in {int(counts['total']) - int(counts['stamp']) - 1:,} jobs" in printed
    assert not (tmp_path / "results").exists()


def test_check_warns_of_prices_and_percentages(tmp_path, shared_data):
    returns = pd.read_csv(shared_data / "markets" / "returns.csv", index_col=0)
    sceneval(tmp_path, "init", ".", "--example", "paper")
    edit(tmp_path, data={"history": "r.csv"}, methods=["monte_carlo"])
    for frame, look in ((100 * returns, "percentages"), (100 * (1 + returns).cumprod(), "prices")):
        frame.to_csv(tmp_path / "r.csv")
        printed = " ".join(sceneval(tmp_path, "check").split())
        assert f"look like {look}" in printed
        assert "136 observations, 1990-01-31 to 2001-04-30" in printed


def test_flags_pass_through_wherever_the_config_stands(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "s.yaml").write_text("name: s")
    command = snakemake_command(["-n", "--profile", "slurm", "s.yaml"], "3")
    assert command[len(SNAKEMAKE) :] == [
        "--configfile",
        "s.yaml",
        "--cores",
        "3",
        "--nocolor",
        "-n",
        "--profile",
        str(ROOT / "profiles" / "slurm"),
    ]
    assert snakemake_command(["table1", "s.yaml"], "1")[-1] == "table1"
    with pytest.raises(ScenevalError, match="after --configfile too"):
        snakemake_command(["s.yaml", "--configfile", "more.yaml"], "1")
    assert typed({"name": "5", "model": {"options": {"a": "6", "b": ["0.5", "x", "007", "False", ".5"]}}}) == {
        "name": "5",
        "model": {"options": {"a": 6, "b": [0.5, "x", "007", False, 0.5]}},
    }


@pytest.mark.slow
def test_run_and_export_with_windows_files_in_a_folder_with_accents(tmp_path):
    folder = tmp_path / "étude (v2)"
    sceneval(tmp_path, "init", folder.name)
    edit(
        folder,
        name="Zürich run",
        methods=["latin_hypercube"],
        sizes=[20],
        tests=NO_EXTRAS,
        verdict={"relative": 0.2},
    )
    assert "holds no finished study" in sceneval(folder, "export", fails=True)
    for name in ("config.yaml", "model.py"):
        (folder / name).write_bytes(b"\xef\xbb\xbf" + (folder / name).read_bytes().replace(b"\n", b"\r\n"))
    for _ in range(2):
        printed = sceneval(folder, "run", "--cores", "2")
        assert printed.count("Verdict: Use latin_hypercube with 20 scenarios.") == 1
        assert printed.rstrip().endswith("Report: results/Zürich run/report.html")
        assert "localrule" not in printed

    assert len(printed[printed.index("Verdict:") : printed.index("Report:")].strip().splitlines()) <= 5
    assert "It passed" in sceneval(folder, "export", "-o", "a.csv")
    assert "On 20,000 fresh scenarios" in sceneval(folder, "export", "--best", "-o", "best.csv")
    assert "not both" in sceneval(folder, "export", "--best", "--replication", "2", fails=True)
    sceneval(
        folder, "export", "results/Zürich run", "-o", "b.parquet", "--method", "latin_hypercube", "--size", "20"
    )
    pd.testing.assert_frame_equal(pd.read_csv(folder / "a.csv"), pd.read_parquet(folder / "b.parquet"))
    assert "exists already" in sceneval(folder, "export", "-o", "a.csv", fails=True)
    (folder / "model.py").write_bytes((model := (folder / "model.py").read_bytes()) + b"changed = 1")
    assert "as it is now (model)" in sceneval(folder, "export", fails=True)
    (folder / "model.py").write_bytes(model)
    assert "It passed" in sceneval(tmp_path, "export", folder.name)
    assert "not run at 21" in sceneval(folder, "export", "--size", "21", fails=True)

    (folder / "bad.py").write_text("def generate(truth, size, rng):\n    raise ValueError('no')\n")
    edit(folder, methods={"bad": {"file": "bad.py"}})
    printed = sceneval(folder, "run", fails=True)
    assert "bad.py, line 2: ValueError: no" in printed
    assert "CalledProcessError" not in printed
    assert "as it is now" in sceneval(folder, "export", "-o", "after_a_failure.csv", fails=True)
    (folder / "config.yaml").write_text("sizes: [1\n")
    assert "config.yaml, line 2" in sceneval(folder, "run", fails=True)


@pytest.mark.slow
def test_a_wheel_runs_the_papers_study_from_an_empty_folder(tmp_path):
    subprocess.run(
        [sys.executable, "-m", "build", "--outdir", tmp_path / "dist", ROOT], check=True, capture_output=True
    )
    (wheel,) = (tmp_path / "dist").glob("*.whl")
    assert not [name for name in zipfile.ZipFile(wheel).namelist() if "__pycache__" in name]
    subprocess.run([sys.executable, "-m", "venv", tmp_path / "venv"], check=True)
    pins = ROOT / "envs" / "requirements.txt"
    subprocess.run(
        [tmp_path / "venv/bin/pip", "install", "--quiet", "--no-compile", "--constraint", pins, wheel],
        check=True,
        env={**os.environ, "PYTHONPATH": ""},
    )
    (tmp_path / "empty").mkdir()
    printed = sceneval(tmp_path / "empty", "run", "--cores", "2", program=[tmp_path / "venv/bin/sceneval"])
    assert "True optimum on the benchmark: 0.00625" in printed
    # The README shows this run's verdict.
    assert re.search(r"^Verdict: .*", printed, re.MULTILINE)[0] in (ROOT / "README.md").read_text()
    assert os.access(
        next(tmp_path.glob("venv/lib/*/site-packages/sceneval/workflow/profiles/cluster/submit")), os.X_OK
    )
