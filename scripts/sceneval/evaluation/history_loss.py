"""What it costs to decide on a history in place of the process behind it, by a bootstrap in blocks of time.

The history stands for the process, and resamples of it for other histories that might have been.
"""

from typing import Any

import numpy as np

from sceneval.arrays import Floats, Ints
from sceneval.config.slices import ResamplesSlice
from sceneval.distributions.scenarios import Scenarios
from sceneval.errors import ScenevalError
from sceneval.evaluation.holdout import fitted, process_from, trial_on
from sceneval.evaluation.out_of_sample import expected_cost
from sceneval.evaluation.trial import decide
from sceneval.generators.building import Method, Replication
from sceneval.generators.methods.fast_forward import FastForward
from sceneval.generators.methods.latin_hypercube import LatinHypercube
from sceneval.seeds import stream
from sceneval.solvers.program import Program

# A resample of fewer blocks than this is too like the history itself.
FEWEST_BLOCKS = 5


def block_length(values: Floats) -> int:
    """Carlstein's rule for an AR(1), at the strongest persistence that stands out from chance."""
    count, centred = len(values), values - values.mean(axis=0)
    squares = (centred**2).sum(axis=0)
    persistence = ((centred[1:] * centred[:-1]).sum(axis=0) / np.where(squares > 0, squares, 1)).max()
    if persistence < np.sqrt(2 * np.log(4 * values.shape[1]) / count):
        return 1
    length = (2 * persistence / (1 - persistence**2)) ** (2 / 3) * count ** (1 / 3)
    return int(np.clip(round(length), 1, max(count // FEWEST_BLOCKS, 1)))


def _resampled(count: int, size: int, length: int, rng: np.random.Generator) -> Ints:
    """Runs of rows that wrap around the end, so that every row is as likely as any other."""
    starts = rng.integers(count, size=-(-size // length))
    return (starts[:, None] + np.arange(length)).ravel()[:size] % count


def resample_columns(program: Program, history: Scenarios, settings: ResamplesSlice) -> dict[str, Any]:
    """A row a resample that was solved: its `loss`, and the `error` of the optimum that it reports.

    Both are scaled to the history's length where only shorter resamples can be solved.
    """
    count, seed = len(history), settings.seed
    size, length = min(count, settings.most_rows), block_length(history.values)
    shape = "x".join([str(size)] * program.outline.periods)
    trial = trial_on(program, history, settings.paths, settings, "history")

    def costs(method: Method, rows: Ints) -> tuple[float, float]:
        """The optimum on these rows, and its solution's cost on the whole history."""
        try:
            solution, decider = decide(program, Replication(method, shape, 1), process_from(history, rows))
            if decider is None:
                return np.nan, np.nan
            return solution.cost, expected_cost(
                trial.costs(fitted(program, decider, history)), trial.probabilities
            )
        except ScenevalError:
            return np.nan, np.nan

    # Asked for as many scenarios as there are rows, this returns them all.
    whole = Method.built_in(FastForward)
    draws = (
        _resampled(count, size, length, stream(seed, "resample", number))
        for number in range(settings.resamples)
    )
    promised, real = np.transpose([costs(whole, rows) for rows in draws])
    near_best = whole if size == count else Method.built_in(LatinHypercube, seed)
    best = np.fmin.reduce([costs(near_best, np.arange(count))[1], *real])
    known, share = ~np.isnan(real), size / count
    loss = real[known] - (best if np.isfinite(best) else 0)
    return {
        "loss": loss * share,
        "error": (promised[known] - promised[known].sum() / max(known.sum(), 1)) * share**0.5,
    }
