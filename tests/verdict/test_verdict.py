"""The verdict on made-up runs whose right reading is known."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from in_process import table
from sceneval.distributions.scenarios import Scenarios
from sceneval.distributions.truth import Truth
from sceneval.generators.matchable import can_match_moments
from sceneval.report.cautions import remarks
from sceneval.report.sentences import sentences
from sceneval.report.verdict_tables import verdict_rows
from sceneval.storage.tables import Table
from sceneval.verdict.advice import _step_for
from sceneval.verdict.answers import NO_GAIN, ONE_TREE
from sceneval.verdict.comparison import Comparison, value_intervals
from sceneval.verdict.evidence import Evidence
from sceneval.verdict.facts import Facts
from sceneval.verdict.findings import Verdict

SIZES, TREES = (10, 100, 1000), 30


def evidence(methods, optimum=100.0, solved=True, spread=10.0, noise=0.0, gain=50.0):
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
    flat = np.zeros(len(blocks))
    best = {"objective": optimum if solved else np.nan, "bound": optimum, "spread": spread, "root": [0.0]}
    best["status"] = "optimal" if solved else "not_solved"
    baseline = {"out_of_sample": optimum + gain, "blocks": flat + optimum + gain, "note": ""}
    runs = table(rows, {"sign": 1, "evaluated": True})
    return Evidence(
        runs,
        Table(runs.columns, {"independent": bool(noise), "draws": 1000}),
        table([{**best, "blocks": flat + optimum}]),
        table([baseline], {"whole_branching": None}),
    )


def judge(found, **facts):
    verdict = Verdict(found, Facts(**facts))
    rows = {row["method"]: row for row in verdict_rows(verdict)}
    lines = sentences(verdict)
    assert len(lines) <= 5
    return rows, " ".join([*lines, *remarks(verdict), *(row["sentence"] for row in rows.values())])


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
    assert text.startswith(("Use a with 100 scenarios.", "Use b with 100 scenarios."))
    assert "With 100 scenarios, a and b pass, and the data cannot tell which is best" in text
    assert "better than" not in text


def test_decisions_and_the_value_are_answered_apart():
    rows, text = judge(evidence({"erratic": lambda n: (8 / n**0.5, 0.1), "steady": lambda n: (0.1, 0.5)}))
    assert text.startswith(
        "Use erratic with 10 scenarios. Value: its reported objective can be trusted from 1,000"
    )
    assert [rows["erratic"][key] for key in ("decision_size", "value_size", "size")] == [10, 1000, 1000]
    assert (rows["steady"]["passes"], rows["steady"]["size"], rows["steady"]["recommended"]) == (True, 10, "")


def test_a_method_is_not_named_where_a_passing_one_beats_it():
    found = evidence({"a": lambda n: (0.1, 0.5), "b": lambda n: (0.1, 0.05)})
    # One failure at the middle size costs b its pass at the smallest, but not its better solutions there.
    found.runs["status"][4 * TREES] = "time_limit"
    rows, text = judge(found)
    assert (rows["a"]["decision_size"], rows["b"]["decision_size"]) == (10, 1000)
    assert text.startswith("Use b with 1,000 scenarios.")


@pytest.mark.parametrize("seed", range(20))
def test_the_headline_is_never_beaten_or_far_behind(seed):
    rng = np.random.default_rng(seed)
    gaps = 1.5 * rng.random((4, 3)) ** 3
    gaps[rng.integers(4), -1] = 0.3
    laws = {
        label: lambda n, row=row: (0.1, row[SIZES.index(n)]) for label, row in zip("abcd", gaps, strict=True)
    }
    verdict = Verdict(evidence(laws, solved=bool(seed % 2)), Facts())
    chosen = verdict.recommended
    assert chosen.sample.mean - min(cell.sample.mean for cell in verdict.cells) <= verdict.tolerance
    for judged in verdict.methods:
        for rival in judged.decisions.trusted if judged.method != chosen.method else ():
            test = stats.ttest_ind(rival.sample.costs, chosen.sample.costs, equal_var=False, alternative="less")
            assert rival.size > chosen.size or test.pvalue > 0.025


def test_only_the_default_tolerance_is_capped_by_the_gain():
    found = evidence({"a": good}, gain=0.5)
    assert [judge(found)[0]["a"][key] for key in ("tolerance", "value_tolerance")] == pytest.approx([0.1, 1])
    rows, text = judge(found, relative=0.01)
    assert rows["a"]["tolerance"] == pytest.approx(1)
    assert "The mean scenario is already good enough" in text
    assert "good enough" not in judge(evidence({"a": good}, gain=2))[1]


def test_methods_without_a_solution_are_not_compared():
    found = evidence({"a": good, "b": good})
    found.runs["status"][:], found.runs["evaluation_status"][:] = "infeasible", "not_evaluated"
    for name in ("in_sample", "out_of_sample", "gap"):
        found.runs[name][:] = np.nan
    text = judge(found)[1]
    assert text.startswith("No method passes.")
    assert "cannot tell" not in text


def test_a_sample_without_spread_gives_no_interval_of_zero_width():
    found = evidence({"a": lambda n: (0, 0), "b": lambda n: (0, 0)}, noise=1e-300)
    comparison, values = Comparison(found, 0.95), value_intervals(found, 0.95)
    assert all(row.low < row.high for row in [*comparison.pairs, *comparison.ranking()])
    assert (values["low"] < values["high"]).all()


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
        found.runs["out_of_sample"][:], found.runs.about["evaluated"] = np.nan, False
    assert Verdict(found, Facts()).tolerance == pytest.approx(1, abs=0.01)


def test_without_the_optimum_methods_are_compared_by_true_value():
    rows, text = judge(evidence({"good": good, "biased": lambda n: (0.1, 3)}, solved=False))
    assert (rows["good"]["passes"], rows["biased"]["passes"], rows["good"]["gap_basis"]) == (
        True,
        False,
        "best",
    )
    assert "from the best result found, not the optimum" in text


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
    pair = Comparison(found, 0.9).pairs[0]
    a, b = (found.runs["out_of_sample"][start : start + TREES] for start in (0, 3 * TREES))
    assert (pair.low, pair.high) == pytest.approx(
        stats.ttest_ind(b, a, equal_var=False).confidence_interval(0.9)
    )


def test_a_converging_method_is_never_said_to_have_levelled_off():
    rows, text = judge(evidence({"a": lambda n: (0.1, 3)}), traits={"a": ["converges"]})
    assert rows["a"]["outcome"] == "no_trend_yet"
    assert "unlikely to help" not in text


def test_a_loose_optimum_counts_against_the_gap_and_a_wrong_one_is_caught():
    found = evidence({"a": good})
    found.optimum["bound"][0] = 98
    rows, text = judge(found)
    assert not rows["a"]["passes"]
    assert "solver.mip_gap" in text
    found = evidence({"a": good})
    found.optimum["bound"][0], found.runs["gap"][-1] = 98, -2.1
    rows, text = judge(found)
    assert "1 solutions beat the benchmark's optimum" in text
    assert "1 solutions beat the benchmark's optimum" in rows["a"]["sentence"]


def test_an_infinite_limit_beside_a_noisy_benchmark_still_gives_a_next_step():
    found = evidence({"a": lambda n: (0.1, 5)}, noise=20)
    rival = {"method": "a", "size": 1000, "branching": "1000", "rival": "mean scenario", "loss": np.inf}
    rival |= {"trees": 400, "preferred": 3, "regret": 0.0, "regret_std": 0.0, "matters": True}
    facts = {"benchmark_size": {"size": 1000}, "traits": {"a": ["converges"]}}
    text = judge(replace(found, rare_trees=table([rival])), **facts)[1]
    assert text.startswith("No method passes.")
    assert "Next: " in text


@pytest.mark.parametrize("outcome", [ONE_TREE, NO_GAIN])
@pytest.mark.parametrize(
    ("smallest", "tried", "advised"),
    [(30, "copula", "moment_matching"), (3, "copula", "latin_hypercube"), (3, "latin_hypercube", "sobol")],
)
def test_another_method_is_one_that_is_untried_and_can_make_the_sizes(outcome, smallest, tried, advised):
    truth = Truth.finite(Scenarios.equally_likely("abc", np.random.default_rng(0).normal(size=(200, 3))))
    suits = can_match_moments(truth, [smallest, 100], has_margins=False)
    verdict = Verdict(evidence({tried: lambda n: (1, 9)}), Facts(traits={tried: ()}, can_match_moments=suits))
    step = _step_for(verdict, replace(verdict.nearest_decisions, outcome=outcome))
    assert step.change == {"methods": {advised: {}}}
