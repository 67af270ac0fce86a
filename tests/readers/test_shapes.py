"""Long and wide tables, against the frames that pandas made them from."""

import numpy as np
import pandas as pd
import pytest

from sceneval.config import data as config
from sceneval.distributions.scenario_file import read_scenarios
from sceneval.errors import DataError, ScenevalWarning
from sceneval.readers.tables import read_user_table

pytestmark = pytest.mark.filterwarnings("error::sceneval.errors.ScenevalWarning")

MONTHS = list(pd.date_range("2001", periods=12, freq="MS").strftime("%b"))


def numbers(*shape):
    return np.random.default_rng(0).uniform(10, 90, shape).round(2)


@pytest.fixture
def saved(tmp_path):
    def saved(table, suffix="csv"):
        path = tmp_path / f"flow.{suffix}"
        if isinstance(table, str):
            path.write_text(table.replace(" / ", "\n"))
        else:
            getattr(table.rename(columns=str), "to_excel" if suffix == "xlsx" else f"to_{suffix}")(
                path, index=False
            )
        return str(path)

    return saved


def history(path, section=config.History, **options):
    return read_user_table(path, **section(file=path, **options).reading)


def scenarios(path, **options):
    return read_scenarios(config.ScenarioFile(file=path, **options))


def grid(**levels):
    frame = pd.MultiIndex.from_product(levels.values(), names=list(levels)).to_frame(index=False)
    return frame.assign(sales=numbers(len(frame)))


def assert_same(table, frame):
    assert sorted(table.names) == sorted(frame)
    np.testing.assert_array_equal(table.values, frame[list(table.names)])


DAYS = pd.date_range("2022-01-13", periods=6)
STORES = grid(date=DAYS, store=["north", "south", "west"])
HOURS = grid(scenario=["a", "b", "c", "d"], hour=[1, 2, 10])
BY_HOUR = HOURS.pivot(index="scenario", columns="hour", values="sales").add_prefix("sales_")


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "parquet"])
@pytest.mark.parametrize("seed", range(3))
def test_by_is_a_pivot_in_any_order_and_with_any_holes(saved, suffix, seed):
    long = STORES.sample(frac=0.8, random_state=seed)
    table = read_user_table(saved(long, suffix), by="store", missing="keep")
    wide = long.pivot(index="date", columns="store", values="sales")
    assert_same(table, wide)
    assert np.array_equal(table.dates, wide.index.to_numpy())


def test_several_values_and_keys_are_joined_in_the_names_and_can_be_picked(saved):
    long = grid(date=DAYS, store=["north", "south"], item=["tea", "jam"]).assign(
        price=numbers(24) + 1, unit="kg"
    )
    wide = long.pivot(index="date", columns=["store", "item"], values=["sales", "price"])
    wide.columns = wide.columns.map("_".join)
    path, by = saved(long), ["store", "item"]
    assert_same(history(path, by=by), wide)
    assert history(path, by=by, columns=["price"]).names == ("north_tea", "north_jam", "south_tea", "south_jam")
    picks = ["price_south_jam", "sales_north_tea"]
    assert_same(history(path, by=by, columns=picks), wide[picks])
    with pytest.raises(DataError, match="Did you mean 'price_south_jam'"):
        history(path, by=by, columns=["price_south_jan"])


def test_an_absent_row_is_a_missing_value_unless_its_series_is_not_picked(saved):
    path = saved(STORES.drop(index=4))
    with pytest.raises(DataError, match="has no row of 'south' to go with row 5"):
        history(path, by="store")
    with pytest.warns(ScenevalWarning, match="dropped 1 of 6"):
        assert history(path, by="store", missing="drop").gaps.tolist() == [False, True, False, False, False]
    assert history(path, by="store", columns=["west", "north"]).values.shape == (6, 2)
    assert history(path, by="store", start="2022-01-15").values.shape == (4, 3)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("2002,a,5", "row 6: 'a' is a duplicate of row 4, which has the same date"),
        ("2003,,5", "row 6, column 'site': `by` needs a value"),
        ("2003,a,x7", "row 6, column 'flow': 'x7' is not a number"),
    ],
)
def test_a_fault_in_a_long_table_is_refused_by_its_row(saved, row, message):
    with pytest.raises(DataError, match=message):
        history(
            saved(f"year,site,flow / 2001,a,1 / 2001,b,2 / 2002,a,3 / 2002,b,4 / {row} / 2003,b,6"), by="site"
        )


@pytest.mark.parametrize("options", [{}, {"columns": ["sales"]}])
@pytest.mark.parametrize(
    "levels",
    [
        {"date": DAYS},
        {"year": range(2001, 2007)},
        {"year": [2001, 2002], "week": [1, 2, 3]},
        {"year": [2001, 2002], "month": [1, 2, 3]},
    ],
)
def test_an_evidently_long_history_needs_no_option(saved, levels, options):
    long = grid(**levels, store=["north", "south"])
    with pytest.warns(ScenevalWarning, match="Set `by: store` to confirm"):
        table = history(saved(long), **options)
    assert_same(table, long.pivot(index=list(levels), columns="store", values="sales"))
    assert len(history(saved(long), columns=["sales"], date_column="none").values) == 12


def test_a_history_whose_key_is_in_doubt_is_never_pooled_in_silence(saved):
    with pytest.warns(ScenevalWarning, match="'year' repeats.*`by: plot`"):
        assert len(history(saved(grid(year=[2001, 2002], plot=[1, 2, 3])), columns=["sales"]).values) == 6
    with pytest.raises(DataError, match="set `by`"):
        history(saved(grid(date=DAYS, plot=[1, 2, 3])), columns=["sales"])
    seasons = grid(year=[2001, 2002], part=["winter", "summer"])
    assert_same(history(saved(seasons), columns=["sales"]), seasons[["sales"]])


def test_without_dates_rows_go_together_by_their_label_or_their_order(saved):
    long = grid(t=[3, 1, 2], store=["north", "south"])
    wide = long.pivot(index="t", columns="store", values="sales").loc[[3, 1, 2]]
    assert_same(history(saved(long), by="store"), wide)
    assert_same(history(saved(long.drop(columns="t")), by="store"), wide)
    with pytest.raises(DataError, match="2 of 'south'"):
        history(saved(long.drop(columns="t")[:-1]), by="store")


def test_a_long_scenario_file_has_one_probability_for_each_scenario(saved):
    weights = {"a": 0.1, "b": 0.2, "c": 0.3, "d": 0.4}
    long = HOURS.assign(probability=HOURS.scenario.map(weights))
    for frame in (long, long.assign(probability=long.probability.where(long.hour == 2))):
        result = scenarios(saved(frame.sort_values("hour", ascending=False, kind="stable")), by="hour")
        assert result.names == tuple(BY_HOUR)
        assert_same(result, BY_HOUR)
        assert result.probabilities == pytest.approx(list(weights.values()))
    with pytest.raises(DataError, match=r"row 6, column 'probability': '0\.25' differs from '0\.2' in row 5"):
        scenarios(saved(long.assign(probability=long.probability.mask(long.index == 4, 0.25))), by="hour")
    with pytest.raises(DataError, match="has a column 'weight'"):
        scenarios(saved(long.rename(columns={"probability": "weight"})), by="hour")


@pytest.mark.parametrize("options", [{}, {"columns": ["sales"]}])
@pytest.mark.parametrize("extra", [{}, {"probability": 0.25}])
def test_an_evidently_long_scenario_file_needs_no_option(saved, extra, options):
    with pytest.warns(ScenevalWarning, match="Set `by: hour` to confirm"):
        assert_same(scenarios(saved(HOURS.assign(**extra)), **options), BY_HOUR)


def test_labels_that_only_describe_scenarios_leave_the_rows_as_they_are(saved):
    draws = grid(scenario=["low", "high"], draw=[1, 2, 3])
    with pytest.warns(ScenevalWarning, match="'scenario' repeats, yet"):
        assert_same(scenarios(saved(draws), columns=["sales"]), draws[["sales"]])
    assert_same(scenarios(saved(draws.assign(probability=1 / 6)), columns=["sales"]), draws[["sales"]])
    assert_same(scenarios(saved(HOURS), columns=["sales"], by="none"), HOURS[["sales"]])
    dated = pd.DataFrame({"date": DAYS, "name": list("aabbbc"), "x": numbers(6), "y": 1.5, "z": numbers(6) + 1})
    assert_same(scenarios(saved(dated)), dated[["x", "y", "z"]])


@pytest.mark.parametrize("suffix", ["csv", "parquet"])
@pytest.mark.parametrize(
    ("names", "frequency"),
    [
        (MONTHS, "MS"),
        (range(1, 13), "MS"),
        (["Jan.", "Feb.", "März", "April", "Mai", "Juni", "Juli", "Aug", "Sept", "Okt", "Nov", "Dez"], "MS"),
        (["Q1", "Q2", "Q3", "Q4"], "QS"),
    ],
)
def test_years_by_steps_are_one_series_without_its_total_or_unfinished_end(saved, names, frequency, suffix):
    values = numbers(4, len(names))
    values[-1, -2:] = np.nan
    wide = pd.DataFrame(values, columns=names).assign(Annual=np.nansum(values, 1))
    wide.insert(0, "Year", range(2001, 2005))
    table = history(saved(wide[::-1], suffix), series="inflow", start="2001-04")
    series = pd.Series(values.ravel(), pd.date_range("2001", periods=values.size, freq=frequency))[
        "2001-04":
    ].dropna()
    assert_same(table, series.to_frame("inflow"))
    assert np.array_equal(table.dates, series.index.to_numpy())


def years_by(names):
    return pd.DataFrame(numbers(13, len(names)), pd.Index(range(2001, 2014), name="year"), names)


def test_years_by_months_are_twelve_variables_except_in_a_monthly_var(saved):
    wide = years_by(MONTHS)
    path = saved(wide.reset_index())
    assert_same(history(path, date_column="year"), wide)
    with pytest.warns(ScenevalWarning, match="read as one series, 'flow'"):
        assert np.array_equal(history(path, config.Autoregression, seasons=12).values[:, 0], wide.stack())
    assert_same(scenarios(path, series="x"), wide.set_axis([f"x_{month}" for month in range(1, 13)], axis=1))


def test_a_hole_in_a_wide_table_is_refused_in_its_own_column(saved):
    wide = years_by(MONTHS)
    wide.loc[2003, "May"] = np.nan
    with pytest.raises(DataError, match="row 4, column 'May': the value is missing"):
        history(saved(wide.reset_index()), series="inflow")
    with pytest.raises(DataError, match="`series` needs a row for each year"):
        history(saved(years_by(["oil", "gas"]).reset_index()), series="inflow")


def test_a_water_year_ends_in_its_year(saved):
    wide = years_by(MONTHS[9:] + MONTHS[:9])
    with pytest.warns(ScenevalWarning, match="runs from Oct to Sep"):
        table = history(saved(wide.reset_index()), series="inflow")
    assert np.array_equal(table.values[:, 0], wide.stack())
    assert np.array_equal(table.dates, pd.date_range("2000-10", periods=wide.size, freq="MS").to_numpy())


def test_years_by_weeks_have_a_week_53_only_where_it_is_filled(saved):
    mondays = pd.date_range("2013-12-30", "2017-12-25", freq="7D")
    long = mondays.isocalendar().assign(inflow=numbers(len(mondays)))
    wide = long.pivot(index="year", columns="week", values="inflow").add_prefix("W")
    table = history(saved(wide.reset_index()), series="inflow")
    assert_same(table, long[["inflow"]])
    assert np.array_equal(table.dates, mondays.to_numpy())


@pytest.mark.parametrize("name", ["{}", "H{:02}", "{:02}:00"])
@pytest.mark.parametrize("first", [0, 1])
def test_days_by_hours_in_a_long_table(saved, name, first):
    wide = grid(date=DAYS, zone=["a", "b"]).drop(columns="sales")
    values = numbers(6, 2, 24)
    wide[[name.format(first + hour) for hour in range(24)]] = values.reshape(12, 24)
    table = history(saved(wide), series="load", by="zone")
    assert_same(table, pd.DataFrame(values.transpose(0, 2, 1).reshape(-1, 2), columns=["a", "b"]))
    assert np.array_equal(table.clock, pd.date_range(DAYS[0], periods=144, freq="h").to_numpy())


def test_days_by_hours_across_both_changes_of_the_clocks(saved):
    times = pd.date_range("2022-03-25", "2022-11-02", freq="h", tz="Europe/Rome", inclusive="left")
    long = pd.DataFrame({"date": times.date, "price": numbers(len(times))})
    wide = long.assign(hour=long.groupby("date").cumcount() + 1).pivot(
        index="date", columns="hour", values="price"
    )
    table = history(saved(wide.reset_index()), series="price")
    assert_same(table, long[["price"]])
    assert np.array_equal(table.clock, times.tz_localize(None).to_numpy())


def test_members_in_columns_are_scenarios(saved):
    wide = pd.DataFrame(numbers(6, 9), DAYS.strftime("%Y-%m-%d"))
    path = saved(wide.to_csv())
    with pytest.warns(ScenevalWarning, match="each of the 9 columns is read as a scenario"):
        assert_same(scenarios(path), wide.T)
    assert_same(scenarios(path, members="wind"), wide.T.add_prefix("wind_"))
    result = scenarios(saved("item,dry,wet / tea,1,2 / jam,3,4 / Probability,0.3,0.7"), members="x")
    assert (result.names, result.values.tolist()) == (("x_tea", "x_jam"), [[1, 3], [2, 4]])
    assert result.probabilities == pytest.approx([0.3, 0.7])


@pytest.mark.parametrize(("rows", "columns"), [(6, 3), (6, 24)])
def test_numbered_columns_that_may_be_variables_stay_so_with_a_warning(saved, rows, columns):
    wide = pd.DataFrame(numbers(rows, columns), DAYS)
    with pytest.warns(ScenevalWarning, match="name it under `members`"):
        assert_same(scenarios(saved(wide.to_csv())), wide.rename(columns=str))


@pytest.mark.parametrize("labels", ["time", "hour", "parts"])
def test_weather_years_in_columns_follow_each_other_in_their_own_years(saved, labels):
    times = pd.date_range("2030", periods=72, freq="h")
    first = {
        "time": {"time": times},
        "hour": {"hour": range(1, 73)},
        "parts": {"month": times.month, "day": times.day, "hour": times.hour + 1},
    }[labels]
    values = numbers(3, 72)
    path = saved(pd.DataFrame({**first, "1984": values[2], "1982": values[0], "1983": values[1]}))
    table = history(path, members="wind")
    assert_same(table, pd.DataFrame({"wind": values.ravel()}))
    expected = [pd.date_range(str(year), periods=72, freq="h").to_numpy() for year in (1982, 1983, 1984)]
    assert np.array_equal(table.clock, np.concatenate(expected))
    assert np.flatnonzero(table.gaps).tolist() == [72, 144]
    assert np.array_equal(history(path, members="wind", start="1984").values[:, 0], values[2])
    assert np.array_equal(history(path, members="wind", columns=["1983"]).values[:, 0], values[1])


@pytest.mark.parametrize("blank", [59, 365])
def test_a_common_year_among_leap_years_may_have_its_blank_in_either_place(saved, blank):
    values = numbers(731)
    frame = {
        "date": pd.date_range("2000", periods=366),
        "1983": np.insert(values[:365], blank, np.nan),
        "1984": values[365:],
    }
    table = history(saved(pd.DataFrame(frame)), members="wind")
    assert np.array_equal(table.values[:, 0], values)
    assert np.array_equal(table.dates, pd.date_range("1983", periods=731).to_numpy())


def test_members_without_years_keep_their_days_and_hours(saved):
    times = pd.date_range("2022-10-29", periods=49, freq="h", tz="Europe/Oslo").tz_localize(None)
    wide = pd.DataFrame(numbers(49, 3), pd.Index(times, name="time")).add_prefix("member_")
    path = saved(wide.reset_index())
    with pytest.warns(ScenevalWarning, match="name it under `members`"):
        assert_same(history(path), wide)
    with pytest.warns(ScenevalWarning, match="dated from 2022 to 2024"):
        table = history(path, members="wind")
    assert np.array_equal(table.values[:, 0], wide.to_numpy().T.ravel())
    assert list(pd.DatetimeIndex(table.clock).strftime("%m%d%H")) == 3 * list(times.strftime("%m%d%H"))


def test_columns_of_several_files_are_sought_among_the_new_names(saved):
    table = read_user_table(saved(STORES), by="store", columns=["west", "wind"], in_part=True)
    assert_same(table, STORES.pivot(index="date", columns="store", values="sales")[["west"]])


def test_a_reshaped_value_is_placed_where_the_file_has_it(saved):
    assert history(saved(STORES), by="store").where(1, "west").endswith("row 7, column 'sales'")
    assert (
        history(saved(years_by(MONTHS).reset_index()), series="x").where(14, 0).endswith("row 3, column 'Mar'")
    )


def test_what_is_no_value_is_not_reshaped_in_silence(saved):
    with pytest.warns(ScenevalWarning, match="no members are left out: mean"):
        result = scenarios(saved("hour,a,b,mean / 1,1,3,2 / 2,4,6,5"), members="x")
    assert result.values.tolist() == [[1, 4], [3, 6]]
    with pytest.warns(ScenevalWarning, match="'year' looks like a year"):
        history(saved(STORES.assign(year=2022)), by="store")


def test_keys_that_differ_only_in_case_are_one_variable(saved):
    table = history(saved("year,site,x / 2001,Oslo,1 / 2001,Bodø,2 / 2002,OSLO,3 / 2002,bodø,4"), by="site")
    assert (table.names, table.values.tolist()) == (("Oslo", "Bodø"), [[1, 2], [3, 4]])


def test_an_unfinished_year_may_stop_short_unless_a_total_could_slip(saved):
    table = history(saved("year,Q1,Q2,Q3,Q4 / 2001,1,2,3,4 / 2002,5,6,7,8 / 2003,9"), series="x")
    assert table.values[:, 0].tolist() == list(range(1, 10))
    with pytest.raises(DataError, match="row 4 has 3 fields"):
        history(saved("year,Q1,Q2,Q3,Q4,sum / 2001,1,2,3,4,10 / 2002,5,6,7,8,26 / 2003,9,9"), series="x")


@pytest.mark.parametrize(("week", "message"), [(64, "'64' is not a week"), (2, "is a duplicate of row 3")])
def test_a_faulty_week_is_refused_where_dates_are_needed(saved, week, message):
    path = saved(f"year,week,x / 2001,1,1 / 2001,2,2 / 2001,{week},3 / 2002,1,4 / 2002,2,5")
    with pytest.raises(DataError, match=f"row 4.*{message}"):
        history(path, start="2001")
    assert history(path, start="2002").values[:, 0].tolist() == [4, 5]


def test_a_scenario_file_whose_dates_repeat_is_not_pooled_in_silence(saved):
    with pytest.warns(ScenevalWarning, match="'date' repeats.*`by: store`"):
        assert_same(scenarios(saved(STORES), columns=["sales"]), STORES[["sales"]])


@pytest.mark.parametrize(
    ("corner", "labels"),
    [
        ("", pd.date_range("2001", periods=5)),
        ("month", MONTHS),
        ("month", range(1, 13)),
        ("week", range(1, 53)),
        ("day", range(1, 366)),
    ],
)
@pytest.mark.parametrize("years", [[1982, 1983, 1984], [1984, 1983, 1982]])
def test_years_in_columns_are_dated_oldest_first(saved, corner, labels, years):
    frame = pd.DataFrame(numbers(len(labels), 3), pd.Index(labels, name=corner), years)
    table = history(saved(frame.to_csv()), members="flow", start="1983")
    assert np.array_equal(table.values[:, 0], [*frame[1983], *frame[1984]])
    assert table.dates[0] == np.datetime64("1983-01-01")


def test_a_blank_among_values_makes_no_header(saved):
    with pytest.raises(DataError, match="no header"):
        history(saved(",12,15 / 3,14,11 / 5,13,12"))


def test_a_total_may_be_called_year(saved):
    frame = pd.DataFrame(numbers(4, 12), pd.Index(range(2001, 2005), name="Year"), MONTHS)
    path = saved(frame.assign(Year=3 * frame.sum(axis=1)).to_csv())
    assert np.array_equal(history(path, series="flow").values[:, 0], frame.stack())
    assert np.array_equal(scenarios(path, series="flow").values, frame)


def test_a_row_that_names_a_wanted_series_is_no_header(saved):
    frame = grid(id=[1, 2, 3], store=["north", "south"])
    assert np.array_equal(history(saved(frame), by="store", columns=["south"]).values[:, 0], frame.sales[1::2])


def test_the_only_values_cannot_be_the_key(saved):
    with pytest.raises(DataError, match="no column of numbers"):
        history(saved("date,x / 2020-01-01,1.5 / 2020-01-02,2.5"), by="x")


def test_shapes_that_are_in_doubt_stay_as_they_stand(saved):
    flows = pd.DataFrame(numbers(9, 3), pd.date_range("2020", periods=9), ["path1", "path2", "path3"])
    with pytest.warns(ScenevalWarning, match="is taken as a variable"):
        assert np.array_equal(scenarios(saved(flows.to_csv(index_label="date"))).values, flows)
    halves = grid(year=[2001, 2002], part=["wet", "dry"])
    assert_same(history(saved(halves), columns=["sales"]), halves[["sales"]])


def test_unnamed_years_are_dates_where_a_range_asks_for_them(saved):
    table = history(saved(",a / 1927,1.5 / 1928,2.5 / 1929,3.5"), start="1928")
    assert table.values[:, 0].tolist() == [2.5, 3.5]
