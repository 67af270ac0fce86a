"""What a user is told of look-aheads, of SDDP that has not converged, and of a history that is too short."""

import numpy as np
import pytest

import sceneval
from in_process import Study, table
from sceneval.api.chosen_tree import as_tested
from sceneval.cli.best_tree import BestTree
from sceneval.config.loading import check_config
from sceneval.config.slices import BenchmarkTreeSlice
from sceneval.distributions.benchmark_tree import about_benchmark_tree
from sceneval.errors import ConfigError
from sceneval.plan.study import Plan
from sceneval.report.cautions import cautions
from sceneval.report.figures.style import Styles
from sceneval.report.shapes import size_text
from sceneval.storage.tables import write_table
from sceneval.tree import ScenarioTree
from stock_chain import config

FEW = {"cross_test": False, "rare_trees": False, "reference": False, "wasserstein": False}
SEASONS = {"history": {"file": __file__, "seasons": 12}}
PATHS = {"history": {"file": __file__, "paths": True}}


def plan(**changes):
    return Plan(check_config(config(**changes), ["config.yaml"], absolute=True))


def test_a_wide_but_short_look_ahead_does_not_stand_above_a_long_one():
    cells = plan(branchings=["5x1^4", [40], [4, 4], [3, 3]], tests={"rolling": {"periods": 5}}).cells
    assert [cell.shape for cell in cells] == ["40", "3^2", "4^2", "5x1^4"]
    rows = table([cell.columns for cell in cells])
    assert (np.diff(Styles(rows).places(rows)) > 0).all()


def test_only_sddp_has_scenarios_a_stage():
    told = [size_text(*cell) for cell in (("8^3", 8), ("8^3", 512), ("9x8^3", 8), ("1^3", 1), ("8", 8))]
    assert told == ["8 scenarios a stage", "branching 8^3", "branching 9x8^3", "branching 1^3", "8 scenarios"]


@pytest.mark.parametrize(
    ("changes", "told"),
    [
        ({"branchings": [[50, "20^10"]]}, r"write 50x20\^10 without its brackets"),
        ({"branchings": ["5^11"], "tests": {"rolling": {"periods": 24}}}, "branch at fewer stages"),
        ({"branchings": ["5^11"], "solver": {"engine": "extensive"}}, "remove `solver.engine`"),
        ({"branchings": ["5^11"], "data": PATHS}, "and these are not"),
        ({"branchings": ["5^11"], "data": SEASONS, "benchmark": {"size": 50}}, "its number of `paths`"),
        ({"branchings": ["5^2"], "data": PATHS, "benchmark": {"size": 50}}, "takes no size"),
    ],
)
def test_an_error_names_a_cure_that_works(changes, told):
    with pytest.raises(ConfigError, match=told):
        plan(**changes)


def test_a_horizon_that_sddp_ignores_is_noted():
    (note,) = plan(branchings=["5^6"], tests={"rolling": {"horizon": "full"}}).study.notes
    assert "horizon is not used" in note and not plan(branchings=["5^6"]).study.notes


def test_a_myopic_policy_is_advised_to_look_further():
    tests = FEW | {"rolling": {"periods": 4}}
    data = {"distribution": {"margins": {"demand": {"family": "uniform", "scale": 10}}}}
    study = Study(config(branchings=[[5]], data=data, replications=5, benchmark={"paths": 20}, tests=tests))
    assert "try a longer branching" in study.lines(absolute=0.1)[-1]


def test_what_sddp_left_open_is_not_held_against_the_trees_or_the_mean():
    given = {"benchmark": {"paths": 20}, "replications": 2, "solver": {"sddp_rounds": 1}}
    study = Study(config(branchings=["3^12"], tests=FEW, **given))
    assert "SDDP has not converged enough to tell" in study.lines()[0]
    assert any("the gain over the mean scenario may be too large" in told for told in cautions(study.verdict()))


def test_two_rows_are_a_history_but_too_few_for_a_back_test(tmp_path):
    (tmp_path / "h.csv").write_text("demand\n2\n9\n")
    given = {"data": {"history": {"file": "h.csv"}}, "replications": 2, "tests": FEW}
    (held_out,) = Study(config(branchings=[[2, 2]], **given), tmp_path).verdict().held_out.values()
    assert "1 unbroken path(s)" in held_out.note


def test_the_best_tree_of_historical_paths_promises_no_fresh_ones(tmp_path):
    (folder := tmp_path / "results" / "study").mkdir(parents=True)
    paths = ScenarioTree.of_paths(["x"], np.ones((5, 2, 1)))
    about = about_benchmark_tree(paths, BenchmarkTreeSlice(2, is_historical=True))
    run = {"method": "m", "branching": "2x2", "replication": 1, "out_of_sample": 3.0, "gap": np.nan}
    for name, row in {
        "runs": run,
        "holdout": {"history_loss": np.nan},
        "verdict": run,
        "reference_tree": run,
    }.items():
        write_table(folder / f"{name}.parquet", name, table([row]).columns, {"sign": 1, **about})
    assert BestTree(folder, "m", "2x2").described().endswith("there are no fresh scenarios to measure it on.")


def test_a_tree_of_sddp_is_found_by_the_size_that_the_verdict_names(tmp_path):
    rows = [{"branching": "20^11", "size": 20}, {"branching": "50x20^10", "size": 22}]
    write_table(tmp_path / "tree_quality.parquet", "tree_quality", table(rows).columns)
    assert [as_tested(tmp_path, size) for size in ("20", "20x20^10", "22")] == ["20^11", "20^11", "22"]


def test_a_tree_of_sddp_can_be_reduced_and_any_shape_is_a_size():
    tree = sceneval.generate("monte_carlo", {"x": np.arange(99.0)}, "9^5")
    smaller = sceneval.generate("fast_forward", tree, "5^5")
    assert all(np.isin(smaller.values[smaller.stage == t], tree.values[tree.stage == t]).all() for t in (1, 5))
    assert smaller.size == 5 and sceneval.generate("monte_carlo", tree, "3x2x1x1x1").size == 6
