"""Verdicts on models with limits in expectation, against closed forms."""

import re
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from scipy import optimize, stats

import sceneval
from by_hand import NORMAL, OUTAGE, config
from in_process import Study, table
from known_models import MODELS, SERVICE
from sceneval.api.chosen_tree import best_row
from sceneval.cli.export import export_tree
from sceneval.evaluation.intervals import std_upper
from sceneval.report.cautions import remarks
from sceneval.report.sentences import sentences
from sceneval.storage.tables import Table
from sceneval.verdict.facts import Facts
from sceneval.verdict.findings import Verdict
from sceneval.verdict.hazards import overlooked_miss
from sceneval.verdict.history import holdout_ranking
from sceneval.verdict.misses import price_of
from studies import NO_EXTRAS, ROOT, run_example

KNOWN = MODELS["service level"]
# Quantization puts its points at the means of cells, so it understates every shortfall.
METHODS = {"latin_hypercube": {}, "monte_carlo": {}, "quantization": {"restarts": 1, "replications": 3}}


@cache
def service(reference=True, sizes=(2, 30), methods=("latin_hypercube", "quantization"), **options):
    tests = {**NO_EXTRAS, "reference": reference}
    methods = {name: METHODS[name] for name in methods}
    rest = {"sizes": list(sizes), "methods": methods, "replications": 8, "benchmark": {"size": 2000}}
    return Study(config({**SERVICE, **options}, NORMAL, tests=tests, **rest))


def cell_of(verdict, method, size):
    return next(cell for cell in verdict.cells if (cell.method, cell.size) == (method, size))


def test_the_price_is_the_slope_of_the_best_values_whatever_lies_above_them():
    rng = np.random.default_rng(0)
    for price in rng.uniform(0.1, 50, 20):
        violations = np.maximum(rng.normal(size=60), 0)
        waste = rng.exponential(size=60) * (rng.random(60) < 0.5)
        assert price_of(violations, 7 - price * violations + waste) == pytest.approx(price)
    assert price_of(np.zeros(3), np.arange(3.0)) == price_of(np.arange(3.0), np.arange(3.0)) == 0


@pytest.mark.parametrize("reference", [True, False])
def test_a_method_that_looks_best_by_missing_the_limit_neither_passes_nor_leads(reference):
    verdict = service(reference).verdict(absolute=50, violation_tolerance=0.3)
    cheap, sound = cell_of(verdict, "quantization", 2), cell_of(verdict, "latin_hypercube", 30)
    assert cheap.sample.uncharged.mean() < min(KNOWN.best, sound.sample.uncharged.mean())
    assert cheap.gap.estimate >= 0 and not cheap.failures
    assert cheap.violation.estimate == pytest.approx(
        KNOWN.violation(cheap.sample.uncharged[:, None]).mean(), abs=0.15
    )
    assert verdict.recommended.size == 30
    shadow_price = SERVICE["most"] / stats.norm(100, 20).sf(KNOWN.best)
    assert verdict.evidence.price == pytest.approx(shadow_price, rel=0.3)
    assert verdict.stakes.yardsticks[0].cost == pytest.approx(KNOWN.best, abs=2)


def test_a_miss_offsets_no_other_trees_loss():
    cell = cell_of(service(True).verdict(), "latin_hypercube", 30)
    gaps = cell.sample.runs["gap"]
    assert gaps.min() < 0 < gaps.max()
    assert cell.gap.estimate >= np.maximum(gaps, 0).mean() - 1e-9


def test_methods_that_miss_are_ranked_by_their_violation():
    comparison = service(True).verdict().comparison
    ranks = [rank for rank in comparison.ranking() if rank.size == 2]
    assert not any(rank.keeps_limits for rank in ranks)
    assert ranks[0].violation < ranks[1].violation
    assert ranks[0].out_of_sample_mean > ranks[1].out_of_sample_mean
    assert ranks[1].beats == 0 and not comparison.winner("2")


def test_the_mean_scenario_is_not_good_enough_for_being_cheap():
    lines = service(True).lines(absolute=50)
    assert "good enough" not in " ".join(lines) and len(lines) <= 5
    missed = float(re.search(r"mean scenario's solution misses `risk` by (\S+)", lines[2])[1])
    assert missed == pytest.approx(KNOWN.level(98) - 2, abs=0.6)
    assert "good enough" in service(True).lines(absolute=50, violation_tolerance=5)[2]


def test_the_objectives_unit_sense_and_fixed_cost_change_no_judgement():
    plain, changed = service(True).verdict(), service(unit=-1000, fixed=1e6).verdict()
    assert changed.tolerance == pytest.approx(1000 * (KNOWN.best - 98) / 5, rel=0.05)
    for one, other in zip(plain.cells, changed.cells, strict=True):
        assert (other.gap.estimate / 1000, other.violation.upper) == pytest.approx(
            (one.gap.estimate, one.violation.upper), rel=1e-3, abs=1e-4
        )


def test_a_violation_that_fails_is_named_with_its_cures():
    study = service(sizes=(4, 8), methods=("quantization",))
    first, *_, last = study.lines(absolute=50, violation_tolerance=0.05)
    assert re.match(r"No method passes\. .* miss `risk` by .* against a tolerance of 0.10 \(5%\)", first)
    assert "sizes: [4, 8, " in last and "tighten `risk` by" in last
    assert any("Rare bad trees are not searched" in remark for remark in remarks(study.verdict()))


def test_trees_that_all_keep_the_limit_do_not_hide_a_rare_one_that_lacks_the_event():
    rest = {"methods": ["latin_hypercube"], "sizes": [97], "replications": 5}
    # Three in a hundred of these trees hold no outage, and their solution fails ten times as often as allowed.
    fooled = Study(config({"way": "chance", "most": 0.001}, OUTAGE, **rest))
    found = fooled.verdict().cells[0].violation
    assert found.trees_upper == 0 and found.upper >= 0.03 * 9
    assert re.match(r"No method passes\. .* with rare bad trees", fooled.lines()[0])
    assert fooled.verdict(violation_tolerance=1.01 * found.upper).recommended
    hazard = overlooked_miss(fooled.evidence.baseline_levels, 300, 5, 0.95)
    assert (hazard.loss, hazard.chance) == (pytest.approx(9), pytest.approx(0.99**300, abs=0.015))


def test_the_spread_of_values_on_both_sides_of_the_optimum_allows_for_a_tail():
    cell = cell_of(service(True).verdict(), "latin_hypercube", 30)
    (spread,) = cell.of(["out_of_sample_std"])
    assert spread.trees_upper > 1.01 * std_upper(cell.sample.uncharged, 0.95)


def test_the_benchmarks_error_in_the_level_counts_and_asks_for_a_larger_one():
    study = service(sizes=(300,), methods=("latin_hypercube",))
    found = study.verdict(absolute=50, violation_tolerance=1).cells[0].violation
    assert found.upper > found.trees_upper
    lines = study.lines(absolute=50, violation_tolerance=1.01 * found.trees_upper)
    assert lines[0].startswith("No method passes") and "benchmark: {size:" in lines[-1]
    assert "reference" not in lines[-1]

    optimum = study.evidence.optimum
    as_with_integers = Table(optimum.columns | {"limit_multiplier": np.full((1, 1), np.nan)}, optimum.about)
    facts = replace(study.plan.facts, absolute=50, violation_tolerance=1.01 * found.trees_upper)
    advice = sentences(Verdict(replace(study.evidence, optimum=as_with_integers), facts))[-1]
    assert "`tests: {reference: false}`" in advice


@pytest.mark.parametrize(
    ("most", "headline", "advice"),
    [(121, "they cannot meet the limit `risk`", "try larger trees"), (110, "no solution can meet", "loosen")],
)
def test_a_limit_that_cannot_be_met_gets_no_advice_on_recourse(most, headline, advice):
    lines = service(sizes=(5,), methods=("monte_carlo",), bounds=(0, most)).lines()
    assert headline in lines[0] and advice in lines[-1] and "recourse" not in lines[-1]


def test_the_hold_out_ranks_by_the_violation_too():
    rows = [
        {"method": method, "size": 4, "branching": "4", "rows": 10, "note": "", **found}
        for fold in range(5)
        for method, found in (
            ("cheap", {"held_out": 110.0 + fold, "violation": 0.9}),
            ("sound", {"held_out": 119.0 + fold, "violation": 0.0}),
        )
    ]
    first, second = holdout_ranking(replace(service(True).evidence, folds=table(rows)), 0.95, 0.1)
    assert (first.method, first.held_out, second.held_out, second.violation) == ("sound", 121, 112, 0.9)


def test_a_short_history_cannot_show_that_a_limit_is_kept(tmp_path):
    pd.DataFrame({"x0": stats.norm(100, 20).rvs(60, random_state=0)}).to_csv(tmp_path / "rows.csv", index=False)
    tests = {**NO_EXTRAS, "holdout": {"folds": 3, "trees": 1}}
    given = config(SERVICE, data={"history": "rows.csv"}, sizes=[60], methods=["latin_hypercube"], tests=tests)
    study = Study({**given, "replications": 3}, tmp_path)
    verdict = study.verdict(absolute=50)
    # The shortfall's standard deviation is three times its mean.
    assert verdict.history.level_upper == pytest.approx(1.7 * 3 / np.sqrt(60), rel=0.5)
    assert verdict.cells[0].violation.estimate < 1e-6 and not verdict.recommended
    assert "violation_tolerance" in study.lines(absolute=50)[-1]


def test_without_a_benchmark_the_other_trees_show_the_violation():
    evidence = Study(
        config(SERVICE, NORMAL, sizes=[5], replications=5, benchmark={"size": 50}, tests={})
    ).evidence
    unknown = {name: np.nan * evidence.runs[name] for name in ("out_of_sample", "gap", "violation")}
    runs = Table(evidence.runs.columns | unknown, evidence.runs.about | {"evaluated": False})
    verdict = Verdict(replace(evidence, runs=runs), Facts(absolute=500))
    pairs = evidence.cross_test
    assert verdict.cells[0].violation.estimate == pytest.approx(
        np.mean([pairs["violation_on_k"], pairs["violation_on_l"]])
    )
    assert re.match(r"No method passes\. .* miss `risk` by [\d,]+% on average", sentences(verdict)[0])


@pytest.mark.parametrize(
    ("violations", "best"),
    [
        ([0.3, 0, 0, 0.1], 2),
        ([0.3, 0.2, 0.4, 0.1], 3),
        # Within the tolerance, neither the cheapest nor a dear one that misses a little less.
        ([0.04, 0.0009, 0.001, 0.02], 2),
    ],
)
def test_the_best_tree_gains_nothing_by_a_miss_and_pays_little_for_a_smaller_one(violations, best):
    runs = {"method": ["m"] * 4, "branching": ["5"] * 4, "out_of_sample": [1, 4, 3, 2], "violation": violations}
    verdict = table([{"violation_tolerance": 0.05}])
    assert best_row(table({n: np.array(c) for n, c in runs.items()}, {"sign": 1}), verdict, "m", "5") == best


def test_the_docs_mean_and_variance_is_markowitzs():
    (code,) = re.findall(r"```python\n(m\.centre.*?)```", (ROOT / "docs" / "risk.md").read_text(), re.DOTALL)

    def build(options, data):
        m, assets = pyo.ConcreteModel(), list(data.names)
        m.gain, m.weight = pyo.Param(assets, mutable=True, initialize=0), pyo.Var(assets)
        names = {"m": m, "pyo": pyo, "assets": assets, "aversion": 3, "Stage": sceneval.Stage}
        exec(code, names)
        return sceneval.Model(m, [names["root"], sceneval.Stage([], {a: m.gain[a] for a in assets})])

    rng = np.random.default_rng(0)
    tree, other = (pd.DataFrame(rng.normal(0.05, 0.2, (40, 3)), columns=list("abc")) for _ in range(2))
    weights = np.linalg.solve(2 * 3 * tree.cov(ddof=0), tree.mean())
    solution = sceneval.solve(build, tree)
    assert [solution.decision[f"weight[{a}]"] for a in "abc"] == pytest.approx(weights, abs=1e-5)
    gain = other @ weights
    assert sceneval.evaluate(build, solution, other).objective == pytest.approx(
        gain.mean() - 3 * gain.var(ddof=0), abs=1e-5
    )


@pytest.mark.slow
def test_the_example_with_a_required_return(tmp_path, capsys):
    small = {"sizes": [100], "replications": 5, "methods": ["monte_carlo"], "benchmark": {"size": 4000}}
    run = run_example(
        tmp_path, "required_return", tests=NO_EXTRAS, figures={"formats": ["png"], "dpi": 50}, **small
    )
    returns = run.table("benchmark").drop(columns="probability")
    mean, covariance = returns.mean().to_numpy(), returns.cov().to_numpy()

    def cvar(weights):
        return (
            stats.norm.pdf(stats.norm.ppf(0.9)) / 0.1 * np.sqrt(weights @ covariance @ weights) - mean @ weights
        )

    rows = [optimize.LinearConstraint(np.ones(4), 1, 1), optimize.LinearConstraint(mean, 0.055)]
    best = optimize.minimize(cvar, np.full(4, 0.25), bounds=[(0, 1)] * 4, constraints=rows, tol=1e-12)
    assert run.table("reference").objective[0] == pytest.approx(best.fun, rel=0.06)
    weights = run.table("decisions").query("not auxiliary").value.to_numpy().reshape(-1, 4)
    missed = np.maximum(0.055 - weights @ mean, 0)
    assert run.table("stability").miss_mean[0] == pytest.approx(missed.mean())
    assert {"violation", "miss of mean_return"} <= set(run.table("table1").test)
    page = (run.folder / "report.html").read_text()
    assert (run.folder / "figures" / "violation.png").read_bytes().startswith(b"\x89PNG")
    assert "figures/violation.png" in page and "limits.csv" in page and "mean_return" in page
    assert "violation" in sceneval.load(run.folder).figures

    export_tree(run.folder, tmp_path / "best.csv", "monte_carlo", "100", None, best=True)
    chosen = int(
        re.search(r"replication (\d+),.*Its violation there is", capsys.readouterr().out, re.DOTALL)[1]
    )
    assert missed[chosen - 1] <= max(missed.min(), 0.055 * run.table("verdict").violation_tolerance[0]) + 1e-9
