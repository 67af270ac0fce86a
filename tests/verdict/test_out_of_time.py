"""A verdict says which tests ran out of time, blames no method for it, and clears none by it."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import in_process
from by_hand import BACKUP, NEWSVENDOR, NORMAL, OUTAGE, config
from fake_time import after
from in_process import Study, table
from sceneval.evaluation import runs as run_tables
from sceneval.evaluation.out_of_sample import TrueValues
from sceneval.evaluation.progress import CUT_SHORT, cut_cells, progress, without_cut_short
from sceneval.evaluation.solutions import about_model, solution_rows
from sceneval.evaluation.stability import stability_rows
from sceneval.report.cautions import remarks
from sceneval.report.sentences import sentences
from sceneval.report.table1 import Table1
from sceneval.storage.tables import Table, joined
from sceneval.verdict.findings import Verdict
from sceneval.verdict.history import TOO_FEW_BLOCKS, holdout_ranking
from studies import NO_EXTRAS

FEW_TESTS = {**NO_EXTRAS, "rare_trees": False, "time_limit": 10}


def judged(study, done, **tables):
    return Verdict(replace(study.evidence, progress=done, **tables), study.plan.facts)


def with_deadline(monkeypatch, name, readings):
    """Each call of this function of the study gets a deadline. Returns those."""
    deadlines, whole = [], getattr(in_process, name)

    def timed(*given, **named):
        deadlines.append(after(readings.pop(0) if isinstance(readings, list) else readings))
        return getattr(whole, "whole", whole)(*given, **named, deadline=deadlines[-1])

    timed.whole = getattr(whole, "whole", whole)
    monkeypatch.setattr(in_process, name, timed)
    return deadlines


@pytest.fixture(scope="module")
def plain():
    return Study(config(NEWSVENDOR, NORMAL, sizes=[5, 200], tests=FEW_TESTS, verdict={"absolute": 0.4}))


@pytest.mark.parametrize("readings", [0, 4, 16, 60])
def test_replications_that_were_not_solved_are_no_failures(plain, readings):
    made, about = [plain.made(cell) for cell in plain.plan.cells], about_model(plain.program.outline)
    solutions = joined(
        [table(solution_rows(plain.program, trees, after(readings)), about) for trees, *_ in made]
    )
    true_values = TrueValues(plain.program, plain.benchmark, plain.origin)
    values = table([{"replication": row["replication"], **true_values.row(row)} for row in solutions.rows()])
    done = (solutions["status"] != CUT_SHORT).sum()
    tables = joined([part[1] for part in made]), solutions, values
    quality, solutions, values = without_cut_short(*tables)
    assert len(quality) == max(done, 2) < 50
    runs = table(run_tables.runs_columns(quality, solutions, values, plain.evidence.optimum))
    verdict = judged(
        plain,
        {"in_sample": [done, 50]},
        runs=Table(runs.columns, plain.evidence.runs.about | cut_cells(*tables)),
        blocks=table(run_tables.blocks_columns(quality, values), plain.origin),
    )
    lines = sentences(verdict)
    assert not any(cell.failures for cell in verdict.cells)
    assert lines[-2] == f"Out of time: {done} of 50 trees were solved (`tests.in_sample.time_limit`)."
    assert {cell.reservation for cell in verdict.cells} == {"" if readings == 60 else "few_trees"}
    if readings == 60:
        assert lines[0] == plain.lines()[0] == "Use monte_carlo with 200 scenarios."
    else:
        assert lines[0] == "No method passes yet: time ran out before enough trees were tested."
        assert lines[-1] == "Next: allow more time, with `tests: {in_sample: {time_limit: 100}}`."


def test_more_work_under_a_spent_budget_needs_a_larger_one(plain):
    def advice(**facts):
        return sentences(Verdict(plain.evidence, replace(plain.plan.facts, absolute=0.05, **facts)))[-1]

    assert "larger trees" in advice() and advice(budget=300.0) == advice()
    assert advice(budget=300.0, given_up=["without EVPI"]).endswith("and `budget: 20m`.")


def test_a_size_that_time_left_untested_is_not_taken_for_a_failure(plain):
    made, about = [plain.made(cell) for cell in plain.plan.cells], about_model(plain.program.outline)
    solutions = joined([made[0][2], table(solution_rows(plain.program, made[1][0], after(0)), about)])
    true_values = TrueValues(plain.program, plain.benchmark, plain.origin)
    values = table([{"replication": row["replication"], **true_values.row(row)} for row in solutions.rows()])
    quality, solutions, values = without_cut_short(joined([part[1] for part in made]), solutions, values)
    runs = Table(
        run_tables.runs_columns(quality, solutions, values, plain.evidence.optimum), plain.evidence.runs.about
    )
    blocks = table(run_tables.blocks_columns(quality, values), plain.origin)
    evidence = replace(plain.evidence, progress={"in_sample": [25, 50]}, runs=runs, blocks=blocks)
    lines = sentences(Verdict(evidence, replace(plain.plan.facts, budget=60.0, budgets_limits=["in_sample"])))
    assert lines[0].startswith("No method passes yet") and "time ran out" in lines[0]
    assert lines[-1] == "Next: allow more time, with `budget: 4m`."
    stability = table(stability_rows(runs), runs.about)
    baseline = Table({**plain.evidence.baseline.columns, "best": np.zeros(1), "gain": np.ones(1)})
    printed = Table1(stability, plain.evidence.optimum, baseline).grid().markdown()
    assert "25 trees for each" in printed and "at 200: time ran out" in printed and "0 of 1" not in printed


def test_finished_tests_are_not_mentioned(plain):
    assert sentences(judged(plain, {"in_sample": [50, 50]})) == plain.lines()


def test_gap_intervals_without_trees_are_not_used(monkeypatch):
    tests = {**FEW_TESTS, "reference": False, "gap_intervals": {"trees": 3}}
    given = config(NEWSVENDOR, NORMAL, sizes=[200], replications=5, tests=tests)
    assert Study(given).verdict().gap_basis == "interval"
    with_deadline(monkeypatch, "gap_samples", 0)
    assert Study(given).verdict().gap_basis == "best"


def test_a_search_for_rare_trees_that_is_cut_short_clears_nothing(monkeypatch):
    study = Study(config(BACKUP, OUTAGE, sizes=[500], tests={**FEW_TESTS, "rare_trees": True}))
    whole, asked = study.evidence.rare_trees, set()
    assert whole["trees"].max() == 400 and not whole["cut_short"].any()
    for readings in (0, 10, 100, 300):
        deadlines = with_deadline(monkeypatch, "rare_tree_columns", readings)
        found = study._of_each_cell()["rare_trees"]
        assert deadlines[0].was_reached and found["cut_short"].all()
        asked.add(found["trees"].max(initial=0))
        verdict = judged(study, {"rare_trees": [0, 1]}, rare_trees=found)
        assert "such trees are not ruled out (`tests.rare_trees.time_limit`)" in sentences(verdict)[-2]
        if found["trees"].max(initial=0) >= 25:
            assert found["matters"].any() and not verdict.recommended
    assert len(asked) > 2 and max(asked) >= 25


def test_a_solution_that_was_not_tried_on_far_outcomes_is_not_clean(monkeypatch):
    rare = {"family": "bernoulli", "p": 0.002}
    given = config(BACKUP, rare, sizes=[3, 4], replications=3, tests=FEW_TESTS, seed=1)
    study = Study({**given, "branchings": [[2, 2], [3, 3]], "sizes": None, "benchmark": {"paths": 20}})
    whole, counts = study.evidence.unseen_outcomes, set()
    assert (whole["cost"] > 0).all()
    results = {name: getattr(study.evidence, name) for name in ("runs", "blocks", "baseline")}
    for readings in (0, *(2**power for power in range(2, 8))):
        with_deadline(monkeypatch, "unseen_rows", readings)
        found = study._unseen(results)
        counts.add(count := (found["note"] == "").sum())
        np.testing.assert_array_equal(found["cost"], [*whole["cost"][:count], *[np.nan] * (3 - count)])
        verdict = judged(study, {"unseen_outcomes": [count, 3]}, unseen_outcomes=found)
        assert ("not ruled out" in sentences(verdict)[-2]) == (count < 3)
        assert all(sample.avoidable > 0 for sample in verdict.evidence.samples) == (count > 0)
    assert counts > {0, 3}


@pytest.fixture(scope="module")
def history(tmp_path_factory):
    path = tmp_path_factory.mktemp("history") / "rows.csv"
    np.savetxt(path, np.random.default_rng(0).normal(100, 20, (60, 1)), header="x0", comments="")
    methods, data = ["latin_hypercube", "monte_carlo", "sobol"], {"history": str(path)}
    return Study(config(NEWSVENDOR, data=data, sizes=[32], replications=5, methods=methods, tests=FEW_TESTS))


def test_methods_are_compared_on_the_blocks_that_all_have(history, monkeypatch):
    with_deadline(monkeypatch, "fold_rows", [20, 10**6, 0])
    folds, whole = history._of_each_cell()["folds"], history.evidence.folds["held_out"].reshape(3, 10)
    done = ~folds["cut_short"].reshape(3, 10)
    assert 2 <= done[0].sum() < 10 and done[1].all() and not done[2].any()
    assert not done[0, : done[0].sum()].all(), "the first blocks in time are no fair sample"
    verdict = judged(history, {"holdout": [done.sum(), 30]}, folds=folds)
    ranks = {rank.method: rank for rank in holdout_ranking(verdict.evidence, 0.95)}
    for method, values in zip(("latin_hypercube", "monte_carlo"), whole, strict=False):
        assert ranks[method].held_out == pytest.approx(values[done[0]].mean())
        assert ranks[method].blocks == done[0].sum()
    (second,) = (rank for rank in ranks.values() if rank.rank == 2)
    count, differences = done[0].sum(), (whole[0] - whole[1])[done[0]]
    error = differences.std(ddof=1) * np.sqrt(1 / count + 1 / 9)
    assert second.high - second.behind == pytest.approx(stats.t.ppf(0.975, count - 1) * error)
    assert np.isnan(ranks["sobol"].held_out)
    assert any(TOO_FEW_BLOCKS in remark for remark in remarks(verdict))


@pytest.mark.parametrize("readings", [0, 12, 60])
def test_a_history_whose_error_was_not_measured_lets_no_method_pass(history, readings):
    rows = in_process.resampled_of(history.plan.data)
    columns = in_process.resample_columns(history.program, rows, history.plan.resamples, after(readings))
    done = progress("holdout.resamples", count := len(columns["loss"]), 40)
    evidence = replace(history.evidence, resamples=table(columns, {"rows": 60, **done}), **done)
    verdict = Verdict(evidence, replace(history.plan.facts, absolute=1e3))
    assert (5 <= count < 40) == (readings == 60) == bool(verdict.recommended)
    if count:
        np.testing.assert_allclose(columns["loss"], history.evidence.resamples["loss"][:count], atol=1e-9)
    else:
        lines = sentences(verdict)
        assert lines[0] == "No method passes yet: time ran out before the history's own error was measured."
        assert lines[-1] == "Next: allow more time, with `tests: {holdout: {time_limit: 100}}`."
        assert all(np.isnan(rank.history_loss) for rank in holdout_ranking(evidence, 0.95))
