"""Codes for missing values: listed, evident, doubtful, and the real data that look like them."""

import warnings

import numpy as np
import pandas as pd
import pytest

from sceneval.config import data as config
from sceneval.distributions.history import History
from sceneval.distributions.scenario_file import read_scenarios
from sceneval.errors import DataError, ScenevalWarning
from sceneval.readers.tables import read_user_table

pytestmark = pytest.mark.filterwarnings("error::sceneval.errors.ScenevalWarning")


@pytest.fixture
def save(tmp_path):
    def save(**columns):
        pd.DataFrame(columns).to_csv(tmp_path / "a.csv", index=False)
        return str(tmp_path / "a.csv")

    return save


@pytest.fixture
def buoy(save):
    """Every third row is not measured, and one real direction is 99."""
    rng, lost = np.random.default_rng(1), np.arange(60) % 3 == 0
    height, direction = rng.uniform(0.5, 3, 60).round(2), rng.integers(100, 360, 60)
    direction[1:3] = 99, 10
    path = save(height=np.where(lost, 99, height), direction=np.where(lost, 999, direction))
    return path, np.column_stack([height, direction])[~lost]


def test_codes_in_step_are_dropped(buoy):
    path, real = buoy
    with pytest.warns(ScenevalWarning) as caught:
        assert np.array_equal(read_user_table(path, missing="drop").values, real)
    assert "99 was taken as missing in 20 of 60 rows" in str(caught[0].message)
    with pytest.warns(ScenevalWarning, match=r"read as a number in 20 of 60 rows.*`missing_codes: \[99+\]`"):
        assert len(read_user_table(path).values) == 60


def test_listed_codes_for_each_kind_of_file(buoy):
    path, real = buoy
    options = {"file": path, "missing": "drop", "missing_codes": {"Height": 99, "direction": [999]}}
    with pytest.warns(ScenevalWarning, match="dropped 20 of 60"):
        for section in (config.History, config.Autoregression):
            assert np.array_equal(History.from_config(section(**options)).values, real)
        assert np.array_equal(read_scenarios(config.ScenarioFile(**options)).values, real)
    with pytest.raises(DataError, match="stands for a missing value"):
        read_user_table(path, columns=["height"], missing_codes=[99])
    with pytest.raises(DataError, match="Did you mean 'height'"):
        read_user_table(path, missing_codes={"hieght": [99]})


def test_a_code_for_all_columns_that_is_real_in_one(buoy):
    with pytest.warns(ScenevalWarning) as caught:
        assert len(read_user_table(buoy[0], missing="drop", missing_codes=[99, 999]).values) == 39
    assert "column 'direction': 99 is taken as missing, though" in str(caught[0].message)


def test_a_cap_in_two_markets_is_kept(save):
    prices = np.random.default_rng(1).uniform(20, 90, (2, 50)).round(2)
    prices[:, 5:10] = 9999
    path = save(north=prices[0], south=prices[1])
    with pytest.warns(ScenevalWarning, match="read as a number"):
        assert len(read_user_table(path, missing="drop").values) == 50
    assert len(read_user_table(path, missing_codes=[]).values) == 50


REAL = {
    "prices near 99": lambda rng, size: (99 + rng.normal(0, 0.3, size).cumsum()).round(1),
    "bond prices": lambda rng, size: rng.normal(99.5, 0.4, size).round(2),
    "humidity with a cap": lambda rng, size: rng.normal(85, 15, size).round().clip(0, 99),
    "directions": lambda rng, size: rng.integers(0, 360, size),
    "counts": lambda rng, size: rng.poisson(85, size),
    "temperatures": lambda rng, size: rng.normal(3, 5, size).round(),
    "pressures": lambda rng, size: rng.normal(1010, 8, size).round(1),
}


def doubts(path):
    with warnings.catch_warnings(record=True, action="always") as caught:
        read_user_table(path)
    return sum("missing_codes" in str(warning.message) for warning in caught)


@pytest.mark.parametrize("kind", REAL)
def test_real_data_raise_no_alarm(save, kind):
    rng = np.random.default_rng(1)
    assert sum(doubts(save(x=REAL[kind](rng, size))) for size in (10, 50, 300, 2000) * 5) == 0


@pytest.mark.parametrize(
    ("kind", "code"),
    [
        ("directions", 999),
        ("temperatures", 99),
        ("temperatures", 99.9),
        ("pressures", 9999),
        ("pressures", 999.9),
        ("counts", -9),
    ],
)
@pytest.mark.parametrize("share", [0.1, 0.9])
def test_frequent_codes_never_pass_silently(save, kind, code, share):
    rng = np.random.default_rng(1)
    for _ in range(3):
        assert doubts(save(x=np.where(rng.random(1500) < share, code, REAL[kind](rng, 1500)))) == 1
