"""The verdict on made-up runs whose right reading is known."""

import numpy as np
import pytest
from scipy import stats

from sceneval.report.sentences import sentences, verdict_rows
from sceneval.storage.tables import Table, columns_of
from sceneval.verdict.comparison import pair_rows, ranking_rows, samples_of
from sceneval.verdict.criteria import Evidence, tolerance_of
from sceneval.verdict.findings import Verdict

SIZES, TREES = (10, 100, 1000), 30


def evidence(methods, optimum=100.0, solved=True, spread=10.0, noise=0.0):
    """`methods` maps a label to a function from size to (in-sample spread, mean gap)."""
    rng, rows = np.random.default_rng(0), []
    for label, law in methods.items():
        for size in SIZES:
            deviation, mean_gap = law(size)
            for replication, gap in enumerate(mean_gap * rng.gamma(10, 0.1, TREES), 1):
                blocks = rng.normal(0, noise, 32 if noise else 0)
                rows.append({
                    "method": label, "size": size, "branching": str(size), "replication": replication,
                    "in_sample": optimum + deviation * rng.normal(), "out_of_sample": optimum + gap,
                    "gap": gap if solved else np.nan, "status": "optimal", "evaluation_status": "optimal",
                    "infeasible_probability": 0.0, "infeasible_example": "", "in_sample_spread": spread,
                    "in_sample_bound": np.nan,
                    "generate_seconds": 0.0, "solve_seconds": 0.0, "blocks": optimum + gap + blocks,
                })  # fmt: skip
    columns = {name: c.astype(object) if c.dtype.kind == "U" else c for name, c in columns_of(rows).items()}
    reference = {
        "objective": optimum if solved else np.nan,
        "bound": optimum,
        "spread": spread,
        "blocks": np.full(len(blocks), optimum),
    }
    runs = Table(columns, {"sign": 1, "evaluated": True})
    return Evidence(runs, Table(columns, {"independent": bool(noise)}), Table(columns_of([reference])))


def judge(found, **settings):
    verdict = Verdict(found, {"relative": 0.01, "absolute": None, "confidence": 0.95, **settings})
    samples = samples_of(found.runs, found.blocks)
    ranking = Table(columns_of(list(ranking_rows(samples, list(pair_rows(samples, 0.95)), 1, 0.95))))
    return {row["method"]: row for row in verdict_rows(verdict, ranking)}, " ".join(sentences(verdict, ranking))


def good(size):
    return 5 / size**0.5, 20 / size


def test_passing_improving_and_levelled_off():
    rows, text = judge(
        evidence(
            {"good": good, "slow": lambda n: (100 / n**0.5, 100 / n), "biased": lambda n: (0.1, 2 + 10 / n)}
        )
    )
    assert (rows["good"]["size"], rows["good"]["best"]) == (100, True)
    assert rows["slow"]["outcome"] == "improving"
    assert 10_000 <= rows["slow"]["suggested_size"] <= 30_000
    assert (rows["biased"]["outcome"], rows["biased"]["limited_by"]) == ("levelled_off", "gap")
    assert text.startswith("Use good with 100 scenarios.")
    assert "does not control" in text


def test_equal_methods_cannot_be_told_apart():
    rows, text = judge(evidence({"a": good, "b": good}))
    assert not any(row["best"] for row in rows.values())
    assert "Use a or b with 100 scenarios: the data cannot tell" in text


def test_a_pass_below_a_failure_is_not_trusted():
    rows, text = judge(evidence({"a": lambda n: (5 if n == 100 else 0.1, 0.1)}))
    assert rows["a"]["size"] == 1000
    assert "may be luck" in text


def test_tolerances():
    assert judge(evidence({"a": good}), absolute=0.3, relative=None)[0]["a"]["size"] == 1000
    assert judge(evidence({"a": good}, optimum=1e-12, spread=1000))[0]["a"]["tolerance"] == pytest.approx(1)


@pytest.mark.parametrize("evaluated", [True, False])
def test_a_method_that_overrates_itself_does_not_widen_the_tolerance(evaluated):
    found = evidence({"good": good, "boastful": lambda n: (0.1, 30)}, optimum=-100.0, solved=False)
    found.runs["in_sample"][found.runs["method"] == "boastful"] = -500
    if not evaluated:
        found.runs["out_of_sample"][:] = np.nan
    assert tolerance_of(found, {"relative": 0.01, "absolute": None})[0] == pytest.approx(1, abs=0.01)


def test_without_the_reference_methods_are_compared_by_true_value():
    rows, text = judge(evidence({"good": good, "biased": lambda n: (0.1, 3)}, solved=False))
    assert (rows["good"]["passes"], rows["biased"]["passes"], rows["good"]["gap_basis"]) == (
        True,
        False,
        "best",
    )
    assert "true optimum is unknown" in text


def test_gaps_within_the_benchmarks_error_are_flagged():
    text = judge(evidence({"a": good}, noise=0.3))[1]
    assert "sampling error can resolve: a at 1000." in text


def test_failures_stop_a_pass_and_are_told():
    found = evidence({"a": good, "b": good})
    runs = found.runs
    runs["status"][3 * TREES - 1], runs["in_sample"][3 * TREES - 1] = "time_limit", np.nan
    runs["evaluation_status"][-1], runs["out_of_sample"][-1], runs["gap"][-1] = "infeasible", np.inf, np.inf
    runs["infeasible_probability"][-1], runs["infeasible_example"][-1] = 0.02, "scenario 7: d = 9"
    rows, text = judge(found)
    assert [row["outcome"] for row in rows.values()] == ["failures", "failures"]
    assert "1 time limit of 30 solves" in text
    assert "probability up to 0.02 (for example in scenario 7: d = 9)" in text


def test_the_comparison_is_welchs():
    found = evidence({"a": good, "b": lambda n: (1, 25 / n)})
    pair = next(pair_rows(samples_of(found.runs, found.blocks), 0.9))
    a, b = (found.runs["out_of_sample"][start : start + TREES] for start in (0, 3 * TREES))
    assert (pair["low"], pair["high"]) == pytest.approx(
        stats.ttest_ind(b, a, equal_var=False).confidence_interval(0.9)
    )


def test_a_converging_method_is_never_said_to_have_levelled_off():
    rows, text = judge(evidence({"a": lambda n: (0.1, 3)}), converge=["a"])
    assert rows["a"]["outcome"] == "no_trend_yet"
    assert "unlikely to help" not in text


def test_a_loose_reference_counts_against_the_gap_and_a_wrong_one_is_caught():
    found = evidence({"a": good})
    found.reference["bound"][0] = 98
    rows, text = judge(found)
    assert not rows["a"]["passes"]
    assert "solver.mip_gap" in text
    found.runs["gap"][-1] = -2.1
    assert "1 solutions beat the reference's optimum" in judge(found)[1]
