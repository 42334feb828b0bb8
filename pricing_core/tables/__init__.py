"""The one reader of CSV files and DataFrames, as people and spreadsheets save them."""

from pricing_core.tables.columns import Column, Kind
from pricing_core.tables.records import Source, is_table
from pricing_core.tables.table import Row, Table, open_table

__all__ = ["Column", "Kind", "Row", "Source", "Table", "is_table", "open_table"]
