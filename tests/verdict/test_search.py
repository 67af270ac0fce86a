"""`sizes: auto`: its rounds on errors given by formula, and whole searches on models whose truth is known."""

import json
import re
from dataclasses import asdict, replace
from math import inf

import numpy as np
import pytest
import yaml
from scipy import stats

import calibration
from by_hand import NEWSVENDOR, NORMAL, config
from known_models import SERVICE
from sceneval.config.loading import check_config, overridden
from sceneval.config.sizes import SizeSearch
from sceneval.errors import ConfigError, GeneratorError
from sceneval.evaluation.intervals import mean_upper
from sceneval.plan.ladders import ladders_of
from sceneval.plan.limits import MOST_REPLICATIONS
from sceneval.plan.preflight import load_truth, suitable_methods
from sceneval.plan.search import typical_search
from sceneval.plan.study import Plan
from sceneval.report.cautions import remarks
from sceneval.report.sentences import sentences
from sceneval.verdict import search
from sceneval.verdict.advice import MORE_TIME, next_step
from sceneval.verdict.findings import Verdict
from sceneval.verdict.search import Ladder, Look, Search, first_round, next_round
from searching import SearchedStudy
from studies import NO_EXTRAS, ROOT

RUNGS = SizeSearch().rungs
SMALL = {"benchmark": {"size": 2000}, "tests": {**NO_EXTRAS, "rare_trees": False}}


def searched(errors, ladders=None, obstacles=None):
    """`errors` give each method's upper limit at a size, as a share of what is allowed."""
    ladders = {method: Ladder(RUNGS, converges=True) for method in errors} | (ladders or {})
    state, looks = first_round(ladders), {}
    while not state.confirmed:
        for method, sizes in state.rounds[-1].items():
            for size in sizes:
                assert (method, size) not in looks and size in ladders[method].sizes
                obstacle = (obstacles or {}).get(method, lambda _: "")(size)
                looks[method, size] = Look(method, size, 12, "gap", 0, errors[method](size), 1, 0, obstacle)
        state = Search.from_json(json.loads(json.dumps(asdict(next_round(state, list(looks.values()))))))
    return state


@pytest.mark.parametrize("rate", [0.5, 1, 2])
@pytest.mark.parametrize("needed", [3, 6, 13, 20, 21, 90, 640, 1900])
def test_an_error_that_falls_as_a_power_is_followed_to_the_least_size_in_few_rounds(needed, rate):
    found = searched({"a": lambda size: (needed / size) ** rate * 0.999})
    assert found.confirmed["a"][0] == min(size for size in RUNGS if size >= needed)
    assert len(found.rounds) <= 2 + (needed > 100) + (needed > 500) + (rate == 2)
    assert max(found.asked["a"]) <= max(5 * needed, 20)


@pytest.mark.parametrize("edge", [7, 30, 70, 300, 1500])
def test_a_step_from_failures_to_no_loss_is_found(edge):
    assert searched({"a": lambda size: 0 if size >= edge else inf}).confirmed["a"][0] == edge


def test_the_fallback_halves_the_error():
    assert searched({"a": lambda size: 49 / size}).confirmed == {"a": [50, 100]}
    assert searched({"a": lambda size: (49 / size) ** 0.5}).confirmed == {"a": [50, 200]}


def test_a_beaten_method_stops_growing_and_is_compared_at_the_size_found():
    found = searched({"good": lambda n: 290 / n, "near": lambda n: 400 / n, "poor": lambda n: 9000 / n})
    assert found.endings == {"good": search.FOUND, "near": search.CLOSE, "poor": search.BEATEN}
    assert found.confirmed == {"good": [300, 700], "near": [300, 700], "poor": [300]}
    assert found.asked["poor"] == [5, 20]


def test_a_method_that_leads_and_then_levels_off_drops_nobody():
    found = searched(
        {"flat": lambda size: 2, "slow": lambda size: 450 / size},
        {"flat": Ladder(RUNGS)},
        {"flat": lambda size: search.LEVELLED_OFF},
    )
    assert found.endings == {"flat": search.LEVELLED_OFF, "slow": search.FOUND}
    assert found.confirmed["slow"][0] == 500 and max(found.asked["flat"]) < 200


def test_a_beaten_method_comes_back_when_its_rival_runs_out_of_time():
    found = searched(
        {"costly": lambda size: 200 / size if size < 100 else inf, "cheap": lambda size: 990 / size},
        obstacles={"costly": lambda size: search.OUT_OF_TIME * (size >= 100)},
    )
    assert found.endings == {"costly": search.OUT_OF_TIME, "cheap": search.FOUND}
    assert found.confirmed == {"costly": [20], "cheap": [1000, 2000]}
    assert max(found.asked["costly"]) == 100


def test_any_errors_end_in_sizes_to_confirm_for_every_method():
    rng = np.random.default_rng(0)
    obstacles = ["", "", "", "", search.OUT_OF_TIME, search.LEVELLED_OFF, search.BLURRED, search.NEEDLESS]

    def error(_):
        return rng.choice([0, inf, np.nan, 1e300, 1, *rng.lognormal(1, 2, 10)])

    for _ in range(300):
        methods = "abc"[: rng.integers(1, 4)]
        ladders = {
            method: Ladder(
                sorted(rng.choice(RUNGS, rng.integers(1, 12), replace=False).tolist()),
                str(rng.choice([search.LARGEST_SIZE, search.OWN_LIMIT])),
                bool(rng.integers(2)),
            )
            for method in methods
        }
        obstacle = dict.fromkeys(methods, lambda _: str(rng.choice(obstacles)))
        found = searched(dict.fromkeys(methods, error), ladders, obstacle)
        for method in methods:
            assert 1 <= len(found.confirmed[method]) <= 2 and found.endings[method]
            assert set(found.confirmed[method]) <= set(ladders[method].sizes)


def test_looks_pass_by_luck_but_fresh_trees_keep_the_confidence():
    """Eight methods whose mean gap is just too large at every size."""
    rng, runs, lucky, confirmed = np.random.default_rng(0), 40, 0, 0

    def upper(_, trees=12):
        return mean_upper(1.02 + 0.3 * rng.standard_normal(trees), 0.95)

    for _ in range(runs):
        found = searched(dict.fromkeys("abcdefgh", upper))
        leader = min(found.endings, key=lambda method: found.endings[method] != search.FOUND)
        lucky += found.endings[leader] == search.FOUND
        confirmed += upper(found.confirmed[leader][-1], 25) <= 1
    assert confirmed <= stats.binom.ppf(0.995, runs, 0.05) < lucky


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"sizes": "automatic"}, r"sizes: should be a list such as \[20, 100\], or `auto`"),
        ({"sizes": {"least": 50, "most": 20}}, "sizes: `least` is 50, which is above `most`, 20"),
        ({"sizes": {"mots": 20}}, "Did you mean 'most'"),
        ({"sizes": {"most": 0}}, "sizes.most: should be greater"),
        ({"sizes": {"most": 10**9}}, "The limit is"),
        ({"branchings": "auto"}, "branchings: only two-stage studies can search"),
        ({"replications": 1}, "no size can pass with one tree"),
        ({"methods": {"mine": {"path": str(ROOT / "config" / "hydro_thermal")}}}, "needs trees of any size"),
    ],
)
def test_what_cannot_be_searched_is_refused(change, message):
    with pytest.raises(ConfigError, match=message):
        Plan(check_config(overridden(config(NEWSVENDOR, NORMAL, sizes="auto"), change)))


def test_a_plan_knows_cells_before_any_search_and_its_looks_are_no_replications():
    given = config(NEWSVENDOR, NORMAL, sizes={"least": 8, "most": 60}, methods=["fast_forward", "monte_carlo"])
    plan = Plan(check_config(given))
    assert plan.study.search.rungs == [8, 10, 15, 20, 30, 50, 60]
    looks, confirmed = typical_search(plan)
    fixed, drawn = (cell for cell in looks if cell.size == 8)
    assert plan.batches(fixed) == plan.batches(plan.cell("fast_forward", "8"))
    assert int(plan.batches(drawn)[0].split("-")[0]) > MOST_REPLICATIONS
    assert {cell.size for cell in looks} > {8, 20} and confirmed == plan.cells


def test_a_ladder_starts_where_the_method_can_and_ends_at_the_whole_truth():
    methods = ["moment_matching", "quantization"]
    plan = Plan(check_config(config(NEWSVENDOR, *[NORMAL] * 12, sizes={"most": 50}, methods=methods, **SMALL)))
    ladders = ladders_of(plan, load_truth(plan)[0])
    assert ladders["moment_matching"].sizes[0] > 12 and ladders["quantization"].sizes[0] == 5

    dice = {"family": "randint", "low": 1, "high": 7}
    plan = Plan(check_config(config(NEWSVENDOR, dice, dice, sizes="auto", benchmark={"method": "enumerate"})))
    ladder = ladders_of(plan, load_truth(plan)[0])["monte_carlo"]
    assert (ladder.sizes[-2:], ladder.ceiling) == ([30, 36], search.WHOLE_DATA)


def test_a_method_that_can_make_no_size_is_refused_or_replaced_if_it_is_a_default():
    given = config(NEWSVENDOR, *[NORMAL] * 12, sizes={"most": 10}, methods=["moment_matching"], **SMALL)
    plan = Plan(check_config(given))
    with pytest.raises(GeneratorError, match=r"size 10: .* needs at least 13"):
        ladders_of(plan, load_truth(plan)[0])
    del given["methods"]
    assert suitable_methods(Plan(check_config(given)))[0] == ["latin_hypercube", "monte_carlo"]


def as_advised(given, verdict):
    changes = re.findall(r"`([^`]*: [^`]*)`", sentences(verdict)[-1])
    return overridden(given, yaml.safe_load("\n".join(changes)))


def test_a_search_that_met_its_ceiling_says_so_and_its_advice_brings_an_answer():
    given = config(NEWSVENDOR, NORMAL, sizes={"most": 10}, verdict={"absolute": 0.5}, **SMALL)
    verdict = SearchedStudy(given).verdict()
    assert not verdict.recommended
    assert "monte_carlo still failed at 10, the largest size allowed" in "".join(sentences(verdict))
    given = as_advised(given, verdict)
    assert list(given["sizes"]) == ["most"]
    assert SearchedStudy(given).verdict().recommended.size > 10

    looks = [*verdict.search.looks, replace(verdict.search.looks[-1], size=15, obstacle=search.OUT_OF_TIME)]
    slow = replace(verdict.search, looks=looks, endings={"monte_carlo": search.OUT_OF_TIME})
    verdict = Verdict(verdict.evidence, verdict.facts, slow)
    assert next_step(verdict).kind == MORE_TIME and "ran out of time at 15" in "".join(sentences(verdict))


def test_growth_stops_where_it_cannot_help():
    """The mean is this newsvendor's best order; and 100 draws cannot show that a limit is kept."""
    given = config({**NEWSVENDOR, "price": 2, "fixed": 1e4}, NORMAL, sizes="auto", **SMALL)
    assert len(SearchedStudy(given).verdict().search.rounds) == 1

    given = config(SERVICE, NORMAL, sizes="auto", methods=["latin_hypercube"], replications=6, **SMALL)
    given |= {"benchmark": {"size": 100}, "verdict": {"absolute": 50, "violation_tolerance": 0.3}}
    verdict = SearchedStudy(given).verdict()
    assert verdict.search.endings == {"latin_hypercube": search.BLURRED}
    assert "benchmark: {size" in sentences(verdict)[-1]


def test_no_method_is_called_better_than_one_that_lacks_the_size():
    methods = {"a": {"generator": "latin_hypercube"}, "b": {"generator": "sobol"}, "monte_carlo": {}}
    study = SearchedStudy(config(NEWSVENDOR, NORMAL, sizes="auto", methods=methods, **SMALL))
    cells = (study.plan.cell_of("a", 20), study.plan.cell_of("b", 5), study.plan.cell_of("monte_carlo", 20))
    verdict = Verdict(study.of_study(cells, tuple(study.plan.tests)), study.plan.facts)
    assert verdict.comparison.pairs[0].holds_overall
    assert "better than every other" not in "".join(remarks(verdict))


@pytest.mark.slow
def test_searches_on_a_known_truth_name_sizes_that_deserve_it_and_are_near_the_least():
    found = calibration.totals("kinked", range(1000, 1003), count=calibration.search_counts)
    assert found["hard", "false"] + found["default", "false"] <= 1
    assert found["hard", "answers"] >= found["hard"] - 1
    assert np.median([key[1] for key in found.elements() if key[0] == "times"]) <= 3
