"""A Parquet file, ours or anybody's, as columns."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from numpy.typing import NDArray

from sceneval.errors import DataError
from sceneval.readers.tables.cells import TEXT, Column, Frame, tidy_name
from sceneval.readers.tables.files import check_shape, check_unpacked

# Text is measured this many rows at a time, so that little is unpacked beyond the limit.
_ROWS_AT_ONCE = 4096
# By pandas frequency: NumPy's unit, and in that unit a period's length and the start of period zero.
_PERIODS = {
    "Y-DEC": ("Y", 1, 0),
    "A-DEC": ("Y", 1, 0),
    "Q-DEC": ("M", 3, 0),
    "M": ("M", 1, 0),
    "W-SUN": ("D", 7, -10),
    "D": ("D", 1, 0),
    "h": ("m", 60, 0),
}


def read_parquet(path: Path, content: bytes) -> Frame:
    try:
        file = pq.ParquetFile(pa.BufferReader(content), page_checksum_verification=True, pre_buffer=False)
        _check_size(path, content, file.metadata)
        table = file.read(use_threads=False)
        index = (table.schema.pandas_metadata or {}).get("index_columns", [])
        rows = np.arange(1, len(table) + 1)
        columns = []
        for position, (field, data) in enumerate(zip(table.schema, table.columns, strict=True)):
            name = "" if field.name.startswith("__index_level_") else tidy_name(field.name)
            cells = _cells(field, data.combine_chunks())
            column = Column(path, name, position, cells, rows, is_index=field.name in index)
            column.is_period = _period_frequency(field) is not None
            columns.append(column)
        # pandas saves evenly spaced whole numbers, such as years, as a range in the metadata alone.
        for entry in index:
            if isinstance(entry, dict) and entry.get("kind") == "range" and entry.get("name") is not None:
                steps = range(entry["start"], entry["stop"], entry["step"])
                if len(steps) == len(rows):
                    name, cells = tidy_name(str(entry["name"])), np.array(steps, float)
                    columns.append(Column(path, name, len(columns), cells, rows, is_index=True))
    except (pa.ArrowException, OSError, ValueError) as error:
        raise DataError(f"{path} is truncated, damaged or not a Parquet file. Export it again.") from error
    if not len(rows):
        raise DataError(f"{path} has no data rows")
    return Frame(path, columns, rows)


def _check_size(path: Path, content: bytes, about: Any) -> None:
    """Text is measured, since a text that is stored once can fill every row. Numbers have a fixed size."""
    check_shape(path, about.num_rows, about.num_columns)
    groups = [about.row_group(number) for number in range(about.num_row_groups)]
    check_unpacked(path, sum(group.total_byte_size for group in groups))
    cells = size = 0
    for position in range(about.num_columns):
        chunks, column = [group.column(position) for group in groups], about.schema.column(position)
        cells += sum(chunk.num_values for chunk in chunks)
        check_shape(path, cells, 1)
        if column.physical_type == "FIXED_LEN_BYTE_ARRAY":
            size += column.length * sum(chunk.num_values for chunk in chunks)
            check_unpacked(path, size)
        elif column.physical_type == "BYTE_ARRAY":
            # PyArrow cannot read the delta encodings as a dictionary.
            is_delta = any("DELTA" in encoding for chunk in chunks for encoding in chunk.encodings)
            coded = [column.path] if not is_delta and all(c.has_dictionary_page for c in chunks) else None
            file = pq.ParquetFile(pa.BufferReader(content), metadata=about, read_dictionary=coded)
            for batch in file.iter_batches(_ROWS_AT_ONCE, columns=[column.path], use_threads=False):
                size += sum(map(_decoded_bytes, batch.columns))
                check_unpacked(path, size)


def _decoded_bytes(data: Any) -> int:
    if pa.types.is_nested(data.type) and hasattr(data, "flatten") and not pa.types.is_map(data.type):
        parts = data.flatten()
        return sum(map(_decoded_bytes, parts if isinstance(parts, list) else [parts]))
    if not pa.types.is_dictionary(data.type):
        return int(data.nbytes)
    return int(pc.sum(pc.binary_length(data.dictionary).take(data.indices)).as_py() or 0)


def _cells(field: Any, data: Any) -> NDArray[Any]:
    frequency = _period_frequency(field)
    if isinstance(data, pa.ExtensionArray):
        data = data.storage
    if frequency is not None:
        return _periods(frequency, data)
    if pa.types.is_dictionary(data.type):
        data = data.dictionary_decode()
    if pa.types.is_float32(data.type) or pa.types.is_decimal(data.type):
        # By way of the shortest decimal text, so that 0.1 is 0.1 and -99.99 is known for a missing value.
        return _floats(data.cast(pa.large_string()).cast(pa.float64()))
    try:
        if pa.types.is_floating(data.type) or pa.types.is_integer(data.type):
            return _floats(data.cast(pa.float64()))
    except pa.ArrowInvalid:
        pass  # integers too long for a float stay exact as text, in case they are labels
    try:
        if pa.types.is_duration(data.type):
            raise pa.ArrowNotImplementedError("a duration's number means nothing without its unit")
        texts = data.cast(pa.large_string()).to_pylist()
    except (pa.ArrowNotImplementedError, pa.ArrowInvalid):
        return np.full(len(data), f"<{data.type}>", TEXT)
    return np.strings.strip(np.array([text or "" for text in texts], TEXT))


def _floats(data: Any) -> NDArray[np.float64]:
    """Through raw buffers, since PyArrow's own conversion imports pandas."""
    if not len(data):
        return np.empty(0)
    validity, buffer = data.buffers()
    values = np.frombuffer(buffer, np.float64, len(data), 8 * data.offset).copy()
    if data.null_count:
        valid = np.unpackbits(np.frombuffer(validity, np.uint8), bitorder="little")
        values[valid[data.offset : data.offset + len(data)] == 0] = np.nan
    return values


def _period_frequency(field: Any) -> str | None:
    """pandas saves a period as a count since 1970. Its type is registered only if pandas is loaded."""
    if getattr(field.type, "extension_name", None) == "pandas.period":
        return str(field.type.freq)
    metadata = field.metadata or {}
    if metadata.get(b"ARROW:extension:name") == b"pandas.period":
        return str(json.loads(metadata[b"ARROW:extension:metadata"])["freq"])
    return None


def _periods(frequency: str, counts: Any) -> NDArray[Any]:
    def spell(count: int) -> str:
        if frequency not in _PERIODS:
            return f"<period of {frequency}>"
        unit, length, origin = _PERIODS[frequency]
        return str(np.array(origin + count * length, f"datetime64[{unit}]"))

    return np.array(["" if count is None else spell(count) for count in counts.to_pylist()], TEXT)
