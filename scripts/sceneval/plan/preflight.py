"""Checks that need the data, made once before any job starts. Cluster jobs skip them."""

import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any, TypeVar

from sceneval.arrays import Floats
from sceneval.config.tests import Horizon
from sceneval.distributions.benchmark import generators_sample, make_benchmark, targets_of
from sceneval.distributions.moments import Moments
from sceneval.distributions.process import Independent, Process, TreeProcess, mean_path, no_path
from sceneval.distributions.sampler import Sampler
from sceneval.distributions.sources import first_moments, process_of
from sceneval.distributions.truth import Truth
from sceneval.errors import DataError, GeneratorError, ModelError, ScenevalWarning
from sceneval.evaluation.oracle import ModelOracle
from sceneval.evaluation.rolling import entries_at
from sceneval.generators.building import Replication, naming
from sceneval.generators.matchable import check_moments_exist
from sceneval.generators.method import Method
from sceneval.model.rolling import check_rollable
from sceneval.model.sources.model_truth import source_of
from sceneval.plan.ladders import ladders_of
from sceneval.plan.limits import check_limits
from sceneval.plan.study import Plan
from sceneval.solvers.black_box.loading import checked_black_box
from sceneval.solvers.loading import prepare_study, program_of, settings_of, summary_of
from sceneval.solvers.program import Program

# The checks run before any job, so they look at no more nodes of each level than this.
NODES_CHECKED = 2000

Loaded = TypeVar("Loaded")
# What was loaded, with the seconds that it took.
_loaded: ContextVar[dict[str, tuple[Any, float]]] = ContextVar("loaded")


def preflight(plan: Plan) -> None:
    """A slice of the config whose stamp exists has been through these checks before."""

    def changed(*scopes: str) -> bool:
        return not all(Path(plan.stamp(scope)).exists() for scope in ("data", "benchmark", *scopes))

    new_methods = changed("design", "rolling", *(f"method.{cell.method}" for cell in plan.cells))
    has_learners = bool(plan.methods_with("looks_at_model"))
    new_model = changed("model") or (new_methods and (plan.is_multi_stage or has_learners))
    if not (new_methods or new_model):
        return
    with warnings.catch_warnings():
        # The jobs warn again, and their warnings are shown when the run ends.
        warnings.simplefilter("ignore", ScenevalWarning)
        process, targets = load_truth(plan)
        if new_methods:
            check_methods(plan, process)
        if new_model:
            program = load_model(plan, targets)
            if has_learners:
                ModelOracle(program)


@contextmanager
def loading_once() -> Iterator[None]:
    """Within it, the truth and the model are kept for whoever asks again."""
    token = _loaded.set({})
    try:
        yield
    finally:
        _loaded.reset(token)


def _once(key: str, load: Callable[[], Loaded]) -> tuple[Loaded, float]:
    if key not in (loaded := _loaded.get({})):
        started = time.perf_counter()
        loaded[key] = load(), time.perf_counter() - started
    return loaded[key]


def timed_truth(plan: Plan) -> tuple[tuple[Process, Moments], float]:
    return _once(plan.scopes["benchmark"].digest, lambda: _truth(plan))


def timed_model(plan: Plan, targets: Moments) -> tuple[Program, float]:
    return _once("model", lambda: _model(plan, targets))


def load_truth(plan: Plan) -> tuple[Process, Moments]:
    """The truth as the jobs will see it, and its first period's moments, made in memory."""
    return timed_truth(plan)[0]


def load_model(plan: Plan, targets: Moments) -> Program:
    return timed_model(plan, targets)[0]


def _truth(plan: Plan) -> tuple[Process, Moments]:
    data, settings = plan.data, plan.benchmark
    if not plan.study.has_benchmark:
        targets = first_moments(data)
        check_limits(plan.study, len(targets.names))
        return process_of(data, settings, targets, None), targets
    source = source_of(data, settings.method)
    check_limits(plan.study, len(source.names))
    if isinstance(source, Sampler):
        source.check_seeding()
    benchmark, sample = make_benchmark(source, settings), generators_sample(source, settings)
    targets = targets_of(benchmark, sample, settings)
    return process_of(data, settings, targets, lambda: benchmark, (lambda: sample) if sample else None), targets


def _model(plan: Plan, targets: Moments) -> Program:
    if plan.model.source.black_box:
        return checked_black_box(plan.model, load_truth(plan)[0], plan.benchmark)
    model, data = plan.model, summary_of(targets, plan.study.periods)
    settings = settings_of(model.solver)
    outline, template = prepare_study(model, targets, lambda: _benchmark_values(plan))
    if plan.is_multi_stage and "out_of_sample" in plan.tests and not plan.study.by_sddp:
        check_rollable(outline, template, plan.study.tests.rolling.horizon, plan.study.depths)
    return program_of(template, settings, lambda: (model.source, data))


def _benchmark_values(plan: Plan) -> Floats | None:
    if not plan.study.has_benchmark:
        return None
    return make_benchmark(source_of(plan.data, plan.benchmark.method), plan.benchmark).values


def _truths_by_period(plan: Plan, process: Process) -> list[list[Truth]]:
    """For each period, some of the distributions that a method will be asked to approximate."""
    study = plan.study
    if isinstance(process, TreeProcess):
        levels = (process.tree.lineage(level)[-1][:NODES_CHECKED].tolist() for level in range(study.periods))
        return [[process.after((node,)) for node in nodes] for nodes in levels]
    periods = study.periods + (max(map(len, study.shapes)) - 1) * (_rolled_by(plan) == "full")
    path = mean_path(process, periods - 1)
    return [[process.conditional(path[:period])] for period in range(periods)]


def _rolled_by(plan: Plan) -> Horizon | None:
    return plan.horizon if "out_of_sample" in plan.tests and not plan.study.by_sddp else None


def _sizes_by_period(plan: Plan, branching: Sequence[int]) -> list[tuple[int, int]]:
    """Each (period, children) that a cell's trees have, at the root or when they are rolled."""
    found, periods = list(enumerate(branching)), plan.study.periods
    if horizon := _rolled_by(plan):
        for stage in range(1, periods):
            found += enumerate(branching[entries_at(horizon, len(branching), periods - stage)], stage)
    return list(dict.fromkeys(found))


def check_methods(plan: Plan, process: Process) -> None:
    if plan.study.search:
        ladders_of(plan, process)
        return
    if plan.study.by_sddp and not isinstance(process, Independent):
        raise DataError(
            "SDDP needs independent periods, and the SMPS files list whole scenarios. Set `solver.engine: "
            "extensive`."
        )
    truths = _truths_by_period(plan, process)
    for cell in plan.cells:
        method = Method(plan.methods[cell.label])
        if method.has("stored"):
            Replication(method, cell.shape, cell.replications).tree(process, no_path(process))
            continue
        # The smallest and the largest of the neighbouring sizes stand for them all.
        near = method.sizes_near(cell.branching[0])[: cell.replications if method.has("deterministic") else 1]
        with naming(cell.label, cell.shape):
            if plan.study.kind == "distribution" and method.has("matches_moments"):
                check_moments_exist(truths[0][0])
            asked = [(0, min(near)), (0, max(near)), *_sizes_by_period(plan, cell.branching)]
            for truth, size in dict.fromkeys(
                (truth, size) for period, size in asked for truth in truths[period]
            ):
                method.check(truth, size)


def suitable_methods(plan: Plan) -> tuple[list[str], list[str]]:
    """The labels of the default methods that the data and the model allow, and a note on each that is not."""
    labels = plan.study.default_labels
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ScenevalWarning)
        process, targets = load_truth(plan)
        if "problem_driven" in labels:
            program = load_model(plan, targets)
            try:
                ModelOracle(program)
            except ModelError as error:
                labels.remove("problem_driven")
                return labels, [f"the default methods leave one out: {error}"]
        if "moment_matching" in labels and (reason := _refusal(plan, "moment_matching", process)):
            other = "moment_optimization" if plan.study.kind == "moments" else "latin_hypercube"
            # Where that fails too, the fault is in the data, and the checks will name it.
            if not _refusal(plan, other, process):
                labels[labels.index("moment_matching")] = other
                return labels, [f"{other} is a default method here, as the moments cannot be matched: {reason}"]
    return labels, []


def _refusal(plan: Plan, label: str, process: Process) -> str:
    """The first sentence of why a default method fails its checks or its first tree, if it does."""
    alone = Plan(plan.study.with_default_methods([label], []))
    try:
        check_methods(alone, process)
        if not plan.study.search:
            Replication(Method(alone.methods[label]), alone.cells[0].shape, 1).tree(process, no_path(process))
    except GeneratorError as error:
        return str(error.__cause__ or error).partition(". ")[0]
    return ""
