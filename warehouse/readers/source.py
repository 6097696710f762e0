"""Read one file as its source describes it, and validate the rows."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import pandas as pd

from schemas.faults import Fault, Refusal, spans
from schemas.measures import CONVERSIONS
from schemas.settings.workspace import Source
from schemas.tables import ORIGIN, TABLES
from schemas.validation import group_failures, row_failures
from warehouse.readers import cells, excel, text
from warehouse.readers.layout import Layout, choose_sheet, lay_out, likeness
from warehouse.readers.sheet import Cell, Sheet, as_text, place
from warehouse.store import sha256


@dataclass(frozen=True)
class Reading:
    rows: pd.DataFrame  # with the columns of ORIGIN
    faults: list[Fault]
    notes: list[str]
    comparable: pd.DataFrame  # the rows whose key was read, for checks across rows and files


def _sheet(file: str, content: bytes, source: Source, notes: list[str]) -> Sheet:
    if excel.is_workbook(content):
        return choose_sheet(file, source, excel.read_workbook(file, content))
    decoded, assumed = text.decode(file, content, source.encoding)
    if assumed:
        notes.append("Read as Windows-1252, since it is not UTF-8.")
    return choose_sheet(file, source, [text.read_text(file, decoded, partial(likeness, source))])


class _Parser:
    def __init__(self, file: str, source: Source, sheet: Sheet, layout: Layout, codes: dict[str, list[str]]) -> None:
        self.file, self.source, self.sheet, self.layout = file, source, sheet, layout
        self.table = TABLES[source.table]
        numbers = {
            cell
            for name, written in layout.cells.items()
            if self.table.columns[name].kind in cells.NUMERIC
            for cell in written
        }
        decimal = source.decimal or cells.decimal_mark(numbers)
        self.dialect = cells.Dialect(decimal, sheet.delimiter != ";", codes, source.codes)
        self.faulty: dict[str, set[int]] = defaultdict(set)
        self._found: dict[tuple[str | None, str, str], list[int]] = defaultdict(list)

    def fault(self, at: int, name: str, what: str, mend: str) -> None:
        self.faulty[name].add(at)
        header = self.layout.headers[name][at] if name in self.layout.headers else self.source.columns.get(name, name)
        self._found[header, what, mend].append(self.layout.rows[at])

    def faults(self) -> Iterator[Fault]:
        """The same fault in many rows is one message."""
        for (header, what, mend), rows in sorted(self._found.items(), key=lambda item: min(item[1])):
            yield Fault(place(self.file, self.sheet.name, spans(rows), header), what, mend)

    def column(self, name: str) -> list[object]:
        column, written = self.table.columns[name], self.layout.cells[name]
        parsed: dict[tuple[type, Cell], object] = {}
        values: list[object] = []
        for at, cell in enumerate(written):
            key = type(cell), cell  # True equals 1.0, and must not be taken for it
            if key not in parsed:
                try:
                    parsed[key] = cells.parse(cell, column, self.dialect)
                except cells.BadCell as bad:
                    parsed[key] = bad
            value = parsed[key]
            if isinstance(value, cells.BadCell):
                self.fault(at, name, value.what, value.mend)
                value = None
            values.append(value)
        return values

    def constant(self, name: str, given: str | float | bool) -> object:
        try:
            return cells.parse(
                given if isinstance(given, str | bool) else float(given),
                self.table.columns[name],
                self.dialect,
            )
        except cells.BadCell as bad:
            raise Refusal([Fault(f'lakestock.toml, constant "{name}" for {self.file}', bad.what, bad.mend)]) from None

    def rows(self) -> pd.DataFrame:
        parsed = {name: pd.Series(self.column(name), dtype=object) for name in self.layout.cells}
        rows = pd.DataFrame(parsed).assign(
            **{name: self.constant(name, given) for name, given in self.source.constants.items()}
        )
        if across := self.source.across:  # an empty cell in a grid is no row
            unreadable = rows.index.isin(self.faulty[across.cells] | self.faulty[across.headers])
            rows = rows[rows[across.cells].notna() | unreadable]
        rows = self.table.conform(rows)
        if "date" in rows:
            rows["year"] = rows.year.fillna(rows.date.dt.year.astype("Int64"))
        for name, measure in self.source.measures.items():
            rows[name] *= CONVERSIONS[self.table.columns[name].measure or ""][measure]
        return rows

    def validate(self, rows: pd.DataFrame) -> None:
        unparsed = set().union(*self.faulty.values())
        for failure in row_failures(self.table, rows):
            name = failure.column or ""
            for at in failure.rows:
                # A cell that could not be read is blank by now, and has been reported once already.
                if (
                    name not in self.layout.absent
                    and at not in self.faulty[name]
                    and not (failure.of_row and (at in unparsed or self.layout.absent))
                ):
                    cell = (
                        self.layout.cells[name][at]
                        if name in self.layout.cells
                        else self.source.constants.get(name, "")
                    )
                    self.fault(at, name, failure.what.replace("{}", as_text(cell)), failure.mend)


def read_source(file: str, content: bytes, source: Source, codes: dict[str, list[str]]) -> Reading:
    """A file that has no table in it is refused; any other fault is returned, with all the rest."""
    notes: list[str] = []
    sheet = _sheet(file, content, source, notes)
    layout = lay_out(file, source, sheet)
    parser = _Parser(file, source, sheet, layout, codes)
    rows = parser.rows()
    parser.validate(rows)
    origin = pd.DataFrame({"source_row": layout.rows}).assign(
        source_file=file, source_sha256=sha256(content), source_sheet=sheet.name
    )
    rows = rows.join(ORIGIN.conform(origin))

    for reason, numbers in layout.set_aside.items():
        if reason != "blank":
            notes.append(f"Set aside as {reason}: row {spans(numbers)}.")
    if layout.unread:
        notes.append(f"Columns not read: {', '.join(layout.unread)}.")
    keyless = set().union(*(parser.faulty[name] for name in parser.table.key_names))
    comparable = rows.iloc[:0] if layout.absent & set(parser.table.key_names) else rows.drop(index=list(keyless))
    return Reading(rows.reset_index(drop=True), [*layout.faults, *parser.faults()], notes, comparable)


def faults_together(table: str, parts: list[pd.DataFrame], whole: bool) -> Iterator[Fault]:
    """Duplicate keys and broken sums among all of a table's files. Sums mean nothing unless `whole`."""
    rows = pd.concat(parts, ignore_index=True)
    for failure in group_failures(TABLES[table], rows):
        if whole or failure.column is None:
            by_file = rows.loc[failure.rows].groupby(["source_file", "source_sheet"], dropna=False).source_row
            where = " and ".join(
                place(file, None if pd.isna(sheet) else sheet, spans(numbers, ranges=failure.column is not None))
                for (file, sheet), numbers in by_file
            )
            columns = (
                f'column "{failure.column}"' if failure.column else f"columns {', '.join(TABLES[table].key_names)}"
            )
            yield Fault(f"{where}, {columns}", failure.what, failure.mend)
