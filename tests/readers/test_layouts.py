"""Publishers' layouts: units, names in several rows, stacked tables, and the options that find a table."""

import numpy as np
import pandas as pd
import pytest

from sceneval.errors import DataError, ScenevalWarning
from sceneval.readers.tables import read_user_table

pytestmark = pytest.mark.filterwarnings("error::sceneval.errors.ScenevalWarning")

VALUES = [[1.5, 20], [2.5, 10], [0.5, 40]]
BODY = "2020-01-01,1.5,20\n2020-01-02,2.5,10\n2020-01-03,0.5,40\n"
BARE = "1.5,20\n2.5,10\n0.5,40\n"
BUOY = """#YY  MM DD hh mm  oil gas
#yr  mo dy hr mn  m/s degT
2021 03 04 23 40  1.5  20
2021 03 04 23 50  2.5  10
2021 03 05 00 00  0.5  40
"""
STACKED = """Made from the 202401 database.
Missing data are -99.99, or -999.

  Equal weights -- Monthly
,a,b
200101,1.5,20
200102,2.5,10
200103,0.5,40

  Value weights -- Monthly
,a,b
200101,7,8
200102,9,6

  Annual, 2001 to 2002
,c,d,e
  2001,3.5,1.5,1
  2002,4.5,2.5,0
  2003,1.5,2.5,7

Copyright 2024
"""


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        (tmp_path / "a.txt").write_text(content)
        return read_user_table(tmp_path / "a.txt", **options)

    return read


LAYOUTS = {
    "units": "date,oil,gas\n,USD/bbl,EUR/MWh\n" + BODY,
    "units without dates": "oil,gas\nUSD,m³/s\n" + BARE,
    "bracketed units": "oil,gas\n[a lot],(more)\n" + BARE,
    "a logger's rows": "TOA5,site,CR1000\nTIMESTAMP,oil,gas\nTS,Volts,Deg\n,Avg,Smp\n" + BODY,
    "buoy": BUOY,
    "spaces": "date        oil   gas\n" + BODY.replace(",", "   "),
    "spaces below a title": "Prices by day, all data final\n\n  oil gas\n" + BARE.replace(",", "  "),
    "spaces and a blank corner": "            oil  gas\n" + BODY.replace(",", "  "),
    "numpy's header": "# oil gas\n" + BARE.replace(",", " "),
    "comments among the data": "date,oil,gas\n" + BODY.replace("20\n", "20\n# gauge moved\n"),
    "a spare name": '"date","oil","gas","BZN|XX"\n' + BODY,
}


@pytest.mark.parametrize("columns", [None, ["oil", "gas"]])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts_that_need_no_option(read, layout, columns):
    table = read(LAYOUTS[layout], columns=columns)
    assert (table.names, table.values.tolist()) == (("oil", "gas"), VALUES)


def test_a_buoy_has_dates(read):
    assert read(BUOY).dates[0] == np.datetime64("2021-03-04T23:40")


@pytest.mark.parametrize("comments", [3, 400])
def test_rdb(read, comments):
    notes = '# Data for site 01646500, a "gauge\n' * comments + "#\n"
    rows = "".join(
        f"USGS\t01646500\t2020-01-0{day}\t{flow}\tA\n" for day, flow in ((1, 510), (2, "Ice"), (3, 7))
    )
    text = f"{notes}agency_cd\tsite_no\tdatetime\t1_00060\t1_00060_cd\n5s\t15s\t20d\t14n\t10s\n{rows}"
    with pytest.warns(ScenevalWarning, match="dropped 1 of 3"):
        table = read(text, columns=["1_00060"], missing_codes=["Ice"], missing="drop")
    assert (table.values.tolist(), table.rows[0]) == ([[510], [7]], comments + 4)
    two_sites = text + text.replace("1_00060", "2_00060").replace("Ice", "9")
    assert read(two_sites, columns=["2_00060"], table=2).values.tolist() == [[510], [9], [7]]


def test_names_that_look_like_units_stay_names(read):
    for title in ("", "Exchange rates\n", "# rates, daily\n"):
        assert read(title + "USD,EUR\n" + BARE).names == ("USD", "EUR")


def test_spaces_inside_one_column_do_not_split_it(read):
    assert read("net demand\n1 200\n3 400\n").values.tolist() == [[1200], [3400]]


@pytest.mark.parametrize("text", ["date,oil, net,gas\n" + BODY, "crude oil gas\n" + BARE.replace(",", " ")])
def test_a_name_that_may_be_split_is_refused(read, text):
    with pytest.raises(DataError, match="fields, but the header"):
        read(text)


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
@pytest.mark.parametrize("index_name", ["Date", None])
@pytest.mark.parametrize("lower", [["AAA", "BBB"], ["USD", "EUR"], ["AAA"]])
def test_pandas_columns_of_two_levels(tmp_path, suffix, index_name, lower):
    columns = pd.MultiIndex.from_product([["Close", "Volume"], lower], names=["Price", "Ticker"])
    values = np.random.default_rng(1).normal(size=(6, len(columns))).round(2)
    frame = pd.DataFrame(values, pd.date_range("2020-01-01", periods=6, name=index_name), columns)
    path = tmp_path / f"a.{suffix}"
    frame.to_csv(path) if suffix == "csv" else frame.to_excel(path)
    table = read_user_table(path)
    assert table.names == tuple(map(" ".join, columns))
    assert np.array_equal(table.values, values) and np.array_equal(table.dates, frame.index)
    assert np.array_equal(read_user_table(path, columns=table.names[-1:]).values, values[:, -1:])
    if len(lower) == 1:
        assert np.array_equal(read_user_table(path, columns=["Close"]).values, values[:, :1])


def test_header_and_skip(read):
    text = "oil,gas\nBrent,TTF\n" + BARE
    assert read(text, header=2).names == read(text, skip=1).names == ("Brent", "TTF")
    assert read(text, header=1, skip=[2]).names == ("oil", "gas")
    assert read(text, header=[1, 2]).names == ("oil Brent", "gas TTF")
    table = read('a "title\n1;2;3\n2,10\n' + BARE, header=3, skip=[5])
    assert (table.names, table.rows.tolist()) == (("2", "10"), [4, 6])
    with pytest.raises(DataError, match="names row 9"):
        read(text, header=9)


def test_stacked_tables(read):
    with pytest.warns(ScenevalWarning, match="several tables.*row 11.*`table`"):
        assert read(STACKED).values.tolist() == VALUES
    for options in ({"table": 1}, {"table": "equal"}, {"header": 5}):
        assert read(STACKED, **options).values.tolist() == VALUES
    for options in ({"table": 2}, {"table": "Value weights"}, {"header": 11}):
        assert read(STACKED, **options).values.tolist() == [[7, 8], [9, 6]]
    assert read(STACKED, table=3).names == ("c", "d", "e")
    for choice, count in ((4, "none"), ("Monthly", "2")):
        with pytest.raises(DataError, match=rf"fits {count} of its tables: 1 \(row 5, 'Equal"):
            read(STACKED, table=choice)


def test_a_second_header_with_no_title_must_be_chosen(read):
    text = f"oil,gas\n{BARE}\noil,gas\n7,8\n9,6\n"
    with pytest.raises(DataError, match="several tables"):
        read(text)
    assert read(text, table=2).values.tolist() == [[7, 8], [9, 6]]


def test_statistics_below_the_data_are_no_table(read):
    assert read(f"date,oil,gas\n{BODY}\nSummary of the series,oil,gas\nMean,1.5,23\n").values.tolist() == VALUES


def test_rows_without_a_number_do_not_begin_a_table(read):
    text = "site,kind,x\na,sea,1.5\nb,lake,NA\nc,sea,NA\nd,lake,Ice\ne,sea,Ice\nf,sea,7\n"
    with pytest.warns(ScenevalWarning, match="dropped 4 of 6"):
        assert read(text, columns=["x"], missing="drop", missing_codes=["Ice"]).rows.tolist() == [2, 7]


def test_a_title_does_not_take_the_place_of_the_names(read):
    assert read("Output, yearly\nyear,MW\n2001,5\n2002,3\n", date_column="year").names == ("MW",)
    with pytest.raises(DataError, match="row 2"):
        read("# a, b, c\n,oil,gas\n" + BODY)
