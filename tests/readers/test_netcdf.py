"""netCDF files, as xarray and netCDF4 write them."""

import gzip
import sys

import numpy as np
import pandas as pd
import pytest

from sceneval.errors import DataError
from sceneval.readers.tables import files, read_user_table

pytestmark = pytest.mark.filterwarnings("error::sceneval.errors.ScenevalWarning")

TIMES = pd.date_range("2020-02-28", periods=30, freq="h")


@pytest.fixture
def xr():
    pytest.importorskip("netCDF4")
    return pytest.importorskip("xarray")


@pytest.mark.parametrize("form", ["NETCDF4", "NETCDF3_CLASSIC", "NETCDF3_64BIT"])
def test_a_column_for_each_place(xr, tmp_path, form):
    rng, path = np.random.default_rng(1), tmp_path / "a.nc"
    wind, heat = rng.uniform(0, 1, (2, 30)).round(2), rng.uniform(270, 290, (30, 2, 1))
    wind[1, 3] = heat[4, 0] = np.nan
    dataset = xr.Dataset(
        {
            "wind": (("zone", "time"), wind.astype("f4")),
            "t2m": (("time", "lat", "lon"), heat),
            "area": ("zone", [1, 2]),
        },
        {"time": TIMES, "zone": ["DE", "FR"], "lat": [50, 50.25], "lon": [3.0]},
    )
    packing = {"dtype": "i2", "scale_factor": 0.001, "add_offset": 280, "_FillValue": -32767}
    dataset.to_netcdf(path, format=form, encoding={"t2m": packing})
    whole = path.read_bytes()
    path.write_bytes(gzip.compress(whole))
    table = read_user_table(path, missing="keep")
    assert sorted(table.names) == ["t2m lat=50", "t2m lat=50.25", "wind DE", "wind FR"]
    table = read_user_table(path, columns=sorted(table.names), missing="keep")
    np.testing.assert_allclose(table.values[:, :2], heat[:, :, 0], atol=0.001)
    np.testing.assert_array_equal(table.values[:, 2:], wind.T)
    assert np.array_equal(table.dates, TIMES)
    path.write_bytes(whole[:-40])
    with pytest.raises(DataError, match="truncated"):
        read_user_table(path)


def series(xr, path, counts, units, calendar="standard"):
    time = ("time", counts, {"units": units, "calendar": calendar, "bounds": "edges"})
    fields = {"x": ("time", [4.0, 2, 7]), "edges": (("time", "side"), np.ones((3, 2)))}
    xr.Dataset(fields, {"time": time}).to_netcdf(path / "a.nc")
    return path / "a.nc"


def test_calendars(xr, tmp_path):
    table = read_user_table(series(xr, tmp_path, [0, 1, 2], "days since 2020-02-27", "noleap"))
    assert (table.names, table.dates.astype(str).tolist()) == (
        ("x",),
        ["2020-02-27", "2020-02-28", "2020-03-01"],
    )
    monthly = read_user_table(series(xr, tmp_path, [15, 45, 75], "days since 2020-01-01", "360_day"))
    assert monthly.dates.astype(str).tolist() == ["2020-01-16", "2020-02-16", "2020-03-16"]
    with pytest.raises(DataError, match="'360_day' has 2020-02-30"):
        read_user_table(series(xr, tmp_path, [0, 1, 2], "days since 2020-02-28", "360_day"))
    with pytest.raises(DataError, match="'months since 2020-01-01' on the calendar"):
        read_user_table(series(xr, tmp_path, [0, 1, 2], "months since 2020-01-01"))


def test_unwritten_and_invalid_values_are_missing_as_in_netcdf4(xr, tmp_path):
    import netCDF4

    with netCDF4.Dataset(tmp_path / "a.nc", "w") as file:
        file.createDimension("scenario", 5)
        variable = file.createVariable("x", "f4", "scenario")
        variable.valid_max = np.float32(50)
        variable[:4] = [3, 70, 1, 8]
        expected = variable[:].filled(np.nan)
    assert np.isnan(expected).sum() == 2
    np.testing.assert_array_equal(read_user_table(tmp_path / "a.nc", missing="keep").values[:, 0], expected)


def test_what_is_refused(xr, tmp_path, monkeypatch):
    path = tmp_path / "a.nc"
    xr.Dataset({"x": (("lat", "lon"), np.ones((2, 3)))}).to_netcdf(path)
    with pytest.raises(DataError, match="no single dimension of time.*lat, lon"):
        read_user_table(path)
    xr.Dataset({"x": ("time", np.zeros(100_000))}).to_netcdf(path, encoding={"x": {"zlib": True}})
    monkeypatch.setattr(files, "MAX_UNPACKED_BYTES", 10 * path.stat().st_size)
    with pytest.raises(DataError, match="unpacks to more than"):
        read_user_table(path)


def test_without_the_extra(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "netCDF4", None)
    (tmp_path / "a.nc").write_bytes(b"CDF\x01")
    with pytest.raises(DataError, match=r"sceneval\[netcdf\]"):
        read_user_table(tmp_path / "a.nc")
