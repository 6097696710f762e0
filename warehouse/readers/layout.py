"""Find the table in a sheet: its header, its columns, and which rows are data."""

import re
from dataclasses import dataclass, field

from schemas.faults import Fault, Refusal, nearest, plain, refuse, suggest
from schemas.measures import CONVERSIONS, HEADER_WORDS
from schemas.settings.workspace import Source
from schemas.tables import TABLES
from warehouse.readers.sheet import Cell, Sheet, as_text, place
from warehouse.readers.text import HEADER_WITHIN

_TOTAL = re.compile(r"((grand|sub)[ -]?)?(totals?|sum)\s*:?", re.IGNORECASE)


@dataclass
class Layout:
    """The cells of each of the table's columns, and where in the sheet each came from."""

    cells: dict[str, list[Cell]] = field(default_factory=dict)
    headers: dict[str, list[str]] = field(default_factory=dict)
    rows: list[int] = field(default_factory=list)
    absent: set[str] = field(default_factory=set)  # columns that should be there, and are not
    set_aside: dict[str, list[int]] = field(default_factory=dict)
    unread: list[str] = field(default_factory=list)
    faults: list[Fault] = field(default_factory=list)


def wanted_headers(source: Source) -> dict[str, str]:
    """The header to look for, for each column that the file itself should hold."""
    elsewhere = {*source.constants, *((source.across.headers, source.across.cells) if source.across else ())}
    taken = {plain(header) for header in source.columns.values()}
    by_name = {
        name: name for name in TABLES[source.table].columns if name not in elsewhere and plain(name) not in taken
    }
    return by_name | source.columns


def likeness(source: Source, cells: list[Cell]) -> int:
    """How many of the wanted headers a row holds."""
    return len({plain(header) for header in wanted_headers(source).values()} & {plain(as_text(c)) for c in cells})


def _best_header(source: Source, sheet: Sheet) -> tuple[int, int]:
    """Its likeness and its position; the earliest of equals."""
    scores = [likeness(source, cells) for _, cells in sheet.rows[:HEADER_WITHIN]]
    return (max(scores), scores.index(max(scores))) if scores else (0, 0)


def choose_sheet(file: str, source: Source, sheets: list[Sheet]) -> Sheet:
    names = [sheet.name for sheet in sheets if sheet.name]
    if source.sheet and names:
        for sheet in sheets:
            if plain(sheet.name or "") == plain(source.sheet):
                return sheet
        raise refuse(file, f'it has no sheet "{source.sheet}".', suggest(source.sheet, names))
    scores = [_best_header(source, sheet)[0] for sheet in sheets]
    best = [sheet for sheet, score in zip(sheets, scores, strict=True) if score == max(scores)]
    if not any(scores):
        expected = ", ".join(wanted_headers(source).values())
        what = f"none of its first {HEADER_WITHIN} rows is a header with any of: {expected}."
        raise refuse(file, what, "Add the header, or name the file's own headers in its source's `columns`.")
    if len(best) > 1:
        what = f"sheets {', '.join(f'{sheet.name!r}' for sheet in best)} all have the columns."
        raise refuse(file, what, 'Name one with `sheet = "..."` on its source; add a source for each other one wanted.')
    return best[0]


def _positions(where: str, source: Source, headers: list[str], layout: Layout) -> dict[str, int]:
    columns, wanted = TABLES[source.table].columns, wanted_headers(source)
    spare = [header for header in headers if header and plain(header) not in map(plain, wanted.values())]
    positions = {}
    for name, header in wanted.items():
        found = [at for at, text in enumerate(headers) if plain(text) == plain(header)]
        here = f'{where}, column "{header}"'
        if len(found) > 1:
            layout.faults.append(Fault(here, "two columns have this header.", "Rename or delete one."))
        if found:
            positions[name] = found[0]
        elif (columns[name].required and not (name == "year" and "date" in columns)) or name in source.columns:
            like = nearest(header, spare)
            mend = f'Is it "{like}"? Rename that, or' if like else "Add the column, or"
            layout.faults.append(
                Fault(here, "the column is missing.", f"{mend} give its header in the source's `columns`.")
            )
            layout.absent.add(name)
    for name, at in positions.items():
        words = re.findall(r"[a-z]+", headers[at].casefold())
        said, stored = HEADER_WORDS.get(words[-1] if words else ""), columns[name].measure
        if stored and said in CONVERSIONS[stored] and name not in source.measures:
            mend = f'Say which it holds on its source: `measures = {{ {name} = "{said}" }}`.'
            layout.faults.append(
                Fault(
                    f'{where}, column "{headers[at]}"',
                    f"the header says {said}, but {stored} is expected.",
                    mend,
                )
            )
    return positions


def _not_data(cells: list[str], headers: list[str], last_data: bool) -> str | None:
    filled = [cell for cell in cells if cell]
    if not filled:
        return "blank"
    if filled[0].startswith("#") and filled[0][1:2] in ("", " ", "#"):
        return "a comment"
    if _TOTAL.fullmatch(filled[0]):
        return "a total"
    if filled == [header for header in headers if header]:
        return "the header again"
    if (
        len(filled) == 1
        and last_data
        and re.search(r"[^\W\d]{3}", filled[0])
        and not re.search(r"\d[,;\t|]|[,;\t|]\d", filled[0])
    ):
        return "a note under the table"
    return None


def _data_rows(
    file: str, sheet: Sheet, header_at: int, headers: list[str], layout: Layout
) -> list[tuple[int, list[Cell]]]:
    body, width = sheet.rows[header_at + 1 :], len(headers)
    kept: list[tuple[int, list[Cell]]] = []
    for number, cells in reversed(body):
        if reason := _not_data([as_text(cell) for cell in cells], headers, last_data=not kept):
            layout.set_aside.setdefault(reason, []).append(number)
        else:
            kept.append((number, cells))
    # Some programs leave off a row's empty last cells. Where others are written out, a short row has lost one.
    writes_empties = any(len(cells) == width and cells[-1] == "" for _, cells in kept)
    sound = []
    for number, cells in reversed(kept):
        too_long = sheet.delimiter and any(cell != "" for cell in cells[width:])
        if too_long or (len(cells) < width and writes_empties):
            what = f"it has {len(cells)} cells, but the header has {width}."
            mend = f'Look for a missing or extra "{sheet.delimiter}"; a value that holds one needs quotes.'
            layout.faults.append(Fault(place(file, sheet.name, str(number)), what, mend))
        else:
            sound.append((number, [*cells, *[""] * (width - len(cells))]))
    return sound


def lay_out(file: str, source: Source, sheet: Sheet) -> Layout:
    layout = Layout()
    header_at = _best_header(source, sheet)[1]
    header_row, header_cells = sheet.rows[header_at]
    headers = [as_text(cell) for cell in header_cells]
    while not headers[-1]:
        headers.pop()
    where = place(file, sheet.name, str(header_row))
    positions = _positions(where, source, headers, layout)
    if titles := [number for number, cells in sheet.rows[:header_at] if any(cell != "" for cell in cells)]:
        layout.set_aside["above the header"] = titles
    rows = _data_rows(file, sheet, header_at, headers, layout)
    if not rows:
        raise Refusal(
            [
                *layout.faults,
                Fault(where, "there are no rows under the header.", "Check that the export is whole."),
            ]
        )

    others = [at for at, header in enumerate(headers) if header and at not in positions.values()]
    across = [at for at in others if not _TOTAL.fullmatch(headers[at])] if source.across else []
    layout.unread = [headers[at] for at in others if at not in across]
    if source.across and not across:
        raise refuse(where, f"no column is left to hold each {source.across.headers}.", "Check the source's `across`.")
    repeats = len(across) or 1
    layout.rows = [number for number, _ in rows for _ in range(repeats)]
    for name, at in positions.items():
        layout.cells[name] = [cells[at] for _, cells in rows for _ in range(repeats)]
        layout.headers[name] = [headers[at]] * len(layout.rows)
    if source.across:
        labels = [headers[at] for at in across] * len(rows)
        layout.cells[source.across.headers] = list(labels)
        layout.cells[source.across.cells] = [cells[at] for _, cells in rows for at in across]
        layout.headers |= dict.fromkeys((source.across.headers, source.across.cells), labels)
    return layout
