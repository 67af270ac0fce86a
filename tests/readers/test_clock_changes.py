"""Local times across a change of the clocks, against pandas' time zones."""

import numpy as np
import pandas as pd
import pytest

from sceneval.errors import DataError, ScenevalWarning
from sceneval.readers.tables import read_user_table
from sceneval.readers.tables.spellings import split_clock, split_clocks


def read(tmp_path, header, rows, **options):
    (tmp_path / "a.csv").write_text("\n".join([header, *rows]) + "\n")
    return read_user_table(tmp_path / "a.csv", **options)


def local_times(first, days, step, zone):
    start = pd.Timestamp(first)
    return pd.date_range(start, start + pd.Timedelta(days=days), freq=step, tz=zone, inclusive="left")


@pytest.mark.parametrize("direction", [1, -1])
@pytest.mark.parametrize("step", ["60min", "30min", "15min"])
@pytest.mark.parametrize("spelling", ["%Y-%m-%d %H:%M", "%Y-%m-%d %H:%M%z"])
@pytest.mark.parametrize(
    ("first", "zone"),
    [("2022-10-29", "Europe/Oslo"), ("2021-11-06", "America/Chicago"), ("2023-04-01", "Australia/Sydney")],
)
def test_a_repeated_hour_keeps_its_true_order(tmp_path, first, zone, spelling, step, direction):
    times = local_times(first, 3, step, zone)
    rows = [f"{time:{spelling}},{number}.5" for number, time in enumerate(times)]
    table = read(tmp_path, "time,load", rows[::direction])
    assert np.array_equal(table.values[:, 0], np.arange(len(times)) + 0.5)
    assert np.array_equal(table.clock, times.tz_localize(None).to_numpy())
    assert (np.diff(table.dates) > np.timedelta64(0)).all()


@pytest.mark.parametrize(
    ("day", "hours"),
    [("2022-07-12", [1, 2, 2, 3]), ("2022-10-30", [13, 14, 14, 15]), ("2022-10-30", [1, 2, 2, 2, 3])],
)
def test_other_duplicates_are_refused(tmp_path, day, hours):
    with pytest.raises(DataError, match="is a duplicate of row"):
        read(tmp_path, "time,load", [f"{day} {hour:02}:00,1.5" for hour in hours])


CHANGES = ["2022-10-29", "2022-03-26"]


def assert_reads_as(table, times):
    assert np.array_equal(table.values[:, 0], np.arange(len(times)) + 0.5)
    assert np.array_equal(table.clock, times.tz_localize(None).to_numpy())
    assert not table.gaps.any()


@pytest.mark.parametrize("first", CHANGES)
@pytest.mark.parametrize(
    "spelling",
    [
        "{0:%d.%m.%Y %H:%M} - {1:%d.%m.%Y %H:%M}",
        "{0:%d.%m.%Y %H:%M} - {1:%d.%m.%Y %H:%M} (CET/CEST)",
        "{0:%d/%m/%Y %H:%M:%S (%Z)} – {1:%d/%m/%Y %H:%M:%S (%Z)}",
        "{0:%Y-%m-%dT%H:%M%z}/{1:%Y-%m-%dT%H:%M%z}",
        "{0:%Y-%m-%d %H:%M} - {1:%H:%M}",
        "{0:%Y-%m-%d %H:%M}-{1:%H:%M}",
    ],
)
def test_an_interval_counts_as_its_start(tmp_path, spelling, first):
    times = local_times(first, 3, "30min", "Europe/Oslo")
    ends = times.tz_localize(None) + pd.Timedelta("30min") if "z" not in spelling.lower() else times.shift(1)
    rows = [f"{spelling.format(*pair)},{number}.5" for number, pair in enumerate(zip(times, ends, strict=True))]
    assert_reads_as(read(tmp_path, "MTU (CET/CEST),price", rows), times)


@pytest.mark.parametrize("missing", ["refuse", "drop", "keep"])
def test_a_blank_row_for_the_skipped_hour_is_no_missing_value(tmp_path, missing):
    times = local_times("2022-03-26", 3, "15min", "Europe/Oslo")
    loads = pd.Series(np.arange(len(times)) + 0.5, times.tz_localize(None)).asfreq("15min")
    rows = loads.to_csv(header=False).splitlines()
    assert_reads_as(read(tmp_path, "time,load", rows, missing=missing), times)
    for header, lines in [
        ("time (UTC),load", rows),
        ("time,load", [row.replace("-03-", "-05-") for row in rows]),
    ]:
        with pytest.raises(DataError, match="the value is missing"):
            read(tmp_path, header, lines)


@pytest.mark.parametrize("first", CHANGES)
@pytest.mark.parametrize(
    ("header", "day", "step"),
    [
        ("Year,Month,Day,Period", "%Y,%m,%d", "60min"),
        ("date,hour", "%Y-%m-%d", "60min"),
        ("Settlement Date,Settlement Period", "%d/%m/%Y", "30min"),
        ("date,interval", "%Y-%m-%d", "15min"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*in the order of their numbers")
def test_numbered_steps_count_on_through_a_change(tmp_path, header, day, step, first):
    times = local_times(first, 3, step, "Europe/Oslo")
    numbers = pd.Series(times.day).groupby(times.day).cumcount() + 1
    rows = [f"{time:{day}},{numbers[row]},{row}.5" for row, time in enumerate(times)]
    assert_reads_as(read(tmp_path, f"{header},load", rows[::-1]), times)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("layout", ["in its place", "last", "in columns"])
def test_an_hour_25_may_be_the_repeated_hour(tmp_path, layout):
    first, days = ("2021-11-06", 3) if layout == "in its place" else ("2021-03-13", 241)
    clock = local_times(first, days, "60min", "America/Los_Angeles").tz_localize(None)
    frame = pd.DataFrame({"date": clock.date, "OPR_HR": np.where(clock.duplicated(), 25, clock.hour + 1)})
    frame["price"] = np.arange(len(clock)) + 0.5
    if layout == "last":
        frame = frame.sort_values(["date", "OPR_HR"])
    elif layout == "in columns":
        frame = frame.pivot(index="date", columns="OPR_HR", values="price").reset_index()
    header, *rows = frame.to_csv(index=False).splitlines()
    table = read(tmp_path, header, rows, series="price" if layout == "in columns" else None)
    assert np.array_equal(table.values[:, 0], np.arange(len(clock)) + 0.5)
    assert np.array_equal(table.clock, clock.to_numpy())


def test_an_hour_25_is_doubted_where_the_file_does_not_show_its_meaning(tmp_path):
    with pytest.warns(ScenevalWarning, match="row 26.*in the order of their numbers"):
        read(tmp_path, "date,hour,price", [f"2021-11-07,{hour},{hour}.5" for hour in range(1, 26)])


def test_weeks_of_a_year_that_starts_in_autumn_keep_their_order(tmp_path):
    weeks = [(year, week) for year in (2001, 2002) for week in (*range(40, 53), *range(1, 40))]
    rows = [f"{year},{week},{number}.5" for number, (year, week) in enumerate(weeks)]
    table = read(tmp_path, "year,week,flow", rows, columns=["flow"])
    assert np.array_equal(table.values[:, 0], np.arange(104) + 0.5)


def test_the_times_by_another_clock_are_no_variable(tmp_path):
    times = local_times("2022-10-29", 3, "60min", "Europe/Oslo")
    rows = [f"{time.tz_convert('UTC'):%Y%m%d:%H%M},{time:%Y-%m-%d %H:%M},1.5" for time in times]
    for name, clock in (("local_time", times), ("time", times.tz_convert("UTC"))):
        table = read(tmp_path, "time,local_time,wind", rows, date_column=name)
        assert table.names == ("wind",) and np.array_equal(table.clock, clock.tz_localize(None).to_numpy())


def test_a_column_of_times_is_split_as_each_of_them_is():
    days = ["2020-01-31", "31.01.2020", "1/1/2020", "1/1/20", "2020-01", "20200131", "Jan 2020", ""]
    clocks = ["", " 1:00", "T13:00:00Z", " 01:00 PM", " 01:00-05:00", " 01:00 - 02:00", " 02:00 (CET)", "1:00"]
    texts = [day + clock for day in days for clock in clocks]
    assert list(zip(*split_clocks(texts), strict=True)) == list(map(split_clock, texts))


def test_an_hour_25_on_an_ordinary_day_is_refused_where_it_is_used(tmp_path):
    rows = [f"2022-07-0{day},{hour},1.5" for day in (1, 2) for hour in range(1, 27 - day)]
    with pytest.raises(DataError, match="row 26, column 'period': '25' is not one of the 24"):
        read(tmp_path, "date,period,load", rows)
    assert len(read(tmp_path, "date,period,load", rows, start="2022-07-02").values) == 24


@pytest.mark.parametrize("first", ["2021-11-06", "2021-03-13"])
@pytest.mark.parametrize(("header", "between"), [("Hour Ending", " "), ("Date,Hour Ending", ",")])
def test_hours_named_by_their_end_count_as_their_start(tmp_path, header, between, first):
    times = local_times(first, 3, "60min", "America/Chicago")
    rows = [f"{time:%m/%d/%Y}{between}{time.hour + 1:02}:00,{row}.5" for row, time in enumerate(times)]
    assert_reads_as(read(tmp_path, f"{header},load", rows, date_order="mdy"), times)


def test_an_hour_beside_whole_times_is_not_added_to_them(tmp_path):
    times = local_times("2022-10-29", 3, "60min", "Europe/Oslo")
    rows = [f"{time:%Y-%m-%d %H:%M},{time.hour},{row}.5" for row, time in enumerate(times)]
    assert_reads_as(read(tmp_path, "time,hour,load", rows, columns=["load"]), times)


def test_each_series_of_a_long_table_has_its_repeated_hour(tmp_path):
    times = local_times("2022-10-29", 3, "30min", "Europe/Oslo")
    rows = [f"{time:%Y-%m-%d %H:%M},{zone},{row}.5" for row, time in enumerate(times) for zone in "ab"]
    table = read(tmp_path, "time,zone,load", rows, by="zone")
    assert_reads_as(table, times)
    assert np.array_equal(*table.values.T)


def test_iso_weeks_start_on_their_mondays_and_belong_to_their_year(tmp_path):
    mondays = pd.date_range("2014-06-02", "2021-06-01", freq="7D")
    weeks = mondays.isocalendar()
    rows = [
        f"{year},{week},{row}.5" for row, (year, week) in enumerate(zip(weeks.year, weeks.week, strict=True))
    ]
    assert_reads_as(read(tmp_path, "year,week,inflow", rows[::-1]), mondays)
    one_year = read(tmp_path, "year,week,inflow", rows, start="2015", end="2015")
    assert np.array_equal(one_year.dates, mondays[weeks.year == 2015].to_numpy())


def test_years_of_52_weeks_count_from_1_january(tmp_path):
    weeks = [(year, week) for year in range(2014, 2018) for week in range(52)]
    table = read(tmp_path, "Jahr,KW,inflow", [f"{y},{w + 1},{row}.5" for row, (y, w) in enumerate(weeks)])
    assert_reads_as(table, pd.DatetimeIndex([pd.Timestamp(y, 1, 1) + pd.Timedelta(weeks=w) for y, w in weeks]))


def test_intervals_give_way_to_a_column_of_dates(tmp_path):
    rows = [f"2020-0{month}-01 - 2020-0{month}-28,2020-0{month}-28,1.5" for month in (1, 2)]
    table = read(tmp_path, "covers,published,load", rows, columns=["load"])
    assert table.dates.astype(str).tolist() == ["2020-01-28", "2020-02-28"]
