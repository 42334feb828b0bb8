"""The one reader of CSV files, workbooks and DataFrames, as people and spreadsheets save them.

A `Table` streams its rows, for a book of any length. A `Grid` holds whole columns, for a chain.
"""

from pricing_core.tables.choices import Columns
from pricing_core.tables.columns import Column, Kind
from pricing_core.tables.records import Source, is_table
from pricing_core.tables.table import Row, Table, open_table

__all__ = ["Column", "Columns", "Kind", "Row", "Source", "Table", "is_table", "open_table"]
