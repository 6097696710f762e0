"""Excel and OpenDocument workbooks."""

import io
import re
import struct
import zipfile
import zlib
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any
from xml.etree.ElementTree import ParseError
from xml.parsers.expat import ExpatError

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum

from schemas.faults import Refusal, refuse
from warehouse.readers.forms import excel_errors, extents, size_limits
from warehouse.readers.forms.excel_errors import MERGED as MERGED
from warehouse.readers.forms.excel_errors import NO_RESULT as NO_RESULT
from warehouse.readers.forms.extents import Extent
from warehouse.readers.forms.sheet import Sheet, blocks_of

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_BYTES_A_CELL, _BYTES_A_VALUE = 64, 64  # in calamine and then in Python
_DAMAGED = (zipfile.BadZipFile, zlib.error, EOFError, struct.error, ParseError, ExpatError)
_UNREADABLE = (*_DAMAGED, CalamineError, RuntimeError, KeyError, ValueError)
_SAVE_AGAIN = "Open it in Excel and save it again, with no password."


def is_workbook(content: bytes) -> bool:
    """By content, since a CSV file named .xls is common."""
    return content.startswith((_ZIP, _OLD_EXCEL))


class _Room:
    """What a workbook's sheets take between them."""

    def __init__(self, name: str) -> None:
        self.name, self.unwritten, self.size = name, 0, 0

    def take(self, title: str, extent: Extent) -> None:
        where = f'{self.name}, sheet "{title}"'
        size = _BYTES_A_CELL * extent.cells + _BYTES_A_VALUE * extent.written + 2 * extent.text
        size_limits.require_cells(where, extent.rows, extent.columns)
        size_limits.require_filled(where, extent.rows, extent.columns, self.unwritten + extent.unwritten)
        size_limits.require_text(where, extent.text)
        size_limits.require_memory(where, self.size + size)
        self.unwritten, self.size = self.unwritten + extent.unwritten, self.size + size


def _inspect_xls(name: str, content: bytes) -> list[excel_errors.Cell]:
    room, hidden = _Room(name), list[excel_errors.Cell]()
    for sheet in excel_errors.xls_sheets(name, content):
        written = sum(len(kinds) - kinds.count(0) for kinds in map(sheet.row_types, range(sheet.nrows)))
        room.take(sheet.name, Extent(sheet.nrows, sheet.ncols, written))
        hidden += excel_errors.in_xls(sheet)
    return hidden


def _unzipped(name: str, content: bytes) -> zipfile.ZipFile:
    archive = zipfile.ZipFile(io.BytesIO(content))
    sizes = [member.file_size for member in archive.infolist()]
    size_limits.require_unzipped_size(name, sum(sizes), len(content))
    size_limits.require_memory(name, 2 * max(sizes, default=0))
    for member in archive.namelist():
        if member.lower().endswith((".xml", ".bin", ".rels")):
            with archive.open(member) as part:  # one that is longer than it states fails its checksum
                while part.read(1 << 20):
                    pass
    return archive


def _inspect(name: str, content: bytes, wanted: Callable[[str], bool]) -> tuple[Iterable[excel_errors.Cell], set[str]]:
    """Refuses a workbook that is too large. Gives the cells that only look empty, and the sheets to leave unread."""
    if not content.startswith(_ZIP):
        return _inspect_xls(name, content), set()
    archive, room, unread = _unzipped(name, content), _Room(name), set()
    is_ods = "content.xml" in archive.namelist()  # whose sheets are all read on opening it
    found = sorted(extents.of_zip(archive), key=lambda each: not wanted(each[0]))
    for title, extent in found:
        try:
            room.take(title, extent)
        except Refusal as refusal:
            if is_ods or title.endswith(".xml") or len(found) == 1:
                raise
            if wanted(title):
                other = "If this sheet is not needed, name those that are in its source's `sheet`."
                raise Refusal(replace(each, mend=f"{each.mend} {other}") for each in refusal.faults) from None
            unread.add(title)
    for member in archive.namelist():
        if re.fullmatch(r"xl/worksheets/sheet\d+\.bin", member):
            excel_errors.require_none_in_xlsb(name, archive.read(member))
    heights = {title: extent.rows for title, extent in found if title not in unread}
    if is_ods:
        return excel_errors.in_ods(archive, heights), unread
    return excel_errors.in_xlsx(archive, heights) if "xl/workbook.xml" in archive.namelist() else (), unread


def read_workbook(name: str, content: bytes, wanted: Callable[[str], bool] = bool) -> list[Sheet]:
    """A sheet that is too large is left empty, unless it is `wanted`."""
    grids: dict[str, list[list[Any]]] = {}
    try:
        hidden, unread = _inspect(name, content, wanted)
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
        for listed in workbook.sheets_metadata:
            if listed.name in unread:
                grids[listed.name] = []
            elif listed.typ == SheetTypeEnum.WorkSheet:
                sheet = workbook.get_sheet_by_name(listed.name)
                grid = grids[listed.name] = sheet.to_python(skip_empty_area=False)
                for (top, left), (bottom, _) in sheet.merged_cell_ranges or []:
                    for row in grid[top + 1 : bottom + 1]:
                        if left < len(row) and row[left] == "" and grid[top][left] != "":
                            row[left] = MERGED
        for title, top, left, text in hidden:
            grid = grids.get(title, [])
            grid += [[] for _ in range(top + 1 - len(grid))]
            grid[top] += [""] * (left + 1 - len(grid[top]))
            grid[top][left] = text
    except _UNREADABLE as error:
        raise refuse(name, f"it cannot be read as a workbook ({error}).", _SAVE_AGAIN) from None
    return [Sheet(title, list(blocks_of(grid))) for title, grid in grids.items()]
