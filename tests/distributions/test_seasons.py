import numpy as np
import pandas as pd
import pytest

from sceneval.distributions.autoregression import Autoregression
from sceneval.distributions.history import read_history
from sceneval.distributions.process import mean_path
from sceneval.errors import DataError


def iso_week(times):
    return times.isocalendar().week.to_numpy(float)


def date_in_year(times):
    return 31 * times.month + times.day - ((times.month == 2) & (times.day == 29))


def without_leap_days(times):
    return times[(times.month != 2) | (times.day != 29)]


def weekday_in_year(times):
    days = times.to_numpy().astype("datetime64[D]")
    return np.minimum(np.busday_count(days.astype("datetime64[Y]"), days), 260)


DAYS, WEEKS = pd.date_range("2003-01-01", "2016-04-01"), pd.date_range("1981-01-04", "2021-03-01", freq="W")
HOURS = pd.date_range("2021-02-01", "2021-06-01", freq="60min", tz="Europe/Berlin")
MONTHS = pd.date_range("1990-01-01", periods=200, freq="MS")
YEARS_OF_52 = pd.DatetimeIndex(
    [day for year in range(1990, 2010) for day in pd.date_range(str(year), periods=52, freq="7D")]
)
CYCLES = {
    "weeks": (WEEKS, 52, lambda times: np.minimum(iso_week(times), 52)),
    "week 53": (WEEKS, 53, iso_week),
    "a rare week 53": (WEEKS[-400:], 53, lambda times: np.minimum(iso_week(times), 52)),
    "fortnights": (WEEKS[::2], 26, lambda times: np.minimum((iso_week(times) - 1) // 2, 25)),
    "weeks from each new year": (YEARS_OF_52, 52, lambda times: times.day_of_year // 7),
    "days": (DAYS, 365, date_in_year),
    "366 days": (DAYS, 366, lambda times: 31 * times.month + times.day),
    "no leap days": (without_leap_days(DAYS), 365, date_in_year),
    "business days": (DAYS[DAYS.day_of_week < 5], 261, weekday_in_year),
    "weekdays": (DAYS[DAYS.day_of_week < 5], 5, lambda times: times.day_of_week),
    "hours with offsets": (HOURS, 24, lambda times: times.hour),
    "hours of the week": (HOURS.tz_localize(None), 168, lambda times: 24 * times.day_of_week + times.hour),
    "trading hours": (HOURS[(HOURS.hour > 8) & (HOURS.hour < 16)], 7, lambda times: times.hour),
    "parts of the year's days": (
        pd.date_range("2010", "2016-03-20", freq="720min"),
        730,
        lambda t: date_in_year(t) + t.hour,
    ),
    "any day of the month": (
        MONTHS + pd.to_timedelta(np.arange(200) * 11 % 28, "D"),
        12,
        lambda times: times.month,
    ),
    "quarters": (MONTHS[::3].append(MONTHS[::3] + pd.DateOffset(months=201)), 4, lambda times: times.quarter),
}


@pytest.mark.parametrize(("times", "seasons", "level"), CYCLES.values(), ids=CYCLES)
def test_the_periods_after_a_history_have_their_calendars_seasons(tmp_path, times, seasons, level):
    levels, ahead = np.asarray(level(times), float), 60
    series = pd.Series(levels + np.random.default_rng(0).normal(0, 0.01, len(times)), times, name="x")
    series.iloc[:-ahead].drop(times[[20, 21, 40]]).to_csv(tmp_path / "h.csv", index_label="time")
    process = Autoregression(read_history(str(tmp_path / "h.csv")), seasons, False, 100, 0)
    np.testing.assert_allclose(mean_path(process, ahead)[:, 0], levels[-ahead:], atol=0.05)


def test_a_season_that_is_never_seen_is_refused(tmp_path):
    times = WEEKS[WEEKS.quarter != 3]
    pd.Series(np.sin(np.arange(len(times))), times, name="x").to_csv(tmp_path / "h.csv", index_label="time")
    with pytest.raises(DataError, match="3 observations of each of its 52"):
        Autoregression(read_history(str(tmp_path / "h.csv")), 52, False, 100, 0)
