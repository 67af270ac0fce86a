"""A netCDF file as columns: a row for each time, and a column for each variable at each of its places."""

import warnings
from datetime import datetime, timedelta
from io import BytesIO
from itertools import product
from math import prod
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sceneval.errors import DataError, listing
from sceneval.readers.tables.cells import TEXT, Column, Frame, tidy_name
from sceneval.readers.tables.files import check_shape, check_unpacked
from sceneval.readers.tables.kinds import may_name_time

# With no time, the rows run along one of these.
_ROW_DIMENSIONS = ("scenario", "sample", "node", "realization", "member", "number")


def read_netcdf(path: Path, data: bytes) -> Frame:
    try:
        with warnings.catch_warnings():
            # xarray warns of each oddity that it deals with, such as two fill values.
            warnings.simplefilter("ignore")
            with _opened(path, data) as dataset:
                return _as_frame(path, dataset)
    except ImportError as error:
        raise DataError(
            f'{path} is a netCDF file, which needs an extra. Install it: pip install "sceneval[netcdf]"'
        ) from error
    except (OSError, ValueError, TypeError, LookupError, RuntimeError, OverflowError) as error:
        raise DataError(f"{path} is truncated, damaged or not a netCDF file. Download it again.") from error


def _opened(path: Path, data: bytes) -> Any:
    import netCDF4
    import xarray

    # The netCDF library may fill what a truncated classic file lacks with zeros, where SciPy refuses it.
    if data[:4] in (b"CDF\x01", b"CDF\x02"):
        return xarray.open_dataset(BytesIO(data), engine="scipy", decode_cf=False)
    file = netCDF4.Dataset("in memory", memory=data)
    # Opening loads the coordinates.
    for name in set(file.dimensions) & set(file.variables):
        check_shape(path, prod(file[name].shape), 1)
    if file.groups and not file.variables:
        raise DataError(f"{path} keeps its variables in groups: {listing(file.groups)}. Save one as a file.")
    return xarray.open_dataset(xarray.backends.NetCDF4DataStore(file), decode_cf=False)


def _as_frame(path: Path, dataset: Any) -> Frame:
    links = ("bounds", "climatology", "coordinates")
    auxiliary = {
        name
        for item in dataset.variables.values()
        for key in links
        for name in str(item.attrs.get(key, "")).split()
    }
    fields = {name: item for name, item in dataset.data_vars.items() if name not in auxiliary and item.ndim}
    along, index = _row_dimension(path, dataset, fields)
    fields = {name: item for name, item in fields.items() if along in item.dims and name != index}
    numeric = {name: item for name, item in fields.items() if item.dtype.kind in "fiu"}
    if not numeric or not (count := dataset.sizes[along]):
        raise DataError(f"{path} has no numbers along its dimension '{along}'")
    check_shape(path, count, sum(item.size // count for item in numeric.values()))
    check_unpacked(path, sum(item.nbytes for item in fields.values()))
    rows, columns = np.arange(1, count + 1), []
    if index is not None:
        is_dated = _counts_time(dataset[index])
        cells = _dates(path, dataset[index]) if is_dated else np.array(_labels(dataset, index), TEXT)
        columns.append(Column(path, tidy_name(index), 0, cells, rows, is_index=True, is_period=is_dated))
    for name, item in fields.items():
        others = [dimension for dimension in item.dims if dimension != along]
        if name not in numeric:
            if len(others) <= (item.dtype == "S1"):
                columns.append(Column(path, name, len(columns), np.array(_labels(dataset, name), TEXT), rows))
            continue
        places = product(*(_places(path, dataset, other) for other in others if dataset.sizes[other] != 1))
        values = _numbers(item.transpose(*others, along)).reshape(-1, count)
        for place, cells in zip(places, values, strict=True):
            columns.append(Column(path, tidy_name(" ".join([name, *place])), len(columns), cells, rows))
    return Frame(path, columns, rows)


def _counts_time(variable: Any) -> bool:
    return " since " in str(variable.attrs.get("units", ""))


def _row_dimension(path: Path, dataset: Any, fields: dict[str, Any]) -> tuple[str, str | None]:
    """The dimension along which the rows run, and the variable that dates or labels them."""
    used = list(dict.fromkeys(dimension for item in fields.values() for dimension in item.dims))
    used = [dimension for dimension in used if dataset.sizes[dimension] > 1] or used
    clocks = {
        item.dims[0]: name
        for name, item in sorted(dataset.variables.items(), key=lambda entry: entry[0] in dataset.dims)
        if item.ndim == 1 and _counts_time(item)
    }
    for likely in (
        [name for name in used if name in clocks and name in dataset.variables and _counts_time(dataset[name])],
        [name for name in used if name in clocks],
        [name for name in used if may_name_time(name)],
        [name for name in used if name.lower() in _ROW_DIMENSIONS],
        used,
    ):
        if len(likely) == 1:
            return likely[0], clocks.get(likely[0], likely[0] if likely[0] in dataset.variables else None)
    raise DataError(
        f"{path} has no single dimension of time or of scenarios among: {listing(used) or 'none'}. Call the "
        "one along which the rows run 'time' or 'scenario'."
    )


def _decoded(variable: Any) -> NDArray[Any]:
    import xarray

    alone = xarray.Dataset({"values": variable.variable})
    return xarray.decode_cf(alone, decode_times=False, decode_timedelta=False, decode_coords=False)[
        "values"
    ].values


def _numbers(variable: Any) -> NDArray[np.float64]:
    """xarray applies the stated fill values, scale and offset, but not the default fill or the valid range."""
    from netCDF4 import default_fillvals

    stored, values, about = variable.values, _decoded(variable.load()), variable.attrs
    # By way of the shortest decimal text, so that 0.1 is 0.1 and -99.99 is known for a missing value.
    values = values.astype(TEXT).astype(float) if values.dtype == np.float32 else values.astype(float)
    if "_FillValue" not in about and stored.itemsize > 1:
        values[stored == np.array(default_fillvals[stored.dtype.str[1:]], stored.dtype)] = np.nan
    limits = np.array(
        about.get("valid_range", [about.get("valid_min", np.nan), about.get("valid_max", np.nan)])
    )
    # The range is of the stored numbers, but some publishers state that of packed integers in real units.
    stated = np.asarray(about.get("valid_range", about.get("valid_min", about.get("valid_max", 0))))
    checked = values if stated.dtype.kind == "f" and stored.dtype.kind != "f" else stored
    if "_Unsigned" not in about:
        values[(checked < limits[0]) | (checked > limits[1])] = np.nan
    return values


def _labels(dataset: Any, name: str) -> list[str]:
    values = dataset[name].values
    if values.dtype == "S1" and values.ndim == 2:
        values = [b"".join(letters) for letters in values]
    elif values.dtype.kind in "fiu":
        return [str(value).removesuffix(".0") for value in _decoded(dataset[name])]
    return [
        value.decode(errors="replace").strip() if isinstance(value, bytes) else str(value) for value in values
    ]


def _places(path: Path, dataset: Any, dimension: str) -> list[str]:
    """A label such as DE speaks for itself, and a number needs its dimension: lat=50.5."""
    texts = [
        name
        for name, item in dataset.variables.items()
        if item.dims[:1] == (dimension,) and item.dtype.kind in "OSU" and item.ndim <= 1 + (item.dtype == "S1")
    ]
    for name in [dimension] if dimension in dataset.variables else texts:
        labels = _dates(path, dataset[name]).tolist() if _counts_time(dataset[name]) else _labels(dataset, name)
        if len(set(labels)) == len(labels):
            return labels if name in texts else [f"{dimension}={label}" for label in labels]
    return [f"{dimension}={position}" for position in range(dataset.sizes[dimension])]


def _dates(path: Path, variable: Any) -> NDArray[Any]:
    import cftime

    units, calendar = variable.attrs["units"], str(variable.attrs.get("calendar", "standard")).lower()
    where, counts = f"{path}, variable '{variable.name}'", _decoded(variable)
    if not np.isfinite(counts).all():
        raise DataError(f"{where}: time no. {np.argmin(np.isfinite(counts)) + 1} is missing")
    if units.startswith("nanoseconds"):
        units, counts = units.replace("nano", "micro", 1), counts // 1000
    try:
        moments = cftime.num2date(counts, units, calendar)
    except (ValueError, OverflowError) as error:
        raise DataError(
            f"{where}: times in '{units}' on the calendar '{calendar}' cannot be read. "
            "Count them in days or hours."
        ) from error
    texts = []
    for moment in moments:
        try:
            day = datetime(moment.year, moment.month, moment.day, moment.hour, moment.minute, moment.second)
        except ValueError as error:
            raise DataError(
                f"{where}: the calendar '{calendar}' has {moment}, which is no real date. Convert the file "
                "to the standard calendar, as xarray's convert_calendar does."
            ) from error
        # Fractions of a day miss the whole second by their rounding.
        texts.append((day + timedelta(seconds=round(moment.microsecond / 1e6))).isoformat(" "))
    return np.array(texts, TEXT)
