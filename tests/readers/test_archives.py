"""Compressed files and zip archives, and the limits on what is unpacked."""

import bz2
import gzip
import lzma
import struct
import zipfile

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from sceneval.errors import DataError
from sceneval.generators.shared.tree_files import read_fan
from sceneval.readers.tables import files, read_user_table

CSV = b"a,b\n1.5,2\n7,4\n3,1\n"
VALUES = [[1.5, 2], [7, 4], [3, 1]]


def zipped(path, members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


@pytest.mark.parametrize("compression", [gzip, bz2, lzma])
def test_compressed_files(tmp_path, compression, monkeypatch):
    path = tmp_path / "misnamed.csv"
    path.write_bytes(compression.compress(CSV))
    assert read_user_table(path).values.tolist() == read_fan(path, ["a", "b"])[0].values.tolist() == VALUES
    path.write_bytes(compression.compress(CSV)[:-6])
    with pytest.raises(DataError, match="truncated"):
        read_user_table(path)
    monkeypatch.setattr(files, "MAX_FILE_BYTES", 10_000)
    path.write_bytes(compression.compress(CSV + b"1,1\n" * 5000) + compression.compress(b"2,2\n"))
    with pytest.raises(DataError, match="unpacks to more than"):
        read_user_table(path)


@pytest.mark.parametrize("name", ["a.csv", "a.csv.gz", "a.xlsx", "a.parquet"])
def test_the_one_data_file_of_an_archive(tmp_path, name):
    frame, inner = pd.DataFrame(VALUES, columns=["a", "b"]), tmp_path / name
    {"a.xlsx": frame.to_excel, "a.parquet": frame.to_parquet}.get(name, frame.to_csv)(inner, index=False)
    clutter = dict.fromkeys([f"__MACOSX/._{name}", "data/", "data/.DS_Store", "README.txt", "terms.pdf"], "x")
    path = zipped(tmp_path / "a.zip", {**clutter, f"data/{name}": inner.read_bytes()})
    assert read_user_table(path).values.tolist() == VALUES


def test_choosing_a_member(tmp_path):
    path = zipped(tmp_path / "a.zip", {"data/one.csv": "x\n5\n", "data/two.csv": CSV})
    assert read_user_table(path, unpack="two.csv").values.tolist() == VALUES
    with pytest.raises(DataError, match="'data/one.csv', 'data/two.csv'. Set `unpack`"):
        read_user_table(path)
    with pytest.raises(DataError, match="Did you mean 'data/two.csv'"):
        read_user_table(path, unpack="data/twoo.csv")
    (tmp_path / "a.csv").write_bytes(CSV)
    with pytest.raises(DataError, match="not a zip archive"):
        read_user_table(tmp_path / "a.csv", unpack="a.csv")


@pytest.mark.parametrize("name", ["a.csv", "xl/workbook.xml"])
def test_a_declared_size_is_not_trusted(tmp_path, monkeypatch, name):
    path = zipped(tmp_path / "a.zip", {name: " " * 54_321})
    path.write_bytes(path.read_bytes().replace(struct.pack("<I", 54_321), struct.pack("<I", 10)))
    monkeypatch.setattr(files, "MAX_FILE_BYTES", 10_000)
    monkeypatch.setattr(files, "MAX_UNPACKED_BYTES", 10_000)
    with pytest.raises(DataError, match="unpacks to more than"):
        read_user_table(path)


@pytest.mark.parametrize(
    "writing", [{}, {"use_dictionary": False, "column_encoding": {"note": "DELTA_BYTE_ARRAY"}}]
)
def test_a_text_that_parquet_stores_once_counts_in_every_row(tmp_path, monkeypatch, writing):
    path = tmp_path / "a.parquet"
    pq.write_table(pa.table({"x": [1.5] * 1000, "note": ["n" * 1000] * 1000}), path, **writing)
    assert len(read_user_table(path, columns=["x"]).values) == 1000
    monkeypatch.setattr(files, "MAX_UNPACKED_BYTES", 500_000)
    with pytest.raises(DataError, match="unpacks to more than"):
        read_user_table(path, columns=["x"])
