from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from sceneval.api.dict_config import plain
from sceneval.config.loading import check_config
from sceneval.distributions.history import History
from sceneval.distributions.sources import read_observations
from sceneval.errors import ConfigError, DataError, ScenevalWarning
from sceneval.plan.slicing import data_scope, data_slice

pytestmark = pytest.mark.filterwarnings("ignore::sceneval.errors.ScenevalWarning")
DAYS, MONTHS = pd.bdate_range("2020-12-01", periods=50), pd.date_range("2020-01-01", periods=20, freq="MS")
HOURS = pd.date_range("2021-10-28", periods=7 * 24, freq="60min", tz="Europe/Berlin")


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def series(name, times):
    return pd.Series(np.random.default_rng(ord(name)).uniform(1, 2, len(times)), times, name=name)


def files(*parts):
    for number, part in enumerate(parts):
        part.to_csv(f"{number}.csv", index_label="date")
    return [f"{number}.csv" for number in range(len(parts))]


def data(file, kind_of_data="history", **keys):
    config = {"name": "s", "model": {"builtin": "portfolio"}, "methods": ["monte_carlo"], "sizes": [3]}
    return data_slice(check_config(plain({**config, "data": {kind_of_data: {"file": file, **keys}}})))


def history(file, **keys):
    return History.from_config(data(file, **keys).history)


def test_markets_with_other_holidays_give_the_changes_between_shared_days():
    a, b = series("a", DAYS.delete(7)), series("b", DAYS.delete(20)[2:])
    with pytest.warns(
        ScenevalWarning, match="46 dates that they share: 3 of the 49 rows of 0.csv are lost; 1 of"
    ):
        found = history(files(a, b), kind="levels")
    np.testing.assert_allclose(found.values, pd.concat([a, b], axis=1, join="inner").pct_change()[1:])


def test_ends_and_starts_of_months_match_and_no_change_spans_a_lost_month():
    a, b = series("a", MONTHS), series("b", MONTHS + pd.offsets.BMonthEnd())
    with pytest.warns(ScenevalWarning, match="matched by their month"):
        found = history(files(a.drop(MONTHS[5]), b), kind="levels")
    expected = pd.concat([a, b.set_axis(MONTHS)], axis=1).pct_change().drop(MONTHS[[0, 5, 6]])
    np.testing.assert_allclose(found.values, expected)


def test_offsets_are_matched_in_utc_and_cut_by_the_first_files_clock():
    a, b = series("a", HOURS), series("b", HOURS)
    together = history(files(pd.concat([a, b], axis=1))[0], period="day")
    np.testing.assert_array_equal(history(files(a, b.tz_convert("UTC")), period="day").values, together.values)
    local = files(a.tz_localize(None), b.tz_localize(None))
    np.testing.assert_array_equal(history(local, period="day").values, together.values)


def test_files_follow_each_other_and_are_joined_with_their_own_options():
    whole = pd.concat([series(name, DAYS) for name in "abc"], axis=1)
    late, early = files(whole[["b", "a"]][20:], whole[["a", "b"]][:22])
    whole.assign(note="text").c.to_csv(
        "c.csv", sep=";", decimal=",", date_format="%d/%m/%Y", index_label="date"
    )
    listed = [late, {"file": "c.csv", "decimal": ","}, Path(early)]
    np.testing.assert_allclose(history(listed, columns=["c", "a"]).values, whole[["c", "a"]])
    np.testing.assert_allclose(
        history(listed, start="2021-01-05").values, whole.loc["2021-01-05":, list("bac")]
    )
    assert data_scope(data(listed)).files == [late, "c.csv", early]


def test_dataframes_are_joined():
    a, b = series("a", DAYS), series("b", DAYS)
    np.testing.assert_allclose(history([a, {"file": b.to_frame()}]).values, np.column_stack([a, b]))


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (series("b", DAYS), "different steps: 0.csv has 1 hour, 1.csv has 1 day"),
        (series("b", HOURS.tz_localize(None)), "0.csv have offsets from UTC, and those in 1.csv have none"),
        (series("a", HOURS) + 1, "0.csv and 1.csv both have 'a' for 2021-10-28"),
        (series("a", HOURS).to_frame().assign(b=2.5), "the column 'a' is in 0.csv and in 1.csv"),
        (series("b", HOURS + pd.Timedelta(days=30)), "share no date"),
    ],
)
def test_files_that_do_not_fit_are_refused_by_name(other, message):
    with pytest.raises(DataError, match=message):
        history(files(series("a", HOURS), other))


def test_a_wrong_entry_is_named():
    (file,) = files(series("a", DAYS))
    with pytest.raises(ConfigError, match=r"data.history.file\[1\].file: 'no.csv' was not found"):
        data([file, "no.csv"])
    with pytest.raises(ConfigError, match="beside the list"):
        data([{"file": file, "kind": "levels"}])


def test_scenario_files_are_joined_on_labels_or_dates_or_add_scenarios():
    def scenarios(*texts, **keys):
        for number, text in enumerate(texts):
            Path(f"{number}.csv").write_text(text.replace("|", "\n"))
        return read_observations(data([f"{number}.csv" for number in range(len(texts))], "scenarios", **keys))

    found = scenarios("scenario,a,probability|low,1.5,0.3|high,2.5,0.7", "scenario,b|high,7.5|low,4.5")
    assert (found.values.tolist(), found.probabilities.tolist()) == ([[1.5, 4.5], [2.5, 7.5]], [0.3, 0.7])
    assert scenarios("a,b|1.5,4|2.5,7", "b,a|9,3.5", columns=["a"]).values.tolist() == [[1.5], [2.5], [3.5]]
    a, b = series("a", MONTHS), series("b", MONTHS + pd.offsets.MonthEnd())
    with pytest.warns(ScenevalWarning, match="18 rows that they share; 2 that some file lacks"):
        found = read_observations(data(files(a, b[2:]), "scenarios"))
    np.testing.assert_allclose(found.values, np.column_stack([a, b])[2:])
    with pytest.warns(ScenevalWarning, match="though '2020-01-01' is in several"):
        read_observations(data(files(a, a + 1), "scenarios"))
    with pytest.raises(DataError, match="their rows must be matched"):
        scenarios("a|1.5|2.5", "b|4.5|7.5")
    with pytest.raises(DataError, match="disagree on 'probability'"):
        scenarios("name,a,probability|u,1.5,0.3|v,2.5,0.7", "name,b,probability|u,1.5,0.5|v,2.5,0.5")


def test_columns_are_chosen_among_long_and_plain_files():
    a, b, c, d = (series(name, MONTHS) for name in "abcd")
    long = pd.concat([a, b], axis=1).melt(ignore_index=False, var_name="store", value_name="sales")
    first, *others = files(long, c, d[:5])
    entries = [{"file": first, "by": "store"}, *others]
    with pytest.warns(ScenevalWarning, match="2.csv has none of the `columns`"):
        np.testing.assert_allclose(history(entries, columns=["c", "b"]).values, np.column_stack([c, b]))
    assert history(entries, columns=["sales", "c"]).names == ("a", "b", "c")
    with pytest.raises(DataError, match="has a column 'e'"):
        history(entries, columns=["sales", "c", "e"])
    with pytest.raises(DataError, match="Correct `columns`"):
        history(entries, columns=["e"])


@pytest.mark.filterwarnings("error::sceneval.errors.ScenevalWarning")
@pytest.mark.parametrize("shape", ["members", "series"])
def test_reshaped_scenario_files_are_joined_scenario_by_scenario(shape):
    values = np.random.default_rng(0).uniform(1, 2, (2, 3, 12))
    values[0, :, 0] = 1 / 3  # a step that looks like probabilities
    a, b = (pd.DataFrame(part, range(2001, 2004), range(1, 13)) for part in values)
    parts = [part.T.set_axis(MONTHS[:12]) if shape == "members" else part for part in (a, b[::-1])]
    entries = [{"file": file, shape: name} for file, name in zip(files(*parts), "ab", strict=True)]
    np.testing.assert_allclose(read_observations(data(entries, "scenarios")).values, np.hstack(values))


def test_a_file_that_gives_the_repeated_hour_once_is_matched_with_its_first_pass():
    clock = pd.date_range("2021-10-30", periods=292, freq="15min", tz="Europe/Berlin").tz_localize(None)
    a = series("a", clock)
    paths = files(a, a[~clock.duplicated()].rename("b"))
    np.testing.assert_allclose(history(paths).values.T, [a[~clock.duplicated()]] * 2)
    assert len(history(paths, period="day").values) == 3
