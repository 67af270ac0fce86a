"""What `sceneval check` says of the data and the model."""

from collections.abc import Iterator
from itertools import groupby
from pathlib import Path

import numpy as np

from sceneval.distributions.historical_paths import HistoricalPaths
from sceneval.distributions.moments import Moments
from sceneval.distributions.process import Process, no_path
from sceneval.distributions.real_paths import Timeline
from sceneval.distributions.scenarios import Scenarios
from sceneval.distributions.seasonal import Seasonal
from sceneval.errors import listing
from sceneval.evaluation.cut_policies import state_names
from sceneval.model.template import Block
from sceneval.plan.study import Plan
from sceneval.report.grid import Grid
from sceneval.report.numbers import short
from sceneval.report.summary import wrapped
from sceneval.solvers.black_box.program import BlackBoxProgram, why_no_foresight
from sceneval.solvers.program import CompiledProgram, Program
from sceneval.solvers.sddp.program import SddpProgram
from sceneval.tree import ScenarioTree

# The table of moments should fit a screen.
MOST_VARIABLES = 20


def _pooled(history: Scenarios) -> Moments:
    """Of each series over all its steps, as a row for each step would bury all but the first series."""
    assert history.calendar
    series = history.calendar.series
    by_step = history.values.reshape(len(history), len(series), -1).transpose(0, 2, 1)
    return Scenarios.equally_likely(series, by_step.reshape(-1, len(series))).moments


def data_text(plan: Plan, process: Process, moments: Moments) -> Iterator[str]:
    study, benchmark = plan.study, plan.study.benchmark
    file = plan.scopes["data"].files[0] if len(plan.scopes["data"].files) == 1 else None
    # Where a history is cut into periods, that word would mean two things.
    stages = f"{study.periods + 1} stages" if plan.is_cut else f"{study.periods} period(s)"
    source = f"{study.kind} from {Path(file).name}" if file else study.kind
    yield f"Data: {source}, {len(moments.names)} variable(s), {stages}."
    if plan.data.history:
        from sceneval.distributions.history import History

        history = History.from_config(plan.data.history)
        dates = (
            ""
            if history.dates is None
            else f", {history.dates[0].astype('datetime64[D]')} to {history.dates[-1].astype('datetime64[D]')}"
        )
        if plan.is_cut and history.calendar:
            yield f"{len(history.values):,} periods of {history.calendar.steps:,} steps{dates}."
            first, last = moments.names[0], moments.names[history.calendar.steps - 1]
            yield f"Each step of each series is a variable, such as {first} to {last}."
            moments = _pooled(history.scenarios())
        else:
            yield f"{len(history.values):,} observations{dates}."
    if isinstance(process, HistoricalPaths):
        count, alike = len(process.values), process.neighbours
        assert plan.data.history
        timeline = Timeline(history, plan.data.history.seasons, plan.data.history.first_season)
        start = f", from season {timeline.first_season}" * (timeline.seasons.count > 1)
        yield f"They hold {count:,} paths{start}. At a node, the {alike:,} most alike tell what may follow."
    elif isinstance(process, Seasonal):
        counts = sorted({int(process.outcome_count(period)) for period in range(study.periods)})
        season = process.timeline.first_season
        among = " to ".join(dict.fromkeys(f"{count:,}" for count in (counts[0], counts[-1])))
        yield f"The first period is in season {season}, and each draws among {among} observations."
    if study.has_benchmark:
        weights = process.conditional(no_path(process)).scenarios.probabilities
        spread = f"of probability {short(weights.min())} to {short(weights.max())}"
        likely = "equally likely" if np.allclose(weights, weights[0], atol=0) else spread
        yield f"Benchmark: {benchmark.method}, {len(weights):,} scenarios, {likely}."
    numbers = np.column_stack([moments.mean, moments.std, moments.skewness.round(9), moments.kurtosis]) + 0.0
    rows = [
        [name, *(short(value, 4) for value in row)] for name, row in zip(moments.names, numbers, strict=True)
    ]
    more = [f"and {len(rows) - MOST_VARIABLES} more"] * (len(rows) > MOST_VARIABLES)
    yield (
        "\n"
        + Grid(
            ["series" if plan.is_cut else "variable", "mean", "std. dev.", "skewness", "kurtosis"],
            rows[:MOST_VARIABLES],
            notes=more,
        ).text()
    )


def _size_text(block: Block) -> str:
    integers = f" ({block.integer.sum()} integer)" if block.integer.any() else ""
    return f"{len(block.columns)} variable(s){integers}, {len(block.rows)} constraint(s)"


def model_text(program: Program) -> Iterator[str]:
    outline = program.outline
    yield f"Model: {outline.periods + 1} stages, {'minimised' if outline.sign > 0 else 'maximised'}."
    if isinstance(program, CompiledProgram):
        for size, run in groupby(enumerate(program.template.blocks), lambda pair: _size_text(pair[1])):
            first, *later = (stage for stage, _ in run)
            yield f"  stages {first} to {later[-1]}: {size}" if later else f"  stage {first}: {size}"
        if isinstance(program, SddpProgram):
            names = dict.fromkeys(name for of_stage in state_names(program.template) for name in of_stage)
            yield wrapped(listing(names) or "none", "  state, for SDDP: ")
        if findings := program.template.findings:
            yield wrapped(f"{findings.way}.", "  from_builder: ")
    yield wrapped(listing(outline.root_names), "  root decisions: ")
    if outline.limits:
        yield wrapped(listing(outline.limits), "  in expectation: ")


def black_box_text(plan: Plan, program: BlackBoxProgram, process: Process) -> Iterator[str]:
    if program.box.same_model:
        yield "  Its `solve` and `evaluate` agree on a small tree."
    else:
        noise = "is noisy" if program.is_noisy else "shows no noise: other seeds give the same values"
        yield f"  Its `evaluate` is another model than its `solve`, and {noise}."
    reasons = list(plan.left_out)
    if "information_value" in plan.tests and (reason := why_no_foresight(_benchmark(process))):
        reasons.append(f"EVPI is left out, as {reason}.")
    yield from (wrapped(reason, "  ") for reason in reasons)


def _benchmark(process: Process) -> ScenarioTree:
    return process.conditional(no_path(process)).scenarios.tree()
