"""`run`: configs written in Python, and whole studies."""

import copy
import datetime
import os
import shutil
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

import sceneval
from sceneval import ScenarioTree, ScenevalError
from sceneval.api.dict_config import plain
from sceneval.distributions.history import read_history
from sceneval.distributions.tree_file import read_tree_file
from sceneval.errors import ConfigError, DataError, ScenevalWarning
from studies import NO_EXTRAS, ROOT, assert_same_results

DEMAND = pd.DataFrame(
    {"demand": np.random.default_rng(0).gamma(9, 1, 60).round(2)}, index=pd.date_range("2001-01-01", periods=60)
)


@pytest.fixture(autouse=True)
def config(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(ROOT / "tests" / "stock_model.py", "model.py")
    Path("prices.py").write_text("PRICE = 15\n")
    return {
        "name": "s",
        "model": {"file": Path("model.py"), "options": {"cost": np.int64(5)}},
        "data": {"history": DEMAND},
        "methods": ("monte_carlo",),
        "sizes": np.array([8]),
        "replications": 3,
        "tests": {**NO_EXTRAS, "holdout": False, "rare_trees": False},
        "figures": {"formats": ["png"], "dpi": 50},
    }


def stored(data, key="history"):
    return plain({"data": {key: data}})["data"][key]


def test_pythons_values_become_what_yaml_holds():
    given = {
        "a": (Path("x/y.csv"), range(2), np.eye(2), np.float32(0.1), np.bool_(True), np.array(3), None),
        np.str_("b"): {np.int8(1): pd.Index(["u"]), "keys": {"v": 1}.keys(), "tiny": 1e-9},
        "dates": [pd.Timestamp("2001-02-03"), np.datetime64("2001-02-03", "ns"), pd.Period("2001-02")],
        "data": {"scenarios": {"values": pd.DataFrame({"d": [1.5, 2]})}},
    }
    assert yaml.safe_load(yaml.safe_dump(plain(given))) == {
        "a": ["x/y.csv", [0, 1], [[1, 0], [0, 1]], 0.1, True, 3, None],
        "b": {1: ["u"], "keys": ["v"], "tiny": 1e-9},
        "dates": [datetime.date(2001, 2, 3), datetime.date(2001, 2, 3), "2001-02"],
        "data": {"scenarios": {"values": {"d": [1.5, 2]}}},
    }


def test_a_frames_file_is_named_by_its_content():
    noted = pd.concat([DEMAND[:9], DEMAND[9:]])
    noted.attrs["source"] = "the till"
    assert stored(DEMAND) == stored(noted) == stored(DEMAND["demand"]) == stored({"file": DEMAND})["file"]
    assert noted.attrs
    undated = DEMAND.reset_index(drop=True)
    assert stored(undated) == stored(undated.iloc[list(range(60))])
    others = [DEMAND, undated, DEMAND + 1e-12, DEMAND.shift(freq="D"), DEMAND.add_suffix("s")]
    assert len(set(map(stored, others))) == len(others)


@pytest.mark.parametrize(
    "index",
    [
        pd.date_range("2001-01-01", periods=60),
        pd.date_range("2001-01-01", periods=60, freq="h", tz="Europe/Oslo"),
        pd.period_range("2001-01", periods=60, freq="M"),
        pd.RangeIndex(1950, 2010, name="year"),
    ],
    ids=["days", "zone", "months", "years"],
)
def test_the_dates_of_an_index_put_the_rows_in_order(index):
    history = read_history(stored(DEMAND.set_axis(index)[::-1]))
    assert (history.names, history.values.tolist()) == (("demand",), DEMAND.to_numpy().tolist())


def test_a_tree_may_stand_for_its_file():
    tree = sceneval.generate("monte_carlo", DEMAND, [3, 2])
    read = read_tree_file(stored(tree, "tree"))
    pd.testing.assert_frame_equal(read.to_frame(), tree.to_frame())
    assert len(pd.read_parquet(stored(ScenarioTree.fan(["d"], [1, 2]), "scenarios"))) == 2


@pytest.mark.parametrize(
    ("changes", "kind", "message"),
    [
        ({"size": [3]}, ConfigError, "^in the config: unknown key 'size'. Did you mean 'sizes'"),
        ({"model": {"file": "other.py"}}, ConfigError, r"'other.py' was not found \(looked for [^ ]*\)"),
        ({"model": lambda options, data: None}, ConfigError, r"build\(options, data\).*%%writefile"),
        ({"model": {"file": sceneval.Model(None, [])}}, ConfigError, "model.file: .*must be in a file"),
        ({"methods": {"mine": {"file": len}}}, ConfigError, "methods.mine.file: .*%%writefile"),
        ({"sizes": {3, 4}}, ConfigError, "sizes: .* no set"),
        ({"data": {"moments": {"mean": DEMAND.mean()}}}, ConfigError, "Series is ambiguous"),
        ({"data": DEMAND}, ConfigError, "only for the file of data.history"),
        ({"data": {"history": np.ones((9, 2))}}, ConfigError, "need names"),
        ({"data": {"history": pd.Series([1, 2])}}, DataError, "without a name"),
        ({"data": {"history": DEMAND[["demand", "demand"]]}}, DataError, "two columns called 'demand'"),
        ({"data": {"history": pd.DataFrame({"mixed": [1, "a"]})}}, DataError, "data.history .*column mixed"),
    ],
)
def test_mistakes_that_need_no_workflow(config, changes, kind, message):
    with pytest.raises(kind, match=message):
        sceneval.run({**config, **changes})


def test_wrong_arguments(config):
    Path("bad.yaml").write_text("sizes: [1\n")
    for given, cores, message in (
        (config, 0, "`cores` must be"),
        ("nowhere", 1, "there is no config nowhere"),
        (Path("bad.yaml"), 1, "bad.yaml, line 2"),
        (None, 1, "a path or a dict"),
    ):
        with pytest.raises(ConfigError, match=message):
            sceneval.run(given, cores=cores)


def test_a_fault_in_a_frame_is_told_as_the_frames(config):
    holed = DEMAND[::2].copy()  # in daily rows, the hole would be a closed market
    holed.iloc[2] = np.nan
    with pytest.raises(ScenevalError) as caught:
        sceneval.run({**config, "data": {"history": holed}}, cores=1)
    assert str(caught.value) == (
        "the DataFrame in data.history, row 3, column 'demand': the value is missing. Fill it in, or set "
        "`missing: drop` to drop such rows."
    )
    assert not list(Path().glob(".sceneval*"))


def times(folder):
    return {path: path.stat().st_mtime_ns for path in folder.rglob("*.parquet")}


@pytest.mark.slow
def test_a_dict_and_a_file_reruns_and_replaced_results(config, tmp_path, capfd):
    def state():
        return dict(os.environ), Path.cwd(), [signal.getsignal(n) for n in (signal.SIGINT, signal.SIGTERM)]

    before, given = state(), copy.deepcopy(config)
    first = sceneval.run(config, cores=2)
    assert (state(), repr(config)) == (before, repr(given))
    assert config["data"]["history"] is DEMAND
    printed = capfd.readouterr()
    assert 1 <= (printed.out + printed.err).count("\n") <= 11
    assert first.folder == tmp_path / "results" / "s"
    assert first.verdict == (first.folder / "verdict.txt").read_text()
    assert list(first) == sorted(path.stem for path in first.folder.glob("*.parquet"))
    assert first.figures["gap"].path.read_bytes() == first.figures["gap"]._repr_png_()
    assert first._repr_html_().count("data:image/png") == 2

    made = times(first.folder)
    with ThreadPoolExecutor() as thread:
        again = thread.submit(sceneval.run, {**config, "data": {"history": DEMAND.copy()}}).result()
    assert times(again.folder) == made
    assert first["runs"].equals(again["runs"])

    (study := tmp_path / "study").mkdir()
    DEMAND.to_csv(study / "demand.csv")
    written = {**plain(config), "name": "file", "data": {"history": "demand.csv"}}
    (study / "config.yaml").write_text(yaml.safe_dump(written))
    assert_same_results(sceneval.run("study").folder, first.folder)

    doubled, optimum = 2 * DEMAND, first["reference"]["objective"][0]
    doubled.loc[pd.Timestamp("2002-01-01")] = np.nan
    with pytest.warns(ScenevalWarning, match="^the DataFrame in data.history: dropped 1 of 61") as caught:
        second = sceneval.run({**config, "data": {"history": {"file": doubled, "missing": "drop"}}})
    assert caught[0].filename == __file__
    assert second["reference"]["objective"][0] == pytest.approx(2 * optimum)
    for stale in (lambda: first["runs"], lambda: first.figures["gap"], lambda: first.tree("monte_carlo", 8)):
        with pytest.raises(ScenevalError, match="were replaced"):
            stale()
    assert "were replaced" in first._repr_html_()


@pytest.mark.slow
def test_a_failed_job(config):
    Path("bad.py").write_text("def generate(truth, size, rng):\n    raise ValueError('no')\n")
    with pytest.raises(ScenevalError, match="bad.py, line 2: ValueError: no") as caught:
        sceneval.run({**config, "methods": {"bad": {"file": "bad.py"}}})
    assert "sceneval: error" not in str(caught.value)
    with pytest.raises(ScenevalError, match="has not finished"):
        sceneval.load(".")


SLEEPER = """
import os, pathlib, subprocess

def generate(truth, size, rng):
    program = subprocess.Popen(["sleep", "100"])
    pathlib.Path("job").write_text(f"{os.getpid()} {program.pid}")
    program.wait()
"""
INTERRUPTED = """
import sceneval
try:
    sceneval.run("config.yaml")
except KeyboardInterrupt:
    print("interrupted")
"""


@pytest.mark.slow
@pytest.mark.parametrize("send", [os.kill, os.killpg], ids=["process", "group"])
def test_a_running_study_is_locked_until_it_is_interrupted(config, send):
    Path("sleeper.py").write_text(SLEEPER)
    Path("config.yaml").write_text(yaml.safe_dump({**plain(config), "methods": {"m": {"file": "sleeper.py"}}}))
    command, job = [sys.executable, "-c", INTERRUPTED], Path("job")
    with subprocess.Popen(
        command,
        stdout=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as python:
        try:
            while not (job.exists() and job.read_text()):
                assert python.poll() is None
                time.sleep(0.1)
            with pytest.raises(ScenevalError, match="another run holds this study"):
                sceneval.run("config.yaml")
        finally:
            send(python.pid, signal.SIGINT)
        assert python.communicate(timeout=25)[0] == "interrupted\n"
    assert not list(Path(".snakemake").glob("locks/*"))
    time.sleep(1)
    for process in job.read_text().split():
        # A process that has ended stays listed until its new parent asks for it.
        state = subprocess.run(["ps", "-o", "stat=", "-p", process], capture_output=True, text=True).stdout
        assert state.strip()[:1] in ("", "Z")
