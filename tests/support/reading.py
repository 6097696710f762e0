"""Files written out in tests, and reading them."""

import io
import struct

import openpyxl
import pandas as pd

from schemas.settings.workspace import Source
from warehouse.readers.source import read_source

CODES = {"unit": ["MH-1", "MH-2"], "fleet": ["gill_net", "trap_net"]}


def reading(content, table, known=CODES, spellings=None, corrections=(), dat_layout=None, **source):
    content = content.encode() if isinstance(content, str) else content
    source = Source(files="*", table=table, **source)
    return read_source("inbox/f", content, source, known, spellings, corrections, dat_layout)


def read(*arguments, **settings):
    """The rows of a file that has no faults."""
    found = reading(*arguments, **settings)
    assert [str(fault) for fault in found.faults] == []
    return found.rows


def faults(*arguments, **settings):
    return [str(fault) for fault in reading(*arguments, **settings).faults]


def listed(column):
    return [None if pd.isna(value) else value for value in column]


def workbook(sheets, change=lambda book: None):
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    change(book)
    book.save(content)
    return content.getvalue()


def dbase(fields, rows, deleted=()):
    """A dBase III table. `fields` gives each name's type: C, N or D."""
    widths = [{"C": 40, "N": 20, "D": 8}[kind] for kind in fields.values()]
    content = struct.pack("<4BIHH20x", 3, 115, 1, 1, len(rows), 33 + 32 * len(fields), 1 + sum(widths))
    for (name, kind), width in zip(fields.items(), widths, strict=True):
        content += struct.pack("<11sc4xB15x", name.encode(), kind.encode(), width)
    content += b"\r"
    for number, row in enumerate(rows, start=1):
        cells = (str(cell).encode("cp1252").ljust(width) for cell, width in zip(row, widths, strict=True))
        content += (b"*" if number in deleted else b" ") + b"".join(cells)
    return content + b"\x1a"


def workspace(root, settings, **files):
    """A workspace with no units, whose inbox holds a CSV file for each keyword."""
    (root / "inbox").mkdir(parents=True, exist_ok=True)
    known = 'other_units = ["MH-1", "MH-2"]\nother_fleets = ["gill_net", "trap_net"]\n'
    (root / "lakestock.toml").write_text(known + settings, encoding="utf-8")
    for name, text in files.items():
        (root / "inbox" / f"{name}.csv").write_text(text, encoding="utf-8")
    return root


def sources(*tables):
    return "".join(f'[sources.{table}]\nfiles = "{table}*.csv"\ntable = "{table}"\n' for table in tables)
