"""Numbers and ages as people write them. Nothing here guesses: an ambiguous cell is an error."""

import math
import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace

import pyarrow as pa

from schemas.columns import Column
from warehouse.readers.cells.labels import BadCell, bare
from warehouse.readers.forms.sheet import TYPED, as_text, matches

NUMERIC = ("integer", "age", "number")
PLUS_GROUP = re.compile(r"[>\u2265]|\d\s*(\+|_?plus)", re.I)
_GROUPING = " '\u2019\xa0\u202f\u2009"
_OTHER_MARK = {".": ",", ",": "."}
_NUMBER = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{_GROUPING}{other}]\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d+)?",
        re.ASCII,
    )
    for mark, other in _OTHER_MARK.items()
}
_SETTING = 'et `decimal = "."` or `decimal = ","` on its source in lakestock.toml.'


def _readings(cell: str) -> dict[str, float]:
    """The number that the text is under each decimal mark that can read it."""
    text = bare(cell).replace("\u2212", "-").removesuffix("%").strip()
    return {
        mark: float(re.sub(f"[{_GROUPING}{_OTHER_MARK[mark]}]", "", text).replace(",", "."))
        for mark, pattern in _NUMBER.items()
        if pattern.fullmatch(text)
    }


def decimal_mark(columns: Iterable[pa.Array], usually_point: bool) -> str | None:
    """The mark shown by most of the numbers that only one mark can read."""
    votes: Counter[str] = Counter()
    either = 0  # such as 1.234
    for texts in columns:
        texts = texts.filter(~matches(texts, r"^(\x00|\d*$)"))
        for mark in ".,":
            plain = matches(texts, rf"^-?\d+[{mark}]\d+$")
            grouped = int(matches(texts, rf"^-?[1-9]\d{{0,2}}[{mark}]\d{{3}}$").sum())
            votes[mark] += int(plain.sum()) - grouped
            either += grouped * (mark == ".")
            texts = texts.filter(~plain)
        for text in texts.to_pylist():
            readings = _readings(text)
            votes.update(list(readings) if len(readings) == 1 else [])
            either += len(readings) == 2 and "." in text
    if not votes.total():
        return None
    # One stray 3,5 must not turn a column of 1.234 into thousands.
    return "," if votes[","] > votes["."] + either * usually_point else "."


def perhaps_thousands(texts: pa.Array) -> str | None:
    """A text like 1.200 beside one like 35. A column that is written to three decimals would have 35.000."""
    grouped = texts.filter(matches(texts, r"^[1-9]\d{0,2}\.\d{3}$"))
    return grouped[0].as_py() if len(grouped) and matches(texts, r"^\x00?[1-9]\d{0,2}(\.0)?$").any() else None


@dataclass(frozen=True)
class Numbers:
    decimal: str | None  # None where nothing in the file shows it
    usually_point: bool  # as in a comma-separated file, where 1.234 is no thousand

    @property
    def point(self) -> bool:
        return self.decimal == "." or (self.decimal is None and self.usually_point)

    def number(self, cell: str, column: Column) -> float:
        text = as_text(cell)
        readings = {".": float(cell[1:])} if cell.startswith(TYPED) else _readings(text)
        percent = text.endswith("%")
        if not readings or (percent and column.at_most != 1) or not all(map(math.isfinite, readings.values())):
            mend = "Enter the number alone, or leave the cell empty if it is unknown."
            raise BadCell(f'"{text}" is not a number.', mend)
        mark = "." if cell.startswith(TYPED) or (self.point and "," not in text) else self.decimal
        if mark and mark not in readings:
            mend = f"Retype it like the others. If it is they that are wrong: s{_SETTING}"
            raise BadCell(f'"{text}" is not a number with "{mark}" as the decimal mark.', mend)
        values = {readings[mark]} if mark else set(readings.values())
        if len(values) > 1 and column.kind == "integer":
            values = {value for value in values if value.is_integer()} or values
        if len(values) > 1:
            raise BadCell(f'"{text}" could be {min(values):g} or {max(values):g}.', f"S{_SETTING}")
        return values.pop() / (100 if percent else 1)

    def whole(self, cell: str, column: Column, multiplier: float = 1.0) -> int:
        if column.kind == "age" and (
            group := re.fullmatch(
                r"(?:age[ _.]?|[ax])?(>=|\u2265|>)?\s*(\d{1,3})\s*(?:\+|_?plus)?", bare(cell), re.I | re.A
            )
        ):
            return int(group[2]) + (group[1] == ">")
        value = self.number(cell, column if multiplier == 1 else replace(column, kind="number")) * multiplier
        if abs(value) >= 2**31 or abs(value - round(value)) > 1e-9 * max(multiplier, 1):
            raise BadCell(f'"{as_text(cell)}" is not a whole number under 2 billion.', "Correct the cell.")
        return round(value)
