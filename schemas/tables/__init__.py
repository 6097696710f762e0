"""The tables that agency files are loaded into."""

from schemas.columns import Column, Table
from schemas.tables.lamprey import LAMPREY
from schemas.tables.records import RECORDS
from schemas.tables.stocking import STOCKING
from schemas.tables.studies import STUDIES
from schemas.tables.walleye import WALLEYE
from schemas.tables.yearly import YEARLY

TABLES = {table.name: table for table in (*YEARLY, *LAMPREY, *RECORDS, *STOCKING, *WALLEYE, *STUDIES)}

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

_ROW, _REASON = ORIGIN.columns["source_row"], Column("reason", "text", "Why")

# Kept with each file's rows.
SET_ASIDE = Table("set_aside", "The rows of a file that gave no row of its table.", (_ROW,), (_REASON,))
CORRECTED = Table(
    "corrections",
    "Cells that were changed, and rows that were excluded, before a file was parsed.",
    (_ROW, Column("column", "text", "The file's header; blank if the row was excluded", False)),
    (Column("was", "text", "What the file holds", False), Column("now", "text", "What was read", False), _REASON),
)
