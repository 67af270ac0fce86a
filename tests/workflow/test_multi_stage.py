import numpy as np
import pandas as pd
import pytest

import brazil
import plain_sddp
import sddp
from sceneval.cli.export import export_tree
from studies import NO_EXTRAS, example, run_example, run_study

NUMBERS = ["method", "size", "replication", "in_sample", "out_of_sample", "gap"]


def test_financial_planning(tmp_path):
    run = run_example(tmp_path, "financial_planning", branchings=[[2, 2, 2]], replications=4)
    reference, runs = run.table("reference").iloc[0], run.table("runs")
    assert reference.objective == pytest.approx(-1514.0846, abs=1e-4)
    np.testing.assert_allclose(reference.root, [41479.27, 13520.73], atol=0.01)
    assert runs.query("method == 'moment_matching'").gap.abs().max() < 1e-3
    assert runs.gap.min() > -1e-6
    assert runs.gap.max() > 100
    assert "Verdict: Use moment_matching with branching 2x2x2" in run.output


@pytest.mark.slow
@pytest.mark.parametrize("name", ["farmer", "newsvendor"])
def test_with_one_period_the_results_are_the_two_stage_rules(tmp_path, name):
    common = {"replications": 3, "tests": {**NO_EXTRAS, "cross_test": True}}
    two = run_example(tmp_path / "two", name, sizes=[12], **common)
    multi = run_example(tmp_path / "multi", name, sizes=None, branchings=[[12]], **common)
    assert "roll" in multi.jobs
    pd.testing.assert_frame_equal(
        two.table("runs")[NUMBERS], multi.table("runs")[NUMBERS], rtol=1e-9, atol=1e-7
    )
    for table in ("cross_test", "verdict_checks"):
        pd.testing.assert_frame_equal(two.table(table), multi.table(table), rtol=1e-6, atol=1e-7)


@pytest.mark.slow
def test_a_reference_tree_from_a_simulator_and_then_from_its_file(tmp_path):
    changes = {"branchings": [[3, 2, 2]], "replications": 3, "methods": ["monte_carlo"]}
    tests = {"rolling": {"horizon": "full", "jobs": 2}}
    built = run_example(tmp_path, "hydro_thermal", benchmark={"branching": [5, 4, 3]}, tests=tests, **changes)
    built.table("reference_tree").to_csv(tmp_path / "tree.csv", index=False)
    read = run_example(
        tmp_path, "hydro_thermal", name="read", data={"tree": "tree.csv"}, benchmark=None, tests=None, **changes
    )
    assert read.table("reference").objective[0] == pytest.approx(built.table("reference").objective[0])
    assert built.jobs["roll"] == 2
    # Only a tree that is itself the truth has an optimum that a policy can reach.
    assert [run.table("verdict").gap_basis[0] for run in (built, read)] == ["best", "reference"]
    assert "so gaps are overstated" in " ".join(built.output.split())
    assert min(built.table("runs").gap.min(), read.table("runs").gap.min()) > -1e-6


@pytest.mark.slow
def test_the_portfolio_on_paths_has_intervals_but_no_optimum(tmp_path):
    benchmark = {"method": "pca", "size": 2000, "paths": 40}
    run = run_study(tmp_path, example("multistage", benchmark=benchmark, branchings=[[16, 16]], replications=2))
    assert np.isnan(run.table("reference").objective[0])
    assert run.table("value_intervals").eval("low < out_of_sample < high").all()
    assert run.table("tree_quality").query("method == 'moment_matching'").moment_error.max() <= 1e-8
    assert run.table("ranking").method[0] == "moment_matching"
    assert "40 of 40 nodes" in next((run.folder / "logs" / "roll").rglob("*.log")).read_text()


def test_too_few_children_are_refused_before_any_job(tmp_path):
    run = run_study(tmp_path, example("multistage", branchings=[[20, 16, 5]]), fails=True)
    assert "method 'moment_matching', branching 20x16x5" in run.output
    assert "16" in run.output.split("20x16x5")[1]
    assert not run.jobs


@pytest.mark.slow
def test_three_months_of_the_brazilian_system_give_the_published_optimum(tmp_path, shared_data):
    changes = {
        "branchings": ["4^2"],
        "methods": ["monte_carlo"],
        "replications": 2,
        "benchmark": {"paths": 100},
    }
    given = brazil.config(shared_data / "hydro", solver={"engine": "sddp", "sddp_gap": 1e-6}, **changes)
    run = run_study(tmp_path, given | {"tests": {"holdout": {"folds": 2}}})
    reference = run.table("reference").iloc[0]
    assert (reference.bound, reference.objective) == pytest.approx((782_309.19,) * 2, rel=1e-6)
    inflows = sddp.on_the_whole_truth(3)[0].values[1:].reshape(2, -1, 4)
    exact = plain_sddp.optimum(shared_data / "hydro", inflows, within=1e-3)
    assert reference.bound - 1e-3 <= exact <= reference.bound + reference.unconverged
    assert run.table("holdout").blocks[0] == 2 and (run.table("wasserstein").distance > 0).all()
    assert run.table("states").query("stage == 1").eval("q05 <= q50 <= q95").tolist() == [True] * 8
    bounds = run.table("convergence").groupby(["method", "replication"]).bound.last()
    assert bounds["monte_carlo"].tolist() == run.table("runs").in_sample.tolist()
    assert 'alt="Figure: states"' in (run.folder / "report.html").read_text()
    export_tree(run.folder, tmp_path / "best.csv", "monte_carlo", "4x4", None, best=True)
    assert pd.read_csv(tmp_path / "best.csv").groupby("stage").probability.sum().tolist() == [1, 1]
