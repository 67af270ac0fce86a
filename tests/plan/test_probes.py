"""The probes keep to their time and tell what they could not time, and `check` ends on any model."""

import pytest
import yaml

from by_hand import NEWSVENDOR, NORMAL, config
from sceneval import clock
from sceneval.cli.check import check_study
from sceneval.config.loading import check_config
from sceneval.errors import ModelError
from sceneval.plan.cost import stopwatch
from sceneval.plan.cost.probes import Probes
from sceneval.plan.cost.stopwatch import Probe, Stopwatch, rungs
from sceneval.plan.startup import plan_study
from sceneval.plan.study import Plan
from studies import ROOT, example

ENDLESS = "import time\n\n\ndef {}(*given, **options):\n    time.sleep(3600)\n"


@pytest.fixture
def now(monkeypatch):
    """A clock that moves only when told to."""
    seconds = [0.0]
    monkeypatch.setattr(stopwatch, "working_time", lambda: seconds[0])
    monkeypatch.setattr(stopwatch, "Deadline", lambda allowed: clock.Deadline(allowed, lambda: seconds[0]))
    return seconds


def climbed(now, seconds, **costs):
    watch = Stopwatch()

    def probe(kind):
        def work(size):
            with watch.timing(kind, size):
                # As a solver does, it stops when its time is up.
                now[0] += clock.time_left(costs[kind](size))

        return Probe(
            kind, lambda size: f"{kind} of {size}", work, rungs(4, [50, 1000]), needed=1000, steepest=2
        )

    watch.probes = list(map(probe, costs))
    list(watch.climb(seconds))
    return watch


def test_rungs_hold_the_sizes_and_no_long_step():
    assert rungs(4, [10, 50, 20_000]) == [4, 10, 25, 50, 200, 800, 3200, 10_000, 20_000]
    assert rungs(4, [3, 5]) == [3, 5]


def test_slow_work_neither_outlasts_the_time_nor_takes_that_of_quick_work(now):
    watch = climbed(
        now, 20, stuck=lambda size: 1e6, steep=lambda size: 1e-3 * size**2, quick=lambda size: size / 1e3
    )
    assert now[0] < 20.1
    curves, (stuck, steep) = watch.curves(), watch.untimed()
    assert curves["quick"].sizes[-1] == 1000
    assert curves["steep"](1000) == pytest.approx(1000)
    assert stuck.startswith("stuck of 4 (stopped after") and steep == "steep of 1000"
    assert curves["stuck"](4) > 12


def test_a_first_call_that_loads_libraries_is_not_counted(now):
    loading = iter([0.3])
    watch = climbed(now, 20, work=lambda size: size / 1e4 + next(loading, 0))
    assert watch.curves()["work"](4) == pytest.approx(4e-4)


def test_the_studys_own_sizes_are_solved():
    probes = Probes(Plan(check_config(config(NEWSVENDOR, NORMAL, sizes=[3, 7], benchmark={"size": 30}))))
    list(probes.run(600))
    assert {3, 7, 30} <= {size for size, _ in probes.solved}
    assert (probes.rates.untimed, probes.rates.scenarios) == ([], 30)


@pytest.mark.parametrize("name", ["required_return", "farmer"])
def test_limits_and_a_benchmark_smaller_than_the_trees_are_probed(name):
    changes = {"sizes": [30], "replications": 4, "methods": ["monte_carlo"]}
    changes |= {"benchmark": {"size": 100}} if name == "required_return" else {}
    probes = Probes(plan_study([ROOT / "config" / name / "config.yaml"], changes, absolute=True))
    list(probes.run(600))
    assert probes.rates.curves["evaluate"].sizes[-1] == 120 and not probes.rates.untimed


def checked(folder, capsys, content, **options):
    (folder / "config.yaml").write_text(yaml.safe_dump(content))
    check_study(folder / "config.yaml", **options)
    return " ".join(capsys.readouterr().out.split())


def test_a_model_that_is_never_built(tmp_path, capsys):
    (tmp_path / "model.py").write_text(ENDLESS.format("build"))
    content = config(NEWSVENDOR, NORMAL, sizes=[3], benchmark={"size": 30}) | {"model": {"file": "model.py"}}
    printed = checked(tmp_path, capsys, content, seconds=1)
    assert "nothing further was checked" in printed and "--wait" in printed


def test_a_generator_that_never_ends(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "slow.py").write_text(ENDLESS.format("generate"))
    methods = {"slow": {"generator": "python", "file": "slow.py"}}
    probes = Probes(Plan(check_config(config(NEWSVENDOR, NORMAL, sizes=[3], methods=methods))))
    list(probes.run(1))
    assert any(words.startswith("slow's tree of 3 scenarios") for words in probes.rates.untimed)


def test_a_long_horizon_is_probed_with_its_own_branching(tmp_path, capsys):
    (tmp_path / "model.py").write_text((ROOT / "tests" / "stock_model.py").read_text())
    (tmp_path / "prices.py").write_text("PRICE = 15\n")
    content = {
        "model": {"file": "model.py", "options": {"cost": 5}},
        "data": {"distribution": {"margins": {"demand": {"family": "gamma", "a": 9}}}},
        "methods": ["monte_carlo"],
        "branchings": [[3, *[1] * 23]],
        "tests": {"reference": False},
    }
    printed = checked(tmp_path, capsys, content)
    assert "A tree of 3 scenarios solves to" in printed and "Costliest: rolling" in printed


def test_a_model_without_a_solution_is_an_error(tmp_path, capsys):
    text = (ROOT / "config" / "newsvendor" / "model.py").read_text()
    assert "    return Model(" in text
    (tmp_path / "model.py").write_text(
        text.replace("    return Model(", "    m.never = pyo.Constraint(expr=m.order <= -1)\n    return Model(")
    )
    with pytest.raises(ModelError, match="ended as 'infeasible'"):
        checked(tmp_path, capsys, example("newsvendor/config", benchmark={"size": 50}, sizes=[5]))
