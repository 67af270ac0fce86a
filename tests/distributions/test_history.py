import numpy as np
import pandas as pd
import pytest

from sceneval.distributions.autoregression import Autoregression
from sceneval.distributions.history import History, read_history
from sceneval.errors import DataError, ScenevalWarning


def write(tmp_path, *rows):
    path = tmp_path / "levels.csv"
    path.write_text("\n".join(rows) + "\n")
    return str(path)


def test_levels_become_relative_changes_oldest_first(tmp_path):
    path = write(tmp_path, "date,p", "2020-03-31,99", "2020-02-29,110", "2020-01-31,100")
    np.testing.assert_allclose(read_history(path, "levels").values[:, 0], [0.1, -0.1])


@pytest.mark.filterwarnings("ignore::sceneval.errors.ScenevalWarning")
def test_no_change_is_taken_across_a_dropped_row(tmp_path):
    path = write(tmp_path, "date,p", "2020-01,100", "2020-02,110", "2020-03,NA", "2020-04,200", "2020-05,100")
    history = read_history(path, "levels", missing="drop")
    np.testing.assert_allclose(history.values[:, 0], [0.1, -0.5])
    assert history.gaps.tolist() == [False, True]


def test_a_zero_level_is_named(tmp_path):
    path = write(tmp_path, "date,p", "2020-01,100", "2020-02,0", "2020-03,90")
    with pytest.raises(DataError, match=r"levels.csv, row 3, column 'p': the level is 0"):
        read_history(path, "levels")


def test_stock_and_currency_levels_give_the_published_returns(shared_data):
    columns = ["us_stock", "jp_stock", "fx_gbp"]
    levels = read_history(shared_data / "markets" / "levels_and_yields.csv", "levels", columns=columns)
    returns = read_history(shared_data / "markets" / "returns.csv", columns=columns)
    np.testing.assert_allclose(levels.values, returns.values, atol=1e-5)


def prices(tmp_path, blank):
    frame = pd.DataFrame(
        np.random.default_rng(0).uniform(1, 2, (80, 2)), pd.bdate_range("2022-03-07", periods=80)
    )
    frame.iloc[blank] = np.nan
    frame.set_axis(["a", "b"], axis=1).to_csv(tmp_path / "p.csv", index_label="date")
    return str(tmp_path / "p.csv"), frame


def test_changes_and_lags_are_taken_across_a_closed_market(tmp_path):
    path, frame = prices(tmp_path, [0, 9, 10, 33])
    with pytest.warns(ScenevalWarning, match="4 of 80 days have no values"):
        changes, values = read_history(path, "levels"), read_history(path, in_order=True)
    np.testing.assert_allclose(changes.values, frame.dropna().pct_change()[1:])
    undated = History(values.names, values.values, None, np.zeros(76, bool))
    np.testing.assert_allclose(*(Autoregression(one, 1, False, 100, 0).slopes for one in (values, undated)))


@pytest.mark.parametrize(("blank", "lost"), [((9, 1), 2), (slice(20, 40), 21)], ids=["one series", "a month"])
def test_other_missing_days_are_refused_or_their_lost_changes_counted(tmp_path, blank, lost):
    path, _ = prices(tmp_path, blank)
    with pytest.raises(DataError, match="set `missing: drop`"):
        read_history(path, "levels")
    with pytest.warns(ScenevalWarning, match=f"loses {lost} of 79 changes"):
        assert len(read_history(path, "levels", missing="drop").values) == 79 - lost
