"""A short, seeded run of benchmarks/calibration.py, and its studies against the workflow's."""

import pandas as pd
import pytest
from scipy import stats

import calibration
import sddp
from by_hand import NEWSVENDOR, NORMAL, config
from in_process import Study
from known_models import MODELS
from sceneval.cli.export import export_tree
from sceneval.report.verdict_tables import check_rows
from studies import run_study

pytestmark = pytest.mark.slow

SEEDS = 4


@pytest.mark.parametrize("name", MODELS)
def test_claims_are_wrong_no_more_often_than_they_say_and_good_methods_pass(name):
    found = calibration.totals(name, range(1000, 1000 + SEEDS))
    for kind in ("false pass", "headline", "default", "better"):
        assert found[kind] <= stats.binom.ppf(0.995, found[kind, "of"], 0.05), kind
    assert found["pass"] >= stats.binom.ppf(0.005, found["pass", "of"], 0.8)


def test_sddps_claims_hold_on_a_stock_whose_truth_is_known():
    claims = [claim for seed in (1000, 1001) for rounds in (60, 2) for claim in sddp.claims(seed, rounds)]
    for kind in ("optimum", "gap", "value", "better"):
        tried = claims.count((kind, True)) + (false := claims.count((kind, False)))
        assert false <= stats.binom.ppf(0.995, tried, 0.05) < tried, kind


@pytest.mark.parametrize("shapes", [{"sizes": [12]}, {"branchings": [[4, 3]]}])
def test_the_workflow_gives_the_same_verdict_and_exports_its_best_tree(tmp_path, capsys, shapes):
    pd.DataFrame({"x0": stats.norm(100, 20).rvs(80, random_state=0)}).to_csv(tmp_path / "rows.csv", index=False)
    given = config(NEWSVENDOR, data={"history": "rows.csv"}, benchmark={"method": "pca", "size": 500}, **shapes)
    given |= {"replications": 4, "tests": {"wasserstein": False}, "figures": {"formats": ["png"], "dpi": 50}}
    run, study = run_study(tmp_path, given), Study(given, tmp_path)
    assert (run.folder / "verdict.txt").read_text().splitlines() == study.lines()
    assert run.table("verdict_checks").upper.tolist() == pytest.approx(
        [r["upper"] for r in check_rows(study.verdict())]
    )
    assert {"method", "size", "held_out", "history_loss"} <= set(run.table("holdout"))
    assert "mean scenario" in set(run.table("table1").method)
    assert ("Held-out rows" if "sizes" in shapes else "back-test") in (run.folder / "report.html").read_text()

    runs = run.table("runs")
    export_tree(run.folder, tmp_path / "best.csv", "monte_carlo", runs.branching[0], None, best=True)
    printed = capsys.readouterr().out
    assert f"replication {runs.replication[runs.out_of_sample.idxmin()]}," in printed
    assert "fresh scenarios its true value" in printed and "violation" not in printed


def test_the_fresh_gap_of_the_best_tree_is_the_real_one(tmp_path, capsys):
    known = MODELS["kinked"]
    run = run_study(tmp_path, config(known.options, *[NORMAL] * 4, sizes=[6], replications=5))
    export_tree(run.folder, tmp_path / "best.csv", "monte_carlo", "6", None, best=True)
    gap, _, half_width = capsys.readouterr().out.split("its gap is ")[1].split()[:3]
    orders = known.decide(pd.read_csv(tmp_path / "best.csv").to_numpy().T[1:])
    assert float(gap) == pytest.approx(known.gap(orders), abs=2 * float(half_width))
