"""The one reader of CSV files, workbooks and DataFrames, as people and spreadsheets save them.

A `Table` streams its rows, for a book of any length. `SheetColumns` are whole, for a chain.
"""

from pricing_core.tables.choices import Columns
from pricing_core.tables.columns import Column, ColumnKind
from pricing_core.tables.records import Source, is_table
from pricing_core.tables.table import Table, TableRow, open_table

__all__ = [
    "Column",
    "ColumnKind",
    "Columns",
    "Source",
    "Table",
    "TableRow",
    "is_table",
    "open_table",
]
