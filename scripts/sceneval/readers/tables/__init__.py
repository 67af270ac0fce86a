"""The one reader of users' histories, scenario files and tree files.

files, archives, formats                     a file to bytes, and those to the reader of their format
text, delimited, workbooks, parquet, netcdf  bytes to cells
layout, headers, stacked, profile            the table, its names and its data rows among the cells
roles                                        the variables, the labels and the date among the columns
codes                                        what stands for a missing value
numbers, spellings, dates, date_parts        cells to values
steps, daylight_saving                       numbered weeks and hours, and changes of the clocks
shapes, long_tables, wide_tables, records    other shapes to a row for each observation
request, keys, guesses                       the shape that is asked for, or evident
table, doubts                                the result, and what to warn of
crosstab                                     numbers that are found by the names of their row and column
"""

from sceneval.readers.tables.formats import plain_text
from sceneval.readers.tables.table import UserTable, read_user_table
from sceneval.readers.tables.text import decode, read_text

__all__ = ["UserTable", "decode", "plain_text", "read_text", "read_user_table"]
