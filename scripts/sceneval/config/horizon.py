"""What several periods settle in a study: its horizon, whether SDDP solves it, and its benchmark tree."""

from __future__ import annotations

from typing import TYPE_CHECKING

from sceneval.config.branchings import calls_for_sddp

if TYPE_CHECKING:
    from sceneval.config.study import Study

# Far fewer than a benchmark's scenarios, as each path costs a solve in every period.
DEFAULT_PATHS = 200
# SDDP's solves are of one stage each.
DEFAULT_PATHS_OF_SDDP = 1000
# Each of these is a policy here, so the usual numbers would take several times as long as the study.
BACKTEST = {"folds": 5, "trees": 1, "resamples": 10}


def resolve_horizon(study: Study) -> None:
    rolling, lengths = study.tests.rolling, {len(shape) for shape in study.shapes}
    if rolling.periods and not study.branchings:
        raise ValueError("tests.rolling.periods needs `branchings`, not `sizes`")
    if len(lengths) > 1 and not rolling.periods:
        raise ValueError(
            "branchings: all must have the same length, the model's number of periods. For trees that look "
            "less far ahead, give that number as `tests.rolling.periods`."
        )
    if max(lengths) > study.periods:
        raise ValueError(f"branchings: one has {max(lengths)} periods, and tests.rolling.periods is fewer")
    if study.depths and "horizon" not in rolling.model_fields_set:
        rolling.horizon = "anew"
    if study.kind in ("seasons", "paths") and study.periods == 1:
        raise ValueError(f"data.history.{study.kind} needs `branchings` of several periods")
    if study.periods > 1 and study.data and study.data.timed:
        for key, value in BACKTEST.items():
            if key not in study.tests.holdout.model_fields_set:
                setattr(study.tests.holdout, key, value)
        study.tests.model_fields_set.add("holdout")
        study.model_fields_set.add("tests")


def resolve_sddp(study: Study) -> tuple[str, ...]:
    """Chooses it where the branchings call for it. Returns notes on the keys that it leaves unused."""
    solver, is_rolled = study.solver, study.tests.rolling.enabled
    is_open = solver.engine == "auto" and study.may_be_independent and not study.depths
    if is_open and any(calls_for_sddp(branching, is_rolled) for branching in study.branchings or ()):
        solver.engine = "sddp"
    if not study.by_sddp:
        return ()
    if study.periods == 1 or study.depths:
        raise ValueError("solver.engine: sddp needs `branchings` of all the model's periods, and of several")
    if not study.may_be_independent:
        raise ValueError(
            "solver.engine: sddp needs a distribution for each period that is independent of those before. "
            "Give the noise as the `data`, and let the model carry what it depends on as a variable."
        )
    if solver.name:
        raise ValueError(
            "solver.name: these branchings are solved by SDDP, which runs on HiGHS. Remove the name, or "
            "set `solver.engine: extensive`."
        )
    if "horizon" not in study.tests.rolling.model_fields_set:
        return ()
    return (
        "tests.rolling.horizon is not used, as these branchings are solved by SDDP. `solver: {engine: "
        "extensive}` would roll them.",
    )


def resolve_benchmark_tree(study: Study) -> None:
    given = study.benchmark
    if not study.branchings:
        if study.kind == "tree" or given.paths or given.branching:
            raise ValueError(
                "data.tree, benchmark.paths and benchmark.branching need `branchings`, not `sizes`"
            )
        return
    if given.paths and given.branching:
        raise ValueError("benchmark: give `paths` or `branching`, not both")
    if given.branching and len(given.branching) != study.periods:
        raise ValueError(
            f"benchmark.branching has {len(given.branching)} periods, and `branchings` have {study.periods}"
        )
    if study.kind == "paths" and (given.paths or given.branching or given.size):
        raise ValueError("benchmark: the historical paths are the benchmark, so it takes no size")
    if study.kind in ("tree", "paths") and study.tests.rolling.horizon == "full":
        raise ValueError(
            "tests.rolling.horizon: `full` needs a simulator, or other data that go on: a tree or a "
            "historical path says nothing beyond its end"
        )
    # Trees that are too large to write out, or to reach the end, come with a truth that is too.
    is_long = study.may_be_independent and (study.by_sddp or bool(study.depths))
    if study.periods > 1 and (given.method != "enumerate" or is_long) and not given.branching:
        default = DEFAULT_PATHS_OF_SDDP if study.by_sddp else DEFAULT_PATHS
        given.paths = given.paths or (None if study.has_benchmark else given.size) or default
        if given.paths < 2:
            raise ValueError("benchmark.size is the number of paths here, and must be at least 2")
