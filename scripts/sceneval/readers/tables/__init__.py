"""The one reader of users' histories, scenario files and tree files.

files, text, delimited, workbook, parquet    a file to cells
layout                                       the header and the data rows among the cells
roles                                        the variables, the labels and the date among the columns
numbers, spellings, dates, date_parts        cells to values
steps, daylight_saving                       numbered weeks and hours, and changes of the clocks
shapes, long_tables, wide_tables, records    other shapes to a row for each observation
request, keys, guesses                       the shape that is asked for, or evident
table, doubts                                the result, and what to warn of
"""

from sceneval.readers.tables.table import UserTable, read_user_table
from sceneval.readers.tables.text import read_text

__all__ = ["UserTable", "read_text", "read_user_table"]
