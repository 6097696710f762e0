"""Strict parsing of single cells. Nothing here guesses: an ambiguous cell is an error."""

import math
import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, time

from schemas.columns import Column
from schemas.faults import plain, suggest
from warehouse.readers.sheet import Cell, as_text

MISSING = {"", "na", "n/a", "#n/a", "nan", "null", "none", ".", "-", "--", "\u2013", "\u2014"}
TRUTHS = {"true": True, "t": True, "yes": True, "y": True, "1": True} | dict.fromkeys(
    ("false", "f", "no", "n", "0"), False
)
NUMERIC = ("integer", "age", "number")
_GROUPING = " '\u2019\xa0\u202f\u2009"
_OTHER_MARK = {".": ",", ",": "."}
_NUMBER = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{_GROUPING}{other}]\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d+)?",
        re.ASCII,
    )
    for mark, other in _OTHER_MARK.items()
}


class BadCell(Exception):
    def __init__(self, what: str, mend: str) -> None:
        self.what, self.mend = what, mend


def _bare(text: str) -> str:
    """Without the marks that spreadsheets use to keep a value as text."""
    guarded = re.fullmatch(r'="(.*)"|\'(.*)', text)
    return (guarded[1] or guarded[2] or "") if guarded else text


def _readings(text: str) -> dict[str, float]:
    """The number that the text is under each decimal mark that can read it."""
    text = _bare(text).replace("\u2212", "-").removesuffix("%").strip()
    return {
        mark: float(re.sub(f"[{_GROUPING}{_OTHER_MARK[mark]}]", "", text).replace(",", "."))
        for mark, pattern in _NUMBER.items()
        if pattern.fullmatch(text)
    }


def decimal_mark(cells: Iterable[Cell]) -> str | None:
    """The mark shown by most of the numbers that only one mark can read."""
    votes = Counter(next(iter(r)) for cell in cells if isinstance(cell, str) and len(r := _readings(cell)) == 1)
    return max(".,", key=lambda mark: votes[mark]) if votes else None


@dataclass(frozen=True)
class Dialect:
    decimal: str | None  # None where nothing in the file shows it
    usually_point: bool  # as in a comma-separated file, where 1.234 is no thousand
    codes: dict[str, list[str]]
    spellings: dict[str, str]


def _number(cell: Cell, column: Column, dialect: Dialect) -> float:
    if isinstance(cell, float):
        return cell
    text = as_text(cell)
    readings = _readings(text)
    percent = text.endswith("%")
    if not readings or (percent and column.at_most != 1) or not all(map(math.isfinite, readings.values())):
        raise BadCell(f'"{text}" is not a number.', "Enter the number alone, or leave the cell empty if it is unknown.")
    setting = 'Set `decimal = "."` or `decimal = ","` on its source in lakestock.toml.'
    mark = dialect.decimal or ("." if dialect.usually_point and "," not in text else None)
    if mark and mark not in readings:
        raise BadCell(
            f'"{text}" is not a number with "{mark}" as the decimal mark.',
            f"Retype it like the others. If it is they that are wrong: {setting[0].lower()}{setting[1:]}",
        )
    values = {readings[mark]} if mark else set(readings.values())
    if len(values) > 1 and column.kind == "integer":
        values = {value for value in values if value.is_integer()}
    if len(values) > 1:
        raise BadCell(f'"{text}" could be {min(values):g} or {max(values):g}.', setting)
    return values.pop() / (100 if percent else 1)


def _whole(value: float, cell: Cell) -> int:
    if abs(value - round(value)) > 1e-9 or abs(value) >= 2**31:
        raise BadCell(f'"{as_text(cell)}" is not a whole number under 2 billion.', "Correct the cell.")
    return round(value)


def _age(cell: Cell, column: Column, dialect: Dialect) -> int:
    group = re.fullmatch(r"(?:age[ _]?)?(>=|\u2265|>)?\s*(\d{1,3})\s*\+?", as_text(cell), re.IGNORECASE | re.ASCII)
    if group:
        return int(group[2]) + (group[1] == ">")
    return _whole(_number(cell, column, dialect), cell)


def _moment(text: str, kind: str) -> str | float:
    try:
        if kind == "date":
            return date.fromisoformat(text).isoformat()
        clock = time.fromisoformat(text)
    except ValueError:
        raise BadCell(f'"{text}" is not a {kind}.', "Write a date as 2011-04-30, and a time as 14:05.") from None
    return clock.hour + clock.minute / 60 + clock.second / 3600


def _code(text: str, kind: str, dialect: Dialect) -> str:
    known = dialect.codes[kind]
    meant = next((ours for theirs, ours in dialect.spellings.items() if plain(theirs) == plain(text)), text)
    for code in known:
        if plain(code) == plain(meant):
            return code
    elsewhere = f"If it is right, list it in `other_{kind}s` in lakestock.toml."
    raise BadCell(f'"{text}" is not a known {kind}.', f"{suggest(text, known)} {elsewhere}")


def parse(cell: Cell, column: Column, dialect: Dialect) -> str | float | bool | None:
    text = " ".join(_bare(as_text(cell)).split())
    if text.casefold() in MISSING:
        return None
    if column.kind == "number":
        return _number(cell, column, dialect)
    if column.kind == "integer":
        return _whole(_number(cell, column, dialect), cell)
    if column.kind == "age":
        return _age(cell, column, dialect)
    if column.kind in ("date", "time"):
        return _moment(text, column.kind)
    if column.kind == "species":
        return text.lower()
    if column.kind == "boolean":
        if text.casefold() not in TRUTHS:
            raise BadCell(f'"{text}" is neither true nor false.', "Enter true or false.")
        return TRUTHS[text.casefold()]
    if column.kind in ("unit", "fleet"):
        return _code(text, column.kind, dialect)
    return text.upper() if column.kind == "label" else text
