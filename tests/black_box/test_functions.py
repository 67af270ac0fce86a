"""A black box of two functions: the checks before a study, the study, and a simulator."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sceneval
from in_process import Study
from pages import BLOCK
from sceneval.cli.check import check_study
from sceneval.config.loading import check_config
from sceneval.errors import ModelError, ScenevalWarning
from sceneval.evaluation.information import information_row
from sceneval.evaluation.out_of_sample import TrueValues
from sceneval.evaluation.sampling_error import standard_error
from sceneval.evaluation.solutions import solution_row
from sceneval.plan.cost.estimate import Estimate
from sceneval.plan.cost.rates import SOLVE, Curve, Rates
from sceneval.plan.default_benchmark import with_suitable_benchmark
from sceneval.plan.preflight import load_model, load_truth
from sceneval.plan.study import Plan
from sceneval.report.cautions import remarks
from sceneval.solvers.black_box.functions import FunctionPart
from sceneval.solvers.black_box.program import announce
from studies import NO_BASELINE, ROOT

NEWSVENDOR = """
import numpy as np

def solve(scenarios):
    demand, weights = scenarios["demand"].to_numpy(), scenarios["probability"].to_numpy()
    profits = 15 * np.minimum(demand[:, None], demand) @ weights - 5 * demand
    best = profits.argmax()
    return {"status": "optimal", "objective": profits[best], "decision": {"order": demand[best]}}

def evaluate(decision, scenarios):
    order, demand = decision["order"], scenarios["demand"].to_numpy()
    return 15 * np.minimum(order, demand) - 5 * order
"""
# Each seed gives one draw that is uniform between -10 and 10.
NOISY = ("5 * order\n", "5 * order + 20 * (scenarios['seed'].to_numpy() / 2**31 - 0.5)\n")
UNIFORM = {"distribution": {"margins": {"demand": {"family": "uniform", "loc": 0, "scale": 10}}}}
LISTED = {"scenarios": {"values": {"demand": [1, 4, 6, 9]}}}


def config_of(folder, *edits, box=None, **changes):
    text = NEWSVENDOR
    for old, new in edits:
        assert old in text
        text = text.replace(old, new)
    (file := folder / "box.py").write_text(text)
    parts = {"solve": str(file), "evaluate": str(file), "sense": "maximize", **(box or {})}
    return {
        "model": {"black_box": parts},
        "data": UNIFORM,
        "methods": ["monte_carlo"],
        "sizes": [10],
        **changes,
    }


def checked(folder, *edits, **changes):
    plan = Plan(check_config(config_of(folder, *edits, **changes)))
    return load_model(plan, load_truth(plan)[1])


def fan(*demands):
    return sceneval.ScenarioTree.fan(["demand"], demands)


def test_the_page(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for _, title, text in BLOCK.findall((ROOT / "docs/black-box.md").read_text()):
        if title:
            Path(title).write_text(text)
    check_study(None)
    printed = " ".join(capsys.readouterr().out.split())
    assert "Benchmark: sample, 2,000 scenarios" in printed
    assert "agree on a small tree. EVPI is left out" in printed
    assert "Warning" not in printed


@pytest.mark.parametrize(
    ("edits", "box", "message"),
    [
        ([(" - 5 * order", "")], {}, "with the first stage's cost"),
        ([("return 15 *", "return 10 * order - 15 *")], {}, "signs are opposite"),
        ([("@ weights", "@ np.full(len(demand), 1 / len(demand))")], {}, "weigh them by `probability`"),
        ([("demand[best]}", "round(demand[best], 1)}")], {}, "all digits"),
        ([("return 15 *", "return -np.inf + 15 *")], {}, "infeasible there"),
        ([], {"sense": "minimize"}, "does not minimize.*Set `sense: maximize`"),
        ([("argmax", "argmin")], {}, "does not maximize"),
        ([NOISY], {}, "set `same_model: false`"),
        ([('"optimal"', '"infeasible"')], {}, "ended as 'infeasible' on a trial tree"),
        ([("argmax()", "argmax() / 0j.real.no")], {}, r"`solve` failed: .*box.py, line 7: AttributeError"),
        ([("5 * order\n", "5 * order, 1\n")], {}, "an objective for each of the 4"),
        ([('"decision"', '"root"')], {}, "returned the keys status, objective, root"),
        ([], {"sense": "minimize", "same_model": False}, "does not minimize"),
        ([("return 15 *", "return 10 * order - 16 *")], {"same_model": False}, "opposite signs"),
        ([("5 * order\n", "5 * order + np.random.rand()\n")], {"same_model": False}, "the same noise"),
    ],
)
def test_parts_that_do_not_fit_stop_the_study(tmp_path, edits, box, message):
    with pytest.raises(ModelError, match=message):
        checked(tmp_path, *edits, box=box)


@pytest.mark.parametrize(
    ("edits", "changes", "message"),
    [
        ([(" - 5 * order", "")], {"box": {"same_model": False}}, "far apart.*first stage's cost"),
        (
            [("5 * order\n", "5 * order + np.random.default_rng().normal(size=len(demand))\n")],
            {"box": {"same_model": False}},
            "do not share random numbers",
        ),
        (
            [
                ("profits[best]", "15 * demand @ weights - 5"),
                ("demand[best]}", "1}"),
                ("np.minimum(order, demand)", "demand"),
            ],
            {},
            "could not be checked",
        ),
    ],
)
def test_what_cannot_be_settled_is_a_warning(tmp_path, edits, changes, message):
    with pytest.warns(ScenevalWarning, match=message):
        checked(tmp_path, *edits, **changes)


@pytest.mark.parametrize("unsolved", ["len(demand) < 10", "demand.max() > 8"])
def test_other_trial_trees_serve_where_the_first_has_no_solution(tmp_path, unsolved):
    edit = ("    best =", f"    if {unsolved}: return {{'status': 'unbounded'}}\n    best =")
    (sound := tmp_path / "sound").mkdir()
    with warnings.catch_warnings(action="ignore", category=ScenevalWarning):
        assert checked(sound, edit).outline.root_names == ("order",)
    with pytest.raises(ModelError, match="first stage's cost"):
        checked(tmp_path, edit, (" - 5 * order", ""))


def test_a_disagreement_that_only_larger_trees_show_is_a_failed_solve(tmp_path):
    program = checked(tmp_path, ("profits[best],", "profits[best] + (len(demand) > 4),"))
    assert solution_row(program, fan(1, 2, 3))["status"] == "optimal"
    with pytest.warns(ScenevalWarning, match="parts disagree"):
        assert solution_row(program, fan(1, 2, 3, 4, 5))["status"] == "solver_error"


def test_a_solve_that_stops_at_a_gap_gives_its_bound(tmp_path):
    edit = (
        '"objective": profits[best]',
        '"objective_bound": profits[best] + 1, "objective": profits[best] - 1',
    )
    row = solution_row(checked(tmp_path, edit), fan(2))
    assert (row["status"], row["objective"], row["bound"]) == ("optimal", 19, 21)


def test_a_function_that_runs_out_of_time(tmp_path):
    edit = ("    best =", "    while len(demand) == 5: pass\n    best =")
    program = checked(tmp_path, edit, solver={"time_limit": 0.5})
    with pytest.warns(ScenevalWarning, match="did not end within 0.5 s"):
        assert program.solve(fan(1, 2, 3, 4, 5)).status == "time_limit"


def test_decisions_share_calls_and_a_failure_stays_with_its_own(tmp_path, monkeypatch):
    edit = ("    return 15 *", "    assert order != -1\n    return 15 *")
    program, calls = checked(tmp_path, edit, box={"pairs_per_call": 6}), []
    evaluate = FunctionPart.evaluate

    def counted(self, names, roots, cases):
        calls.append((len(roots), len(cases)))
        return evaluate(self, names, roots, cases)

    monkeypatch.setattr(FunctionPart, "evaluate", counted)
    announce(program, roots := np.array([[1.0], [2], [3], [2], [4]]))
    costs = program.evaluator(fan(2, 1, 2))
    np.testing.assert_array_equal(
        [costs(root) for root in roots], 5 * roots - 15 * np.minimum(roots, [2, 1, 2])
    )
    assert calls == [(3, 2), (1, 2)]
    np.testing.assert_array_equal(program.evaluator(fan(*range(8)))(np.array([9.0])), 45 - 15 * np.arange(8))
    assert calls[2:] == [(1, 6), (1, 2)]

    announce(program, roots := np.array([[1.0], [-1]]))
    with pytest.warns(ScenevalWarning, match="AssertionError"):
        np.testing.assert_array_equal(list(map(program.evaluator(fan(2)), roots)), [[-10], [np.nan]])


def test_foresight_is_valued_where_the_scenarios_are_few(tmp_path):
    program = checked(tmp_path)
    assert information_row(program, fan(1, 4, 4, 7), 0, NO_BASELINE)["wait_and_see"] == 40
    row = information_row(program, fan(*range(201)), 0, NO_BASELINE)
    assert np.isnan(row["evpi"])
    assert "201 solves" in row["note"]


def test_a_history_is_held_out_as_with_pyomo_and_the_calls_are_foreseen(tmp_path, monkeypatch):
    pd.DataFrame({"demand": np.random.default_rng(0).gamma(9, 1, 40)}).to_csv(tmp_path / "d.csv", index=False)
    tests = {"holdout": {"folds": 4, "resamples": 10}, "gap_intervals": {"trees": 3, "size": 20}}
    config = config_of(tmp_path, data={"history": "d.csv"}, replications=6, tests=tests)
    solve, solves = FunctionPart.solve, []
    monkeypatch.setattr(FunctionPart, "solve", lambda *given: solves.append(1) or solve(*given))
    ours = Study(config, tmp_path)
    model = {"file": str(ROOT / "config/newsvendor/model.py"), "options": {"cost": 5, "price": 15}}
    pyomo = Study({**config, "model": model}, tmp_path)
    for kind, name in [("runs", "gap"), ("folds", "held_out"), ("resamples", "loss"), ("resamples", "error")]:
        np.testing.assert_allclose(*(getattr(s.evidence, kind)[name] for s in (ours, pyomo)), atol=1e-7)
    assert ours.lines() == pyomo.lines()
    # A study in this process does not value foresight, which would take 40.
    each_a_second = Rates({SOLVE: Curve([1, 1e9], [1, 1])}, scenarios=40, rows=40)
    assert len(solves) + 40 == pytest.approx(sum(Estimate(ours.plan, each_a_second).needs.values()), rel=0.25)


def test_a_simulator_is_not_said_to_have_an_optimum(tmp_path):
    # A tenth of what is ordered is lost, so the simulator's best order is above the solver's.
    edits = NOISY, ("np.minimum(order,", "np.minimum(0.9 * order,")
    config = config_of(tmp_path, *edits, box={"same_model": False}, methods=["latin_hypercube"], sizes=[50])
    study = Study(config)
    assert np.isnan(study.evidence.runs["gap"]).all()
    assert study.plan.tests == ["out_of_sample", "unseen_outcomes", "cross_test", "wasserstein"]
    lines = study.lines(relative=0.05)
    assert lines[0] == "Use latin_hypercube with 50 scenarios."
    assert "do not rely" in lines[1]
    assert "another model" in lines[3]
    assert "export" in lines[4]
    assert study.verdict(relative=0.05).value_answer.outcome == "unclear"
    assert "optimum" not in " ".join(lines)
    assert set(study.plan.left_out) < set(remarks(study.verdict()))
    assert len(study.plan.left_out) == 4


def test_a_false_optimum_does_not_make_the_mean_scenario_good_enough(tmp_path):
    gives_up = "profits.argmax() if len(demand) < 150 else np.abs(demand - demand.mean()).argmin()"
    study = Study(config_of(tmp_path, ("profits.argmax()", gives_up), sizes=[50], benchmark={"size": 400}))
    first, _, at_stake, *_, last = study.lines()
    assert first.startswith("No method passes") and "beat" in first
    assert at_stake.startswith("At stake: unknown") and "misses the optimum" in last


def test_solutions_that_are_infeasible_on_the_benchmark_are_not_blamed_on_its_size(tmp_path):
    short = ("15 * np.minimum(order, demand) - 5 * order", "np.where(demand > order, -np.inf, -order)")
    covers = ("15 * np.minimum(demand[:, None], demand) @ weights - 5 * demand", "-demand")
    data = {"distribution": {"margins": {"demand": {"family": "lognorm", "s": 1}}}}
    edits = short, covers, ("profits.argmax()", "demand.argmax()")
    first, *_, last = Study(config_of(tmp_path, *edits, data=data, benchmark={"size": 200})).lines()
    assert "infeasible" in first and "recourse" in last


def test_noise_from_a_fixed_seed_is_noise_too(tmp_path):
    edit = ("5 * order\n", "5 * order + np.random.default_rng(42).normal(size=len(demand))\n")
    with (
        pytest.warns(ScenevalWarning, match="ignores the seeds"),
        pytest.raises(ModelError, match="noisy.*method: sample"),
    ):
        checked(tmp_path, edit, box={"same_model": False}, data=LISTED)


def test_noise_is_shared_by_solutions_and_counted_in_the_sampling_error(tmp_path):
    simulator = {"box": {"same_model": False}, "data": LISTED}
    with pytest.raises(ModelError, match="noisy.*method: sample"):
        checked(tmp_path, NOISY, **simulator)
    program = checked(tmp_path, NOISY, **simulator, benchmark={"method": "sample"})
    costs = program.evaluator(benchmark := fan(*[5.0] * 640))
    np.testing.assert_allclose(costs(np.array([1.0])) - costs(np.array([2.0])), 10)
    covered = []
    for program.seed in range(200):
        values = TrueValues(program, benchmark, {"method": "sample"})
        row = values.row({"status": "optimal", "root": np.array([5.0])})
        covered.append(abs(row["out_of_sample"] - 50) < 2.04 * standard_error(row["blocks"]))
    assert 0.9 < np.mean(covered) < 0.99


def test_edits_and_the_seed_change_the_models_stamp(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("run.jl", "costs.dat", "shop.mod"):
        Path(name).write_text("")
    Path("prices.py").write_text("ampl.read('shop.mod')")
    config = config_of(tmp_path, ("import numpy", "import prices, numpy"), box={"evaluate": ["sh", "run.jl"]})
    config["model"]["inputs"] = ["costs.dat"]
    scope = Plan(check_config(config)).scopes["model"]
    assert {"box.py", "prices.py", "run.jl", "costs.dat", "shop.mod"} < set(scope.files)
    assert Plan(check_config({**config, "seed": 1})).scopes["model"].digest != scope.digest


def test_solve_and_evaluate_take_functions_and_read_files_afresh(tmp_path):
    model = config_of(tmp_path)["model"]
    assert sceneval.solve(model, {"demand": [1, 4, 6, 9]}).decision == {"order": 6}
    config_of(tmp_path, ("5 * order\n", "order\n"))
    assert sceneval.evaluate(model, {"order": 2}, {"demand": [1, 4]}).by_scenario.tolist() == [13, 28]

    def evaluate(decision, scenarios, price):
        return (price * scenarios["demand"]).sort_values()

    model["black_box"]["evaluate"] = evaluate
    found = sceneval.evaluate(model, {"order": 2}, {"demand": [4, 1]}, options={"price": 2})
    assert found.by_scenario.tolist() == [8, 2]


def test_a_small_truth_is_enumerated_but_not_for_a_simulator(tmp_path):
    data = {"distribution": {"margins": {"demand": {"family": "binom", "n": 9, "p": 0.5}}}}
    for same_model, size in ((True, None), (False, 2000)):
        plan = Plan(check_config(config_of(tmp_path, box={"same_model": same_model}, data=data)))
        assert with_suitable_benchmark(plan).benchmark.size == size
