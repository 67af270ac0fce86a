"""Local times across a change of the clocks, against pandas' time zones."""

import numpy as np
import pandas as pd
import pytest

from sceneval.errors import DataError
from sceneval.readers.tables import read_user_table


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
