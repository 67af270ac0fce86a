"""Whole studies, in this process, on models whose right verdict is known by hand."""

import re

import numpy as np
import pytest
import yaml
from scipy import stats

import known_models
from by_hand import BACKUP, NEWSVENDOR, NORMAL, OUTAGE, config
from in_process import Study
from sceneval.config.loading import overridden
from sceneval.evaluation.runs import warn_of_identical_trees
from sceneval.report.cautions import remarks
from sceneval.report.numbers import short
from sceneval.report.verdict_tables import verdict_rows
from sceneval.verdict.comparison import value_intervals
from sceneval.verdict.history import holdout_ranking
from studies import NO_EXTRAS

FEW_TESTS = {**NO_EXTRAS, "rare_trees": False}


def with_history(tmp_path, rows, options=NEWSVENDOR, **rest):
    header = ",".join(f"x{number}" for number in range(rows.shape[1]))
    np.savetxt(tmp_path / "rows.csv", rows, delimiter=",", header=header, comments="")
    return config(options, data={"history": str(tmp_path / "rows.csv")}, **rest)


def as_advised(given, study):
    """The study with the next step's change, as `--config` would merge it."""
    changes = re.findall(r"`([^`]*: [^`]*)`", study.lines()[-1])
    assert changes, study.lines()
    return Study(overridden(given, yaml.safe_load("\n".join(changes))))


@pytest.mark.parametrize("reference", [True, False])
def test_a_sunk_cost_changes_no_answer_for_decisions(reference):
    tests = {**FEW_TESTS, "reference": reference}
    for fixed in (0, 2000, 1e5):
        study = Study(config({**NEWSVENDOR, "fixed": fixed}, NORMAL, sizes=[5, 1500], tests=tests))
        assert study.lines()[0] == "Use monte_carlo with 1,500 scenarios."
    gain = 2.6 * 20 * (stats.norm.pdf(0) - stats.norm.pdf(stats.norm.ppf(1 - 1 / 2.6)))
    assert study.verdict().stakes.gain == pytest.approx(gain, abs=0.15)
    assert study.lines(relative=0.01)[0] == "Use monte_carlo with 5 scenarios."


def test_where_the_mean_is_optimal_it_is_named_and_no_worse_tree_passes():
    study = Study(config({**NEWSVENDOR, "price": 2, "fixed": 1e4}, NORMAL, NORMAL, sizes=[5]))
    assert study.lines()[0].startswith("The mean scenario is already good enough")
    assert [(row["passes"], row["outcome"]) for row in verdict_rows(study.verdict())] == [(False, "no_gain")]


@pytest.mark.parametrize(
    ("options", "margin", "rest"),
    [
        ({"way": "square"}, {"family": "expon"}, {"sizes": [20], "benchmark": {"size": 2000}}),
        (NEWSVENDOR, NORMAL, {"sizes": [20, 400], "benchmark": {"size": 4000}}),
        (BACKUP, OUTAGE, {"sizes": [300]}),
        (BACKUP, OUTAGE, {"branchings": [[3, 3]], "benchmark": {"paths": 20}, "replications": 4}),
    ],
)
def test_the_objectives_unit_changes_no_verdict(options, margin, rest):
    def verdict(unit):
        study = Study(config({**options, "unit": unit}, margin, **rest))
        (row,) = verdict_rows(study.verdict())
        numbers = [row[name] / unit for name in ("tolerance", "value_tolerance")]
        outcomes = {name: value for name, value in row.items() if name.endswith(("outcome", "branching"))}
        return numbers, (outcomes, study.lines()[-1])

    numbers, answers = verdict(1)
    for unit in (1e-12, 1e12):
        assert verdict(unit) == (pytest.approx(numbers, rel=1e-5), answers)


def test_a_biased_value_is_told_though_it_is_stable():
    study = Study(
        config(
            NEWSVENDOR,
            *[NORMAL] * 8,
            methods=["quantization"],
            sizes=[3],
            replications=3,
            benchmark={"size": 1000},
            tests=FEW_TESTS,
        )
    )
    (row,) = verdict_rows(study.verdict())
    assert row["value_limited_by"] == "bias"
    assert re.match(r"Value: do not rely on .* its bias is \d+, against", study.lines()[1])


@pytest.mark.parametrize(
    "rest",
    [{}, {"benchmark": {"method": "pca", "size": 500}}, {"benchmark": {"method": "sample", "size": 500}}],
)
def test_generators_read_a_sample_that_is_not_the_benchmark(tmp_path, rest):
    common = {"methods": ["k_medoids"], "sizes": [10], "replications": 2, "benchmark": {"size": 500}, **rest}
    rows = np.random.default_rng(0).normal(100, 20, (50_000, 1))
    given = with_history(tmp_path, rows, **common) if rest else config(NEWSVENDOR, NORMAL, **common)
    study = Study({**given, "tests": {**FEW_TESTS, "holdout": False}})
    tree = study.made(study.plan.cells[0])[0][0][1]
    assert np.isin(tree.values[1:], study.benchmark.values).mean() < 0.3
    assert study.evidence.blocks.about["independent"]


def test_the_target_means_are_not_the_benchmarks_but_a_size_that_suits_its_shape_still_does():
    study = Study(
        config(
            NEWSVENDOR, {"family": "lognorm", "s": 0.7}, methods=["moment_matching"], sizes=[40], replications=2
        )
    )
    tree, benchmark = study.made(study.plan.cells[0])[0][0][1].values[1:, 0], study.benchmark.values[1:, 0]
    assert abs(tree.mean() - benchmark.mean()) > 1e-4
    assert stats.kurtosis(tree) == pytest.approx(stats.kurtosis(benchmark))


def test_good_trees_do_not_hide_a_bad_one_in_twenty():
    fooled = 0
    for seed in range(8):
        study = Study(given := config(BACKUP, OUTAGE, sizes=[300], seed=seed, benchmark="sample"))
        fooled += study.evidence.runs["gap"].max() < 1
        assert study.verdict().recommended is None
        assert study.verdict().cells[0].hazard.chance == pytest.approx(0.99**300, abs=0.035)
    assert fooled
    assert as_advised(given, study).lines()[0].startswith("Use monte_carlo")


def test_a_stratified_tree_that_nearly_always_holds_the_event_is_caught_too():
    studies = [
        Study(config(BACKUP, OUTAGE, methods=["latin_hypercube"], sizes=[97], seed=seed)) for seed in range(5)
    ]
    assert any(study.evidence.runs["gap"].max() < 1 for study in studies)
    assert not any(study.verdict().recommended for study in studies)


def test_paths_that_lack_an_event_give_no_pass_until_they_are_enlarged():
    rest = {"methods": ["monte_carlo", "quantization"], "branchings": [[3, 3]], "replications": 2}
    given = config(BACKUP, OUTAGE, benchmark={"paths": 10}, tests={**NO_EXTRAS, "rare_trees": False}, **rest)
    study = Study(given)
    assert not study.benchmark.values[1:].any()
    assert study.lines()[0] == "No method passes: the benchmark lacks outcomes that matter."
    assert study.verdict().unseen.cost == pytest.approx(2 * 0.01 * 10_000, rel=0.2)
    assert not any(pair.better for pair in study.verdict().comparison.pairs)
    assert value_intervals(study.evidence, 0.95)["high"][0] > 100 + 2 * 0.01 * 10_000
    advised = as_advised({**given, "methods": ["quantization"]}, study)
    assert advised.lines()[0] == "Use quantization with branching 3x3."


def test_a_benchmark_that_lacks_an_event_gives_no_pass_unless_nothing_could_be_done():
    def study(cost):
        rare = {**OUTAGE, "p": 1e-6}
        options = {**BACKUP, "cost": cost, "price": 1e8}
        return Study(config(options, rare, sizes=[10], benchmark={"size": 2000}, verdict={"relative": 0.01}))

    assert study(cost=10).verdict().lacks_outcomes
    too_dear = study(cost=1000).verdict()
    assert (too_dear.recommended.method, too_dear.value_answer.outcome) == ("monte_carlo", "unseen_outcomes")


def test_gap_intervals_that_miss_an_event_pass_no_method_that_is_far_behind():
    rest = {"methods": ["latin_hypercube", "quantization"], "sizes": [10], "benchmark": "enumerate"}
    tests = {**NO_EXTRAS, "reference": False, "gap_intervals": {"trees": 5, "size": 20}}
    study = Study(config({**BACKUP, "price": 1e6}, {**OUTAGE, "p": 1e-4}, **rest, tests=tests))
    assert study.lines()[0] == "Use quantization with 10 scenarios."
    assert np.isnan(study.evidence.gap_intervals["upper"]).all()


def test_a_short_history_asks_for_data_and_not_for_scenarios(tmp_path):
    rows = np.random.default_rng(0).normal(100, 20, (30, 6))
    given = with_history(
        tmp_path, rows, methods=["quantization", "latin_hypercube"], sizes=[40], replications=10
    )
    study = Study(given)
    text = " ".join([*study.lines(), *remarks(study.verdict())])
    assert study.evidence.runs["gap"][-1] == pytest.approx(0, abs=1e-6)
    tolerance = short(study.verdict().tolerance, 3)
    assert text.startswith(f"No method passes: the history is too short for a tolerance of {tolerance} (")
    assert "more data can gain more than more scenarios" in text
    assert "enlarge" not in text and "better than" not in text
    assert as_advised(given, study).lines()[0].startswith("Use ")


def test_held_out_values_are_those_of_the_other_blocks_optimum(tmp_path):
    rows = np.random.default_rng(0).gamma(4, size=(43, 1))
    study = Study(
        with_history(tmp_path, rows, {"way": "square"}, methods=["quantization"], sizes=[50], replications=2)
    )
    errors = [rows[block] - np.delete(rows, block).mean() for block in np.array_split(np.arange(43), 10)]
    (row,) = holdout_ranking(study.evidence, 0.95)
    assert row.held_out == pytest.approx((np.concatenate(errors) ** 2).mean())


@pytest.mark.parametrize(
    ("persistence", "rest"),
    [
        (0, {"sizes": [10]}),
        (0.8, {"sizes": [10]}),
        (0, {"sizes": [30], "tests": {"reference": False}}),
        pytest.param(0, {"branchings": [[10, 10]], "benchmark": {"paths": 30}}, marks=pytest.mark.slow),
    ],
)
def test_the_historys_loss_is_right_within_a_factor_of_three(tmp_path, persistence, rest):
    def history(seed):
        noise = np.random.default_rng(seed).normal(size=(150, 3))
        for row in range(1, len(noise)):
            noise[row] = persistence * noise[row - 1] + np.sqrt(1 - persistence**2) * noise[row]
        return 100 + 20 * noise

    known, periods = known_models.MODELS["kinked"], 1 + ("branchings" in rest)
    real = periods * np.mean([known.gap(known.decide(history(seed).T)) for seed in range(200)])
    for seed in range(3):
        tests = {**FEW_TESTS, "holdout": {"folds": 2, "trees": 1}, **rest.get("tests", {})}
        given = with_history(tmp_path, history(seed), known.options, replications=2, **rest)
        study = Study({**given, "tests": tests})
        assert real / 3 < study.verdict().history.mean < 3 * real


def test_no_more_scenarios_are_advised_than_the_data_have(tmp_path):
    rows = np.random.default_rng(0).normal(100, 20, (60, 1))
    given = with_history(
        tmp_path, rows, sizes=[5, 20], tests={**NO_EXTRAS, "holdout": False}, verdict={"absolute": 0.01}
    )
    study = Study(given)
    assert [row["suggested_size"] for row in verdict_rows(study.verdict())] == [
        pytest.approx(np.nan, nan_ok=True)
    ]
    assert as_advised(given, study).lines()[0] == "Use quantization with 60 scenarios."


def test_a_built_in_method_that_repeats_one_tree_is_not_called_stable(recwarn):
    study = Study(config(NEWSVENDOR, NORMAL, methods=["copula"], sizes=[50], replications=3))
    (row,) = verdict_rows(study.verdict())
    assert row["passes"] and np.isnan(row["stable_size"]) and "stable" not in row["sentence"]
    for users_own, is_advised in (([], False), (["copula"], True)):
        warn_of_identical_trees(study.evidence.tree_quality, users_own)
        assert ("deterministic" in str(recwarn.pop().message)) == is_advised


def test_fractions_of_whole_numbers_are_blamed_on_the_generator(tmp_path):
    (tmp_path / "model.py").write_text(
        "import pyomo.environ as pyo\nfrom sceneval import Model, Stage\n"
        "def build(options, data):\n"
        "    m = pyo.ConcreteModel()\n"
        "    m.came, m.ready = pyo.Param(mutable=True), pyo.Var(bounds=(0, 1))\n"
        "    m.served = pyo.Var(within=pyo.Binary)\n"
        "    m.all, m.cost = pyo.Constraint(expr=m.served == m.came), pyo.Objective(expr=m.ready + m.served)\n"
        "    return Model(m, [Stage([m.ready]), Stage([m.served], {'x0': m.came})])\n"
    )
    given = config(
        {}, {**OUTAGE, "p": 0.37}, methods={"copula": {"fractions": True}}, sizes=[5], replications=3
    )
    study = Study(given := {**given, "model": {"file": str(tmp_path / "model.py")}})
    assert "fractions of whole-number data" in study.lines()[-1]
    assert "recourse" not in " ".join(study.lines())
    assert not as_advised(given, study).verdict().cells[0].failures


@pytest.mark.parametrize(
    ("case", "start"),
    [
        ("biased_in_sample", "The mean scenario is already good enough"),
        ("false_pass_one_percent", "No method passes. With 300 scenarios of monte_carlo, about one tree in"),
        ("fixed_cost", "Use monte_carlo with 1,000 scenarios."),
        ("history_no_holdout", "No method passes: the history is too short"),
        ("multistage_rare_event", "No method passes: the benchmark lacks outcomes"),
        ("rare_event_interval", "Use quantization with 10 scenarios."),
        ("tolerance_floor", "No method passes. With 20 scenarios"),
        pytest.param("benchmark_favours_readers", "Use latin_hypercube", marks=pytest.mark.slow),
    ],
)
def test_the_shared_cases(shared_cases, case, start):
    folder = shared_cases / "verdict" / case
    changes = {
        # The faults of the finite truths show on a drawn benchmark.
        "false_pass_one_percent": {"benchmark": "sample"},
        "multistage_rare_event": {"benchmark": "sample", "replications": 3},
        # Those with twenty variables show without what takes the time.
        "biased_in_sample": {"benchmark": {"size": 1000}, "replications": 3, "tests": FEW_TESTS},
        "benchmark_favours_readers": {"replications": 4, "tests": {**FEW_TESTS, "reference": False}},
    }
    study = Study(yaml.safe_load((folder / "config.yaml").read_text()) | changes.get(case, {}), folder)
    assert study.lines()[0].startswith(start)
    assert "copula is better" not in " ".join(remarks(study.verdict()))


def test_that_no_small_tree_beats_the_mean_does_not_make_the_mean_good_enough():
    rest = {"methods": ["latin_hypercube"], "replications": 5}
    for more in ({"branchings": [[2, 2]]}, {"sizes": [3], "tests": {"reference": False, "cross_test": False}}):
        study = Study(config(BACKUP, OUTAGE, **rest, **more))
        assert study.lines()[0].startswith("No method passes")
        assert "already good enough" not in " ".join(study.lines())


def test_small_trees_are_blamed_before_a_history_that_loses_far_less(tmp_path):
    study = Study(with_history(tmp_path, np.random.default_rng(0).normal(100, 20, (200, 1)), sizes=[2, 5]))
    assert 0 < study.verdict().history.mean < study.verdict().cells[-1].gap.estimate / 5
    assert "history" not in study.lines()[0] + study.lines()[-1]


def test_a_history_without_variation_is_no_certainty(tmp_path):
    study = Study(with_history(tmp_path, np.zeros((60, 1)), BACKUP, sizes=[20], replications=3))
    assert "60 rows can miss an outcome that has a chance of 4.9%" in " ".join(study.lines())


def test_without_true_values_noise_is_not_taken_for_a_gain():
    rest = {"methods": ["latin_hypercube"], "branchings": [[9, 9]], "replications": 10}
    tests = {"rolling": False, "cross_test": {"trees": 5}}
    for seed in range(5):
        study = Study(config({**NEWSVENDOR, "price": 2}, NORMAL, **rest, tests=tests, seed=seed))
        assert study.verdict().tolerance > 2
        assert "--best" not in study.lines()[-1]


@pytest.mark.parametrize("generator", ["latin_hypercube", "fast_forward"])
def test_advice_on_one_method_keeps_its_options(generator):
    methods = {"mine": {"generator": generator, "correct": "mean", "replications": 1}}
    given = config(
        NEWSVENDOR, NORMAL, methods=methods, sizes=[10], benchmark={"size": 300}, verdict={"relative": 0.1}
    )
    advised = as_advised(given, Study(given))
    assert advised.plan.study.methods["mine"].correct == "mean"
    assert advised.lines()[0] == "Use mine with 10 scenarios."
