"""The hold-out test and the history's loss, on a truth with seasons and with years that differ."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from by_hand import NORMAL, config
from in_process import Study, table
from sceneval.config.slices import BenchmarkSlice, HoldoutSlice, ResamplesSlice
from sceneval.distributions.calendar import Calendar
from sceneval.distributions.scenarios import Scenarios
from sceneval.distributions.years import Years
from sceneval.evaluation.history_loss import Resampled, resample_columns
from sceneval.evaluation.holdout import fold_rows
from sceneval.generators.method import Method
from sceneval.generators.methods.fast_forward import FastForward
from sceneval.verdict.history import history_loss

NAMES, SWING, NOISE = ("x0", "x1", "x2"), 10, 2


@pytest.fixture(scope="module")
def program():
    """Its decision is the mean, and its loss the mean's squared error."""
    return Study(
        config({"way": "square"}, *[NORMAL] * 3, sizes=[2], replications=2, benchmark={"size": 50})
    ).program


def dated(times, values):
    return Scenarios.equally_likely(NAMES, values, Calendar(NAMES, 1, times.to_numpy().astype("datetime64[s]")))


def history(years, between_years, seed):
    """With 24 rows a year, about a mean of 0."""
    rng, times = np.random.default_rng(seed), pd.date_range("2001-01-01", periods=24 * years, freq="SMS")
    season = SWING * np.sin(2 * np.pi * np.arange(len(times)) / 24)[:, None]
    of_year = np.repeat(rng.normal(0, between_years, (years, 3)), 24, axis=0)
    return dated(times, season + of_year + rng.normal(0, NOISE, (len(times), 3)))


def real_loss(years, between_years):
    return 3 * (between_years**2 + NOISE**2 / 24) / years


@pytest.mark.parametrize(
    ("first", "last", "step", "folds", "starts"),
    [
        ("2001-01", "2003-12-31", "D", 10, ["2001-01", "2002-01", "2003-01"]),
        ("2000-12-20", "2003-02", "D", 10, ["2000-12", "2002-01"]),
        ("2000-10", "2003-09-30", "D", 10, ["2000-10", "2001-10", "2002-10"]),
        ("2001-01", "2005-12", "MS", 2, ["2001-01", "2004-01"]),
        ("2001-01", "2002-06", "D", 10, None),
    ],
)
def test_blocks_are_whole_years(first, last, step, folds, starts):
    times = pd.date_range(first, last, freq=step)
    years = Years.of(dated(times, np.zeros((len(times), 3))))
    assert (years and [times[block[0]].strftime("%Y-%m") for block in years.blocks(folds)]) == starts
    assert not years or np.concatenate(years.blocks(folds)).tolist() == list(range(len(times)))


def test_the_held_out_value_is_that_of_a_new_year(program):
    def held_out(rows):
        settings = BenchmarkSlice("history"), HoldoutSlice(0, None, 1, 10, 1)
        folds = pd.DataFrame(fold_rows(program, Method.built_in(FastForward), "72", rows, *settings))
        return np.average(folds.held_out, weights=folds.rows)

    real = 3 * (SWING**2 / 2 + NOISE**2) + real_loss(2, 0)
    histories = [history(3, 0, seed) for seed in range(10)]
    assert np.mean([held_out(rows) for rows in histories]) == pytest.approx(real, rel=0.025)
    undated = [Scenarios.equally_likely(NAMES, rows.values) for rows in histories]
    assert np.mean([held_out(rows) for rows in undated]) > 1.1 * real


@pytest.mark.parametrize("between_years", [0, 3])
@pytest.mark.parametrize(("years", "most_rows"), [(3, 1000), (8, 1000), (8, 50), (8, 20)])
def test_the_historys_loss_has_the_years_luck_and_not_the_seasons(program, years, most_rows, between_years):
    found = [
        resample_columns(
            program,
            Resampled.of_rows(history(years, between_years, seed)),
            ResamplesSlice(seed, None, 1, 16, most_rows),
        )
        for seed in range(8)
    ]
    ratio = np.mean([columns["loss"].mean() for columns in found]) / real_loss(years, between_years)
    assert 0.6 < ratio < 2


@pytest.mark.parametrize("years", [2, 3, 8])
def test_the_upper_limit_allows_for_how_few_the_years_are(years):
    """Each year's loss in closed form, for many histories whose years have independent normal means."""
    covered = []
    for means in np.random.default_rng(0).normal(size=(300, years, 2)):
        loss = ((means - means.mean(axis=0)) ** 2).sum(axis=1) / (years - 1)
        resamples = table({"loss": loss, "error": 0 * loss, "years": np.full(years, years)}, {"rows": years})
        upper = history_loss(SimpleNamespace(resamples=resamples, rounding=1e-12), 0.95).upper
        covered.append(upper >= (means.mean(axis=0) ** 2).sum())
    assert 0.91 < np.mean(covered) < 0.995


@pytest.mark.parametrize(("between_years", "least", "most"), [(0, 8, 10), (3, 0, 1)])
def test_two_years_are_taken_to_be_alike_only_if_they_look_it(program, between_years, least, most):
    alike = 0
    for seed in range(10):
        columns = resample_columns(
            program, Resampled.of_rows(history(2, between_years, seed)), ResamplesSlice(seed, None, 1, 24, 1000)
        )
        loss = history_loss(SimpleNamespace(resamples=table(columns, {"rows": 48}), rounding=1e-12), 0.95)
        alike += loss.alike_years == 2
        assert not loss.alike_years or loss.upper < 10 * real_loss(2, between_years)
    assert least <= alike <= most
