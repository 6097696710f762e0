"""Excel and OpenDocument workbooks."""

import io
import zipfile
from typing import Any

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum

from schemas.faults import refuse
from warehouse.readers.sheet import Cell, Sheet

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def is_workbook(content: bytes) -> bool:
    """By content, since a CSV file named .xls is common."""
    return content.startswith((_ZIP, _OLD_EXCEL))


def _cell(value: Any) -> Cell:
    if isinstance(value, bool):
        return value
    return float(value) if isinstance(value, int | float) else str(value).strip()


def _error_cells(content: bytes) -> dict[tuple[str, int, int], str]:
    """Cells such as #DIV/0!, which calamine reads as empty and so would pass for missing values."""
    if not content.startswith(_ZIP):
        return {}
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        sheets = [name for name in archive.namelist() if name.startswith("xl/worksheets/") and name.endswith(".xml")]
        if not any(b' t="e"' in archive.read(name) for name in sheets):
            return {}
    import openpyxl  # slow, so only for a workbook that has such cells

    workbook = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    return {
        (sheet.title, cell.row, cell.column - 1): str(cell.value)
        for sheet in workbook.worksheets
        for row in sheet.iter_rows()
        for cell in row
        if cell.data_type == "e"
    }


def read_workbook(name: str, content: bytes) -> list[Sheet]:
    try:
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
        grids = {
            sheet.name: [
                [_cell(value) for value in row]
                for row in workbook.get_sheet_by_name(sheet.name).to_python(skip_empty_area=False)
            ]
            for sheet in workbook.sheets_metadata
            if sheet.typ == SheetTypeEnum.WorkSheet
        }
        errors = _error_cells(content)
    except (CalamineError, zipfile.BadZipFile) as error:
        mend = "Open it in Excel and save it again, with no password."
        raise refuse(name, f"it cannot be read as a workbook ({error}).", mend) from None
    for (sheet, row, column), text in errors.items():
        grids[sheet][row - 1][column] = text
    return [Sheet(sheet, list(enumerate(grid, start=1))) for sheet, grid in grids.items()]
