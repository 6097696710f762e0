"""The largest files that are read. Each limit is far above real use, and is checked before the work starts."""

import mmap

from schemas.faults import refuse

FILE_BYTES = 4_000_000_000
UNZIPPED_BYTES = 2_000_000_000  # of a workbook
COLUMNS = 1_000
SHEET_CELLS = 100_000_000  # from A1 to the last row and column in use
UNWRITTEN_CELLS = 20_000_000  # of those, in a whole workbook: blanks, and copies that the file only counts
ROWS = 200_000_000  # of a file that states how many it has
_ANY_RATIO_BYTES, _ZIP_RATIO = 100_000_000, 200  # a workbook of data unzips to 5 to 50 times its size
_STRAY = "Delete any stray cell far from the table (Ctrl+End finds it), or save the table as CSV."


def require_size(file: str, size: int) -> None:
    if size > FILE_BYTES:
        what = f"it is {size / 1e9:.1f} GB, and the limit is {FILE_BYTES / 1e9:g} GB."
        raise refuse(file, what, "Split it, such as into a file for each year.")


def require_unzipped_size(file: str, size: int, zipped: int) -> None:
    if size > UNZIPPED_BYTES:
        what = f"it unzips to {size / 1e9:.1f} GB, and the limit is {UNZIPPED_BYTES / 1e9:g} GB."
        raise refuse(file, what, "Save its table as CSV.")
    if size > max(_ANY_RATIO_BYTES, _ZIP_RATIO * zipped):
        what = f"it unzips to {size / 1e6:,.0f} MB, over {_ZIP_RATIO} times its size, as no table of data does."
        raise refuse(file, what, "Save its table as CSV, or ask for another copy.")


def require_text(where: str, size: int) -> None:
    if size > UNZIPPED_BYTES:
        what = f"its cells repeat {size / 1e9:.1f} GB of text, and the limit is {UNZIPPED_BYTES / 1e9:g} GB."
        raise refuse(where, what, "Delete any long text that has been filled down a column.")


def has_memory(size: int) -> bool:
    """Asks for that much and gives it back untouched, as a library that is denied it may end the process."""
    try:
        mmap.mmap(-1, max(size, 1)).close()
    except (OSError, OverflowError):
        return False
    return True


def require_memory(where: str, size: int) -> None:
    if not has_memory(size):
        what = f"reading it would take about {size / 1e9:.1f} GB of memory, which this computer cannot give."
        raise refuse(where, what, "Split it, such as into a file for each year, or save it as CSV.")


def require_rows(file: str, rows: int) -> None:
    if rows > ROWS:
        what = f"it states that it has {rows:,} rows, and the limit is {ROWS:,}."
        raise refuse(file, what, "Export it again, or split it, such as into a file for each year.")


def require_columns(where: str, columns: int) -> None:
    if columns > COLUMNS:
        what = f"it has {columns:,} columns, and the limit is {COLUMNS:,}."
        raise refuse(where, what, "Delete the columns that are not needed, and any stray cell far to the right.")


def require_cells(where: str, rows: int, columns: int) -> None:
    require_columns(where, columns)
    if rows * columns > SHEET_CELLS:
        what = f"it spans {rows:,} rows by {columns:,} columns, and the limit is {SHEET_CELLS:,} cells."
        raise refuse(where, what, _STRAY)


def require_filled(where: str, rows: int, columns: int, unwritten: int) -> None:
    """`unwritten` counts those of the workbook's earlier sheets too."""
    if unwritten > UNWRITTEN_CELLS:
        what = (
            f"it spans {rows:,} rows by {columns:,} columns, so that the workbook has {unwritten:,} blank or repeated"
        )
        raise refuse(where, f"{what} cells, and the limit is {UNWRITTEN_CELLS:,}.", _STRAY)
