"""Dates that are spread over several columns."""

import numpy as np
import pandas as pd
import pytest

from sceneval.distributions.history import read_history
from sceneval.errors import DataError, ScenevalWarning
from sceneval.readers.tables import read_user_table

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "flows.csv").write_text(text.replace(" / ", "\n"))
        return read_user_table(tmp_path / "flows.csv", **options)

    return read


@pytest.mark.parametrize("options", [{}, {"columns": ["flow"]}])
@pytest.mark.parametrize(
    ("text", "dates"),
    [
        ("Year,Month,flow / 2020,1,7 / 2019,12,9 / 2019,11,4", ["2019-11", "2019-12", "2020-01"]),
        ("flow;Monat;Jahr / 7;März;2020 / 9;Feb.;2020 / 4;Jan;2020", ["2020-01", "2020-02", "2020-03"]),
        ("year,month,flow / 2021,M06,7 / 2020,M06,9 / 2019,M06,4", ["2019-06", "2020-06", "2021-06"]),
        ("Year,Quarter,flow / 2020,Q1,7 / 2019,4,9 / 2019,3,4", ["2019-07", "2019-10", "2020-01"]),
        ("YR,MO,DY,flow / 2020,3,1,7 / 2020,2,29,9 / 2020,2,1,4", ["2020-02-01", "2020-02-29", "2020-03-01"]),
        (
            "year,month,day,hour,flow / 2020,1,2,1,7 / 2020,1,1,24,9 / 2020,1,1,23,4",
            ["2020-01-01T23", "2020-01-02T00", "2020-01-02T01"],
        ),
        (
            "Year,Month,Date,Hour,Min,flow / 2020,1,2,0,30,7 / 2020,1,2,0,15,9 / 2020,1,1,23,45,4",
            ["2020-01-01T23:45", "2020-01-02T00:15", "2020-01-02T00:30"],
        ),
        (
            "Date,Hour,flow / 14.01.2020,1,7 / 13.01.2020,24,9 / 13.01.2020,23,4",
            ["2020-01-13T23", "2020-01-14T00", "2020-01-14T01"],
        ),
        (
            "year,month,day,time,flow / 2020,1,2,00:30,7 / 2020,1,2,00:15,9 / 2020,1,1,23:45,4",
            ["2020-01-01T23:45", "2020-01-02T00:15", "2020-01-02T00:30"],
        ),
    ],
)
def test_the_parts_are_one_date_and_order_the_rows(read, text, dates, options):
    table = read(text, **options)
    assert (table.names, table.values.ravel().tolist()) == (("flow",), [4, 9, 7])
    assert (table.dates == np.array(dates, "datetime64[s]")).all()


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "parquet"])
def test_levels_with_the_newest_row_first_change_as_in_pandas(tmp_path, suffix):
    months = pd.period_range("2018-05", periods=30, freq="M")
    levels = pd.Series(np.random.default_rng(0).uniform(50, 60, 30))
    frame, path = (
        pd.DataFrame({"Year": months.year, "Month": months.month, "a": levels}),
        tmp_path / f"a.{suffix}",
    )
    getattr(frame[::-1], "to_excel" if suffix == "xlsx" else f"to_{suffix}")(path, index=False)
    history = read_history(str(path), "levels", start="2019")
    assert history.values.ravel() == pytest.approx(levels[8:].pct_change()[1:].to_numpy())


@pytest.mark.parametrize(
    ("last", "message"),
    [
        ("2020,13,1,5", r"row 5, .*'2020-\[13\]-01' is not a date"),
        (",4,1,5", r"row 5, .*'\[\]-04-01' is not a date"),
        ("2020,2,31,5", r"row 5, column 'year \+ month \+ day': '2020-02-31' is not a date"),
        ("2020,1,1,5", "row 5, .* is a duplicate of row 2"),
    ],
)
def test_a_bad_part_is_refused_where_it_stands(read, last, message):
    with pytest.raises(DataError, match=message):
        read(f"year,month,day,flow / 2020,1,1,7 / 2020,2,1,9 / 2020,3,1,4 / {last} / 2020,6,1,8")


def test_parts_that_are_asked_for_or_are_no_dates_stay_variables(read):
    text = "year,month,flow / 2020,1,7 / 2020,2,9 / 2020,4,4"
    assert read(text, columns=["month", "flow"]).values.tolist() == [[1, 7], [2, 9], [4, 4]]
    with pytest.warns(ScenevalWarning, match="is taken as a variable"):
        assert read("year,month / 41.5,40.2 / 43.1,44.9 / 42.2,39.5").names == ("year", "month")


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("Year,Month,Day,HH / 2020,1,1,3 / 2020,1,2,4 / 2020,1,3,3", "HH"),
        ("Year,Month,DD / 2020,1,3 / 2020,2,4 / 2020,3,3", "DD"),
        ("Year,Month,Day,mm / 2020,1,1,3 / 2020,1,2,4 / 2020,1,3,3", "mm"),
    ],
)
def test_a_short_name_is_a_variable_where_the_dates_differ_without_it(read, text, name):
    table = read(text)
    assert (table.names, table.values.ravel().tolist(), len(table.dates)) == ((name,), [3, 4, 3], 3)


def test_a_day_that_is_no_part_of_the_dates_stays_a_variable(read):
    with pytest.warns(ScenevalWarning, match="'day' looks like"):
        assert read("year,month,day,night / 2020,1,12,7 / 2020,2,15,9 / 2020,3,11,8").names == ("day", "night")
    assert read("year,month,day,night / 2020,1,31,7 / 2020,2,28,9 / 2020,3,31,8").names == ("night",)


def test_hour_24_is_in_the_day_that_it_ends(read):
    text = "date,hour,x / 2020-01-01,23,5 / 2020-01-01,24,7 / 2020-01-02,1,4 / 2020-01-02,2,9"
    assert read(text, end="2020-01-01").values.ravel().tolist() == [5, 7]
    assert read(text, start="2020-01-02").values.ravel().tolist() == [4, 9]


def test_dates_that_repeat_can_be_turned_off(read):
    text = "year,month,week,x / 2020,1,4,5 / 2020,1,5,7 / 2020,2,6,4"
    with pytest.raises(DataError, match="set `date_column: none`"):
        read(text, columns=["x"])
    assert read(text, columns=["x"], date_column="none").values.ravel().tolist() == [5, 7, 4]


def test_a_bad_part_outside_the_range_is_ignored(read):
    table = read("Year,Month,Day,x / 2020,2,,4 / 2020,12,1,3 / 2021,1,1,2 / 2021,2,1,6", start="2021")
    assert table.values.ravel().tolist() == [2, 6]


def test_years_that_pandas_saved_as_a_range_are_dates(tmp_path):
    frame = pd.DataFrame({"x": [140.0, 125, 100]}, index=pd.RangeIndex(2022, 2019, -1, name="year"))
    frame.to_parquet(tmp_path / "a.parquet")
    assert read_history(str(tmp_path / "a.parquet"), "levels").values.ravel() == pytest.approx([0.25, 0.12])


def test_a_column_of_whole_dates_goes_before_the_parts(read):
    table = read("date,year,month,flow / 2020-01-15,2020,1,7 / 2020-01-31,2020,1,9", columns=["flow"])
    assert table.dates.astype(str).tolist() == ["2020-01-15", "2020-01-31"]
