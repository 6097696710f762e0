"""From a block of cells to typed rows that have been validated."""

import re
from collections import Counter, defaultdict

import numpy as np
import pandas as pd

from schemas.codes import SPECIES
from schemas.columns import TYPES
from schemas.faults import refuse
from schemas.measures import CONVERSIONS
from schemas.settings.sources import Source
from schemas.tables import LOOKUPS, file_columns
from schemas.validation import Failure, row_failures
from warehouse.readers.cells.columns import ColumnParser, Dialect
from warehouse.readers.cells.counts import table_as_written
from warehouse.readers.cells.dates import PACKED, TWO_DIGIT_YEARS_FROM, Dates
from warehouse.readers.cells.labels import CELLS, BadCell, Spellings, Stranger, Vocabulary, bare
from warehouse.readers.cells.numbers import NUMERIC, PLUS_GROUP, Numbers, decimal_mark, perhaps_thousands
from warehouse.readers.forms.sheet import Block, Cells, Indices, as_cell, as_text
from warehouse.readers.table.body import joined
from warehouse.readers.table.clock import with_times_carried
from warehouse.readers.table.computing import typed_expressions
from warehouse.readers.table.expressions import Expression
from warehouse.readers.table.headers import Header, built_in
from warehouse.readers.table.ledger import PASSED_OVER, Ledger, some
from warehouse.readers.table.reshaping import COLUMN, header_of

_MANY = 10  # cells out of range, which if they are also most of a column are one fault


def mapped(block: Block, source: Source, header: Header, kinds: tuple[str, ...] = ()) -> dict[str, Cells]:
    """The cells of each of the table's columns, or of those of some kinds."""
    columns = file_columns(source.table)
    return {
        name: joined([block.columns[at] for at in places], ":" if columns[name].kind == "time" else "-")
        for name, places in header.positions.items()
        if not kinds or columns[name].kind in kinds
    }


def find_dialect(blocks: list[Block], source: Source, header: Header, delimiter: str | None, ledger: Ledger) -> Dialect:
    """How the file writes numbers and dates, by its source's settings or else by all of its own cells."""
    used = {each for typed in typed_expressions(source).values() for each in typed.inputs}

    def cells(kind: str, *kinds: str) -> list[Cells]:
        found = [block.columns[header.inputs[name]] for block in blocks for name, each in used if each == kind]
        return found + [each for block in blocks for each in mapped(block, source, header, kinds).values()]

    usually_point = delimiter != ";"
    numbers = cells("number", *NUMERIC, *["time"] * ("hours" in source.measures.values()))
    numbers += [each for block in blocks for each in block.columns] if source.table == LOOKUPS.name else []
    decimal = source.decimal or decimal_mark((each.texts for each in numbers), usually_point)
    doubtful = (text for each in numbers if (text := perhaps_thousands(each.texts)))
    if decimal is None and usually_point and (text := next(doubtful, None)):
        ledger.warnings.append(
            f'"{text}" is read as a decimal, but beside whole numbers it may be {text.replace(".", "")}. '
            'Set `decimal = "."` on its source if that is right, and `decimal = ","` if points mark thousands.'
        )
    digits = source.date_order if source.date_order in (*PACKED, "excel") else None
    order = "ymd" if len(header.positions.get("date", [])) == 3 else None if digits else source.date_order
    first_year = source.two_digit_years_from or TWO_DIGIT_YEARS_FROM
    dates = Dates(first_year=first_year, century_lost=built_in(source).century_lost, digits=digits)
    dates = Dates((order,), True, first_year, dates.century_lost) if order else dates
    written = [bare(text) for text in {text for each in cells("date", "date") for text in each.texts.to_pylist()}]
    if written and (dates.century_lost or digits in PACKED or any(map(dates.assumes_century, written))):
        ledger.remarks.append(f"Dates with no century are read as {first_year} to {first_year + 99}.")
    dates = dates.shown_by(written, in_workbook=ledger.sheet is not None)
    # Digits that are only the year of a date are read as the date's are.
    of_date = header.positions.get("year") == header.positions.get("date", [None])[:1]
    return Dialect(Numbers(decimal, usually_point), dates, first_year if of_date else source.two_digit_years_from)


class Parser:
    def __init__(
        self,
        source: Source,
        header: Header,
        dialect: Dialect,
        codes: dict[str, list[str]],
        spellings: Spellings,
        ledger: Ledger,
    ) -> None:
        self.source, self.header, self.ledger = source, header, ledger
        self.table = table_as_written(source)
        in_hours = {
            name: "hours"
            for name, text in source.compute.items()
            if self.table.columns[name].kind == "time" and not Expression.of(text).gives_text
        }
        measures = in_hours | source.measures
        self.parsers = {
            name: ColumnParser(
                column, Vocabulary(column, source, codes, spellings), dialect, measures.get(name, column.measure)
            )
            for name, column in self.table.columns.items()
        }
        self.constants = {name: self._constant(name, as_cell(given)) for name, given in source.constants.items()}
        self._block, self._cells = Block(np.array([], int), []), dict[str, Cells]()
        self._faulty: dict[str, set[int]] = defaultdict(set)
        self._passed: dict[str, Counter[str]] = defaultdict(Counter)
        self._numbered: set[str] = set()

    def _constant(self, name: str, cell: str) -> pd.Series:
        value, faults = self.parsers[name].values(Cells.of([cell]))
        for bad in faults.values():
            mend = bad.mend.replace(CELLS, some([cell]))
            raise refuse(f'lakestock.toml, constant "{name}" for {self.ledger.file}', bad.what, mend)
        return value

    def _header(self, at: int, name: str) -> str:
        """Of the file's cell."""
        across = self.source.across
        if name in self.source.compute:
            return f"{name} = {self.source.compute[name]}"
        label = self.header.label(name) if name in self.header.positions else name
        if across and label in across.names:
            return self._block.columns[self.header.make(header_of(label) if label in across.values else COLUMN)][at]
        return label

    def _fault(self, at: int, name: str, what: str, mend: str) -> None:
        self._faulty[name].add(at)
        across = self.source.across
        if across and name == across.headers and isinstance(across.cells, str):
            listed = f'`across.cells = {{ {across.cells} = ["...", "..."] }}`'
            mend = (
                f"If that header is no {name}, list those that are, or give a pattern: {listed}. Otherwise, "
                f"{mend[0].lower()}{mend[1:]}"
            )
            self.ledger.fault(self.header.row, None, what, mend)
            return
        self.ledger.fault(self._line(at, name), self._header(at, name), what, mend)

    def _line(self, at: int, name: str) -> int:
        cells = self._cells.get(name)
        return int((self._block.rows if cells is None or cells.lines is None else cells.lines)[at])

    def _written(self, at: int, name: str) -> str:
        return as_text(self._cells[name][at] if name in self._cells else as_cell(self.source.constants.get(name)))

    def _column(self, name: str) -> pd.Series:
        count = len(self._block.rows)
        if name in self.constants:
            return pd.Series(self.constants[name].array.take(np.zeros(count, int)))
        if name not in self._cells:
            empty = pd.Series([], dtype=TYPES[self.table.columns[name].kind][0])
            return pd.Series(empty.array.take(np.full(count, -1), allow_fill=True))
        values, faults = self.parsers[name].values(self._cells[name])
        for at, bad in faults.items():
            if not (self.source.across and at in self._faulty.get(self.source.across.headers or "", ())):
                self._fault(at, name, bad.what, bad.mend)
            self._faulty[name].add(at)
        return values

    def _date_years(self, rows: pd.DataFrame) -> None:
        years = rows.date.dt.year.astype("Int64")
        for at in rows.index[(rows.year != years).fillna(False)]:
            what = f'"{self._written(at, "year")}" is not the year of the date, "{self._written(at, "date")}".'
            self._fault(at, "year", what, "Correct whichever is wrong.")
        rows["year"] = rows.year.fillna(years)
        if "year" not in self._cells:  # a bad or absent date is one fault, not two
            self._faulty["year"] |= self._faulty["date"]
            if self.table.columns["date"].required:
                self._faulty["year"] |= set(rows.index[years.isna()])

    def _whole_column(self, failure: Failure, name: str) -> None:
        """One fault for a column that is mostly out of range, as it is when its measure is wrong."""
        mend = "Check that it is the right column."
        if (stored := self.table.columns[name].measure) in CONVERSIONS:
            choices = ", ".join(CONVERSIONS[stored])
            mend = f'Say what they are in on its source: `measures = {{ {name} = "..." }}`. The choices are: {choices}.'
        first = failure.what.replace("{}", self._written(failure.rows[0], name))
        header = self.header.label(name) if name in self.header.positions and name not in self.source.reshaped else None
        self._faulty[name].update(failure.rows)
        for at in failure.rows:
            self.ledger.fault(self._line(at, name), header, f"most of the cells are out of range: {first}", mend)

    def _validate(self, rows: pd.DataFrame) -> None:
        unparsed, absent = set[int]().union(*self._faulty.values()), self.header.absent
        for failure in row_failures(self.table, rows):
            name = failure.column or ""
            if name in absent or (failure.of_row and absent):
                continue
            out_of_range = "{}" in failure.what and not failure.of_row and self.table.columns[name].kind == "number"
            if out_of_range and name in self._cells and len(failure.rows) > max(_MANY, rows[name].count() / 2):
                self._whole_column(failure, name)
            for at in failure.rows:
                # A cell that could not be read is blank by now, and has been reported once already.
                if at not in self._faulty[name] and not (failure.of_row and at in unparsed):
                    what = failure.what.replace("{}", self._written(at, name)) if "{}" in failure.what else failure.what
                    self._fault(at, name, what, failure.mend)

    def _strangers(self) -> Indices:
        """The rows that `pass_over` sets aside."""
        found = np.full(len(self._block.rows), False)
        for name in (name for name in self.source.pass_over if name in self._cells):
            cells = self._cells[name]
            own = cells.each(lambda cell, name=name: isinstance(self.parsers[name].remembered(cell), Stranger), bool)  # type: ignore[misc]
            counts = np.bincount(cells.codes[own & ~found], minlength=len(cells.texts))
            self._passed[name].update({bare(cells.texts[at].as_py()): int(counts[at]) for at in np.flatnonzero(counts)})
            found |= own
        return found

    def _fishnet_numbers(self) -> None:
        """A source that numbers species its own way may mean another fish by one of FISHNET's numbers."""
        own = self.parsers["species"].vocabulary.replacements if "species" in self._cells else {}
        if any(
            code.isdecimal() and code not in SPECIES.get(name, (code,)) and any(map(str.isdecimal, SPECIES[name]))
            for code, name in own.items()
        ):
            for code in {bare(text) for text in self._cells["species"].texts.to_pylist()} - set(own) - self._numbered:
                if (
                    re.fullmatch(r"\d{3}", code)
                    and not isinstance(name := self.parsers["species"].remembered(code), BadCell)
                    and code in SPECIES.get(str(name), ())
                ):
                    self._numbered.add(code)
                    self.ledger.warnings.append(
                        f'Species "{code}" is read as {name}, by FISHNET\'s numbers, though this source has '
                        "numbers of its own. Add it to `codes.species`."
                    )

    def conclude(self) -> None:
        for name, passed in self._passed.items():
            if passed:
                names = some((text for text, _ in passed.most_common()), 30)
                self.ledger.remarks.append(f"Passed over, as no known {name}: {passed.total():,} rows of {names}.")

    def rows(self, block: Block, computed: dict[str, Cells]) -> pd.DataFrame:
        """Those whose key could be read, each with its place in the file. Faults go in the ledger."""
        self._block, self._cells = block, mapped(block, self.source, self.header) | computed
        if (strangers := self._strangers()).any():
            self.ledger.set_aside(np.setdiff1d(block.rows[strangers], block.rows[~strangers]), PASSED_OVER)
            block = self._block = block.take(~strangers)
            self._cells = {name: cells.take(~strangers) for name, cells in self._cells.items()}
        self._fishnet_numbers()
        for name, cells in self._cells.items() if self.source.carry_times else ():
            if self.table.columns[name].kind == "time":
                label = self.header.label(name) if name in self.header.positions else name
                self._cells[name] = with_times_carried(
                    cells, block.rows, self.parsers[name].vocabulary, label, self.ledger
                )
        self._faulty.clear()
        rows = pd.DataFrame({name: self._column(name) for name in self.table.columns}, copy=False)
        across = self.source.across
        if across and set(across.values) <= set(rows):  # a cell that `codes` makes blank is no row
            unreadable = rows.index.isin(set[int]().union(*self._faulty.values()))
            rows = rows[rows[across.values].notna().any(axis=1) | unreadable]
            self.ledger.set_aside(np.setdiff1d(block.rows, block.rows[rows.index]), "having no values")
        if "date" in rows and "year" in rows:
            self._date_years(rows)
        self._validate(rows)
        if "age_or_older" in rows and (ages := self._cells.get("age")):
            plus = np.array([bool(PLUS_GROUP.search(text)) for text in ages.texts.to_pylist()], bool)[ages.codes]
            rows["age_or_older"] = rows.age_or_older.mask(plus[rows.index], True)
        rows["source_row"] = pd.array(block.rows[rows.index], "Int64")
        if across:
            rows["source_column"] = pd.array(block.columns[self.header.make(COLUMN)].array(), "string")[rows.index]
        if self.header.absent & set(self.table.key_names):
            return rows.iloc[:0]
        keyless = set[int]().union(*(self._faulty[name] for name in self.table.key_names))
        return rows.drop(index=list(keyless)) if keyless else rows
