"""Delimited text, in the encodings that Windows and spreadsheets write."""

import codecs
import csv
import io
import re
from collections.abc import Callable

from schemas.faults import refuse
from warehouse.readers.sheet import Cell, Sheet

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DELIMITERS = (",", ";", "\t", "|")
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\x1a"))
HEADER_WITHIN = 50  # rows


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    start = content[:2000]
    if start.count(0) > len(start) / 3:  # UTF-16 with no mark: every other byte of plain text is 0
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    return None


def decode(name: str, content: bytes, encoding: str | None = None) -> tuple[str, bool]:
    """The text, and whether Windows-1252 had to be assumed."""
    stated = _marked_encoding(content) or encoding
    for candidate in [stated] if stated else ["utf-8", "cp1252"]:
        try:
            text = content.decode(candidate).rstrip("\0")
        except UnicodeError:
            continue
        if "\0" not in text:
            return text.translate(_INVISIBLE), not stated and candidate == "cp1252"
    what = f"it is not {stated or 'UTF-8, UTF-16 or Windows-1252'} text."
    raise refuse(name, what, "Save it as CSV UTF-8 or as an Excel workbook, or give its source an `encoding`.")


def _rows(name: str, text: str, delimiter: str, limit: int | None = None) -> list[tuple[int, list[Cell]]]:
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
    rows: list[tuple[int, list[Cell]]] = []
    line = 1
    try:
        for cells in reader:
            # A quote left open swallows the rows after it, and they would go missing unnoticed.
            if reader.line_num > line and limit is None and any(_holds_rows(cell, delimiter, rows) for cell in cells):
                raise csv.Error
            rows.append((line, [cell.strip() for cell in cells]))
            line = reader.line_num + 1
            if len(rows) == limit:
                break
    except csv.Error:
        if limit is None:
            raise refuse(f"{name}, row {line}", "a quotation mark is never closed.", "Close or remove it.") from None
    return rows


def _holds_rows(cell: str, delimiter: str, earlier: list[tuple[int, list[Cell]]]) -> bool:
    width = max(len(earlier[-1][1]) if earlier else 0, 2)
    return any(line.count(delimiter) >= width - 1 for line in cell.splitlines()[1:])


def read_text(name: str, text: str, likeness: Callable[[list[Cell]], int]) -> Sheet:
    """The delimiter is the one that best brings out the headers, as `likeness` scores a row."""
    if declared := re.match(r'"?sep=(.)"?[ \t]*(?=\r|\n)', text):
        return Sheet(None, _rows(name, text[declared.end() :], declared[1]), declared[1])

    def merit(delimiter: str) -> tuple[int, int]:
        rows = _rows(name, text, delimiter, HEADER_WITHIN)
        return max(((likeness(cells), len(cells)) for _, cells in rows), default=(0, 0))

    delimiter = max(_DELIMITERS, key=merit)
    return Sheet(None, _rows(name, text, delimiter), delimiter)
