import warnings

import numpy as np
import pandas as pd
import pytest

from sceneval.distributions.autoregression import Autoregression
from sceneval.distributions.history import read_history
from sceneval.errors import DataError, variable_suggestion

pytestmark = pytest.mark.filterwarnings("ignore::sceneval.errors.ScenevalWarning")


def frame_at(times):
    return pd.DataFrame(np.random.default_rng(0).uniform(1, 2, (len(times), 2)), times, ["wind", "load"])


@pytest.fixture
def read(tmp_path):
    """The history and its warnings."""

    def history(frame, period, kind="values", **reading):
        frame.to_csv(tmp_path / "h.csv", index_label="time", index=not isinstance(frame.index, pd.RangeIndex))
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            found = read_history(str(tmp_path / "h.csv"), kind, period=period, **reading)
        return found, [str(warning.message) for warning in caught]

    return history


def profiles(frame, period="D"):
    """Pandas' complete periods."""
    groups = [group for _, group in frame.dropna().groupby(frame.dropna().index.to_period(period))]
    return np.array([group.to_numpy().T.ravel() for group in groups if len(group) == max(map(len, groups))])


@pytest.mark.parametrize("step", ["5min", "30min", "60min", "180min", "D"])
@pytest.mark.parametrize(("period", "alias"), [("day", "D"), ("week", "W")])
def test_complete_periods_are_those_of_pandas(read, step, period, alias):
    frame = frame_at(pd.date_range("2020-02-05 06:00", "2020-03-12 12:00", freq=step))
    frame.iloc[len(frame) // 3, 0] = np.nan
    frame = frame.drop(frame.index[len(frame) // 2])
    history, (message,) = read(frame, period)
    np.testing.assert_allclose(history.values, profiles(frame, alias))
    assert history.names[0] == "wind_0" and history.names[-1] == f"load_{history.calendar.steps - 1}"
    assert "1 with missing values" in message and history.gaps.any()
    assert period == "day" or (pd.DatetimeIndex(history.calendar.starts).day_of_week == 0).all()


@pytest.mark.parametrize("step", ["15min", "60min"])
@pytest.mark.parametrize("has_offsets", [True, False])
@pytest.mark.parametrize("zone", ["Europe/Berlin", "America/New_York", "Australia/Sydney"])
def test_days_of_daylight_saving_are_kept(read, step, has_offsets, zone):
    frame = frame_at(pd.date_range("2021-03-10", "2021-11-10", freq=step, tz=zone)[:-1])
    local = frame.tz_localize(None)
    history, (message,) = read(frame if has_offsets else local, "day")
    mended = local.groupby(level=0).mean().asfreq(step).interpolate()
    np.testing.assert_allclose(
        history.values, mended.to_numpy().reshape(245, -1, 2).transpose(0, 2, 1).reshape(245, -1)
    )
    assert "1 repeated hour" in message and "1 skipped hour" in message and "dropped" not in message


@pytest.mark.parametrize(("hole", "zone"), [("2021-03-24 02:00", None), ("2021-03-28 02:00", "UTC")])
def test_another_missing_hour_is_not_made_up(read, hole, zone):
    frame = frame_at(pd.date_range("2021-03-22", periods=240, freq="60min", tz=zone))
    assert len(read(frame.drop(pd.Timestamp(hole, tz=zone)), "day")[0].values) == 9


@pytest.mark.parametrize("first", ["00:30", "01:00", "24:00"])
def test_times_at_half_past_or_at_the_end_of_the_hour(read, first):
    frame = frame_at(pd.date_range(f"2020-01-01 {first.replace('24', '01')}", periods=72, freq="60min"))
    if first == "24:00":
        frame.index = [f"2020-01-0{day} {hour:02}:00" for day in (1, 2, 3) for hour in range(1, 25)]
    history, _ = read(frame, "day")
    np.testing.assert_allclose(history.values[:, :24].ravel(), frame.wind)
    assert history.calendar.starts.astype("datetime64[D]").astype(str).tolist()[::2] == [
        "2020-01-01",
        "2020-01-03",
    ]


@pytest.mark.parametrize(("period", "count"), [("day", 27), ("week", 3), (72, 9)])
def test_a_leap_day_that_is_left_out(read, period, count):
    frame = frame_at(pd.date_range("2020-02-17", periods=28 * 24, freq="60min"))
    history, (message,) = read(frame[frame.index.strftime("%m%d") != "0229"], period)
    assert len(history.values) == count and history.gaps.any() == (period == "week") and "1 leap day" in message


@pytest.mark.parametrize("step", ["60min", "420min", "B", "W", "MS"])
def test_a_missing_row_shifts_no_later_period(read, step):
    frame = frame_at(pd.date_range("2020-01-01", periods=62, freq=step))
    history, _ = read(frame.drop(frame.index[13]), 6)
    np.testing.assert_allclose(
        history.values[:, :6], np.delete(frame.wind.to_numpy()[:60].reshape(-1, 6), 2, 0)
    )
    assert (history.calendar.starts == frame.index[:60:6].delete(2)).all()


def test_rows_without_dates(read):
    frame = frame_at(range(14)).reset_index(drop=True)
    frame.iloc[5, 1] = np.nan
    history, (message,) = read(frame, 4)
    np.testing.assert_allclose(history.values[:, :4], frame.wind.to_numpy()[:12].reshape(3, 4)[[0, 2]])
    assert "dropped 2" in message
    with pytest.raises(DataError, match="needs dates"):
        read(frame, "day")


def test_changes_are_taken_across_nights_and_weekends_but_not_across_a_gap(read):
    times = pd.date_range("2021-06-01", "2021-06-19", freq="60min")
    frame = frame_at(times[(times.day_of_week < 5) & (times.hour >= 9) & (times.hour < 17)])
    changes = frame.pct_change().drop(pd.Timestamp("2021-06-10 09:00"))
    history, (message,) = read(frame[frame.index.day != 9], "day", "levels", end="2021-06-17")
    np.testing.assert_allclose(history.values, profiles(changes[~changes.index.day.isin([9, 18])]))
    assert "from 09:00 to 16:00" in message


@pytest.mark.parametrize("hours", [48, 2000])
def test_a_step_that_changes_or_does_not_fit_is_refused(read, hours):
    times = pd.date_range(end="2020-12-31 23:00", periods=hours, freq="60min")
    with pytest.raises(DataError, match="1 hour from 2020.* to 2021-01-01, and 15 minutes from 2021-01-01 to"):
        read(frame_at(times.append(pd.date_range("2021-01-01", periods=960, freq="15min"))), "day")
    with pytest.raises(DataError, match="1 lie between those steps, first 2021-01-01 00:10"):
        read(frame_at(times.append(pd.DatetimeIndex(["2021-01-01 00:10"]))), "day")
    with pytest.raises(DataError, match="divides a day, and the dates are 5 hours apart"):
        read(frame_at(times[::5]), "day")


def test_a_var_of_daily_profiles_has_the_days_of_the_week(read):
    frame = frame_at(pd.date_range("2021-01-04", periods=4 * 7 * 60, freq="360min"))
    frame["load"] += 10 * frame.index.day_of_week
    history, _ = read(frame.drop(frame.index[[50, 333]]), "day")
    means = Autoregression(history, 7, False, 100, 0).means
    np.testing.assert_allclose(means[:, 4], 1.5 + 10 * np.array([6, 0, 1, 2, 3, 4, 5]), atol=0.2)


def test_a_model_that_wants_steps_is_told_of_period():
    assert "set its `period`" in variable_suggestion("wind_0", ["wind", "load"])
    assert "wind_0 to wind_23" in variable_suggestion("wind_24", [f"wind_{hour}" for hour in range(24)])


def test_no_period_spans_two_members(tmp_path):
    values = np.random.default_rng(0).uniform(1, 2, (10, 3))
    pd.DataFrame(values, columns=["m1", "m2", "m3"]).to_csv(tmp_path / "m.csv", index=False)
    history = read_history(str(tmp_path / "m.csv"), period=4, members="wind")
    np.testing.assert_allclose(history.values, values[:8].T.reshape(6, 4))
    assert history.gaps.tolist() == [False, False, True, False, True, False]


@pytest.mark.parametrize(("period", "steps"), [(48, 48), (16, 16), ("day", 24)])
def test_each_member_starts_a_period_and_none_is_lost_between_them(read, period, steps):
    frame = pd.DataFrame(
        np.arange(192.0).reshape(4, 48).T + 0.5, pd.date_range("2021", periods=48, freq="60min")
    )
    history, messages = read(frame.add_prefix("member_"), period, members="wind")
    np.testing.assert_array_equal(history.values, frame.to_numpy().T.reshape(-1, steps))
    starts = [time.replace(year=year) for year in range(2021, 2025) for time in frame.index[::steps]]
    assert list(pd.DatetimeIndex(history.dates)) == starts
    assert not any("dropped" in message for message in messages)
