"""The one reader for tables of numbers, however a person or a spreadsheet saved them."""

from blimpctl.tables.header import Column
from blimpctl.tables.table import Table, read_table
from blimpctl.tables.thrust import read_thrust_table

__all__ = ["Column", "Table", "read_table", "read_thrust_table"]
