"""How numbers and dates may be spelled."""

from datetime import date
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from sceneval.errors import DataError
from sceneval.readers.tables import read_user_table
from sceneval.readers.tables.numbers import clean_numbers
from sceneval.readers.tables.numerals import read_numeral

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("values") / "data.csv"

    def read(text, **options):
        path.write_text(text, encoding="utf-8")
        return read_user_table(path, **options)

    return read


def dates_of(read, cells, name="date", **options):
    text = f"{name};x\n" + "".join(f"{cell};0.5\n" for cell in cells)
    return read(text, **options).dates.astype(str).tolist()


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1'234.5", 1234.5),
        ("12,34,567.5", 1234567.5),
        ("($1,200)", -1200),
        ("-$5", -5),
        ("5-", -5),
        ("(1.1%)", -0.011),
        ("１２．５", 12.5),
        ("1.5e-3 %", 1.5e-5),
        *(
            (bad, None)
            for bad in ["10²", "1,23", "1 2", "(5", "-(5)", "--5", "5%%", "0,123", "1.2.3", ".", "5k"]
        ),
    ],
)
def test_numerals(text, value):
    numeral = read_numeral(text, ".")
    assert (numeral and numeral.value) == value


@given(st.lists(st.from_regex(r"[-+]?[0-9.,;]{0,5}([eE][-+]?[0-9]{0,3})?%?", fullmatch=True), max_size=2))
def test_the_fast_path_agrees_with_the_plain_one(texts):
    for mark in ".,":
        if fast := clean_numbers(texts, mark):
            assert fast == [read_numeral(text, mark).value for text in texts]


@given(st.floats(allow_nan=False, allow_infinity=False), st.sampled_from(".,"))
def test_both_paths_read_any_float_exactly(value, mark):
    text = repr(value).replace(".", mark)
    assert clean_numbers([text], mark) == [read_numeral(text, mark).value] == [value]


@given(st.lists(st.decimals(0, 10**7, places=2), min_size=2, max_size=5), st.sampled_from([",.", ".,", " ,"]))
def test_grouped_percentages_read_as_their_decimal_text(read, numbers, marks):
    cells = [f"{number:,.2f}%".translate(str.maketrans(",.", marks)) for number in numbers]
    table = read("x;y\n" + "".join(f"{cell};1\n" for cell in cells), columns=["x", "y"])
    assert table.values[:, 0].tolist() == [float(number / Decimal(100)) for number in numbers]


def test_percentages_are_not_rounded_twice(read):
    table = read("x;y\n1,1%;2\n-0,7%;5\n")
    assert table.values[:, 0].tolist() == [0.011, -0.007]


def test_the_decimal_mark(read):
    assert read("a,b\n1.234,2.345\n5,6\n").values[0].tolist() == [1.234, 2.345]
    assert read("a;b\n1.234;0,5\n5;6\n").values[0].tolist() == [1234, 0.5]
    assert read("a;b\n1,234;0,500\n5;6\n").values[0].tolist() == [1.234, 0.5]
    assert read("a;b\n1,234;2\n5;6\n", decimal=".").values[0].tolist() == [1234, 2]
    assert read("date;a\n2019;0,5\n2020;1,234\n", start="2020").values.tolist() == [[1.234]]
    for text in (
        "a;b\n1.234;2\n",
        "a\tb\n1,234\t2\n",
        'a,b\n"1,234",2\n',
        'a,b\n1.234,"2,5"\n',
        "a\n1,234\n",
    ):
        with pytest.raises(DataError, match="row 2, column 'a'.*Set `decimal"):
            read(text)


@pytest.mark.parametrize(
    ("expected", "spellings"),
    [
        ("1990-01-31", "31/01/1990|1/31/1990|31.1.90|1990/1/31|19900131|31-Jan-90|31JAN1990|32904"),
        ("1990-01-31", "January 31st, 1990|Wed, 31 Jan 1990|31. Januar 1990|1990年1月31日|633744000"),
        ("1990-01-31", "1990-01-31 00:00:00|1990-01-31T00:00:00+01:00|1/31/1990 12:00 AM|1990-01-30 24:00"),
        ("1990-02-01", "1990-02|199002|Feb 1990|1990M02|1990m2|02/1990|Feb-90|févr. 1990|1990.02"),
        ("1990-04-01", "1990Q2|1990-Q2|Q2 1990|2Q90"),
        ("1990-01-29", "1990-W05"),
        ("1990-01-31T18:00:00", "1990-01-31 18:00|1/31/1990 6:00 pm|1990-01-31T13:00-05:00|32904.75"),
        ("1990-01-31T18:00:00", "1990013118|1990-01-31T18:00:00.000Z|31.01.1990 19:00 CET"),
    ],
)
def test_date_spellings(read, expected, spellings):
    for spelling in spellings.split("|"):
        assert dates_of(read, [spelling]) == [expected], spelling


@given(
    st.lists(st.dates(date(1900, 1, 1), date(2100, 1, 1)), min_size=1, max_size=6, unique=True),
    st.sampled_from(["%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%Y%m%d", "%d %b %Y", "%B %d, %Y"]),
    st.booleans(),
)
def test_dates_are_read_rightly_or_refused(read, days, spelling, newest_first):
    cells = [day.strftime(spelling) for day in sorted(days, reverse=newest_first)]
    options = {}
    if spelling[:5] in ("%d/%m", "%m/%d", "%d.%m") and all(day.day <= 12 for day in days):
        options["date_order"] = "mdy" if spelling.startswith("%m") else "dmy"
        if any(day.day != day.month for day in days):
            with pytest.raises(DataError, match="`date_order: dmy` or `date_order: mdy`"):
                dates_of(read, cells)
    assert dates_of(read, cells, **options) == [day.isoformat() for day in sorted(days)]


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["01/01/2020", "01/02/2020"], "row 3.*date_order"),
        (["13/01/05", "14/01/05"], "`date_order: dmy` or `date_order: ymd`"),
        (["13/01/2020", "01/14/2020"], "no order of day and month fits"),
        (["31/12/68", "31/01/69"], "century"),
        (["1990.09", "1990.1"], "not a date"),
        (["2020-01-01 10:00Z", "2020-01-01 11:00"], "no offset"),
    ],
)
def test_doubtful_dates(read, cells, message):
    with pytest.raises(DataError, match=message):
        dates_of(read, cells)


def test_offsets_tell_apart_the_hour_that_comes_twice(read):
    cells = ["2020-10-25 02:00+02:00", "2020-10-25 02:00+01:00"]
    assert dates_of(read, cells, end="2020-10-25") == ["2020-10-25T00:00:00", "2020-10-25T01:00:00"]


def test_which_column_holds_the_dates(read):
    years = ["1990-01-01", "1991-01-01"]
    assert dates_of(read, ["199001", "199101"], name="") == years
    assert dates_of(read, ["199001", "199101"], name="Month") == years
    assert dates_of(read, ["1991", "1990"], name="year", date_column="Year") == years
    assert dates_of(read, ["1991", "1990"], name="year", columns=["x"]) == years
    hourly = read("Date,Time,x\n2020-01-01,01:00,4\n2020-01-01,00:00,7\n")
    assert (hourly.names, hourly.values.ravel().tolist()) == (("x",), [7, 4])
