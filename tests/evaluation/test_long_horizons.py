"""Studies by SDDP and by look-aheads, against the dynamic program of a stock."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import stock_chain
from in_process import Study, table
from sceneval.config.loading import check_config
from sceneval.errors import ConfigError, ModelError
from sceneval.evaluation.path_values import PathValues
from sceneval.evaluation.reference_policy import _checked_again
from sceneval.evaluation.rolling import entries_at
from sceneval.plan.study import Plan
from sceneval.report.cautions import cautions
from sceneval.report.sentences import sentences
from sceneval.report.verdict_tables import check_rows
from sceneval.solvers.sddp.stopping import Progress
from sceneval.tree import ScenarioTree
from sceneval.verdict.findings import Verdict
from stock_chain import CHANCES, DEMANDS, config, dynamic_program, stages_of
from studies import ROOT

QUICK = {"benchmark": {"paths": 200}, "replications": 3}
SAMPLED = {"method": "sample", "independent": True, "draws": 8}
ONLY_ROLLING = {"cross_test": False, "rare_trees": False, "reference": False, "holdout": False}


def truth(periods):
    return [(DEMANDS, CHANCES)] * periods


def plan(**changes):
    return Plan(check_config(config(**changes), ["config.yaml"], absolute=True))


@pytest.mark.parametrize(
    ("given", "shapes", "sizes", "engine"),
    [
        ([[5] * 12], ["5^12"], [5], "sddp"),
        ([[2] * 12], ["2x2x2x2x2x2x2x2x2x2x2x2"], [4096], "auto"),
        (["2^12", "50x20^11"], ["2^12", "50x20^11"], [2, 22], "sddp"),
        ("82 ^ 120", ["82^120"], [82], "sddp"),
        (["10^3"], ["10^3"], [1000], "auto"),
        (["50x40x1^118"], ["50x40x1^118"], [2000], "auto"),
    ],
)
def test_sddp_is_chosen_only_for_what_could_not_be_solved_whole(given, shapes, sizes, engine):
    found = plan(branchings=given)
    assert [(cell.shape, cell.size) for cell in found.cells] == list(zip(shapes, sizes, strict=True))
    assert found.study.solver.engine == engine
    again = check_config(found.study.model_dump(mode="json", exclude_unset=True), ["config.yaml"])
    assert Plan(again).cells == found.cells


@pytest.mark.parametrize(
    ("changes", "told"),
    [
        ({"branchings": ["5**12"]}, "is no branching"),
        ({"branchings": ["5^0"]}, "is no branching"),
        ({"branchings": [5, 5]}, "each is a list"),
        ({"branchings": ["3^2", [3, 3]]}, "listed twice"),
        ({"branchings": [[3], [3, 3]]}, "tests.rolling.periods"),
        ({"branchings": ["3^5"], "tests": {"rolling": {"periods": 4}}}, "is fewer"),
        ({"branchings": ["5^12"], "solver": {"name": "glpk"}}, "runs on HiGHS"),
        ({"branchings": ["5^12"], "solver": {"engine": "extensive"}}, "shorter look-ahead"),
        ({"sizes": [5], "solver": {"engine": "sddp"}}, "needs `branchings`"),
        ({"branchings": ["5^12"], "data": {"simulator": stock_chain.__file__}}, "only of independent periods"),
    ],
)
def test_mistakes_in_long_branchings(changes, told):
    with pytest.raises(ConfigError, match=told):
        plan(**changes)


@pytest.fixture(scope="module", params=[1, -1], ids=["costs", "profits"])
def trained(request):
    model = {"file": stock_chain.__file__, "options": {"sign": request.param}}
    return Study(config(branchings=["4^6"], model=model, **QUICK)), request.param


def test_bounds_true_values_and_gaps_are_the_dynamic_programs(trained):
    study, sign = trained
    best, optimum, runs = dynamic_program(truth(6)), study.evidence.optimum, study.evidence.runs
    assert (optimum["status"][0], optimum["bound_kind"][0]) == ("optimal", "proven")
    # On 200 paths a plain mean would miss by 2%.
    assert [sign * optimum[name][0] for name in ("bound", "objective")] == pytest.approx([best] * 2, rel=1e-3)
    planned = [stages_of(tree) for _, tree in study.made(study.plan.cells[0])[0]]
    assert sign * runs["in_sample"] == pytest.approx(list(map(dynamic_program, planned)), rel=1e-3)
    errors = study.evidence.blocks["blocks"].std(axis=1, ddof=1) / np.sqrt(32)
    real = np.array([dynamic_program(stages, truth(6)) for stages in planned])
    assert (np.abs(runs["gap"] - (real - best)) < 4 * errors + 0.01 * best).all()
    assert (real - best).max() > 8 * errors.min()


def test_a_truth_that_is_not_finite_has_a_statistical_bound():
    data = {"distribution": {"margins": {"demand": {"family": "uniform", "loc": 0, "scale": 8}}}}
    study = Study(config(branchings=["4^2"], solver={"engine": "sddp"}, data=data, **QUICK))
    assert study.evidence.optimum["bound_kind"][0] == "statistical"
    assert any("Its bound is statistical" in caution for caution in cautions(study.verdict()))


def test_what_has_not_converged_widens_the_gap_and_blames_no_method():
    methods = {"whole": {"generator": "fast_forward", "replications": 2}, "monte_carlo": {}}
    study = Study(config(branchings=["7^8"], methods=methods, solver={"sddp_rounds": 1}, **QUICK))
    verdict, lines = study.verdict(), study.lines()
    assert study.evidence.optimum["status"][0] == "not_converged"
    assert verdict.of("whole").decisions.outcome == "not_converged"
    assert "SDDP has not converged" in lines[0] and "sddp_rounds: 4" in lines[-1]
    assert not any(pair.better for pair in verdict.comparison.pairs)
    gap = next(row for row in check_rows(verdict) if row["criterion"] == "gap")
    assert gap["upper"] > gap["estimate"] + study.evidence.optimum["unconverged"][0] > gap["estimate"]
    # With the same numbers from converged policies, the gap would be the method's own.
    runs = table(study.evidence.runs.columns | {"unconverged": np.zeros(5)}, study.evidence.runs.about)
    optimum = table(study.evidence.optimum.columns | {"unconverged": np.zeros(1)})
    assert (
        "SDDP"
        not in sentences(Verdict(replace(study.evidence, runs=runs, optimum=optimum), study.plan.facts))[0]
    )


def changed(study, **tables):
    """Its evidence, with other columns in some tables."""
    old = {name: getattr(study.evidence, name) for name in tables}
    return replace(study.evidence, **{n: table(t.columns | tables[n], t.about) for n, t in old.items()})


@pytest.fixture(scope="module")
def good_and_poor():
    methods = {"whole": {"generator": "fast_forward", "replications": 2}, "monte_carlo": {}}
    return Study(config(branchings=["5^3"], solver={"engine": "sddp"}, methods=methods, **QUICK))


def test_a_poor_reference_excuses_no_method_that_another_clearly_beats(good_and_poor):
    optimum, facts = good_and_poor.evidence.optimum, good_and_poor.plan.facts
    poorer = {name: optimum[name] + 10 for name in ("objective", "blocks")}
    honest, poor = (
        Verdict(changed(good_and_poor, optimum=columns), facts).of("monte_carlo").decisions.last.gap
        for columns in ({}, poorer)
    )
    assert poor.estimate == pytest.approx(honest.estimate, abs=0.05) and honest.estimate > 0.5


def test_no_method_is_blamed_for_a_gap_that_is_within_the_tolerance_but_for_convergence(good_and_poor):
    gap = good_and_poor.verdict().of("monte_carlo").decisions.last.gap.estimate
    runs = good_and_poor.evidence.runs
    # Equal values in the sample leave the gap, and its spread, as all that can fail.
    columns = {"unconverged": np.full(len(runs), 0.2 * gap), "in_sample": np.full(len(runs), 50.0)}
    facts = replace(good_and_poor.plan.facts, absolute=0.9 * gap)
    assert (
        Verdict(changed(good_and_poor, runs=columns), facts).of("monte_carlo").decisions.outcome
        == "not_converged"
    )


def test_roots_that_agree_for_lack_of_cuts_pass_no_cross_test():
    tests = {"rolling": False, "wasserstein": False}
    model = {"file": stock_chain.__file__, "options": {"capacity": 2}}
    study = Study(config(branchings=["4^3"], solver={"engine": "sddp"}, model=model, tests=tests, **QUICK))
    facts = replace(study.plan.facts, absolute=1.0)
    outcomes = [
        Verdict(changed(study, runs={"unconverged": np.full(3, left)}), facts)
        .of("monte_carlo")
        .decisions.outcome
        for left in (0.0, 5.0)
    ]
    assert outcomes == ["passes", "not_converged"]


def test_a_few_paths_do_not_overrule_the_references_own_check():
    values, check = (
        PathValues(1, ScenarioTree.of_paths(["a"], np.zeros((8, 2, 1))), SAMPLED),
        Progress(allowed=1.0),
    )
    assert _checked_again(replace(check, unconverged=3.0), np.zeros(8), values, SAMPLED).unconverged == 3
    found = _checked_again(
        replace(check, unconverged=0.0, has_converged=True), np.full(8, 2.0), values, SAMPLED
    )
    assert (found.unconverged, found.has_converged) == (2, False)


def test_without_a_reference_policies_far_from_their_bounds_do_not_pass():
    given = config(branchings=["3^12"], replications=2, benchmark={"paths": 20}, solver={"sddp_rounds": 1})
    study = Study(given | {"tests": given["tests"] | {"reference": False}})
    assert study.verdict().of("monte_carlo").decisions.outcome == "not_converged"
    assert "sddp_rounds: 4" in study.lines()[-1]


def test_incomplete_recourse_is_the_models_fault_only_for_values_that_the_data_can_take(tmp_path):
    (tmp_path / "own.py").write_text(
        "def generate(truth, size, rng):\n    return truth.sample(size, rng) + 50\n"
    )
    model = {"file": stock_chain.__file__, "options": {"no_shortage": True}}
    given = config(branchings=["4^6"], model=model, replications=2)
    with pytest.raises(ModelError, match="recourse is not complete at stage 1"):
        Study(given)
    given["tests"] |= {"reference": False}
    runs = Study(given | {"methods": {"own": {"file": "own.py"}}}, tmp_path).evidence.runs
    assert set(runs["status"]) == {"infeasible"}


def test_the_entries_of_a_later_nodes_tree():
    branching = [8, 3, 2]
    taken = {
        way: [branching[entries_at(way, 3, left)] for left in (5, 2)] for way in ("shrinking", "anew", "full")
    }
    assert taken == {"shrinking": [branching, [3, 2]], "anew": [branching, [8, 3]], "full": [branching] * 2}


def rolled(branchings, periods, horizon=None, **changes):
    rolling = {"periods": periods} | ({"horizon": horizon} if horizon else {})
    given = {"methods": ["fast_forward"], "replications": 1, "benchmark": {"branching": [5] * periods}}
    return Study(config(branchings=branchings, tests=ONLY_ROLLING | {"rolling": rolling}, **given | changes))


def test_a_look_ahead_of_one_period_is_the_myopic_policy():
    study = rolled([[5]], 4, benchmark={"paths": 30})
    costs, level, paths = np.zeros(30), np.zeros(30), study.benchmark.paths()[..., 0]
    for stage in range(4):
        after = level[:, None, None] + np.arange(10)[:, None] - DEMANDS
        order = (
            stock_chain.price(stage) * np.arange(10) + np.maximum(0.4 * after, -5 * after) @ CHANCES
        ).argmin(1)
        level += order - paths[:, stage]
        costs += stock_chain.price(stage) * order + np.maximum(0.4 * level, -5 * level)
    assert study.evidence.runs["out_of_sample"][0] == pytest.approx(costs.mean())
    assert "it covers only the periods that the tree looks ahead" in study.lines()[1]


def test_branching_anew_beats_planning_on_a_single_path_and_the_other_is_warned_of():
    anew, shrinking = (rolled(["5x1^4"], 5, way, benchmark={"paths": 40}) for way in ("anew", None))
    assert anew.evidence.runs["out_of_sample"][0] < 0.95 * shrinking.evidence.runs["out_of_sample"][0]
    assert "plans on a single path at 4 of the 4 later stages" in shrinking.plan.study.notes[0]
    assert shrinking.plan.study.notes[0] in cautions(shrinking.verdict()) and not anew.plan.study.notes


def test_a_rolled_study_gets_its_gaps_from_sddp_where_the_model_allows():
    tests = {"cross_test": False, "rare_trees": False, "rolling": {"periods": 4}}
    study = Study(config(branchings=[[3], [3, 3]], tests=tests, replications=2, benchmark={"paths": 40}))
    assert study.evidence.optimum["bound"][0] == pytest.approx(dynamic_program(truth(4)), rel=1e-3)
    assert study.verdict().gap_basis == "reference" and study.evidence.runs["gap"].mean() > 0


def test_a_full_look_ahead_builds_the_model_with_its_own_periods():
    folder = ROOT / "config" / "hydro_thermal"
    given = {
        "model": {"file": str(folder / "model.py")},
        "data": {"simulator": {"var": {"file": str(folder / "inflows.csv"), "seasons": 12, "log": True}}},
        "benchmark": {"paths": 4},
        "replications": 2,
    }
    short, long = (
        Study(config(branchings=[[3, 2]], tests=ONLY_ROLLING | {"rolling": rolling}, **given))
        for rolling in ({"horizon": "full"}, {"horizon": "full", "periods": 7})
    )
    pd.testing.assert_series_equal(*(pd.Series(study.evidence.runs["in_sample"]) for study in (short, long)))
    assert long.benchmark.periods == 7 and np.isfinite(long.evidence.runs["out_of_sample"]).all()


def test_a_look_ahead_that_sees_no_cost_is_refused():
    model = {
        "file": str(ROOT / "config" / "financial_planning" / "model.py"),
        "options": {"wealth": 1, "goal": 2},
    }
    data = {"scenarios": {"values": {"stocks": [1.25, 1.06], "bonds": [1.14, 1.12]}}}
    with pytest.raises(ModelError, match="sees none of its objective"):
        rolled([[2]], 3, model=model, data=data)
