"""Text files: the interface, untidy files that must read like clean ones, and what is refused."""

import subprocess
import sys
import warnings

import numpy as np
import pytest

from sceneval.errors import DataError, ScenevalWarning
from sceneval.readers.tables import files, read_text, read_user_table

pytestmark = pytest.mark.filterwarnings("error")

HEADER = "date,oil,gas\n"
BODY = "2020-01-31,1.5,-0.25\n2020-02-29,1200.75,0.5\n2020-03-31,3,0.07\n"
CLEAN = HEADER + BODY
VALUES = [[1.5, -0.25], [1200.75, 0.5], [3, 0.07]]
DATES = ["2020-01-31", "2020-02-29", "2020-03-31"]
SCENARIOS = "name,oil,gas\nlow,4,5\nmid,7,9\nhigh,6,2\n"


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "my données.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_user_table(path, **options)

    return read


def with_first_column(name, cells):
    return "".join(f"{a},{b}\n" for a, b in zip([name, *cells], CLEAN.splitlines(), strict=True))


UNTIDY = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "utf-32")},
    "windows line ends": CLEAN.replace("\n", "\r\n"),
    "mac line ends": CLEAN.replace("\n", "\r"),
    "doubled line ends": CLEAN.replace("\n", "\r\r\n"),
    "tabs": CLEAN.replace(",", "\t"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ",").replace("1200", "1.200"),
    "quoted decimal commas": 'date,oil,gas\n2020-01-31,"1,5","-0,25"\n2020-02-29,"1200,75","0,5"\n'
    '2020-03-31,3,"0,07"',
    "declared": "sep=;\n" + CLEAN.replace(",", ";"),
    "thousands": CLEAN.replace("1200.75", '"1,200.75"'),
    "spaced thousands": CLEAN.replace("1200", "1\u202f200"),
    "unicode minus": CLEAN.replace("-0.25", "−0.25"),
    "parentheses": CLEAN.replace("-0.25", "(0.25)"),
    "spaces": CLEAN.replace(",", "\u00a0 , "),
    "title": "Prices, monthly; nominal\n\n" + CLEAN,
    "title with as many fields": "Prices, monthly, nominal\n" + CLEAN,
    "export details": "Exported,2024-01-05\nRows,3\n" + CLEAN,
    "a year for a title": "2020\n" + CLEAN,
    "group names": ",Energy,\n" + CLEAN,
    "notes": CLEAN + "Source: EIA, 2024\n\n1) Figures are provisional\nPreliminary\n",
    "details below": CLEAN + "\nExported,2024-01-05\n",
    "footers": CLEAN + "Total,1205.25,0.32\nAverage 2020,401.75,0.1\nStd. dev.,1,2\n",
    "empty rows": CLEAN.replace("\n", "\n,,\n \n"),
    "empty columns": "".join(f",{line.replace(',', ',,')},\n" for line in CLEAN.splitlines()),
    "trailing delimiters": HEADER + BODY.replace("\n", ",\n"),
    "pandas index": with_first_column("", [0, 4, 7]),
    "pandas index read back": with_first_column("Unnamed: 0", [0, 1, 2]),
    "reset index": with_first_column("index", [0, 1, 2]),
    "R index": with_first_column('""', ['"1"', '"2"', '"3"']),
    "R table": '"date","oil","gas"\n' + "".join(f'"{n}",{x}\n' for n, x in enumerate(BODY.split(), 1)),
    "date index": CLEAN.removeprefix("date"),
    "newest first": HEADER + "\n".join(reversed(BODY.split())),
    "code fence": f"```csv\n{CLEAN}```\n",
}


@pytest.mark.parametrize("columns", [None, ["oil", "gas"]])
@pytest.mark.parametrize("form", UNTIDY)
def test_untidy_files_read_like_the_clean_one(read, form, columns):
    table = read(UNTIDY[form], columns=columns)
    assert table.names == ("oil", "gas")
    assert table.values.tolist() == VALUES
    assert table.dates.astype(str).tolist() == DATES


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("\n \n", "is empty"),
        (HEADER, "no data rows"),
        (BODY, "row 1: the data begin with no header"),
        (BODY.replace("1.5", "x"), "no header"),
        ("1,2\n3,4\n", "no header"),
        ("Prices\n" + BODY, "row 2 has 3 fields"),
        ("Prices,,\n" + BODY, "no name in the header"),
        (CLEAN.replace("1.5,-0.25", "a,b"), "row 2, column 'oil': 'a' is not a number"),
        ("oil,gas\nBrent,TTF\n1,2\n5,3\n", "row 1 and row 2 could both be the header"),
        (",a,b\n199001,date,2\n199002,3,4\n", "could both be the header"),
        ("a\nday 1\n2.5\n7\n", "could both be the header"),
        (CLEAN + "1990N03,1,2", "not a date"),
        ("oil\nabc\n1.5\n2.5\n", "could both be the header"),
        (CLEAN + CLEAN, "row 5, column 'date'"),
        (BODY + CLEAN, "no header"),
        (CLEAN + "2020-04-30,1", "row 5 has 2 fields"),
        (CLEAN + "\n2020-0", "row 6 has 1 field"),
        (CLEAN + "Apr 2", "row 5 has 1 field"),
        (CLEAN + "2020-04-30,oops,oops", "row 5, column 'oil'"),
        (CLEAN + "2020-04-30,total,1", "row 5, column 'oil'"),
        (CLEAN + "\noops,1,2", "row 6, column 'date'"),
        (CLEAN + "2020-04-31,1,2", "'2020-04-31' is not a date"),
        (CLEAN + "2020-04,1,2", "does not name a day"),
        (CLEAN + ",1,2", "row 5, column 'date': the date is missing"),
        ("oil,gas\n1,5\n7,2\nx,y\n", "row 4, column 'oil'"),
        ("oil,gas\n1,5\n7,2\nnot known,not known\n", "row 4, column 'oil'"),
        ("oil\n1.5\n2.5\n12 kg\n", "row 4, column 'oil'"),
        (CLEAN.replace("1.5", "1,5"), "row 2 has 4 fields"),
        (CLEAN.replace("0.5", "-inf"), "row 3, column 'gas': the value is infinite"),
        (CLEAN.replace("0.5", "1e999"), "infinite"),
        (CLEAN.replace("0.5", "1_0"), "not a number"),
        (CLEAN.replace("0.5", "#DIV/0!"), "spreadsheet error"),
        (CLEAN.replace("0.5", "5%"), "percent or currency"),
        (CLEAN.replace("0.5", '"0,5"'), "does not fit the file's decimal point"),
        (CLEAN.replace("0.5", '"0.5'), "row 3: a quote is opened"),
        (CLEAN.replace("02-29", "01-31"), "row 3, column 'date'.*duplicate of row 2"),
        (CLEAN.replace("gas", " OIL"), "columns 2, 3 have the duplicate name"),
        (CLEAN.replace("gas", ""), "no name in the header"),
        ("a,b\n2020-01-01,2020-01-02\n", "Set `date_column`"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", "damaged, protected by a password"),
        (bytes(range(256)), "binary"),
        ("<html><body>Not found", "HTML"),
    ],
)
def test_unsound_files_are_refused(read, content, message):
    with pytest.raises(DataError, match=message):
        read(content)


def test_columns_come_in_the_order_and_spelling_asked_for(read):
    text = 'Date, OIL ,Gas,remark,remark,Probability\n2020-01-31,1,2,"a,\nb",,0.25\n2020-02-29,3,4,inf,x,0.75\n'
    table = read(text, columns=["gas", "Oil"], optional=["probability", "weight"], dated=False)
    assert table.names == ("gas", "Oil", "probability")
    assert table.values.tolist() == [[2, 1, 0.25], [4, 3, 0.75]]
    assert table.dates is None
    assert table.where(1, 0) == table.where(1, "gas") == f"{table.path}, row 4, column 'gas'"
    with pytest.raises(DataError, match="Did you mean 'Gas'"):
        read(text, columns=["gass"])


def test_stray_quotes_do_not_swallow_rows(read):
    with pytest.raises(DataError, match="row 2: a quote"):
        read('x,remark\n1,"big\n5,\n2,small"\n7,\n', columns=["x"])


def test_a_tree_file_keeps_its_order_and_labels(read):
    text = "Node,parent,date,x\n1,,2020-02-01,5\n a ,1.0,2020-01-01,2\n1.10,1.0,2020-01-01,7\n"
    table = read(text, labels=["node", "parent", "stage"], dated=False)
    assert table.labels == {"node": ["1", "a", "1.10"], "parent": ["", "1", "1"]}
    assert (table.names, table.values.tolist()) == (("x",), [[5], [2], [7]])


def test_labelled_last_rows(read):
    options = {"labels": ["name"], "dated": False}
    assert len(read(SCENARIOS + "Source: our own\n", **options).rows) == 3
    assert len(read(SCENARIOS + "Average winter,1,1\n", **options).rows) == 4
    with pytest.warns(ScenevalWarning, match="row 5: the row 'Total' was left out"):
        assert len(read(SCENARIOS + "Total,17,16\n", **options).rows) == 3
    with pytest.raises(DataError, match="row 5: 'Average' may be a summary"):
        read(SCENARIOS + "Average,5,5\n", **options)
    with pytest.raises(DataError, match="row 5 has 1 field"):
        read(SCENARIOS + "very high", **options)


def test_labels_that_only_sound_like_footers(read):
    assert len(read("kind,x\nmean,4\nmean,2\nmean,7\n", columns=["x"]).rows) == 3
    with pytest.raises(DataError, match="row 4, column 'date'"):
        read("date,kind,x\n2020-01,min,4\n2020-02,max,2\n2020-0x,mean,7\n", columns=["x"])
    with pytest.warns(ScenevalWarning, match="row 5, column 'name': this row is taken as data"):
        read(SCENARIOS + "Total,17,16\nother,1,1\n", labels=["name"])


def test_names_may_be_numbers_where_the_header_is_plain_to_see(read):
    assert read("date,2,10\n" + BODY).names == ("2", "10")
    assert read(",0,1\n0,1.5,2\n1,4,3\n").names == ("0", "1")
    assert read("2,10\n1.5,2.5\n7,3\n", columns=["10"], optional=["p"]).values.tolist() == [[2.5], [3]]


def test_one_column(read):
    assert read("Demand in the north\ndemand\n1,5\n2\n").values.tolist() == [[1.5], [2]]
    with pytest.raises(DataError, match="row 3, column 'demand'.*missing"):
        read('demand\n1.5\n""\n2\n')
    with pytest.warns(ScenevalWarning, match="row 3: empty rows"):
        read("demand\n1.5\n\n2\n7\n")


@pytest.mark.parametrize("cell", ["", "NA", ".", "#N/A", "NaN", "null", "-99.99", "-999", "-9999.0"])
def test_missing_values(read, cell):
    text = CLEAN.replace("0.5", cell)
    with pytest.raises(DataError, match="row 3, column 'gas'.*`missing: drop`"):
        read(text)
    with pytest.warns(ScenevalWarning, match="dropped 1 of 3 rows"):
        table = read(text, missing="drop")
    assert (table.rows.tolist(), table.gaps.tolist()) == ([2, 4], [False, True])


def test_gaps_follow_time_and_not_the_file(read):
    with pytest.warns(ScenevalWarning, match="dropped"):
        table = read("date,x\n2020-04,4\n2020-03,7\n2020-02,\n2020-01,1\n", missing="drop")
    assert (table.values.ravel().tolist(), table.gaps.tolist()) == ([1, 7, 4], [False, True, False])
    assert table.rows.tolist() == [5, 3, 2]


def test_a_code_among_like_values_is_a_number(read):
    assert read("cash\n-1500\n-999\n300\n").values.ravel().tolist() == [-1500, -999, 300]
    with pytest.warns(ScenevalWarning, match="9999 was read as a number"):
        read("wind\n4\n9999\n3\n")


def test_problems_outside_the_range_do_not_matter(read):
    text = HEADER + "2019-10-31,x,\n2019-1\n2019-12-31,1\n2019-12-31,1,2\n" + BODY + "2021-01-31,inf,1,5\n"
    assert read(text, start="2020", end="2020").values.tolist() == VALUES
    assert read(text, start="2020-02-29", end="2020-03").values.tolist() == VALUES[1:]
    with pytest.raises(DataError, match="row 3, column 'date'"):
        read(text, start="2019-11", end="2020")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"start": "2021"}, "runs from 2020-01-31 to 2020-03-31"),
        ({"start": "2021", "end": "2020"}, "is after"),
        ({"end": "31/01/2020"}, "is not a date like"),
        ({"date_order": "ydm"}, "must be one of"),
        ({"delimiter": ";;"}, "one character"),
        ({"encoding": "klingon"}, "unknown"),
        ({"sheet": "Data"}, "not a workbook"),
        ({"columns": ["oil", "OIL"]}, "twice"),
        ({"decimal": ","}, "does not fit the file's decimal comma"),
    ],
)
def test_wrong_options(read, options, message):
    with pytest.raises(DataError, match=message):
        read(CLEAN, **options)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("year,x\n1990,5\n1991,3\n1992,4\n", "'year' looks like a year"),
        ("when,x\n199011,5\n199012,3\n199101,4\n", "'when' looks like a year or a date"),
        ("n,x\n1,5\n2,3\n3,4\n", "'n' looks like a row counter"),
        ("date,x\n2020-02,5\n2020-01,3\n2020-03,4\n", "out of order"),
        ("a,b,c\n1,5,2\n", "fewer rows"),
        ("a,b\n1,5\n2,1\n7,1\n4,2\n14,9\n", "row 6: the values are the sums"),
    ],
)
def test_doubts_are_voiced(read, content, message):
    with pytest.warns(ScenevalWarning, match=message):
        read(content)


def test_code_pages(read):
    with pytest.warns(ScenevalWarning, match="Windows-1252"):
        assert read("blé\n1.5\n".encode("cp1252")).names == ("blé",)
    with pytest.warns(ScenevalWarning, match="Windows-1252"):
        assert read("blé,".encode() + "maïs\n1,5\n7,2\n".encode("cp1252")).names == ("blé", "maïs")
    assert read("нефть\n1.5\n".encode("cp1251"), encoding="cp1251").names == ("нефть",)


def test_read_text(tmp_path):
    path = tmp_path / "study.yaml"
    path.write_bytes("name: é\r\nseed: 1\r\n".encode("utf-16"))
    assert read_text(path) == "name: é\nseed: 1\n"
    for bad, message in ((tmp_path, "is a folder"), (tmp_path / "none", "does not exist")):
        with pytest.raises(DataError, match=message):
            read_text(bad)


@pytest.mark.parametrize("limit", ["MAX_FILE_BYTES", "MAX_CELLS", "MAX_COLUMNS"])
def test_limits(read, monkeypatch, limit):
    monkeypatch.setattr(files, limit, 2)
    with pytest.raises(DataError, match="limit"):
        read(CLEAN)


def test_a_file_of_several_blocks(read):
    values = np.random.default_rng(1).normal(size=(8000, 15))
    lines = [",".join(f"v{n}" for n in range(15)), *(",".join(map(repr, row)) for row in values.tolist())]
    assert np.array_equal(read("\n".join(lines)).values, values)


def test_csv_imports_nothing_heavy(tmp_path):
    path = tmp_path / "clean.csv"
    path.write_text(CLEAN)
    script = (
        "import sys; from sceneval.readers.tables import read_user_table; read_user_table(sys.argv[1]);"
        "assert not {'pandas', 'python_calamine', 'pyarrow'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script, path], check=True)


def test_market_returns(shared_data):
    path = shared_data / "markets" / "returns.csv"
    expected = np.loadtxt(path, delimiter=",", skiprows=1, usecols=range(1, 16))
    assert np.array_equal(read_user_table(path).values, expected)


@pytest.mark.parametrize("label", ["Max", "max demand"])
def test_a_last_label_below_numbered_scenarios_is_not_dropped(read, label):
    with pytest.raises(DataError, match="may be a summary"):
        read(f"scenario,demand\n1,10\n2,20\n3,30\n{label},90\n", columns=["demand"])


@pytest.mark.parametrize("code", ["-99.99%", "-999%"])
def test_a_missing_code_with_a_percent_sign(read, code):
    content = f"a,b\n1.5%,1.5\n{code},7\n2%,0.5\n-1%,4\n"
    with pytest.raises(DataError, match="row 3"):
        read(content)
    with warnings.catch_warnings(action="ignore"):
        assert read(content, missing="drop").values[:, 0].tolist() == [0.015, 0.02, -0.01]
