"""Excel and OpenDocument workbooks."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum

from schemas.faults import refuse
from warehouse.readers import limits
from warehouse.readers.sheet import Sheet, blocks_of

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
# These stand in for cells that would otherwise read as empty.
NO_RESULT, MERGED = "#FORMULA!", "#MERGED!"
_FORMULA_ALONE = re.compile(rb'<c (?![^>]*t="str")[^>]*><f[^>]*(?:/>|>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>')


def is_workbook(content: bytes) -> bool:
    """By content, since a CSV file named .xls is common."""
    return content.startswith((_ZIP, _OLD_EXCEL))


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**power for power, letter in enumerate(reversed(letters)))


def _require_extent(name: str, xml: bytes) -> None:
    """calamine makes room for every cell up to the farthest, so one stray cell could use up the memory."""
    if stated := re.search(rb'<dimension ref="\w+:([A-Z]+)(\d+)"', xml[:4000]):
        columns = _column_number(stated[1])
        if columns <= limits.COLUMNS and columns * int(stated[2]) <= limits.SHEET_CELLS:
            return
    letters, row = set(), b"0"
    for cell in re.finditer(rb'<c r="([A-Z]+)(\d+)"[^>/]*>(?!</c>)', xml):  # formatting alone takes no room
        letters.add(cell[1])
        row = cell[2]
    limits.require_cells(name, int(row), max(map(_column_number, letters), default=0))


def _inspect(name: str, content: bytes) -> bool:
    """Refuses a workbook that is too large. True if it has errors, or formulas that were never calculated."""
    doubtful = False
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        limits.require_unzipped_size(name, sum(member.file_size for member in archive.infolist()))
        for member in archive.namelist():
            if member.startswith("xl/worksheets/") and member.endswith(".xml"):
                xml = archive.read(member)
                _require_extent(name, xml)
                doubtful = doubtful or b' t="e"' in xml or (b"<f" in xml and bool(_FORMULA_ALONE.search(xml)))
    return doubtful


def _valueless(content: bytes) -> Iterator[tuple[str, int, int, str]]:
    """Cells such as #DIV/0!, which calamine reads as empty and so would pass for missing values."""
    import openpyxl  # slow, so only for a workbook that has such cells

    results, formulas = (
        openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=only) for only in (True, False)
    )
    for sheet in results.worksheets:
        written = formulas[sheet.title]
        sheet.reset_dimensions()
        written.reset_dimensions()
        for cells, sources in zip(sheet.iter_rows(), written.iter_rows(), strict=True):
            for cell, source in zip(cells, sources, strict=True):
                if cell.data_type == "e":
                    yield sheet.title, cell.row - 1, cell.column - 1, str(cell.value)
                elif source.data_type == "f" and cell.value is None and cell.data_type == "n":
                    yield sheet.title, source.row - 1, source.column - 1, NO_RESULT


def read_workbook(name: str, content: bytes) -> list[Sheet]:
    grids: dict[str, list[list[object]]] = {}
    try:
        doubtful = content.startswith(_ZIP) and _inspect(name, content)
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
        for listed in workbook.sheets_metadata:
            if listed.typ == SheetTypeEnum.WorkSheet:
                sheet = workbook.get_sheet_by_name(listed.name)
                limits.require_cells(name, sheet.total_height, sheet.total_width)
                grid = grids[listed.name] = [list(row) for row in sheet.to_python(skip_empty_area=False)]
                for (top, left), (bottom, _) in sheet.merged_cell_ranges or []:
                    for row in grid[top + 1 : bottom + 1]:
                        if left < len(row) and row[left] == "" and grid[top][left] != "":
                            row[left] = MERGED
        for title, top, left, text in _valueless(content) if doubtful else ():
            grid = grids[title]
            grid += [[] for _ in range(top + 1 - len(grid))]
            grid[top] += [""] * (left + 1 - len(grid[top]))
            grid[top][left] = text
    except (CalamineError, zipfile.BadZipFile, zlib.error, RuntimeError) as error:
        mend = "Open it in Excel and save it again, with no password."
        raise refuse(name, f"it cannot be read as a workbook ({error}).", mend) from None
    return [Sheet(title, list(blocks_of(grid))) for title, grid in grids.items()]
