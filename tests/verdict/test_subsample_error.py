"""A subsample's error in the verdict, on studies whose truth is known."""

from dataclasses import replace

import numpy as np
import pytest

from rare_ruin import BEST_ORDER, TOLERANCE, Ruin, benchmark_of, evidence_of, needed_values, trials
from sceneval.config.evaluation import EvaluationSlice
from sceneval.evaluation.needed_values import NeededValues
from sceneval.evaluation.stability import stability_rows
from sceneval.report.cautions import remarks
from sceneval.report.sentences import sentences
from sceneval.report.table1 import Table1
from sceneval.report.verdict_tables import check_rows
from sceneval.storage.tables import Table, columns_of
from sceneval.verdict.facts import Facts
from sceneval.verdict.findings import Verdict


def study(methods, kind="none", program=None, seed=0, seconds=np.inf, size=4000, tolerance=TOLERANCE):
    program, benchmark = program or Ruin(kind), benchmark_of(np.random.default_rng(seed), size)
    evidence = evidence_of(
        program, benchmark, needed_values(program, benchmark, seed, seconds=seconds), methods
    )
    return Verdict(evidence, Facts(absolute=tolerance))


def near(order, exposure=0.0, spread=1e-4, trees=10):
    return [order * BEST_ORDER, exposure] * np.random.default_rng(0).normal(1, spread, (trees, 2))


@pytest.mark.parametrize(("kind", "is_sample"), [("none", False), ("none", True), ("a rare outage", False)])
def test_limits_cover_and_false_passes_are_rare(kind, is_sample):
    found = trials(kind, 30, is_sample, scenarios=4000, trees=3)
    assert min(found.values, found.gaps, found.differences) >= 0.85
    assert found.passes <= 0.05


def test_a_good_method_passes_and_the_verdict_tells_of_the_subsample():
    verdict = study({"good": near(1, spread=0.01), "poor": near(0.7, spread=0.01)})
    assert sentences(verdict)[0] == "Use good with 10 scenarios."
    assert "True values come from a subsample, typically" in sentences(verdict)[1]
    assert verdict.comparison.winner("10") == "good"
    assert all(cell.gap.for_subsample > 0 == cell.gap.for_benchmark for cell in verdict.cells)
    assert all((rank.high - rank.low) / 2 > 2 * cell.sample.subsample_error > 0
               for rank, cell in zip(verdict.comparison.ranking(), verdict.cells, strict=True))  # fmt: skip


def test_one_methods_scouts_warn_of_what_its_other_solutions_hide():
    verdict = study({"exposed": near(1, 2 * TOLERANCE, trees=25)}, "ordinary data", seed=1, size=20_000)
    (cell,), gaps = verdict.cells, verdict.evidence.runs["gap"]
    assert np.median(gaps) < TOLERANCE < gaps.max(), "the common subsample is meant to miss the ruin"
    assert cell.gap.upper > gaps.max()
    assert verdict.recommended is None
    assert "rare scenarios outside the common subsample" in sentences(verdict)[3]


def test_a_gap_that_noise_makes_negative_is_no_fault():
    verdicts = [study({"best": near(1, trees=3)}, seed=seed) for seed in range(6)]
    assert min(verdict.evidence.runs["gap"].min() for verdict in verdicts) < -0.02
    assert not any(verdict.optimum_is_beaten for verdict in verdicts)


def test_noise_is_not_read_as_instability():
    """Equal solutions, of which half were cut short: all their spread is noise."""
    raw, told, outcomes = [], [], set()
    for seed in range(20):
        program, benchmark = Ruin(), benchmark_of(np.random.default_rng(seed), 4000)
        jobs = [needed_values(program, benchmark, seed, seconds=seconds) for seconds in (0, np.inf)]
        values = type(
            "Jobs", (), {"rows": lambda rows, jobs=jobs: jobs[0].rows(rows[:3]) + jobs[1].rows(rows[3:])}
        )
        evidence = evidence_of(program, benchmark, values, {"same": near(0.8, spread=1e-9, trees=6)})
        verdict = Verdict(evidence, Facts(absolute=0.1))
        (spread,) = verdict.cells[0].of(["out_of_sample_std"])
        raw.append(evidence.runs["out_of_sample"].std(ddof=1))
        told.append(spread.estimate)
        outcomes.add(spread.upper >= raw[-1])
    assert np.median(told) < 0.2 * np.median(raw)
    assert outcomes == {True}


def test_a_pass_that_only_the_subsample_prevents_says_so():
    hurried = study({"good": near(1.05)}, seconds=0, tolerance=1.2)
    assert hurried.nearest_decisions.outcome == "subsample_error"
    lines = sentences(hurried)
    assert "with the subsample's error" in lines[0]
    assert "ran out of time for 10 of the solutions" in lines[3]
    assert lines[4].startswith("Out of time: the evaluation of 10 solutions ended early")
    assert lines[5] == "Next: allow more time, with `tests: {out_of_sample: {time_limit: 600}}`."


def test_values_that_met_no_lookouts_pass_nothing():
    verdict = study({"exposed": near(1, 8, trees=3)}, "ordinary data", seconds=0, tolerance=20)
    assert all(criterion.holds for criterion in verdict.cells[0].criteria)
    assert not any(row["passes"] for row in check_rows(verdict))
    assert "time ran out before its solutions had met enough scenarios" in sentences(verdict)[0]
    assert "allow more time" in sentences(verdict)[-1]


def test_a_gain_that_haste_hides_needs_more_time():
    hidden = study({"good": near(1, trees=3)}, seconds=0).evidence
    noise = np.resize([1e3, -1e3], hidden.baseline["noise"].shape)
    verdict = Verdict(
        replace(hidden, baseline=Table(hidden.baseline.columns | {"noise": noise}, hidden.baseline.about)),
        Facts(),
    )
    assert verdict.needs_no_tree
    assert "allow more time" in sentences(verdict)[-1]


@pytest.mark.parametrize("sign", [1, -1])
def test_an_estimate_that_beats_the_optimum_blames_the_subsample(sign):
    verdict = study({"exposed": near(1, 40, spread=0, trees=2)}, "ordinary data", Ruin("ordinary data", sign))
    assert verdict.evidence.runs["gap"].max() < -TOLERANCE, "the subsample is meant to miss the ruin"
    assert not verdict.optimum_is_beaten
    assert "seem to beat the optimum" in sentences(verdict)[0]
    assert "evaluate on the whole benchmark" in sentences(verdict)[-1]


class Fragile(Ruin):
    def costs(self, root, values):
        return np.where(np.abs(values[:, 2]) < root[1], np.inf, super().costs(root, values))


def test_where_a_solution_is_infeasible_no_subsample_clears_another():
    rarely = {"rarely": near(1, 1e-9, trees=3)}
    assert study(rarely, program=Fragile()).recommended
    verdict = study({"often": near(1, 0.5, trees=3), **rarely}, program=Fragile())
    assert "cannot show that its solutions are always feasible" in sentences(verdict)[0]
    assert "evaluate on the whole benchmark" in sentences(verdict)[-1]


def test_table_1_shows_the_error():
    evidence = study({"good": near(0.9, spread=0.01)}).evidence
    runs = Table({**evidence.runs.columns, "noise": evidence.blocks["noise"]}, evidence.runs.about)
    stability = Table(columns_of(stability_rows(runs)), runs.about)
    baseline = Table({**evidence.baseline.columns, "in_sample": np.ones(1), "gain": np.ones(1)})
    text = Table1(stability, evidence.optimum, baseline).grid().text()
    assert "std. error of the averages" in text
    assert 0.5 < stability["out_of_sample_error"][0] / evidence.runs["out_of_sample_error"].mean() < 1.5


def test_exact_values_leave_no_trace_of_a_subsample():
    program, benchmark = Ruin(), benchmark_of(np.random.default_rng(0), 500)
    values = NeededValues(program, benchmark, EvaluationSlice())
    verdict = Verdict(evidence_of(program, benchmark, values, {"good": near(1, spread=0.01)}), Facts())
    assert "subsample" not in " ".join([*sentences(verdict), *remarks(verdict)])
    assert verdict.cells[0].gap.upper == verdict.cells[0].gap.trees_upper
