"""Follow rows back through steps, many times over. Tables are read once, as whole-number codes."""

import heapq
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

from warehouse.store import selection
from warehouse.store.manifests import LINKS, StepRecord, Stored, Where
from warehouse.store.store import Store

Positions = NDArray[np.intp]
# For each step, the rows reached of each output, in order. An output that is no table has none.
Reached = dict[str, dict[str, Positions]]
NO_ROWS: Positions = np.zeros(0, np.intp)


def _numbered(*tables: Sequence[Positions], sizes: Sequence[int]) -> list[Positions]:
    """A number for each row of these tables, the same for rows that agree in every column."""
    numbers = np.zeros(sum(sizes), np.intp)
    for column in zip(*tables, strict=True):
        codes = np.concatenate(column)
        numbers = pd.factorize(numbers * (codes.max(initial=0) + 1) + codes)[0]
    return np.split(numbers, np.cumsum(sizes)[:-1])


def _among(numbers: Positions, chosen: Positions, count: int) -> NDArray[np.bool_]:
    """`np.isin`, for numbers under `count`."""
    listed = np.zeros(count, bool)
    listed[chosen] = True
    return listed[numbers]


def _united(parts: list[Positions]) -> Positions:
    if len(parts) == 1:
        return parts[0]
    rows = np.concatenate(parts)
    if len(rows) * 50 < (size := rows.max(initial=0) + 1):  # a few rows of a large file
        return np.unique(rows)
    listed = np.zeros(size, bool)
    listed[rows] = True
    return np.flatnonzero(listed)


@dataclass(frozen=True)
class _Links:
    """An input's links, with each side's keys as numbers."""

    by_output: list[str]  # the columns of an output that they go by
    read: Positions  # for each link, the key that it reads
    rows: list[Positions]  # for each part of the input, the key of each of its rows
    count: int
    found: dict[bytes, list[Positions]] = field(default_factory=dict)  # by the links used; most numbers use them all


class Tracer:
    """`records` are one run's steps, in order."""

    def __init__(self, store: Store, records: Sequence[StepRecord]) -> None:
        self.store, self.records = store, records
        self.order = {record.step_id: at for at, record in enumerate(records) if record.step_id}
        self._vocabulary: dict[Any, int] = {None: 0}
        self._files: dict[str, pq.ParquetFile] = {}
        self._names: dict[str, list[str]] = {}
        self._codes: dict[tuple[str, str], Positions] = {}
        self._inputs: dict[tuple[str, str], tuple[list[Positions], _Links | None]] = {}
        self._outputs: dict[tuple[str, str, str], tuple[Positions, Positions] | None] = {}

    def forget_steps(self) -> None:
        """Keep only what is known of the files' rows, which every unit reads, so that memory does not grow by unit."""
        ingests = (record.step_id for record in self.records if record.name.file and record.step_id)
        shared = {self.output(step_id, "rows").file for step_id in ingests}
        self._files = {file: kept for file, kept in self._files.items() if file in shared}
        self._codes = {key: kept for key, kept in self._codes.items() if key[0] in shared}
        self._inputs, self._outputs = {}, {}

    def _file(self, stored: Stored) -> pq.ParquetFile:
        if stored.file not in self._files:
            self._files[stored.file] = pq.ParquetFile(pa.BufferReader(self.store.content(stored)))
        return self._files[stored.file]

    def _codes_of(self, values: list[Any]) -> Positions:
        known = self._vocabulary
        return np.array([known.setdefault(value, len(known)) for value in values], np.intp)

    def column(self, stored: Stored, name: str) -> pa.ChunkedArray:
        return self._file(stored).read([name], use_threads=False).column(0)

    def columns(self, stored: Stored) -> list[str]:
        if stored.file not in self._names:
            self._names[stored.file] = self._file(stored).schema_arrow.names
        return self._names[stored.file]

    def coded(self, stored: Stored, name: str) -> Positions:
        """A column as numbers, each of which means the same in every table."""
        if (stored.file, name) not in self._codes:
            values = self.column(stored, name).combine_chunks()
            values = values.dictionary_decode() if pa.types.is_dictionary(values.type) else values
            values = values.cast(pa.int8()) if pa.types.is_null(values.type) else values
            found = values.dictionary_encode("encode")
            distinct = found.dictionary
            if pa.types.is_temporal(distinct.type):  # links keep dates as text
                distinct = distinct.cast(pa.date32()).cast(pa.string())
            self._codes[stored.file, name] = self._codes_of(distinct.to_pylist())[found.indices.to_numpy()]
        return self._codes[stored.file, name]

    def matching(self, stored: Stored, where: Where, rows: Positions | None = None) -> Positions:
        """As `warehouse.store.selection.matching`."""
        for name, values in where.items():
            codes, chosen = self.coded(stored, name), self._codes_of(values)
            kept = _among(codes if rows is None else codes[rows], chosen, len(self._vocabulary))
            rows = np.flatnonzero(kept) if rows is None else rows[kept]
        return np.arange(self._file(stored).metadata.num_rows) if rows is None else rows

    def output(self, step_id: str, name: str) -> Stored:
        return self.store.receipt(step_id).outputs[name]

    def _input(self, step_id: str, name: str) -> tuple[list[Positions], _Links | None]:
        """The rows of each of an input's parts, and its links."""
        if (step_id, name) in self._inputs:
            return self._inputs[step_id, name]
        source = self.records[self.order[step_id]].inputs[name]
        parts = [self.output(each, source.output) for each in source.step_ids]
        # A unit's rows of a shared file are found by its index, or each unit would cost as much as the whole file.
        find = partial(selection.positions, self.store) if source.table else self.matching
        rows, links = [find(part, source.where) for part in parts], None
        if any(map(len, rows)) and (stored := self.store.receipt(step_id).outputs.get(LINKS + name)):
            by_output, by_input = (
                [column.removeprefix(side) for column in self.columns(stored) if column.startswith(side)]
                for side in ("output.", "input.")
            )
            sizes = [self._file(stored).metadata.num_rows, *map(len, rows)]
            read, *keys = _numbered(
                [self.coded(stored, f"input.{column}") for column in by_input],
                *(
                    [self.coded(part, column)[own] if len(own) else NO_ROWS for column in by_input]
                    for part, own in zip(parts, rows, strict=True)
                ),
                sizes=sizes,
            )
            links = _Links(by_output, read, keys, sum(sizes))
        return self._inputs.setdefault((step_id, name), (rows, links))

    def _output_keys(self, step_id: str, name: str, output: str, by: list[str]) -> tuple[Positions, Positions] | None:
        """The key of each link and of each row of the output; None if the links do not tell its rows apart."""
        if (step_id, name, output) not in self._outputs:
            links, stored, keys = self.output(step_id, LINKS + name), self.output(step_id, output), None
            if by and set(by) <= set(self.columns(stored)):
                sides = [self.coded(links, f"output.{c}") for c in by], [self.coded(stored, c) for c in by]
                of_links, of_rows = _numbered(*sides, sizes=[len(side[0]) for side in sides])
                keys = of_links, of_rows
            self._outputs[step_id, name, output] = keys
        return self._outputs[step_id, name, output]

    def read_by(self, step_id: str, name: str, wanted: dict[str, Positions] | None = None) -> list[Positions]:
        """For each part of an input, the rows that these rows of the step's outputs read; or that any does."""
        rows, links = self._input(step_id, name)
        if links is None:
            return rows
        used = np.full(len(links.read), wanted is None)
        for output, positions in (wanted or {}).items():
            keys = self._output_keys(step_id, name, output, links.by_output) if len(positions) else None
            used |= True if keys is None else _among(keys[0], keys[1][positions], sum(map(len, keys)))
        if (asked := np.packbits(used).tobytes()) not in links.found:
            read = links.read[used]
            links.found[asked] = [
                own[_among(key, read, links.count)] for own, key in zip(rows, links.rows, strict=True)
            ]
        return links.found[asked]

    def trace(self, start: Iterable[tuple[str, str, Positions]]) -> Reached:
        """Everything that these rows of steps' outputs depend on, themselves included. The last step comes first."""
        found: dict[str, dict[str, list[Positions]]] = {}
        waiting: list[int] = []

        def reach(step_id: str, output: str, rows: Positions) -> None:
            if step_id not in found:
                found[step_id] = defaultdict(list)
                heapq.heappush(waiting, -self.order[step_id])
            found[step_id][output].append(rows)

        for each in start:
            reach(*each)
        reached: Reached = {}
        while waiting:
            record = self.records[-heapq.heappop(waiting)]
            step_id = record.step_id or ""
            wanted = reached[step_id] = {output: _united(rows) for output, rows in found[step_id].items()}
            for name, source in record.inputs.items():
                if source.release or not source.step_ids:  # a release's steps belong to its own run
                    continue
                if not self.output(source.step_ids[0], source.output).file.endswith(".parquet"):
                    reach(source.step_ids[0], source.output, NO_ROWS)
                    continue
                for part, rows in zip(source.step_ids, self.read_by(step_id, name, wanted), strict=True):
                    if len(rows):
                        reach(part, source.output, rows)
        return reached
