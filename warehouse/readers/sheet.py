"""A file's cells as they were written, each row with its number."""

from dataclasses import dataclass

Cell = str | float | bool  # a workbook's numbers come typed; an empty cell is ""


@dataclass(frozen=True)
class Sheet:
    name: str | None  # None for a text file
    rows: list[tuple[int, list[Cell]]]
    delimiter: str | None = None


def place(file: str, sheet: str | None, rows: str | None = None, column: str | None = None) -> str:
    """Where a fault is, as in `inbox/creel.xlsx, sheet "2011", row 4, column "Hours"`."""
    several = rows is not None and not rows.isdigit()
    parts = [
        file,
        sheet and f'sheet "{sheet}"',
        rows and f"row{'s' * several} {rows}",
        column and f'column "{column}"',
    ]
    return ", ".join(filter(None, parts))


def as_text(cell: Cell) -> str:
    if isinstance(cell, bool):
        return str(cell).upper()
    return cell if isinstance(cell, str) else f"{cell:.15g}"
