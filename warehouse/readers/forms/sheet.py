"""A file's cells as they were written, each row with its number. Every form of file is brought to this."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import timedelta
from decimal import Decimal
from itertools import zip_longest
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from schemas.faults import Refusal
from warehouse.readers.forms.encoding import INVISIBLE

Indices = NDArray[Any]
Mask = NDArray[np.bool_]

TYPED = "\0"  # starts a cell that the file holds as a number, so that no decimal mark is in doubt
BLOCK_ROWS = 200_000
HEADER_WITHIN = 50  # rows


def as_cell(value: Any) -> str:
    """A value from a workbook, a database or the settings."""
    if isinstance(value, str):
        return value.replace(TYPED, "")
    if value is None or value != value:
        return ""
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float | Decimal):
        return TYPED + str(value).removesuffix(".0")
    if isinstance(value, timedelta):
        seconds = round(value.total_seconds())
        return f"{seconds // 3600}:{seconds // 60 % 60:02d}:{seconds % 60:02d}"
    return str(value)


def as_text(cell: str) -> str:
    """As a spreadsheet shows it."""
    if not cell.startswith(TYPED):
        return cell
    return cell[1:] if cell[1:].isdecimal() else f"{float(cell[1:]):.15g}"


def matches(texts: pa.Array, pattern: str) -> Mask:
    return pc.match_substring_regex(texts, pattern).to_numpy(zero_copy_only=False)


@dataclass(frozen=True)
class Cells:
    """A column. Each different text is held, and later parsed, once."""

    texts: pa.Array
    codes: Indices  # for each row, which text
    lines: Indices | None = None  # where a cell is not on its row's line, as in a .dat file

    @classmethod
    def of(cls, cells: pa.Array | pa.ChunkedArray | Sequence[str]) -> "Cells":
        array = cells if isinstance(cells, pa.Array | pa.ChunkedArray) else pa.array(cells, pa.string())
        coded = array.fill_null("").dictionary_encode()
        coded = coded.combine_chunks() if isinstance(coded, pa.ChunkedArray) else coded
        texts = coded.dictionary
        if not pc.all(pc.string_is_ascii(texts)).as_py():
            texts = pc.replace_substring_regex(texts, f"[{INVISIBLE}]", "")
        return cls(pc.utf8_trim_whitespace(texts), coded.indices.to_numpy().astype(np.min_scalar_type(len(texts))))

    @classmethod
    def all(cls, cell: str, count: int) -> "Cells":
        return cls(pa.array([cell]), np.zeros(count, np.uint8))

    @classmethod
    def of_numbers(cls, numbers: pa.Array) -> "Cells":
        coded = numbers.dictionary_encode("encode")
        texts = pc.binary_join_element_wise(TYPED, coded.dictionary.cast(pa.string()), "").fill_null("")
        return cls(texts, coded.indices.to_numpy())

    def like(self, pattern: str) -> Mask:
        return matches(self.texts, pattern)[self.codes]

    def __getitem__(self, at: int | np.integer) -> str:
        return self.texts[int(self.codes[at])].as_py()

    def array(self) -> pa.Array:
        return self.texts.take(self.codes)

    def filled(self) -> Mask:
        return pc.not_equal(self.texts, "").to_numpy(zero_copy_only=False)[self.codes]

    def each(self, function: Callable[[str], Any], dtype: type) -> Indices:
        return np.array([function(text) for text in self.texts.to_pylist()], dtype)[self.codes]

    def take(self, rows: Indices) -> "Cells":
        """Some rows, with only their own texts: a header or a total must not pass for a value."""
        codes = self.codes[rows]
        used = np.bincount(codes, minlength=len(self.texts)) > 0
        renumbered = (np.cumsum(used) - 1).astype(codes.dtype)
        return Cells(self.texts.filter(used), renumbered[codes], None if self.lines is None else self.lines[rows])

    def changed(self, rows: Mask, cells: Sequence[str]) -> "Cells":
        new = Cells.of(pc.replace_with_mask(self.array(), pa.array(rows), pa.array(cells, pa.string())))
        return replace(new, lines=self.lines)


@dataclass(frozen=True)
class Block:
    """Some consecutive rows."""

    rows: Indices  # their numbers in the file
    columns: list[Cells]
    widths: Indices | None = None  # in a text file, how many cells each has

    def row(self, at: int | np.integer) -> list[str]:
        return [as_text(column[at]) for column in self.columns]

    def take(self, kept: Mask) -> "Block":
        if kept.all():
            return self
        widths = None if self.widths is None else self.widths[kept]
        return Block(self.rows[kept], [column.take(kept) for column in self.columns], widths)

    def widened(self, width: int) -> "Block":
        blank = Cells.all("", len(self.rows))
        return replace(self, columns=[*self.columns, *[blank] * (width - len(self.columns))])

    def with_column(self, at: int, cells: Cells) -> "Block":
        return replace(self, columns=[*self.columns[:at], cells, *self.columns[at + 1 :]])


@dataclass(frozen=True)
class Sheet:
    name: str | None  # None unless it is a workbook's
    blocks: list[Block]
    delimiter: str | None = None
    headers: list[str] | None = None  # where the file names its columns apart from its rows
    set_aside: dict[str, list[int]] = field(default_factory=dict)
    refusal: Refusal | None = None  # why it cannot be read, which matters only if it is wanted

    def head(self) -> list[tuple[int, list[str]]]:
        """The rows that could be the header. Names that stand apart are row 0."""
        return self.first_rows() if self.headers is None else [(0, self.headers)]

    def first_rows(self) -> list[tuple[int, list[str]]]:
        return [(int(n), block.row(at)) for block in self.blocks[:1] for at, n in enumerate(block.rows[:HEADER_WITHIN])]


def transposed(rows: Iterable[Sequence[str]]) -> list[pa.Array]:
    return [pa.array(column, pa.string()) for column in zip_longest(*rows, fillvalue="")]


def _blanks_once(rows: Sequence[Sequence[Any]]) -> tuple[list[Sequence[Any]], Indices]:
    """Without the repeats of a blank row, of which a stray cell may leave a million; and each row's place in them."""
    kept, places, blank = list[Sequence[Any]](), list[int](), dict[int, int]()
    for row in rows:
        places.append(blank.setdefault(len(row), len(kept)) if row.count("") == len(row) else len(kept))
        if places[-1] == len(kept):
            kept.append(row)
    return kept, np.array(places)


def blocks_of(rows: Sequence[Sequence[Any]], numbers: Sequence[int] | None = None) -> Iterator[Block]:
    """From rows of typed values, numbered from 1 unless told."""
    numbered = np.arange(1, len(rows) + 1) if numbers is None else np.array(numbers, int)
    for start in range(0, len(rows), BLOCK_ROWS):
        part = slice(start, start + BLOCK_ROWS)
        kept, places = _blanks_once(rows[part])
        columns = map(Cells.of, transposed([as_cell(value) for value in row] for row in kept))
        yield Block(numbered[part], [replace(cells, codes=cells.codes[places]) for cells in columns])
