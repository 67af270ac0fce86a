"""From scenarios to the table that tsam reads, and from its typical periods back to scenarios."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from pyomo.common.errors import ApplicationError

from sceneval.arrays import Floats, Ints
from sceneval.distributions.scenarios import Scenarios
from sceneval.errors import GeneratorError, suggestion

# A warm process imports this module before `Tsam.check` can say that the extra is missing.
with suppress(ImportError):
    import tsam

if TYPE_CHECKING:
    from sceneval.generators.methods.tsam import Tsam, TsamMethod, TsamRepresentation

# These hold a number for each pair of periods, which takes some 3 GB at this many.
MOST_PERIODS = {"hierarchical": 20_000, "kmaxoids": 20_000, "contiguous": 14_000, "kmedoids": 1500}
# tsam takes no probabilities, so unequal ones become repeats: about this many rows tell them to 0.1%.
REPEATED_ROWS = 1000
# Relative to a series' largest value, tsam's scaling there and back changes a value by less than this.
ROUNDING = 1e-12


def _series(data: Scenarios) -> tuple[str, ...]:
    return data.calendar.series if data.calendar else data.names


def _by_series(data: Scenarios) -> Floats:
    """(periods, series, steps)"""
    return data.values.reshape(len(data), len(_series(data)), -1)


def _repeats(data: Scenarios) -> Ints:
    if np.allclose(data.probabilities, data.probabilities[0], rtol=ROUNDING, atol=0):
        return np.ones(len(data), int)
    return np.maximum(np.round(data.probabilities * max(REPEATED_ROWS, len(data))), 1).astype(int)


def _choice(given: TsamMethod | TsamRepresentation) -> str | dict[str, Any]:
    options = given.model_dump(exclude_defaults=True, exclude={"type"})
    return {"type": given.type, **options} if options else given.type


def _arguments(options: Tsam) -> dict[str, Any]:
    """Those of `tsam.aggregate`."""

    def represented(section: Any) -> dict[str, Any]:
        chosen = {"representation": _choice(section.representation)} if section.representation else {}
        return section.model_dump(exclude={"representation"}) | chosen

    cluster = represented(options.cluster) | {"method": _choice(options.cluster.method)}
    return {
        **options.model_dump(
            include={"weights", "preserve_column_means", "rescale_exclude_columns", "round_decimals"}
        ),
        "cluster": tsam.ClusterConfig.from_dict(cluster),
        "segments": options.segments and tsam.SegmentConfig.from_dict(represented(options.segments)),
        "extremes": tsam.ExtremeConfig.from_dict(options.extremes.model_dump()),
    }


def _added_periods(data: Scenarios, options: Tsam) -> int:
    """At most: tsam adds no extreme period that is a cluster's centre already."""
    extremes, values = options.extremes, _by_series(data)
    if extremes.method == "replace":
        return 0
    scores = [
        (extremes.max_value, values.max(axis=2)),
        (extremes.min_value, -values.min(axis=2)),
        (extremes.max_period, values.mean(axis=2)),
        (extremes.min_period, -values.mean(axis=2)),
    ]
    return len({score[:, _series(data).index(name)].argmax() for names, score in scores for name in names})


@contextmanager
def _calling_tsam() -> Iterator[None]:
    with warnings.catch_warnings():
        # It warns of rounding errors and of means that it could not keep, which tree_quality shows.
        warnings.simplefilter("ignore")
        try:
            yield
        except (ValueError, RuntimeError, ApplicationError) as error:
            raise GeneratorError(f"tsam says: {error}") from error


@contextmanager
def _seeded(rng: np.random.Generator) -> Iterator[None]:
    """tsam draws from NumPy's global generator."""
    before = np.random.get_state()  # noqa: NPY002
    np.random.seed(rng.integers(2**32))  # noqa: NPY002
    try:
        yield
    finally:
        np.random.set_state(before)  # noqa: NPY002


def _aggregate(periods: Floats, series: tuple[str, ...], clusters: int, arguments: dict[str, Any]) -> Any:
    table = pd.DataFrame(periods.transpose(0, 2, 1).reshape(-1, len(series)), columns=list(series))
    return tsam.aggregate(table, clusters, period_duration=periods.shape[2], temporal_resolution=1, **arguments)


def check(data: Scenarios, size: int, options: Tsam) -> None:
    series, method = _series(data), options.cluster.method.type
    named = [*options.weights, *options.rescale_exclude_columns]
    named += [name for names in options.extremes.model_dump(exclude={"method"}).values() for name in names]
    for name in named:
        if name not in series:
            raise GeneratorError(f"'{name}' is no series of the data. {suggestion(name, series)}")
    if size <= (added := _added_periods(data, options)) < len(data):
        raise GeneratorError(
            f"its {added} extreme periods count toward the size, which must be at least {added + 1}, not {size}"
        )
    if (count := _repeats(data).sum()) > MOST_PERIODS.get(method, count):
        raise GeneratorError(
            f"tsam's {method} takes at most {MOST_PERIODS[method]:,} periods here, and the truth has "
            f"{count:,}. Use fewer, or `cluster: {{method: kmeans}}`."
        )
    # On two periods, tsam finds at once whatever else is wrong with the options.
    with _calling_tsam(), _seeded(np.random.default_rng(0)):
        _aggregate(_by_series(data)[[0, -1]], series, 1, _arguments(options))


def _typical(data: Scenarios, clusters: int, options: Tsam) -> Scenarios:
    repeats = _repeats(data)
    rows = np.repeat(np.arange(len(data)), repeats)
    periods = _by_series(data)[rows]
    result = _aggregate(periods, _series(data), clusters, _arguments(options))
    clusters_used, firsts, cluster_of = np.unique(
        result.cluster_assignments, return_index=True, return_inverse=True
    )
    # Here each period is replaced by its typical one, with the segments spread over their steps.
    rebuilt = result.reconstructed.to_numpy(float).reshape(len(rows), periods.shape[2], -1).transpose(0, 2, 1)
    typical, noise = rebuilt[firsts], ROUNDING * np.abs(periods).max(axis=(0, 2))[:, None]
    # A real period is returned to the last digit, so that it can be found in the data.
    is_real = (np.abs(rebuilt - periods) <= noise).all(axis=(1, 2))
    typical[cluster_of[is_real]] = periods[is_real]
    weights = np.bincount(cluster_of, (data.probabilities / repeats)[rows])
    centres = result.clustering.cluster_centers
    picked = data.values[rows[np.array(centres)[clusters_used]]] if centres else None
    return Scenarios(data.names, typical.reshape(len(firsts), -1), weights / weights.sum(), unadjusted=picked)


def generate(data: Scenarios, size: int, rng: np.random.Generator, options: Tsam) -> Scenarios:
    """With as many clusters as leave room for the extreme periods."""
    most = min(size, len(data))
    clusters = most if size >= len(data) else max(size - _added_periods(data, options), 1)
    with _calling_tsam(), _seeded(rng):
        found = _typical(data, clusters, options)
        # Periods that tie for an extreme may be told apart by tsam's rounding, and so be more than counted.
        while len(found) > size and clusters > 1:
            found = _typical(data, clusters := clusters - 1, options)
        while len(found) < size and clusters < most:
            if len(larger := _typical(data, clusters := clusters + 1, options)) > size:
                break
            found = larger
    return found
