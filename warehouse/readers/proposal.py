"""A source to paste into lakestock.toml, for a file that has none."""

import json
import re
from pathlib import PurePosixPath

from schemas.faults import Refusal, plain
from schemas.layouts import LAYOUTS
from schemas.measures import CONVERSIONS, named_measure
from schemas.tables import TABLES
from warehouse.readers.forms import read_sheets
from warehouse.readers.guessing import columns_setting, guess_columns, inline_table
from warehouse.readers.labels import bare

_HEADER_WITHIN = 10  # rows; fewer than a source searches, as every table is tried on each
_START = 100_000  # bytes of a text file


def _lacking(table: str, guesses: dict[str, str]) -> list[str]:
    known = {*guesses, *(["year"] if "date" in guesses else [])}
    return [name for name, column in TABLES[table].columns.items() if column.required and name not in known]


def _built_in(headers: list[str]) -> list[str]:
    present = set(map(plain, headers))
    for name, layouts in LAYOUTS.items():
        for table, layout in layouts.items():
            listed = layout.columns.values()
            needed = {h for given in listed for h in ([given] if isinstance(given, str) else given)}
            if {plain(header) for header in needed - set(layout.if_present)} <= present:
                return [f'table = "{table}"', f'layout = "{name}"']
    return []


def _guessed(table: str, guesses: dict[str, str]) -> list[str]:
    columns, lines = TABLES[table].columns, [f'table = "{table}"']
    if renamed := {name: header for name, header in guesses.items() if plain(name) != plain(header)}:
        lines.append(columns_setting(renamed))
    said = {name: named_measure(header) for name, header in renamed.items() if columns[name].measure in CONVERSIONS}
    other = {n: m for n, m in said.items() if m != columns[n].measure and m in CONVERSIONS[columns[n].measure or ""]}
    if other:
        lines.append(f"measures = {inline_table(other)}")
    lines += [
        f'# Is "{guesses[n]}" in {columns[n].measure}? If not, say so in `measures`.' for n in said if not said[n]
    ]
    if lacking := _lacking(table, guesses):
        lines.append(f"# Still needed, in `columns` or `constants`: {', '.join(lacking)}.")
    return lines


def _ages_across(headers: list[str]) -> list[str]:
    """For a header with a year and a run of ages."""
    found = {header: re.fullmatch(r"(?:age\W?)?(\d\d?)(?:\.0)?\+?", bare(header).casefold()) for header in headers}
    ages, table = [int(age[1]) for age in found.values() if age], "age_composition"
    guesses = guess_columns(table, [header for header, age in found.items() if not age], ("age", "proportion"))
    if len(ages) < 3 or ages != list(range(ages[0], ages[0] + len(ages))) or "year" not in guesses:
        return []
    return [
        *_guessed(table, guesses | {"age": "age", "proportion": "proportion"}),
        'across = { headers = "age", cells = "proportion" }',
        "# If the cells are weights, lengths or numbers at age, change `table` and `cells`.",
    ]


def propose_source(file: str, content: bytes) -> str | None:
    """None if the file does not look like any table."""
    if b"\0" not in content[:_START] and len(content) > _START:
        content = content[: content.rfind(b"\n", 0, _START) + 1]
    try:
        sheets, _ = read_sheets(file, content, None, lambda cells: 0)
    except Refusal:
        return None
    rows = [(sheet.name, cells) for sheet in sheets for _, cells in sheet.head()[:_HEADER_WITHIN]]
    by_age = next(((sheet, lines) for sheet, cells in rows if (lines := _ages_across(cells))), None)
    rows = [(sheet, cells) for sheet, cells in rows if sum(bool(re.search(r"[^\W\d]", cell)) for cell in cells) > 1]
    found = next(((sheet, lines) for sheet, cells in rows if (lines := _built_in(cells))), by_age)
    if found is None:
        tried = [(sheet, table, guess_columns(table, cells)) for sheet, cells in rows for table in TABLES]
        tried = [each for each in tried if len(each[2]) > 1]
        if not tried:
            return None
        sheet, table, guesses = max(
            tried, key=lambda t: (2 * len(t[2]) - len(_lacking(*t[1:])), -len(TABLES[t[1]].columns))
        )
        found = sheet, _guessed(table, guesses)
    name = re.sub(r"[^a-z0-9]+", "_", PurePosixPath(file).stem.lower()).strip("_") or "new"
    named = {"files": file.removeprefix("inbox/")} | ({"sheet": found[0]} if len(sheets) > 1 else {})
    lines = [f"{setting} = {json.dumps(value, ensure_ascii=False)}" for setting, value in named.items()]
    return "\n".join([f"[sources.{name}]", *lines, *found[1]])
