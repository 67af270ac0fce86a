"""A DataFrame in a config, as the file that jobs read. Messages go on speaking of the DataFrame."""

import hashlib
import re
import threading
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from sceneval.errors import DataError
from sceneval.plan.fingerprints import digest
from sceneval.storage.atomic import whole_file

# Beside the studies' folders, where no run deletes anything. No study's name begins with a dot.
FOLDER = Path("results", ".frames")
# Within one process, `whole_file` has one scratch name for a file.
_writing = threading.Lock()


def refuse_unaligned(columns: Any, what: str) -> None:
    """Columns are paired by position, where a user of pandas expects them to be paired by their index."""
    if isinstance(columns, Mapping):
        indexes = [column.index for column in columns.values() if isinstance(column, pd.Series)]
        if not all(index.equals(indexes[0]) for index in indexes):
            raise DataError(
                f"{what} hold Series with different indexes. pandas.DataFrame(...) pairs them by their index, "
                "and their .to_numpy() by position."
            )


def stored_frame(data: Any, key: str) -> str:
    """The path of a DataFrame or Series, named by its config `key` and its content."""
    content = _parquet(data, f"the DataFrame in {key}")
    path = FOLDER / f"{key}-{digest(hashlib.sha256(content).hexdigest())}.parquet"
    with _writing:
        if not path.is_file() or path.read_bytes() != content:
            with whole_file(path) as scratch:
                scratch.write_bytes(content)
    return str(path)


def _parquet(data: Any, what: str) -> bytes:
    if isinstance(data, pd.Series) and data.name is None:
        raise DataError(f"{what} is a Series without a name. Name its variable, as in series.rename('demand').")
    frame = pd.DataFrame(data)
    if frame.columns.nlevels > 1:
        raise DataError(f"{what} has several levels of column names. Give each column one name.")
    frame = frame.set_axis([str(name) for name in frame.columns], axis="columns")
    if len(twice := frame.columns[frame.columns.duplicated()]):
        raise DataError(f"{what} has two columns called '{twice[0]}'. Rename one.")
    # Equal frames must give equal bytes, however pandas holds them.
    frame.attrs = {}
    counts_rows = frame.index.name is None and frame.index.equals(pd.RangeIndex(len(frame)))
    try:
        table = pa.Table.from_pandas(frame, preserve_index=not counts_rows).combine_chunks()
    except (pa.ArrowException, TypeError, ValueError) as error:
        raise DataError(f"{what} must have numbers, dates or text in each column: {error.args[-1]}") from error
    sink = pa.BufferOutputStream()
    pq.write_table(table, sink, write_page_checksum=True)
    return sink.getvalue().to_pybytes()


def in_terms_of_frames(message: str) -> str:
    folders = "|".join(re.escape(str(folder)) for folder in (FOLDER.resolve(), FOLDER))
    return re.sub(rf"(?:{folders})/([a-z.]+)-[0-9a-f]+\.parquet", r"the DataFrame in \1", message)
