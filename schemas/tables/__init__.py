"""The tables that agency files are loaded into."""

from schemas.columns import Column, Table
from schemas.tables.lamprey import LAMPREY
from schemas.tables.records import RECORDS
from schemas.tables.stocking import STOCKING
from schemas.tables.yearly import YEARLY

TABLES = {table.name: table for table in (*YEARLY, *LAMPREY, *RECORDS, *STOCKING)}

# Where each loaded row came from. These columns are no part of a table's content.
ORIGIN = Table(
    "origin",
    "Added to every input table.",
    (
        Column("source_file", "text", "The file's path in the workspace"),
        Column("source_sha256", "text", "SHA-256 of the file"),
        Column("source_sheet", "text", "The sheet, in a workbook", False),
        Column("source_row", "integer", "The row of the sheet, or the line of a text file, from 1"),
    ),
    (),
)
