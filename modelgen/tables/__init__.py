"""Tables as people save them: the one reader and the one writer behind every command."""

from modelgen.tables.reading import TableSource, read_table
from modelgen.tables.rtl import is_renishaw, read_rtl, rtl_table
from modelgen.tables.table import Table
from modelgen.tables.text import decode_text
from modelgen.tables.units import Quantity, unit_factor
from modelgen.tables.writing import write_table

__all__ = [
    "Quantity",
    "Table",
    "TableSource",
    "decode_text",
    "is_renishaw",
    "read_rtl",
    "read_table",
    "rtl_table",
    "unit_factor",
    "write_table",
]
