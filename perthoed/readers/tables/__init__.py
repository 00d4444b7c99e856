"""The one reader for tables of sites, boreholes, wells, targets and readings."""

from perthoed.readers.tables.options import Column, TableOptions
from perthoed.readers.tables.table import Table, read_table
from perthoed.readers.tables.values import list_rows

__all__ = ["Column", "Table", "TableOptions", "list_rows", "read_table"]
