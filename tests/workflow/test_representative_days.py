"""The example, shrunk: from its hourly file to exported days, which plain Pyomo then solves."""

import runpy
import shutil

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
import yaml

import sceneval
from sceneval.cli.export import export_tree
from sceneval.cli.init import write_study
from sceneval.errors import ScenevalError
from studies import NO_EXTRAS, run_study

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore:.*did NOT pass")]
METHOD, SERIES = "k_medoids_extremes", ["load", "wind", "solar"]


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    write_study(folder := tmp_path_factory.mktemp("days"), "representative_days")
    config = yaml.safe_load((folder / "config.yaml").read_text())
    config["data"]["history"]["end"] = "2015-04"
    config |= {
        "methods": {label: config["methods"][label] for label in ("problem_driven", METHOD)},
        "sizes": [8],
        "replications": 2,
        "tests": {**NO_EXTRAS, "holdout": False, "rare_trees": False},
        "figures": {"formats": ["png"], "dpi": 50},
    }
    return run_study(folder, config)


def cost_in_plain_pyomo(series, costs):
    """The example's model, written again for all the exported hours at once."""
    m, hours = pyo.ConcreteModel(), series.index
    m.built = pyo.Var(list(costs["BUILDING_COST"]), bounds=(0, None))
    m.flow = pyo.Var(["gas", "lost", "in", "out", "level"], hours, bounds=(0, None))
    m.rules, cost = pyo.ConstraintList(), sum(c * m.built[plant] for plant, c in costs["BUILDING_COST"].items())
    for hour, row in series.iterrows():
        gas, lost, into, out, level = (m.flow[name, hour] for name in ("gas", "lost", "in", "out", "level"))
        green = row.wind * m.built["wind"] + row.solar * m.built["solar"]
        m.rules.add(green + gas + lost + out - into >= row.load)
        m.rules.add(gas <= m.built["turbine"])
        m.rules.add(into + out <= m.built["battery"])
        m.rules.add(level <= costs["BATTERY_HOURS"] * m.built["battery"])
        m.rules.add(
            level == m.flow["level", hour - 1 if row.step else hour + 23] + costs["ROUND_TRIP"] * into - out
        )
        hours_a_year = costs["HOURS_A_YEAR"] * row.weight / series.weight.sum()
        cost += hours_a_year * (costs["FUEL_COST"] * gas + costs["BLACKOUT_COST"] * lost)
    m.cost = pyo.Objective(expr=cost)
    pyo.SolverFactory("highs").solve(m)
    return pyo.value(m.cost)


@pytest.mark.parametrize("method", ["problem_driven", METHOD])
def test_the_exported_days_are_the_files_own_and_give_our_value(study, tmp_path, method):
    export_tree(study.folder, tmp_path / "days.csv", method, "8", 2)
    series = pd.read_csv(tmp_path / "days_series.csv", parse_dates=["timestamp"])
    weather = pd.read_csv(study.folder.parents[1] / "weather.csv", index_col=0, parse_dates=True)
    np.testing.assert_array_equal(series[SERIES], weather.loc[series.timestamp, SERIES])
    dates = pd.read_csv(tmp_path / "days_dates.csv", parse_dates=["start"])
    assert dates.start.tolist() == series.timestamp[::24].tolist()
    assert dates.weight.sum() == pytest.approx(120)
    (ours,) = study.table("runs").query("method == @method and replication == 2").in_sample
    costs = runpy.run_path(study.folder.parents[1] / "model.py")
    assert cost_in_plain_pyomo(series, costs) == pytest.approx(ours, rel=1e-7)
    from_python = sceneval.load(study.folder).time_series(method, 8, replication=2)
    pd.testing.assert_frame_equal(from_python, series, check_dtype=False)


def test_no_file_is_written_if_one_of_them_exists(study, tmp_path):
    (tmp_path / "days_series.parquet").write_text("mine")
    with pytest.raises(ScenevalError, match="days_series.parquet exists already"):
        export_tree(study.folder, tmp_path / "days.parquet", METHOD, "8", 1)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
    export_tree(study.folder, tmp_path / "other.parquet", METHOD, "8", 1)
    assert len(pd.read_parquet(tmp_path / "other_series.parquet")) == 8 * 24


def test_the_report_draws_the_days_and_links_their_dates(study):
    page = (study.folder / "report.html").read_text()
    assert all(f'alt="Figure: {name}"' in page for name in ("profiles", "calendar", "duration"))
    assert 'href="chosen_periods.csv"' in page


def test_results_without_dates_have_no_time_series(study, tmp_path):
    folder = shutil.copytree(study.folder, tmp_path / "earlier", ignore=shutil.ignore_patterns("chosen_*"))
    with pytest.raises(ScenevalError, match="only a two-stage study of `data.history`"):
        sceneval.load(folder).time_series(METHOD, 8)
