"""Reading a workbook of a million rows, beside pandas with two engines. An argument gives fewer rows."""

import sys
import tempfile
import time
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from common import in_new_process, peak_megabytes, seconds, show

NAMES = ["load", "wind", "solar"]
READERS = ["sceneval", "pandas with calamine", "pandas with openpyxl"]


def write(path, count):
    import openpyxl

    values = np.random.default_rng(1).normal(size=(count, len(NAMES))).round(4)
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    sheet.append(["date", *NAMES])
    for hour, row in enumerate(values.tolist()):
        sheet.append([datetime(1910, 1, 1) + timedelta(hours=hour), *row])
    book.save(path)
    return values


def read(reader, path):
    if reader == "sceneval":
        from sceneval.readers.tables import read_user_table

        return read_user_table(path).values
    import pandas as pd

    return pd.read_excel(path, engine=reader.split()[-1])[NAMES].to_numpy()


def main(count):
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "hourly.xlsx")
        total = write(path, count).sum()
        for reader in READERS:
            took, megabytes, found = map(float, in_new_process(__file__, reader, path))
            assert np.isclose(found, total), f"{reader} read other numbers"
            rows.append([reader, seconds(took), f"{megabytes:,.0f} MB"])
    show(
        f"An xlsx workbook of {count:,} hours and {len(NAMES)} series",
        ["reader", "CPU time", "peak memory"],
        rows,
    )


if __name__ == "__main__":
    if len(sys.argv) == 3:
        started = time.process_time()
        total = read(*sys.argv[1:]).sum()
        print(time.process_time() - started, peak_megabytes(), total)
    else:
        main(int(sys.argv[1]) if sys.argv[1:] else 1_000_000)
